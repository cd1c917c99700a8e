"""Our model beside its source."""

from collections.abc import Iterator
from typing import Literal, Self

import numpy as np

from tacline.core.findings import on_imports
from tacline.core.findings.warned import Warned
from tacline.core.imported.indices import IndexComparison
from tacline.core.imported.replay import Replay
from tacline.core.imported.source import Run, Source
from tacline.core.replicates.arrays import Floats
from tacline.core.specs.base import DataError, Output

# Without and with seasons. A larger error gets a warning.
_BIOMASS_TOLERANCE, _MSY_TOLERANCE = (0.01, 0.03), (0.03, 0.05)
REFUSED_ERROR = 0.05
_LEVELS = (0.025, 0.5, 0.975)
_DRAWS_TOLERANCE = 0.05


class Pair(Output):
    """One figure in the source program and in our model."""

    source: float | None
    """The source program's figure; null where it prints none. Unit: the quantity's."""
    ours: float
    """Our model's figure. Unit: the quantity's."""
    error: float | None
    """Our figure over the source's, less 1. Unit: share."""

    @classmethod
    def of(cls, source: float | None, ours: float) -> Self:
        return cls(source=source, ours=ours, error=ours / source - 1 if source else None)


class Paired(Output):
    """One yearly series in the source program and in our model."""

    source: list[float]
    """The source program's value in each year. Unit: the quantity's."""
    ours: list[float]
    """Our model's value in each year. Unit: the quantity's."""
    largest_error: float
    """The largest gap in any year, over the source's value. Unit: share."""

    @classmethod
    def of(cls, source: Floats, ours: Floats) -> Self:
        error = np.abs(ours - source) / np.maximum(source, 1e-9 * source.max())
        return cls(source=source.tolist(), ours=ours.tolist(), largest_error=error.max())


class RunComparison(Output):
    program: str
    """The program that made the run."""
    file: str
    """The report or log that was read."""
    years: list[int]
    """The years of biomass and depletion. Catch may end a year earlier. Unit: year."""
    spawning_biomass: Paired
    """Spawning biomass in the source and in our model. Unit: tonnes or spawning output."""
    depletion: Paired
    """Spawning biomass over its unfished level, in the source and in our model.
    Unit: share of unfished."""
    catch: dict[str, Paired]
    """The catch by fleet, with the discards that die, in the source and in our model. Unit: tonnes."""
    msy: Pair
    """The maximum sustainable yield, in the source and in our model. Unit: tonnes per year."""
    yield_at_source_msy: Pair | None
    """The yield at the spawning biomass of the source's MSY, which is often a proxy and not the
    greatest yield. Unit: tonnes per year."""
    folded: list[str]
    """What our yearly step could not hold as the source had it. The errors of this comparison are
    the result."""

    @classmethod
    def of(cls, run: Run, replay: Replay) -> Self:
        best = run.best
        alike = run.msy and run.msy_biomass and replay.sustainable_yield(run.msy_biomass)
        printed = best.spawning_biomass[0]
        known = np.isfinite(printed)
        catch = zip(best.gears, replay.catch[0], strict=True)
        return cls(
            program=run.program,
            file=run.file,
            years=(best.years.start + np.flatnonzero(known)).tolist(),
            spawning_biomass=Paired.of(printed[known], replay.spawning_biomass[0, known]),
            depletion=Paired.of(printed[known] / best.unfished_biomass, replay.depletion[known]),
            catch={g.name: Paired.of(g.catch[0], ours) for g, ours in catch if g.catch.any()},
            msy=Pair.of(run.msy, replay.sustainable_yield() or 0),
            yield_at_source_msy=Pair.of(run.msy, alike) if alike else None,
            folded=run.folded,
        )

    def require_faithful(self) -> None:
        if self.msy.ours <= 0:
            raise DataError(
                "Its last biology and selectivity give no yield. Check that the run ended well."
            )
        series = {f"{name}'s catch": each for name, each in self.catch.items()}
        for what, each in ({"spawning biomass": self.spawning_biomass} | series).items():
            if each.largest_error > REFUSED_ERROR:
                at = np.argmax(np.abs(np.log(np.add(each.ours, 1e-9) / np.add(each.source, 1e-9))))
                raise DataError(
                    f"Tacline cannot repeat this run. In {self.years[0] + at}, {what} is "
                    f"{each.source[at]:,.6g} there, and {each.ours[at]:,.6g} in our model. The run has "
                    "a feature that a yearly step cannot hold, or its files do not belong together. "
                    f"Simplify it, or fit its data with an assess job. {' '.join(self.folded)}".strip()
                )

    def cautions(self, seasonal: bool) -> Iterator[Warned]:
        if (error := self.spawning_biomass.largest_error) > _BIOMASS_TOLERANCE[seasonal]:
            yield on_imports.DIFFERS(
                f"Spawning biomass differs from that in {self.file} by up to {error:.1%}."
            )
        if self.msy.error and abs(self.msy.error) > _MSY_TOLERANCE[seasonal]:
            alike = self.yield_at_source_msy
            proxy = f": at its biomass, ours is {alike.ours:,.0f} t." if alike else "."
            yield on_imports.OTHER_BENCHMARKS(
                f"MSY is {self.msy.ours:,.0f} t in this model, and {self.msy.source:,.0f} t in "
                f"{self.file}. The source's may be the yield at a proxy{proxy}"
            ).serious_if(abs(self.msy.error) > 0.1)


