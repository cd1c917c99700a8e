"""How often a fit to catch and an index alone covers the true depletion, as the index starts later."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from benchmarks.common import embedded, print_table
from benchmarks.validation.plain_stock import SELECTED, STOCK, indexed_stock
from tests.support.service import Api

COUNT = 60
FLEET = {"name": "all", "selectivity": {"type": "at_age", "values": SELECTED.tolist()}}
MODEL = {"stock": STOCK, "fleets": [FLEET], "fishing": {"timing": "continuous"}}


def row(api: Api, first_year: int) -> list[object]:
    def fit(seed: int) -> tuple[bool, bool, bool]:
        tables, truth = indexed_stock(seed)
        index = [each for each in tables["cpue"] if each["year"] >= first_year]
        dataset = api.upload({"catch": tables["catch"], "cpue": index})["id"]
        found = api.run(kind="assess", dataset=dataset, operating_model=MODEL)
        value, error = (found["depletion"][name][-1] for name in ("value", "se"))
        grave = {each["code"] for each in found["findings"] if each["level"] != "note"}
        return abs(value - truth) <= 1.96 * (error or 0), "index_starts_late" in grave, not grave

    with ThreadPoolExecutor(2) as pool:
        covered, late, quiet = np.array([*pool.map(fit, range(COUNT))]).T
    return [first_year, covered.sum(), late.sum(), quiet.sum(), covered[quiet].sum()]


with embedded() as api:
    header = ["Index from", "Covered", "Said to be late", "No grave finding", "Of those, covered"]
    print_table(header, (row(api, year) for year in (1990, 1997, 2003, 2010)))
