"""The catch by fleet that a simulated fishery has on record."""

from dataclasses import replace

import numpy as np

from tacline.core.data.observations import Catch, FleetCatch
from tacline.core.model.operating_model import OperatingModel
from tacline.core.replicates.arrays import Floats


def recorded_by_fleet(
    model: OperatingModel, simulated: Floats, real: Catch | None
) -> FleetCatch | None:
    """Real rows stand for their year and region. `simulated` is [replicate, year, fleet]."""
    regions, rows = model.stock.region_names, real.by_fleet if real else None
    if rows and len(regions) == 1:
        rows = replace(rows, region=np.full(len(rows.year), regions[0], dtype=object))
    elif rows:
        rows = rows.rows(np.isin(rows.region, regions))
    count, so_far, fleets = simulated.shape
    if not so_far:
        return rows
    year, fleet = np.divmod(np.arange(so_far * fleets), fleets)
    years = model.history.first_year + year
    names = np.array([(f.region, f.name) for f in model.fleets], dtype=object).T[:, fleet]
    found = FleetCatch(years, names[0], names[1], simulated.copy().reshape(count, -1))
    if not rows:
        return found
    known = set(zip(rows.year.tolist(), rows.region, strict=True))
    cells = zip(years.tolist(), found.region, strict=True)
    return found.rows(np.array([cell not in known for cell in cells])).joined(rows)
