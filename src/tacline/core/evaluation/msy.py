"""Each replicate's own MSY, which the Kobe plot's axes refer to."""

from dataclasses import dataclass, replace

import numpy as np

from tacline.core.model.operating_model import OperatingModel
from tacline.core.model.timeline import Timeline
from tacline.core.replicates.arrays import Floats
from tacline.core.replicates.drawn import batch
from tacline.core.replicates.streams import Streams
from tacline.core.specs.base import DataError
from tacline.core.stock.equilibrium import maximum_yield, maximum_yields, unfished

NO_MSY = "The model has no equilibrium with a yield in some of its years, so it has no MSY."


@dataclass(frozen=True)
class Msy:
    """[replicate], or one for all in a model with no draws. NaN where there is no MSY.

    A year's is that of the lasting conditions in force by then. A passing event does not move it.
    """

    depletion: Floats  # in the projection's last year
    harvest_rate: Floats
    # [replicate, year]. They are None in what 0.2.0 stored, which has the others for every year.
    depletion_by_year: Floats | None = None
    harvest_rate_by_year: Floats | None = None

    @classmethod
    def of(cls, model: OperatingModel, streams: Streams) -> "Msy":
        draws = model.uncertainty.sample(streams)
        timeline, count = Timeline(model, draws), streams.count if draws else 1
        regimes = timeline.regimes()
        regimes[-1] = regimes[-2]  # that year only shows what the projection left
        found = {each: _in_regime(timeline, each, count) for each in set(regimes)}
        depletion, rate = np.stack([found[each] for each in regimes], axis=2)
        return cls(depletion[:, -2], rate[:, -2], depletion, rate)

    @property
    def yearly(self) -> tuple[Floats, Floats]:
        """The depletion and the harvest rate, [replicate, year or 1]."""
        if self.depletion_by_year is None or self.harvest_rate_by_year is None:
            return self.depletion[:, None], self.harvest_rate[:, None]
        return self.depletion_by_year, self.harvest_rate_by_year

    def is_capped(self, model: OperatingModel) -> bool:
        """Whether yield is typically still rising at the highest harvest rate."""
        most = Timeline(model).base.model.fishing.max_harvest_rate
        return bool(np.isclose(np.median(self.harvest_rate), most, rtol=1e-3))

    @property
    def exists(self) -> bool:
        return bool(np.isfinite(self.yearly).all())


def _in_regime(timeline: Timeline, regime: tuple[int, ...], count: int) -> Floats:
    """[depletion or harvest rate, replicate]"""
    try:
        schedules = timeline.in_regime(regime).schedules
        # A later cap holds the fleets back, and leaves the stock as productive as it was.
        fishing = (schedules.fishing, timeline.base.schedules.fishing)
        cap = max((each.max_harvest_rate for each in fishing), key=lambda rate: batch(rate).mean())
        schedules = replace(
            schedules, fishing=fishing[0].model_copy(update={"max_harvest_rate": cap})
        )
        best = (maximum_yields if timeline.drawn else maximum_yield)(
            schedules, unfished(timeline.base.schedules)
        )
    except DataError:
        return np.full((2, count), np.nan)
    found = best.depletion, best.harvest.overall_rate(schedules)
    return np.array([np.broadcast_to(np.where(x > 0, x, np.nan), count) for x in found])