class Interval(Output):
    """Depletion over the draws: its median and 95% interval."""

    lower: float
    """The 2.5th percentile. Unit: share of unfished."""
    median: float
    """The median. Unit: share of unfished."""
    upper: float
    """The 97.5th percentile. Unit: share of unfished."""

    @classmethod
    def of(cls, values: Floats) -> Self:
        lower, median, upper = np.quantile(values, _LEVELS)
        return cls(lower=lower, median=median, upper=upper)


class DrawsComparison(Output):
    """Depletion in one year, over the draws."""

    kind: Literal["mcmc", "covariance"]
    """Whether the draws are the source's MCMC samples, or were made from its covariance matrix."""
    file: str
    """The file that the draws came from."""
    draws: int
    """The draws that were kept. Unit: count."""
    left_out: int
    """The draws left out because our stock is too small for the catch in them. Unit: count."""
    year: int
    """The year whose depletion is compared. Unit: year."""
    source: Interval | None
    """Depletion over the source's draws; null if it prints none."""
    ours: Interval
    """Depletion over the same draws in our model."""

    @classmethod
    def of(cls, run: Run, drawn: Source, replay: Replay) -> Self:
        assert run.draws
        at = int(np.flatnonzero(np.isfinite(run.best.spawning_biomass[0]))[-1])
        theirs, ours = (s.spawning_biomass[:, at] / drawn.unfished_biomass for s in (drawn, replay))
        return cls(
            kind=run.draws.kind,
            file=run.draws.file,
            draws=int((~replay.short).sum()),
            left_out=int(replay.short.sum()),
            year=drawn.years.start + at,
            source=Interval.of(theirs) if np.isfinite(theirs).all() else None,
            ours=Interval.of(ours[~replay.short]),
        )

    def cautions(self) -> Iterator[Warned]:
        if self.left_out > 0.025 * self.draws:
            yield on_imports.DOUBTFUL_DRAWS(
                f"{self.left_out} of {self.draws + self.left_out} draws from {self.file} are left out, "
                "as their stocks are too small for the catch. Risks may be understated."
            )
        if not (theirs := self.source):
            return
        if any(abs(value - getattr(theirs, end)) > _DRAWS_TOLERANCE for end, value in self.ours):
            words = "{median:.2f} ({lower:.2f} to {upper:.2f})".format
            yield on_imports.DIFFERS(
                f"Over the draws, depletion in {self.year} is {words(**dict(self.ours))}, but "
                f"{words(**dict(theirs))} in {self.file}. Growth, selectivity and movement are not drawn."
            )


class WeightedRun(RunComparison):
    """One imported run beside our model of it."""

    weight: float
    """The run's weight among the imported runs. Unit: relative weight."""
    uncertainty: DrawsComparison | None
    """The run's draws in the source and in our model; null if it has none."""


class ImportComparison(WeightedRun):
    """Our model beside its source. The fields at the top are those of the run with the most weight."""

    indices: list[IndexComparison]
    """Each index in the source and in our model."""
    other_runs: list[WeightedRun]
    """The comparisons for the other runs of the import."""
