"""The request examples in the OpenAPI document. A test runs each of them."""

from typing import Any

from fastapi.openapi.models import Example

_ESTIMATOR = {"type": "brownie", "natural_mortality": 0.13, "reporting_rate": 0.94}
_RETURNS = {2019: [31, 26, 25, 19], 2020: [29, 30, 21], 2021: [35, 24], 2022: [30]}


def _example(summary: str, **value: Any) -> Example:
    return Example(summary=summary, value=value)


def dataset_id(example: str) -> str:
    return f"the id from POST /v1/datasets with the example {example}"


_SETS = [
    {"date": f"{year}-03-15", "area": area, "vessel": "A", "hooks": 1000, "catch_kg": catch}
    for year, catches in {
        2021: (410, 520, 260, 330),
        2022: (380, 300, 290, 190),
        2023: (350, 440, 90, 210),
    }.items()
    for area, catch in zip(("north", "north", "south", "south"), catches, strict=True)
]
_INDEX = (2.1, 1.9, 2.0, 1.7, 1.75, 1.5, 1.55, 1.3, 1.35, 1.1, 1.15, 0.9, 0.85, 0.75)
_COHORTS = range(2003, 2009)
_GENETICS = {
    "gene_tags": [
        {"year": year, "released": 5000, "scanned": 10000, "matches": matches}
        for year, matches in {2016: 22, 2017: 43, 2018: 30}.items()
    ],
    "parent_offspring": [
        {
            "cohort": cohort,
            "capture_year": 2012,
            "capture_age": 20,
            "pairs": pairs,
            "comparisons": 10**7,
        }
        for cohort, pairs in zip(_COHORTS, (14, 17, 12, 15, 13, 11), strict=True)
    ],
    "half_siblings": [
        {"cohort1": 2003, "cohort2": cohort, "pairs": pairs, "comparisons": 5 * 10**6}
        for cohort, pairs in zip(_COHORTS[1:], (9, 10, 6, 7, 4), strict=True)
    ],
}
_AGED = [
    (80, 2, 11),
    (90, 2, 15),
    (90, 3, 4),
    (100, 2, 5),
    (100, 3, 14),
    (110, 3, 9),
    (110, 4, 5),
    (120, 4, 6),
]
_AGES = {
    "age_length": [{"length_cm": length, "age": age, "aged": aged} for length, age, aged in _AGED],
    "length_frequency": [
        {"length_cm": 80 + 10 * at, "measured": measured, "cage": cage, "cage_count": count}
        for cage, count, sample in (
            ("A", 9000, (20, 41, 27, 10, 2)),
            ("B", 6000, (9, 30, 38, 18, 5)),
        )
        for at, measured in enumerate(sample)
    ],
}

DATASETS = {
    "tags": _example(
        "Four made-up cohorts in one region",
        name="example",
        tables={
            "releases": [{"year": year, "released": 1200} for year in _RETURNS],
            "recaptures": [
                {"release_year": year, "recapture_year": year + liberty, "recaptured": count}
                for year, counts in _RETURNS.items()
                for liberty, count in enumerate(counts, start=1)
            ],
            "catch": [{"year": year, "catch_t": 450} for year in range(2019, 2024)],
        },
    ),
    "genetics": _example(
        "Made-up gene tags and kin pairs", name="example genetics", tables=_GENETICS
    ),
    "ages": _example(
        "Made-up ages, and lengths from two tow cages", name="example ages", tables=_AGES
    ),
    "index": _example(
        "A made-up catch and index",
        name="example index",
        tables={
            "catch": [{"year": 2010 + at, "catch_t": 600 + 60 * at} for at in range(len(_INDEX))],
            "cpue": [{"year": 2010 + at, "index": value} for at, value in enumerate(_INDEX)],
        },
    ),
    "sets": _example("Twelve made-up longline sets", name="example sets", tables={"sets": _SETS}),
}

PROCEDURES = {
    "target": _example(
        "A harvest-rate target",
        name="target",
        spec={
            "rule": {"type": "harvest_rate_target", "target": 0.033, "estimator": _ESTIMATOR},
            "limits": {"max_change": 0.2},
            "interval": 5,
        },
    ),
    "hockey_stick": _example(
        "A hockey stick with a cap",
        name="hockey stick",
        spec={
            "rule": {
                "type": "hockey_stick",
                "target": 0.033,
                "trigger_biomass_t": 12000,
                "limit_biomass_t": 4000,
                "estimator": _ESTIMATOR,
            },
            "limits": {"max_change": 0.2, "min_change_t": 10, "max_tac_t": 700},
        },
    ),
}

_STOCK = {
    "last_age": 6,
    "natural_mortality": 0.25,
    "steepness": 0.8,
    "biology": {
        "type": "age_based",
        "sexes": [{"name": "both", "weight_kg": [0.5, 1, 2, 3, 3.5, 4]}],
        "spawning_output": [0, 0, 0.001, 0.003, 0.0035, 0.004],
    },
}

