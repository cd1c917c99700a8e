"""How often the check of a model against real data warns, and the estimators' bias in an MSE."""

from typing import Any

import numpy as np

from benchmarks.common import embedded, print_table
from tacline.core.model.doubts import findings
from tacline.core.specs.paths import with_changes
from tacline.service.ingest.arrays.observations import to_record
from tests.support import assessments, presets
from tests.support.simulation import simulated_datasets

COUNT, FACTORS = 200, (1, 0.7, 1.5, 2, 10)
KIN = ["parent_offspring", "half_siblings"]
CASES = [
    ("macquarie-2017", "macquarie-mp1", "Tags", ["releases", "recaptures"]),
    ("prince-edward-like", "prince-edward-omp-2020", "Tags", ["releases", "recaptures"]),
    ("prince-edward-like", "prince-edward-omp-2020", "Index", ["cpue"]),
    ("bluefin-like", "bluefin-rh1", "Index", ["cpue"]),
    ("bluefin-like", "bluefin-rh1", "Gene tags", ["gene_tags"]),
    ("bluefin-like", "bluefin-rh1", "Kin pairs", KIN),
]


def resized(name: str, factor: float) -> Any:
    """Without its own changes, which start too late to matter and are slow to try."""
    model = presets.model(name)
    values = {
        "stock.unfished_spawning_biomass": model.stock.unfished_spawning_biomass,
        "history.numbers_at_age": model.history.numbers_at_age,
        "history.recruits": model.history.recruits,
    }
    scaled = {path: (np.array(v) * factor).tolist() for path, v in values.items() if v}
    return presets.model(name, scaled | {"changes": []})


def sizes() -> None:
    """The truth's lengths are overdispersed and its recruits vary, and the model is told only the latter."""
    samples = {"first_year": 2011, "measured": 1000, "aged_share": 0.2, "aged": 300}
    model = assessments.one_way_trip(0.5, {"sampling": {"by_fleet": {"trawl": samples}}})
    noisy = {
        "sampling.by_fleet.trawl.overdispersion": 10,
        "sampling.by_fleet.trawl.age_overdispersion": 3,
    }
    # Large enough that no run of poor year classes leaves it short of its catch.
    model = with_changes(model, {assessments.BIOMASS: 13_000})
    records = [
        to_record(each) for each, _ in assessments.histories(with_changes(model, noisy), COUNT)
    ]
    curve, growth = "fleets.trawl.selectivity", "stock.biology.sexes.both"
    errors = {
        "None": {},
        "Selects 5 cm smaller": {f"{curve}.at_50": 40, f"{curve}.at_95": 50},
        "Selects 10 cm smaller": {f"{curve}.at_50": 35, f"{curve}.at_95": 45},
        "Selects 15 cm smaller": {f"{curve}.at_50": 30, f"{curve}.at_95": 40},
        "L∞ 20% larger": {f"{growth}.linf_cm": 96},
        "Stock × 2": {assessments.BIOMASS: 26_000},
    }
    rows, sources = [], ("lengths", "ages", "ages_at_length")
    for words, changes in errors.items():
        wrong = with_changes(model, changes)
        found = (findings(wrong, each).comparisons for each in records[: 50 if changes else COUNT])
        flagged = [{each.source for each in compared if each.flagged} for compared in found]
        shares = [np.mean([source in each for each in flagged]) for source in sources]
        rows.append(
            [words, *(f"{share:.1%}" for share in (*shares, np.mean([*map(bool, flagged)])))]
        )
    print_table(["The model's error", "Lengths", "Ages", "Ages at length", "Any"], rows)


sizes()
rows = []
for name, procedure, words, tables in CASES:
    datasets = simulated_datasets(resized(name, 1), presets.procedure(procedure), COUNT)
    records = [to_record({table: each[table] for table in tables}) for each in datasets]
    shares = []
    for factor in FACTORS:
        model, tried = resized(name, factor), records if factor == 1 else records[:50]
        said = (" ".join(findings(model, each).warnings) for each in tried)
        shares.append(f"{np.mean(['the model expects' in text for text in said]):.1%}")
    rows.append([f"`{name}`", words, *shares])
print_table(["Model", "Data", *(f"× {factor}" for factor in FACTORS)], rows)

with embedded() as api:
    rows = []
    both = {name.upper(): {"preset": f"macquarie-{name}"} for name in ("mp1", "mp2")}
    for name, procedures, scenarios in (
        ("macquarie-example", both, ["fishing_south"]),
        ("macquarie-2017", both, ["fishing_south"]),
        ("bluefin-like", {"rh13": {"preset": "bluefin-rh13"}}, []),
    ):
        request = {"operating_model": {"preset": name}, "procedures": procedures}
        for found in api.run(kind="mse", **request, scenarios=scenarios, replicates=200)["results"]:
            for each in found["estimator_bias"]:
                spread = "{p05:+.0%} to {p95:+.0%}".format(**each["relative_error"])
                labels = [name, found["scenario"], found["procedure"], each["quantity"]]
                rows.append([*labels, f"{each['bias']:+.0%}", spread])
    print_table(["Model", "Scenario", "Procedure", "Quantity", "Bias", "Central 90%"], rows)
