"""The 2018 report's tagging designs, one of them by simulate-and-refit, and the tagging rate in an MSE."""

import tomllib

import numpy as np

from benchmarks.common import embedded, print_table
from tacline.core.design.assessment import Assessment
from tacline.core.design.precision import precision
from tacline.core.design.spec import Design
from tests.support import presets
from tests.support.files import ROOT
from tests.support.refit import refitted

REFITS = 400

with embedded() as api:
    designs, rates = (
        api.run(**tomllib.loads((ROOT / f"examples/design/{name}.toml").read_text()))["results"]
        for name in ("designs", "tagging-rate")
    )
cvs: dict[str, dict[str, list[float]]] = {}
for found in designs:
    named = {name: found[f"{name}_cv"] for name in ("spawning_biomass", "recruitment")}
    named |= {each["name"]: each["cv"] for each in (*found["movement"], *found["selectivity"])}
    for name, cv in named.items():
        cvs.setdefault(name, {}).setdefault(found["design"], []).append(cv)
print_table(
    ["CV", *cvs["recruitment"]],
    ([name, *(f"{min(v):.3f} to {max(v):.3f}" for v in by.values())] for name, by in cvs.items()),
)
print_table(
    ["Tags per tonne", "Mean catch", "AAV", "Final depletion", "Risk", "Failed fits"],
    (
        [
            found["scenario"],
            "{median:.0f} t ({p05:.0f} to {p95:.0f})".format(**found["statistics"]["mean_catch"]),
            f"{found['statistics']['aav']['median']:.1%}",
            "{median:.3f} ({p05:.3f} to {p95:.3f})".format(
                **found["statistics"]["depletion_final"]
            ),
            f"{found['statistics']['risk']:.3f} ± {found['monte_carlo_error']['risk']:.3f}",
            found["statistics"]["failed_fit_share"],
        ]
        for found in rates
    ),
)

model = presets.model("macquarie-design", {"sampling.tags.overdispersion": 1})
assessment = Assessment(model, Design(tags_per_tonne=2, catch_t=440, years=10))
expected = precision(assessment)
spread = np.std([refitted(assessment, seed) for seed in range(REFITS)], axis=0, ddof=1)
named = {"spawning biomass": expected.estimation_cv}
named |= {each.name: each.cv for each in (*expected.movement, *expected.selectivity)}
print_table(
    ["CV", "Expected", f"{REFITS} refits"],
    (
        [name, f"{cv:.3f}", f"{sd:.3f}"]
        for (name, cv), sd in zip(named.items(), np.delete(spread, 1), strict=True)
    ),
)