MODELS = {
    "at_age": _example(
        "A made-up stock given as vectors at age, with uncertain mortality",
        name="simple",
        spec={
            "stock": _STOCK | {"unfished_spawning_biomass": 10000, "recruitment": {"sigma": 0.4}},
            "fleets": [
                {
                    "name": "trawl",
                    "selectivity": {"type": "logistic", "by": "age", "at_50": 2, "at_95": 4},
                }
            ],
            "history": {"first_year": 2000, "harvest_rate": 0.15},
            "first_tac_year": 2025,
            "projection_years": 20,
            "sampling": {"tags": {"first_year": 2015, "tags_per_tonne": 1}},
            "uncertainty": {
                "distributions": {
                    "stock.natural_mortality": {"type": "uniform", "lower": 0.2, "upper": 0.3}
                }
            },
        },
    )
}

_WORKED_EXAMPLE = {"operating_model": {"preset": "macquarie-example"}}

JOBS = {
    "advice": _example(
        "A TAC from a preset",
        kind="advice",
        dataset=dataset_id("tags"),
        procedure={"preset": "macquarie-mp1", "set": {"limits.max_change": 0.15}},
        tac_year=2024,
        current_tac=450,
    ),
    "estimate": _example(
        "Harvest rates from tags", kind="estimate", dataset=dataset_id("tags"), estimator=_ESTIMATOR
    ),
    **{
        name: _example(
            summary, kind="estimate", dataset=dataset_id("genetics"), estimator={"type": name}
        )
        for name, summary in {
            "gene_tag": "Abundance from gene tags",
            "kin_index": "Empirical kin indices",
            "close_kin": "Adults from kin pairs",
        }.items()
    },
    "assess": _example(
        "A stock's size from its biology, a catch and an index",
        kind="assess",
        dataset=dataset_id("index"),
        operating_model={"stock": _STOCK},
    ),
    "mse": _example(
        "A procedure under three scenarios",
        kind="mse",
        **_WORKED_EXAMPLE,
        procedures={"MP1": {"preset": "macquarie-mp1"}},
        scenarios={
            "more deaths": {"from_year": 25, "scale": {"stock.natural_mortality": 1.2}},
            "bad luck": "low_recruitment+overcatch",
        },
        replicates=100,
        seed=1,
    ),
    "tune": _example(
        "Tune a target to an even chance of 50% depletion",
        kind="tune",
        **_WORKED_EXAMPLE,
        procedure={"preset": "macquarie-mp1"},
        parameter="rule.target",
        bounds=[0.02, 0.05],
        objective={"depletion": 0.5, "year": 41, "probability": 0.5},
        replicates=100,
        seed=1,
    ),
    "optimise": _example(
        "The most catch that leaves half of the stock",
        kind="optimise",
        **_WORKED_EXAMPLE,
        procedure={"preset": "constant-catch"},
        parameters={"rule.tac_t": [200, 800]},
        maximise="mean_catch",
        subject_to=[{"statistic": "depletion_final", "at_least": 0.5}],
        effort=0.4,
        replicates=40,
        seed=1,
    ),
    "standardise_cpue": _example(
        "An index from raw sets",
        kind="standardise_cpue",
        dataset=dataset_id("sets"),
        fixed=["year", "area"],
        random=["year:area"],
    ),
    "age_composition": _example(
        "Proportions at age",
        kind="age_composition",
        dataset=dataset_id("ages"),
        method="unknown_growth",
    ),
    "tag_design": _example(
        "More or fewer tags in the north",
        kind="tag_design",
        operating_model={"preset": "macquarie-design"},
        designs={
            f"{rate} in the north": {
                "tags_per_tonne": {"North": rate},
                "overall_tags_per_tonne": 2,
                "catch_t": 440,
            }
            for rate in (1.5, 3)
        },
    ),
    "reference_points": _example("Equilibrium yields", kind="reference_points", **_WORKED_EXAMPLE),
    "ccamlr": _example(
        "The CCAMLR rule with a fixed catch for one fleet",
        kind="ccamlr",
        operating_model={"preset": "macquarie-2017"},
        splits={
            "250 t, then 60:40": {
                "fixed_t": {"AT longline": 250},
                "shares": {"NMR longline": 60, "SMR longline": 40},
            }
        },
        replicates=100,
        seed=1,
    ),
}

FISHERIES = {
    "yearly": _example(
        "A season from 15 April, with advice each 1 March",
        name="Example toothfish",
        dataset="example",
        procedure={"preset": "macquarie-mp1", "set": {"interval": 2}},
        first_tac_year=2024,
        tac_history=[{"year": 2023, "tac_t": 450}],
        season={"start": "04-15", "named_for": "first"},
        schedule={"date": "03-01", "time": "06:00", "time_zone": "Australia/Hobart"},
    )
}
