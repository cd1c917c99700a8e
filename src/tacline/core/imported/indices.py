"""A source's indices, simulated so that they go on from the real series."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import numpy as np

from tacline.core.imported.document import Document
from tacline.core.imported.replay import Replay, how_seen
from tacline.core.imported.source import FittedIndex, Source, lag_one
from tacline.core.replicates.arrays import Floats
from tacline.core.sampling.schedule import Spacing
from tacline.core.specs.base import Output

# Past this gap from the source's fit, an index does not follow what we took it to.
FARTHEST = 0.2
_FEWEST_RESIDUALS = 5


class IndexComparison(Output):
    """One index: its data, the source program's fit, and our model's."""

    name: str
    """The index's name in the source."""
    years: list[int]
    """The years that have a value. Unit: year."""
    observed: list[float]
    """The index in the source's data. Unit: the index's."""
    source: list[float] | None
    """The source program's fitted index; null if it prints none. Unit: the index's."""
    ours: list[float]
    """The index as our model predicts it. Unit: the index's."""
    largest_error: float | None
    """The largest gap between our index and the source's fit, over the latter; null if there is no
    fit. Unit: share."""
    sigma: float
    """The standard deviation with which the index is simulated: that of its residuals, or its
    stated error if there are under five. Unit: log scale."""
    autocorrelation: float
    """The correlation between one year's residual and the next's. Unit: none."""


@dataclass(frozen=True)
class Continued:
    index: FittedIndex
    replay: Replay

    @property
    def catchability(self) -> Floats:
        """[draw]: it gives each the source's fitted level."""
        fitted = self.index.observed if self.index.expected is None else self.index.expected
        return np.exp((np.log(fitted) - self._unscaled).mean(1))

    @property
    def _unscaled(self) -> Floats:
        index = self.index
        return index.power * self.replay.indices[index.name] + np.log(index.catchability)

    @cached_property
    def comparison(self) -> IndexComparison:
        index, ours = self.index, self.catchability[0] * np.exp(self._unscaled[0])
        fit = index.expected
        residuals = np.log(index.observed / (ours if fit is None else fit))
        errors = residuals if len(residuals) >= _FEWEST_RESIDUALS else index.log_se
        return IndexComparison(
            name=index.name,
            years=index.years.tolist(),
            observed=index.observed.tolist(),
            source=None if fit is None else fit.tolist(),
            ours=ours.tolist(),
            largest_error=None if fit is None else np.abs(ours / fit - 1).max(),
            sigma=min(np.sqrt(np.mean(errors**2)), 3),
            autocorrelation=lag_one(index.years, residuals),
        )

    def template(self, source: Source) -> Document:
        found = self.comparison
        gear = next(gear for gear in source.gears if gear.name == self.index.gear)
        spacing = Spacing.of(self.index.years.tolist(), source.years[-1])
        return how_seen(self.index) | {
            **(spacing.settings if spacing else {}),
            "survey": not gear.share.any(),
            "q": self.catchability,
            "sigma": found.sigma,
            "autocorrelation": found.autocorrelation,
        }

    def steps(self, path: str) -> Iterator[Document]:
        """The changes for the years in which the source had another catchability."""
        years, levels = self.index.years.tolist(), self.index.catchability.round(4).tolist()
        for level, group in groupby(range(len(years)), levels.__getitem__):
            if level != 1:
                places = list(group)
                span = {"from_year": years[places[0]], "to_year": years[places[-1] + 1] - 1}
                yield span | {"set": {f"{path}.catchability": level}}
