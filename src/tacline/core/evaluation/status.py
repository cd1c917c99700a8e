"""The stock against MSY and against a target, and the worst that the fishery sees."""

import numpy as np

from tacline.core.evaluation.loop import Run
from tacline.core.evaluation.msy import Msy
from tacline.core.model.operating_model import OperatingModel
from tacline.core.replicates.arrays import Bools, Floats
from tacline.core.specs.base import Output


class TargetYear(Output):
    """The first year, from the first TAC year on, in which depletion is at or above the target."""

    median: int | None
    """The year by which half of the replicates have reached the target; null if fewer ever do.
    Unit: year."""
    p05: int | None
    """The year by which 5% of the replicates have reached the target; null if fewer ever do.
    Unit: year."""
    p95: int | None
    """The year by which 95% of the replicates have reached the target; null if fewer ever do.
    Unit: year."""

    @classmethod
    def of(cls, years: Floats, final_year: int) -> "TargetYear":
        found = np.quantile(years, [0.5, 0.05, 0.95], method="inverted_cdf")
        median, p05, p95 = (int(year) if year <= final_year else None for year in found)
        return cls(median=median, p05=p05, p95=p95)


def against_msy(run: Run, msy: Msy) -> tuple[Floats, Floats]:
    """Spawning biomass and harvest rate [replicate, year], each over that at the year's MSY."""
    depletion, harvest_rate = msy.yearly
    return run.depletion / depletion, run.harvest_rate / harvest_rate


def in_green(model: OperatingModel, run: Run, msy: Msy) -> Bools:
    """[replicate, year of the projection]: neither overfished nor being overfished."""
    biomass, rate = against_msy(run, msy)
    return ((biomass >= 1) & (rate <= 1))[:, len(model.history_years) : -1]


def year_reached(model: OperatingModel, run: Run, target: Floats | float) -> Floats:
    """[replicate]. The year after the model's last stands for never. A target may go by year."""
    levels = target if np.ndim(target) == 2 else np.reshape(target, (-1, 1))
    there = (run.depletion >= levels)[:, len(model.history_years) :]
    return np.where(there.any(1), model.first_tac_year + there.argmax(1), model.final_year + 1.0)
