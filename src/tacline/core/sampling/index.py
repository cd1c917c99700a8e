"""A simulated index of abundance: a survey, or catch per unit of effort."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from tacline.core.data.observations import CPUE, Abundance, Series
from tacline.core.replicates.arrays import Bools, Floats, any_along
from tacline.core.replicates.drawn import batch, by_year, stacked
from tacline.core.replicates.streams import Streams
from tacline.core.sampling.sampler import Deviation, FishedYear
from tacline.core.sampling.schedule import Calendar, SamplingYears
from tacline.core.specs.base import DataError, Label, Proportion, Year


class Index(SamplingYears):
    """An index of abundance: a survey, or catch per unit of effort."""

    first_year: Year
    """The first year with a simulated value. Unit: year."""
    fleets: list[Label] | None = None
    """The index follows what these fleets select; by default all. A survey is a fleet of share 0."""
    survey: bool | None = None
    """A survey has a value even when its fleets catch nothing. By default, a fleet is one if it has
    no part of the TAC and took under 2% of the historical catch."""
    measure: Literal["biomass", "numbers"] = "biomass"
    """Whether the index follows the weight or the number of the selected fish."""
    sigma: Annotated[float, Field(ge=0, le=3)]
    """The standard deviation of the index's error. An assessment uses it for the years that have no
    CV. Unit: log scale."""
    stated_cv: Annotated[float, Field(gt=0, le=100)] | None = None
    """The CV that is published with each simulated value, for a rule that weighs by CVs. Unit: CV."""
    autocorrelation: Annotated[float, Field(gt=-1, lt=1)] = 0.0
    """The correlation between one year's error and the next's. Unit: none."""
    catchability: Annotated[float, Field(gt=0, le=100)] = 1.0
    """A factor on the index. Change it from some year to make a step. Unit: none."""
    creep: Annotated[float, Field(gt=-1, le=1)] = 0.0
    """The growth of catchability: 0.01 multiplies it by 1.01 each year. Unit: share per year."""
    power: Annotated[float, Field(gt=0, le=3)] = 1.0
    """The index is abundance to this power; under 1 it is hyperstable. Unit: none."""
    level: Annotated[float, Field(gt=0, le=1e9)] = 1.0
    """The index's expected mean from `first_year` to `level_until`, without the changes that have
    years. A real series overrides it. Unit: the index's."""
    level_until: Year | None = None
    """The last year of the mean that `level` sets. By default, the last year of the history.
    Unit: year."""
    timing: Proportion | None = None
    """The share of the year after which it is taken. By default it sees the fish as they are
    fished. Unit: share."""
    extra_sigma: Annotated[float, Field(ge=0, le=3)] = 0.0
    """A further standard deviation. Its square is added to the variance, whether that comes from
    `sigma` or from a CV. Unit: log scale."""
    q: Annotated[float, Field(gt=0, le=1e12)] | None = None
    """The index's median over the tonnes or fish selected. By default the real series sets it.
    Unit: index per tonne or fish."""
    weighted: bool = False
    """When the real series sets the index's scale, its years count by their CVs, as they do in an
    assessment."""

    @property
    def total_sigma(self) -> Floats:
        return np.hypot(batch(self.sigma), batch(self.extra_sigma))

    def variance(self, cv: Floats) -> Floats:
        """[replicate, year], of the log index, given real CVs [year]."""
        own = np.where(cv > 0, np.log1p(cv**2), batch(self.sigma, 1) ** 2)
        return own + batch(self.extra_sigma, 1) ** 2


class IndexPath:
    """An index's expected logarithm. It follows the fleets that fished, and any survey."""

    def __init__(self, first_year: int, surveys: Bools | bool = True) -> None:
        """`surveys` [fleet] stay so until they have a part of the TAC."""
        self._first_year, self._surveys = first_year, surveys
        self._last: FishedYear | None = None
        self.followed: Bools = np.zeros((0, 0), dtype=bool)  # [replicate, fleet]
        self._relative: Floats = np.zeros(1)
        self._log_creep: Floats = np.zeros(1)
        self.years: list[int] = []
        self._logs: list[Floats] = []

    def follow(self, spec: Index, state: FishedYear) -> Bools:
        """Add the change since last year, and say in which replicates it is seen.

        Both years are measured in this year's way, so a new power or set of fleets makes no jump.
        """
        schedules = state.schedules
        chosen = np.array([spec.fleets is None or f.name in spec.fleets for f in schedules.fleets])
        self._surveys = self._surveys & ~any_along(schedules.takes_tac, 0)
        surveys = self._surveys if spec.survey is None else spec.survey
        active = chosen & ((state.harvest.reported_rate > 0) | surveys)
        seen = any_along(active, 1)
        earlier = self.followed if self._last else chosen
        self.followed = np.where(seen[:, None], active, earlier)
        now = selected(spec, state, self.followed)
        if self._last:
            before = selected(spec, self._last, self.followed)
            self._relative = self._relative + batch(spec.power) * np.log(now / before)
        else:
            self._relative = 0 * now
        if spec.q:
            self._relative = np.log(batch(spec.q)) + batch(spec.power) * np.log(now)
        self._last = state
        if state.year >= self._first_year:
            self._log_creep = self._log_creep + np.log1p(batch(spec.creep))
            self.years.append(state.year)
            self._logs.append(self._relative + np.log(batch(spec.catchability)) + self._log_creep)
        return seen

    @property
    def latest(self) -> Floats:
        return self._logs[-1]

    def expected(self) -> Series:
        """On no scale, unless `q` is given."""
        return Series(self.years[0], by_year(self._logs))


