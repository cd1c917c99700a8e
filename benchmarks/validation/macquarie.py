"""The 2024 paper's worked example and the 2018 report's catches, through the API."""

from benchmarks.common import embedded, print_table

EXAMPLE, REAL = {"preset": "macquarie-example"}, {"preset": "macquarie-2017"}
# Hillary and Day (2018), Table 6.2: tonnes at Aurora Trough, percent of the rest in the north, total.
TABLE_6_2 = [(250, 20, 470), (250, 40, 460), (250, 60, 450), (200, 40, 470), (200, 60, 450)]
TABLE_6_2 += [(150, 0, 520), (150, 50, 470), (150, 100, 450)]

with embedded() as api:
    for model in (EXAMPLE, REAL):
        points = api.run(kind="reference_points", operating_model=model)
        print(
            "{preset}: {yield_at_target:.0f} t at 50% depletion; MSY {msy:.0f} t".format(
                **model, **points
            )
        )

    rows = []
    for name in ("macquarie-mp1", "macquarie-mp2"):
        tuned = api.run(
            kind="tune",
            operating_model=EXAMPLE,
            procedure={"preset": name},
            parameter="rule.target",
            bounds=[0.025, 0.04],
            objective={"depletion": 0.5, "year": 41, "probability": 0.5},
            replicates=2000,
            seed=1,
        )
        [found] = api.run(
            kind="mse",
            operating_model=EXAMPLE,
            procedures={name: tuned["procedure"]},
            statistics={"thresholds": [{"depletion": 0.5, "year": 41}]},
            replicates=2000,
            seed=2,
        )["results"]
        statistics, paths = found["statistics"], found["trajectories"]
        rows.append(
            [
                f"{tuned['value']} in {len(tuned['trace'])} trials",
                f"{statistics['probability_above']['0.5 in 41']:.3f}",
                f"{paths['depletion']['median'][19]:.3f}",
                f"{statistics['aav']['median']:.1%}",
                f"{statistics['max_change_probability']:.4f}",
                ", ".join(f"{paths['tac']['median'][y - 1]:.0f}" for y in (20, 21, 26, 31, 36)),
                statistics["failed_fit_share"],
            ]
        )
    header = ["Target", "P on a fresh seed", "Depletion in year 20", "AAV", "At the limit"]
    print_table([*header, "Median TAC", "Failed fits"], rows)

    splits = {"430 t : 0 : 0": {"shares": {"AT longline": 1}}} | {
        f"{trough} t : {north} : {100 - north}": {
            "fixed_t": {"AT longline": trough},
            "shares": {"NMR longline": north, "SMR longline": 100 - north},
        }
        for trough, north, _ in TABLE_6_2
    }
    found = api.run(kind="ccamlr", operating_model=REAL, splits=splits, replicates=1000, seed=1)
    print_table(
        ["Split", "Report", "Ours", "Binding", "Chance of a shortfall"],
        (
            [
                ours["split"],
                report,
                f"{ours['tac']:.0f}",
                ours["binding"],
                ours["shortfall_probability"],
            ]
            for report, ours in zip([430, *(r[2] for r in TABLE_6_2)], found["splits"], strict=True)
        ),
    )
    paths = found["splits"][0]["trajectories"]
    print(f"Depletion in 2017: {paths['depletion']['median'][paths['years'].index(2017)]:.2f}")
