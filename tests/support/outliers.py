"""Simulated tables with nothing wrong in them, and the records that are named in a table."""

from collections import Counter

import numpy as np

from tacline.core.estimators.cpue.outliers import outlying_sets
from tacline.core.estimators.cpue.sets import select
from tacline.core.estimators.cpue.spec import Standardisation
from tacline.core.estimators.cpue.years import outlying_years
from tacline.service.ingest.arrays.observations import to_sets


def named_sets(rows):
    sets = to_sets(rows)
    return outlying_sets(sets, select(Standardisation(), sets))


def named_years(rows):
    used = select(Standardisation(), to_sets(rows))
    return outlying_years(used, used.factors["year"].min())


def aged_catch(seed, aged=400, mortality=0.2, first_age=1, years=(2020,)):
    """The two tables of a fish that grows to 120 cm, with a CV of 12% in length at age."""
    rng, tables = np.random.default_rng(seed), {"age_length": [], "length_frequency": []}
    for year in years:
        age = first_age + np.minimum(rng.geometric(1 - np.exp(-mortality), 6 * aged) - 1, 60)
        length = np.round(120 * -np.expm1(-0.15 * (age + 0.5)) * rng.lognormal(0, 0.12, len(age)))
        common = {"year": year, "region": "all", "sex": "all"}
        read = Counter(zip(length[:aged].tolist(), age[:aged].tolist(), strict=True))
        tables["age_length"] += [
            common | {"length_cm": cm, "age": a, "aged": n} for (cm, a), n in sorted(read.items())
        ]
        tables["length_frequency"] += [
            common | {"length_cm": cm, "measured": n}
            for cm, n in sorted(Counter(length[aged:].tolist()).items())
        ]
    return tables
