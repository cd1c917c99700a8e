"""OMP-2020 on `prince-edward-like`: as published, and tuned as the paper tunes it."""

from benchmarks.common import embedded, print_table

MODEL, OMP = {"preset": "prince-edward-like"}, {"preset": "prince-edward-omp-2020"}

with embedded() as api:
    tuned = api.run(
        kind="tune",
        operating_model=MODEL,
        procedure=OMP,
        parameter="rule.cpue_target",
        bounds=[0.5, 1.2],
        objective={"depletion": 0.4, "year": 2041, "probability": 0.5},
    )
    print(f"The tuned CPUE target is {tuned['value']}.")
    results = api.run(
        kind="mse",
        operating_model=MODEL,
        procedures={"published": OMP, "tuned": tuned["procedure"]},
        scenarios=["depredation", "illegal_catch"],
        seed=2,
    )["results"]
print_table(
    ["Procedure", "Scenario", "Final depletion", "Mean TAC", "AAV"],
    (
        [found["procedure"], found["scenario"]]
        + [
            format(found["statistics"][name]["median"], style)
            for name, style in {"depletion_final": ".3f", "mean_tac": ".0f", "aav": ".1%"}.items()
        ]
        for found in results
    ),
)
