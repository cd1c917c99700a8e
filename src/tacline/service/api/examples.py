"""The request examples in the OpenAPI document. A test runs each of them."""

from tacline.service.queue.kinds import KINDS
from tacline.service.work.examples import BROWNIE, STOCK, example

PROCEDURES = {
    "target": example(
        "A harvest-rate target",
        name="target",
        spec={
            "rule": {"type": "harvest_rate_target", "target": 0.033, "estimator": BROWNIE},
            "limits": {"max_change": 0.2},
            "interval": 5,
        },
    ),
    "hockey_stick": example(
        "A hockey stick with a cap",
        name="hockey stick",
        spec={
            "rule": {
                "type": "hockey_stick",
                "target": 0.033,
                "trigger_biomass_t": 12000,
                "limit_biomass_t": 4000,
                "estimator": BROWNIE,
            },
            "limits": {"max_change": 0.2, "min_change_t": 10, "max_tac_t": 700},
        },
    ),
}


MODELS = {
    "at_age": example(
        "A made-up stock given as vectors at age, with uncertain mortality",
        name="simple",
        spec={
            "stock": STOCK | {"unfished_spawning_biomass": 10000, "recruitment": {"sigma": 0.4}},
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


FISHERIES = {
    "yearly": example(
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

JOBS = {
    name: example(each["summary"], kind=kind, **each["value"])
    for kind, job in KINDS.items()
    for name, each in job.examples.items()
}
