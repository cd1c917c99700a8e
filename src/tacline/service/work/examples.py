"""The made-up data that the job kinds' examples run on."""

from typing import Any

BROWNIE = {"type": "brownie", "natural_mortality": 0.13, "reporting_rate": 0.94}
_RETURNS = {2019: [31, 26, 25, 19], 2020: [29, 30, 21], 2021: [35, 24], 2022: [30]}


def example(summary: str, **value: Any) -> Any:
    return {"summary": summary, "value": value}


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
    "tags": example(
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
    "genetics": example(
        "Made-up gene tags and kin pairs", name="example genetics", tables=_GENETICS
    ),
    "ages": example(
        "Made-up ages, and lengths from two tow cages", name="example ages", tables=_AGES
    ),
    "index": example(
        "A made-up catch and index",
        name="example index",
        tables={
            "catch": [{"year": 2010 + at, "catch_t": 600 + 60 * at} for at in range(len(_INDEX))],
            "cpue": [{"year": 2010 + at, "index": value} for at, value in enumerate(_INDEX)],
        },
    ),
    "sets": example("Twelve made-up longline sets", name="example sets", tables={"sets": _SETS}),
}
STOCK = {
    "last_age": 6,
    "natural_mortality": 0.25,
    "steepness": 0.8,
    "biology": {
        "type": "age_based",
        "sexes": [{"name": "both", "weight_kg": [0.5, 1, 2, 3, 3.5, 4]}],
        "spawning_output": [0, 0, 0.001, 0.003, 0.0035, 0.004],
    },
}