class IndexSampler:
    """In a year with no fishing and no survey, the index has no value."""

    def __init__(
        self,
        spec: Index,
        real: Series | None,
        last_history_year: int,
        streams: Streams,
        surveys: Bools | bool = True,
        log_scale: Floats | None = None,
        name: str = CPUE,
    ) -> None:
        """`log_scale` overrides `level`."""
        self._real, self._streams = real, streams
        self._purpose = "index" if name == CPUE else f"index {name}"
        self._first_year = real.first_year if real else spec.first_year
        self._scaled_in = real.years[-1] if real else spec.level_until or last_history_year
        self.log_scale = log_scale
        self._path = IndexPath(self._first_year, surveys)
        self._logs: list[Floats] = []  # as observed, before scaling; NaN in a year with no value
        self._deviation: Deviation | None = None
        self._cvs: list[Floats] = []
        known = real.known_years if real else []
        self._calendar = Calendar(known[-1], last_history_year + 1) if known else Calendar()

    def observe(self, spec: Index, state: FishedYear) -> None:
        seen = self._path.follow(spec, state)
        if state.year < self._first_year:
            return
        sigma, shock = spec.total_sigma, self._streams.normal(self._purpose, state.year)
        self._deviation = Deviation.after(
            self._deviation, shock, sigma, batch(spec.autocorrelation)
        )
        due = self._calendar.due(spec, spec.first_year, state.year)
        observed = self._path.latest + self._deviation.log_factor
        self._logs.append(np.where(seen & due, observed, np.nan))
        self._cvs.append(batch(spec.stated_cv or np.nan))
        if state.year == self._scaled_in and self.log_scale is None:
            self._scale(spec, sigma)

    def expected(self) -> Series:
        """Logarithms, before scaling."""
        return self._path.expected()

    def _scale(self, spec: Index, sigma: Floats) -> None:
        expected = self.expected()
        if spec.q:
            self.log_scale = sigma**2 / 2
        if self._real is None:
            if not spec.q:
                self.log_scale = np.log(batch(spec.level) / np.exp(expected.values).mean(1))
            return
        real = self._real.over(expected.years)[0]
        if (known := real > 0).any():
            residual = np.log(real[known]) - expected.values[:, known]
            weights = np.ones((1, known.sum()))
            if spec.weighted and isinstance(self._real, Abundance):
                weights = 1 / (spec.variance(self._real.cv.over(expected.years)[0, known]) + 1e-12)
            level = 0 if spec.q else (residual * weights).sum(1) / weights.sum(1)
            self.log_scale = level + sigma**2 / 2
            if known[-1]:  # the next error follows on from the last real one
                self._deviation = Deviation.seen(residual[:, -1] - self.log_scale, sigma)

    def data(self) -> Abundance:
        if self.log_scale is None or not self._path.years:
            raise DataError(
                "The index cannot be scaled: it needs a year within the model's history, "
                "and a real series needs a value above zero there."
            )
        logs = by_year(self._logs)
        start, years = self._path.years[0], range(self._first_year, self._path.years[-1] + 1)
        values = Series(start, np.exp(logs + self.log_scale[:, None])).over(years)
        cvs = Series(start, stacked(self._cvs)).over(years)
        if real := self._real:
            real = real.up_to(self._calendar.last_real or real.years[-1])
            values[:, : len(real.years)] = real.values
            stated = real.cv.over(real.years) if isinstance(real, Abundance) else np.nan
            cvs[:, : len(real.years)] = stated
        return Abundance(years.start, values, Series(years.start, cvs))


def selected(spec: Index, state: FishedYear, fleets: Bools) -> Floats:
    """[replicate]: the tonnes or fish that some `fleets` [replicate, fleet] select."""
    schedules, by_fleet = state.schedules, state.harvest.exploitable
    if spec.measure == "numbers" or spec.timing is not None:
        selected = schedules.selectivity if spec.measure == "numbers" else schedules.selected_weight
        present = state.at(spec.timing)[:, schedules.fleet_region]
        by_fleet = np.einsum("...sa,...sa->...", present, selected)
    return np.maximum((by_fleet * fleets).sum(1), 1e-100)
