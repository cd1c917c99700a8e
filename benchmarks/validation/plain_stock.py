"""A stock with catch, an index and ages, from a model that shares no code with Tacline."""

from collections import defaultdict
from typing import Any

import numpy as np

YEARS, AGES = range(1990, 2025), np.arange(1, 13)
M, STEEPNESS, SIGMA = 0.3, 0.7, 0.3
LENGTH = 80 * (1 - np.exp(-0.25 * (AGES + 0.5)))
WEIGHT_KG = 1e-5 * LENGTH**3
SELECTED, MATURE = (1 / (1 + 19 ** ((at_50 - AGES) / 1.5)) for at_50 in (3, 3.5))
STOCK = {
    "last_age": 12,
    "natural_mortality": M,
    "steepness": STEEPNESS,
    "recruitment": {"sigma": SIGMA},
    "biology": {
        "type": "age_based",
        "sexes": [{"name": "both", "weight_kg": WEIGHT_KG.tolist()}],
        "spawning_output": (MATURE * WEIGHT_KG / 1000).tolist(),
    },
}


def indexed_stock(seed: int) -> tuple[dict[str, Any], float]:
    """Its tables and last depletion. It is unfished at first, fished down, and then eased."""
    random = np.random.default_rng(seed)
    numbers = 2e6 * np.exp(-M * (AGES - 1))
    numbers[-1] /= 1 - np.exp(-M)
    unfished, tables = numbers @ (MATURE * WEIGHT_KG), defaultdict(list)
    effort = np.interp(YEARS, [1990, 2008, 2024], [0.03, random.uniform(0.25, 0.4), 0.15])
    for year, rate in zip(YEARS, effort * random.lognormal(0, 0.1, len(YEARS)), strict=True):
        dying = M + rate * SELECTED
        caught = numbers * rate * SELECTED / dying * -np.expm1(-dying)
        index = 1e-7 * numbers @ (SELECTED * WEIGHT_KG) * random.lognormal(0, 0.15)
        tables["catch"].append({"year": year, "catch_t": caught @ WEIGHT_KG / 1000})
        tables["cpue"].append({"year": year, "index": index, "cv": 0.15})
        if year % 2 == 0:
            aged = zip(AGES.tolist(), random.multinomial(150, caught / caught.sum()), strict=True)
            tables["age_frequency"] += [{"year": year, "age": a, "aged": int(n)} for a, n in aged]
        left, alive = numbers @ (MATURE * WEIGHT_KG) / unfished, numbers * np.exp(-dying)
        curve = 2e6 * 4 * STEEPNESS * left / (1 - STEEPNESS + (5 * STEEPNESS - 1) * left)
        recruits = curve * random.lognormal(-(SIGMA**2) / 2, SIGMA)
        numbers = np.array([recruits, *alive[:-2], alive[-2:].sum()])
    return tables, left
