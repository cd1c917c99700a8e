"""The result of `ccamlr`."""

from typing import Literal

from tacline.core.evaluation.statistics import Trajectories
from tacline.core.replicates.summaries import Distribution
from tacline.core.specs.base import Output
from tacline.service.work.kind import Payload
from tacline.service.work.simulation import ModelResult


class Criteria(Output):
    tac: float
    """The constant yearly catch: the lower of `target_catch` and `limit_catch`. Unit: tonnes."""
    binding: Literal["target", "limit"]
    """The criterion that sets the catch."""
    target_catch: float | None
    """The yearly catch that leaves median depletion at the target; null if no catch takes the stock
    that low. Unit: tonnes."""
    limit_catch: float | None
    """The yearly catch with the given risk of ever going under the limit; null if no catch takes
    the stock that low. Unit: tonnes."""
    monte_carlo_error: float | None
    """The standard error of `tac`, from the finite number of replicates. Unit: tonnes."""


class SplitResult(Criteria):
    """The CCAMLR catch under one split among the fleets."""

    split: str
    """The split's label."""
    depletion_final: Distribution
    """Depletion in the year after the projection, under `tac`. Unit: share of unfished."""
    risk: float
    """The chance that depletion ever falls under the limit, under `tac`. Unit: probability."""
    shortfall_probability: float
    """The chance that `tac` cannot be caught in full in some year. Unit: probability."""
    trajectories: Trajectories
    """The stock and the catch, year by year, under `tac`."""


class Ccamlr(ModelResult, Criteria):
    """The constant catch under the CCAMLR rule. The fields at the top are those of the first split."""

    splits: list[SplitResult]
    """The result for each split of the catch."""
    tacs_already_set: dict[str, float] = {}
    """By year: the dataset's TACs that were fished before the constant catch. Unit: tonnes."""

    def summary(self) -> Payload:
        return {"outcome": f"Constant catch of {self.tac:,.0f} t, set by the {self.binding}"}
