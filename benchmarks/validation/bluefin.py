"""Tune the bluefin presets on `bluefin-like`, and give the figures that the papers give."""

from typing import Any

import numpy as np

from benchmarks.common import embedded, print_table
from tacline.core.estimators.kin.fit import fit_close_kin
from tacline.core.estimators.kin.spec import CloseKin
from tests.support import presets
from tests.support.service import Api
from tests.support.simulation import constant_catch

MODEL = {"preset": "bluefin-like", "set": {"projection_years": 20}}
BY_2035, BY_2040 = {"depletion": 0.3, "year": 2035}, {"depletion": 0.35, "year": 2040}
ASYMMETRY, TARGET = ("rule.terms.cpue.asymmetry", [-1, 1]), ("rule.terms.cpue.target", [1, 2.5])
REBUILDING, HIGH = ("rule.kin.rebuilding", [0.8, 3]), ("rule.terms.cpue.high", [1.2, 3])
GROWTH = ("rule.terms.kin.least_growth.below", [-0.08, 0.12])
RELATIVES = {
    **dict.fromkeys(["rh3", "rh4", "rh11"], (TARGET, BY_2035)),
    **dict.fromkeys(["rh5", "rh7"], (REBUILDING, BY_2035)),
    **dict.fromkeys(["rh1", "rh2", "rh8", "rh12"], (ASYMMETRY, BY_2040)),
    "d25": (GROWTH, BY_2040),
}


def tuned(
    api: Api, name: str, knob: tuple, aim: dict, changes: dict | None = None
) -> dict[str, Any]:
    found = api.run(
        kind="tune",
        operating_model=MODEL,
        procedure={"preset": f"bluefin-{name}", "set": changes or {}},
        parameter=knob[0],
        bounds=knob[1],
        objective=aim | {"probability": 0.5},
        tolerance=0.005,
    )
    print(f"{name} {aim}: {knob[0]} = {found['value']}, P = {found['achieved']}", flush=True)
    return found["procedure"]


def performance(
    api: Api, procedures: dict[str, Any], replicates: int, scenarios: list[str]
) -> None:
    """On another seed than the tuning's."""
    statistics = {
        "depletion_years": [2035, 2040],
        "thresholds": [{"depletion": 0.2, "year": 2035}],
        "periods": [{"from_year": 2021, "to_year": 2035}],
    }
    request = {"procedures": procedures, "scenarios": scenarios, "statistics": statistics}
    job = api.submit(kind="mse", operating_model=MODEL, replicates=replicates, seed=2, **request)
    rows = []
    for found in api.result(job)["results"]:
        got = found["statistics"]
        turn = got["two_up_then_down"]
        rows.append(
            [
                found["scenario"] if scenarios else found["procedure"],
                ", ".join(f"{each['median']:.3f}" for each in got["depletion_by_year"].values()),
                f"{got['probability_above']['0.2 in 2035']:.2f}",
                f"{got['mean_tac_by_period']['2021-2035']['median']:,.0f}",
                f"{got['aav_by_period']['2021-2035']['median']:.1%}",
                "{posterior_median:.2f} ({posterior_p05:.2f} to {posterior_p95:.2f})".format(
                    **turn
                ),
                got["failed_fit_share"],
            ]
        )
    header = [
        "Depletion in 2035, 2040",
        "Above 0.2 in 2035",
        "Mean TAC",
        "AAV",
        "Two up, then down",
    ]
    print_table(["", *header, "Failed fits"], rows)


def under_constant_catches() -> None:
    model = presets.model("bluefin-like")
    for tac in (11_803, 17_647, 23_850):
        depletion = np.median(constant_catch(model, tac, 1000)[0]["depletion"], axis=0)
        print(
            f"{tac} t: depletion in 2009, 2017, 2020, 2035 is {depletion[[9, 17, 20, 35]].round(3)}"
        )
    yearly, monitoring = constant_catch(model, 17_647, 200, ["kin"])
    seen = monitoring.observations()
    for table in (seen.parent_offspring.up_to(2019), seen.half_siblings.up_to(2019)):
        print(
            f"By 2019: {table.pairs.sum(1).mean():.0f} pairs in {table.comparisons.sum(1).mean():.2g}"
        )
    found = fit_close_kin(CloseKin(), seen.up_to(2050)).output.over(range(2002, 2048))
    truth = yearly["depletion"][:, 2:48] * model.stock.unfished_spawning_biomass
    correlation = np.median([np.corrcoef(pair)[0, 1] for pair in zip(found, truth, strict=True)])
    print(
        f"Median correlation {correlation:.3f}; median estimate over truth {np.median(found / truth):.3f}"
    )


under_constant_catches()
with embedded() as api:
    rh13 = {"30% by 2035": tuned(api, "rh13", HIGH, BY_2035)}
    start = {"rule": rh13["30% by 2035"]["rule"]}
    rh13["35% by 2040"] = tuned(api, "rh13", GROWTH, BY_2040, start)
    for limit in (2000, 4000):
        rh13[f"{limit} t"] = tuned(api, "rh13", HIGH, BY_2035, {"limits.max_change_t": limit})
    others = {name: tuned(api, name, *how) for name, how in RELATIVES.items()}
    performance(api, rh13 | others, 1000, [])
    scenarios = [*presets.model("bluefin-like").scenarios, "low_recruitment+catchability_step"]
    performance(api, {"rh13": rh13["30% by 2035"]}, 400, scenarios)
