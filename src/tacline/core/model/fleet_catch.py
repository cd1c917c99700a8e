"""The catch by fleet that a simulated fishery has on record."""

from dataclasses import replace

import numpy as np

from tacline.core.arrays import Floats
from tacline.core.model.operating_model import OperatingModel
from tacline.core.observations import Catch, FleetCatch


def recorded_by_fleet(
    model: OperatingModel, simulated: list[Floats], real: Catch | None
) -> FleetCatch | None:
    """Real rows stand for their year and region. `simulated` is [replicate, fleet] by year."""
    regions, rows = model.stock.region_names, real.by_fleet if real else None
    if rows and len(regions) == 1:
        rows = replace(rows, region=np.full(len(rows.year), regions[0], dtype=object))
    elif rows:
        rows = rows.rows(np.isin(rows.region, regions))
    if not simulated:
        return rows
    years = model.history.first_year + np.arange(len(simulated)).repeat(len(model.fleets))
    names = np.array([(f.region, f.name) for f in model.fleets] * len(simulated), dtype=object)
    found = FleetCatch(years, names[:, 0], names[:, 1], np.concatenate(simulated, axis=1))
    if not rows:
        return found
    known = set(zip(rows.year.tolist(), rows.region, strict=True))
    cells = zip(years.tolist(), found.region, strict=True)
    return found.rows(np.array([cell not in known for cell in cells])).joined(rows)
