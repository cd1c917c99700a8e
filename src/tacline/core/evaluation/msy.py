"""Each replicate's own MSY, which the Kobe plot's axes refer to."""

from dataclasses import dataclass

import numpy as np

from tacline.core.model.operating_model import OperatingModel
from tacline.core.model.timeline import Timeline
from tacline.core.replicates.arrays import Floats
from tacline.core.replicates.streams import Streams
from tacline.core.specs.base import DataError
from tacline.core.stock.equilibrium import maximum_yield, maximum_yields, unfished

NO_MSY = "The model has no equilibrium with a yield as it stands at the end, so it has no MSY."


@dataclass(frozen=True)
class Msy:
    """[replicate], or one for all in a model with no draws. NaN where there is no MSY."""

    depletion: Floats
    harvest_rate: Floats

    @classmethod
    def of(cls, model: OperatingModel, streams: Streams) -> "Msy":
        """As the model stands in its last year: a lasting change counts, and a passing one not."""
        draws = model.uncertainty.sample(streams)
        timeline, count = Timeline(model, draws), streams.count if draws else 1
        schedules = timeline.settled(model.final_year - 1).schedules
        try:
            best = (maximum_yields if draws else maximum_yield)(
                schedules, unfished(timeline.base.schedules)
            )
        except DataError:
            return cls(*np.full((2, count), np.nan))
        found = best.depletion, best.harvest.overall_rate(schedules)
        return cls(*(np.broadcast_to(np.where(x > 0, x, np.nan), count) for x in found))

    @property
    def exists(self) -> bool:
        return bool(np.isfinite(self.depletion + self.harvest_rate).all())
