"""The request examples in the OpenAPI document. A test runs each of them."""

from typing import Any

from fastapi.openapi.models import Example

DATASET_ID = "the id from POST /v1/datasets"

_ESTIMATOR = {"type": "brownie", "natural_mortality": 0.13, "reporting_rate": 0.94}
_RETURNS = {2019: [31, 26, 25, 19], 2020: [29, 30, 21], 2021: [35, 24], 2022: [30]}


def _example(summary: str, **value: Any) -> Example:
    return Example(summary=summary, value=value)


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
    )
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

JOBS = {
    "advice": _example(
        "A TAC from a preset",
        kind="advice",
        dataset=DATASET_ID,
        procedure={"preset": "macquarie-mp1", "set": {"limits.max_change": 0.15}},
        tac_year=2024,
        current_tac=450,
    ),
    "estimate": _example(
        "Harvest rates from tags", kind="estimate", dataset=DATASET_ID, estimator=_ESTIMATOR
    ),
}
