"""An operating model: a stock, its fleets and history, and how it is observed."""

from collections.abc import Iterable
from itertools import product
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from tacline.core.data.observations import JUVENILE_AGE
from tacline.core.findings.output import Finding
from tacline.core.findings.warned import Warned, as_fields, gravest_first, weighed
from tacline.core.model.changes import Change, Scenario
from tacline.core.model.dating import all_dated
from tacline.core.model.uncertainty import Uncertainty
from tacline.core.sampling.spec import Sampling
from tacline.core.specs.base import (
    DataError,
    Label,
    PositiveTonnes,
    Spec,
    Tonnes,
    Year,
    require_distinct,
)
from tacline.core.stock.biology import Growing
from tacline.core.stock.fleets import Fishing, Fleet
from tacline.core.stock.spec import Stock

MAX_YEARS = 200
MOST_CAUTIONS = 100
Caution = Annotated[str, Field(min_length=1, max_length=2000, pattern=r"^[^\x00]*$")]


class Deviations(Spec):
    """Recruitment as an assessment has it. Earlier years lie on the curve, and later ones are drawn."""

    first_year: Year
    """The year in which the first of these year classes recruited. Those before the model starts
    shape its first ages. Unit: year."""
    values: Annotated[list[Annotated[float, Field(ge=-10, le=10)]], Field(max_length=350)] = []
    """Each year's deviation from the stock-recruit curve, before any bias correction.
    Unit: log scale."""


class History(Spec):
    """The years before the first TAC. Their fishing comes from one of `harvest_rate`,
    `equilibrium_depletion`, `catch_t` and `dataset`."""

    first_year: Year
    """The year in which the model starts. Unit: year."""
    harvest_rate: Annotated[float, Field(ge=0, lt=1)] | None = None
    """Fish at this constant harvest rate in the hardest-fished region. Unit: share per year."""
    equilibrium_depletion: Annotated[float, Field(gt=0, lt=1)] | None = None
    """Fish at the constant rate that would end at this depletion. Unit: share of unfished."""
    catch_t: dict[Label, list[Tonnes]] | None = None
    """The catch by fleet, with one value for each year of the history. A fleet that is left out
    caught nothing. Unit: tonnes."""
    dataset: str | None = None
    """The id of real data. Procedures see them, and their catch is used if no other is given."""
    numbers_at_age: list[list[list[Annotated[float, Field(ge=0, le=1e15)]]]] | None = None
    """The stock at the start of `first_year`, as [region][sex][age]. By default it is unfished.
    Unit: fish."""
    recruits: list[Annotated[float, Field(ge=0, le=1e15)]] = []
    """The recruits of each year after `first_year`, as an assessment has them. Later ones follow
    the curve. Unit: fish."""
    recruits_sigma: Annotated[float, Field(ge=0, le=3)] = 0.0
    """The standard deviation of the error in each value of `recruits`. Unit: log scale."""
    current_tac: PositiveTonnes | None = None
    """The TAC before `first_tac_year`. By default the dataset's, or else the last catch.
    Unit: tonnes."""
    tacs_until: Year | None = None
    """The dataset's TACs after this year are not used. By default those already set are. Unit: year."""
    start_rate: Annotated[float, Field(gt=0, lt=1)] | Literal["first_year"] | None = None
    """Start in equilibrium at this harvest rate in the hardest-fished region; with `first_year`, at
    the rates that give that year's catch. Unit: share per year."""
    deviations: Deviations | None = None
    """Past recruitment as deviations from the curve, in place of `recruits`."""


class OperatingModel(Spec):
    """A simulated stock, its fleets and history, and how it is observed."""

    stock: Stock
    """The stock's biology and regions."""
    fleets: Annotated[list[Fleet], Field(min_length=1, max_length=30)]
    """The fleets, with their selectivity and their parts of the TAC."""
    fishing: Fishing = Fishing()
    """When and how the TAC is caught."""
    history: History
    """How the stock starts, and how it was fished before the first TAC."""
    first_tac_year: Year
    """The first year of the projection. The history ends the year before. Unit: year."""
    projection_years: Annotated[int, Field(ge=1, le=100)]
    """For how long the stock is projected, from `first_tac_year`. Unit: years."""
    sampling: Sampling = Sampling()
    """The data that are simulated for procedures to read, or that an assessment fits."""
    changes: Annotated[list[Change], Field(max_length=1000)] = []
    """How the model varies by year. Later changes act on the result of earlier ones."""
    uncertainty: Uncertainty = Uncertainty()
    """The values that differ between replicates."""
    scenarios: Annotated[dict[Label, Scenario], Field(max_length=100)] = {}
    """Robustness tests that a job may ask for by name."""
    cautions: Annotated[list[Caution], Field(max_length=MOST_CAUTIONS)] = []
    """Repeated among the warnings of every job on this model. `set` adds its own."""
    findings: Annotated[list[Finding], Field(max_length=MOST_CAUTIONS)] = []
    """The code and level of each caution that a fit, an import or `set` gave."""

    @property
    def warnings(self) -> list[Warned]:
        """The cautions, with their weights."""
        return weighed(self.cautions, map(vars, self.findings))

    @property
    def history_years(self) -> range:
        return range(self.history.first_year, self.first_tac_year)

    @property
    def final_year(self) -> int:
        """Depletion is measured at the start of a year, so this one shows the last TAC's effect."""
        return self.first_tac_year + self.projection_years

    @property
    def years(self) -> range:
        return range(self.history.first_year, self.final_year + 1)

    @property
    def is_assessed(self) -> bool:
        """Whether its past recruitment is given, as that of every fit and import is."""
        return bool(self.history.deviations or self.history.recruits)

    def under(self, changes: list[Change]) -> Self:
        """On an assessed model, settings for the future leave the past alone."""
        changes = all_dated(changes, self) if self.is_assessed else changes
        return self.model_copy(update={"changes": [*self.changes, *changes]})

    def split_among(self, shares: dict[str, float], fixed_t: dict[str, float]) -> dict[str, Any]:
        """The values to set for that split of the catch. A fleet in neither gets none."""
        names = [fleet.name for fleet in self.fleets]
        for name in (shares | fixed_t).keys() - set(names):
            raise DataError(f"There is no fleet {name!r}. Use {', '.join(names)}.")
        values: dict[str, Any] = {"fishing.allocation": "shares"}
        for at, name in enumerate(names):
            values[f"fleets.{at}.share"] = shares.get(name, 0)
            values[f"fleets.{at}.fixed_catch_t"] = fixed_t.get(name, 0)
        return values

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not (self.history.first_year <= self.first_tac_year and len(self.years) <= MAX_YEARS):
            raise ValueError(
                f"history.first_year may not be after first_tac_year, and a model may run for "
                f"{MAX_YEARS} years"
            )
        self._check_fleets()
        self._check_history()
        self._check_start()
        self._check_sampling()
        return self

    def _check_fleets(self) -> None:
        require_distinct("fleet", [fleet.name for fleet in self.fleets])
        if not any(fleet.share for fleet in self.fleets):
            raise ValueError("some fleet needs a share above 0")
        for fleet in self.fleets:
            if fleet.region not in self.stock.region_names:
                raise ValueError(f"fleet {fleet.name!r} is in {fleet.region!r}, not a region")
            for curve in fleet.curves():
                what = "retention" if curve is fleet.retention else "selectivity"
                self.stock.check_curve(f"{fleet.name}'s {what}", curve)
            for weights in (fleet.weight_kg, *(block.weight_kg for block in fleet.blocks)):
                self.stock.check_by_sex(f"{fleet.name}'s weight_kg", weights)
            if fleet.before_spawning is not None and not self.stock.spawning_time:
                raise ValueError(f"{fleet.name}'s before_spawning needs a stock.spawning_time")

    def _check_start(self) -> None:
        history = self.history
        if history.start_rate and history.numbers_at_age:
            raise ValueError("history may have start_rate or numbers_at_age, but not both")
        if history.start_rate == "first_year" and not self.history_years:
            raise ValueError("history.start_rate needs a first year of catch")
        if not (given := history.deviations):
            return
        if history.recruits:
            raise ValueError("history may have recruits or deviations, but not both")
        earliest = history.first_year - (-1 if history.numbers_at_age else len(self.stock.ages) - 2)
        if given.values and given.first_year < earliest:
            raise ValueError(f"history.deviations may not start before {earliest}")
        if given.first_year + len(given.values) > self.first_tac_year + 1:
            raise ValueError("history.deviations runs past first_tac_year")

    def _check_history(self) -> None:
        history, stock, years = self.history, self.stock, len(self.history_years)
        given = (history.harvest_rate, history.equilibrium_depletion, history.catch_t)
        ways = sum(value is not None for value in given)
        if ways > 1 or (years and not ways and not history.dataset):
            raise ValueError(
                "history needs one of harvest_rate, equilibrium_depletion and catch_t, or a dataset"
            )
        for name, catches in (history.catch_t or {}).items():
            self._require_fleet(name, "history.catch_t")
            if len(catches) != years:
                raise ValueError(f"history.catch_t.{name} has {len(catches)} values, not {years}")
        if len(history.recruits) > years:
            raise ValueError("history.recruits runs past first_tac_year")
        if history.numbers_at_age is not None:
            if [len(r) for r in history.numbers_at_age] != [len(stock.biology.sexes)] * len(
                stock.regions
            ):
                raise ValueError("history.numbers_at_age needs a list for each region and sex")
            for by_age in (by_age for region in history.numbers_at_age for by_age in region):
                stock.check_by_age("history.numbers_at_age", by_age)

    def _check_sampling(self) -> None:
        sampling, regions = self.sampling, len(self.stock.regions)
        for source, name in product(("tags", "length_tags"), ("tags_per_tonne", "reporting_rate")):
            rates = getattr(sampling.of(source), name, None)
            if isinstance(rates, list) and len(rates) != regions:
                raise ValueError(
                    f"sampling.{source}.{name} needs a value for each of {regions} regions"
                )
        for series, index in sampling.series.items():
            for name in index.fleets or ():
                self._require_fleet(name, f"{sampling.path_of(series)}.fleets")
        for name in sampling.by_fleet:
            self._require_fleet(name, "sampling.by_fleet")
        if sampling.gene_tags and sampling.gene_tags.age not in self.stock.ages:
            raise ValueError("sampling.gene_tags.age is not one of the stock's ages")
        if sampling.kin:
            self._require_fleet(sampling.kin.adult_fleet, "sampling.kin.adult_fleet")
            if sampling.kin.first_year - JUVENILE_AGE < self.history.first_year:
                raise ValueError(
                    "sampling.kin.first_year samples fish born before the model starts"
                )
        by_length = {
            "compositions": sampling.compositions,
            "length_tags": sampling.length_tags,
            **{f"by_fleet.{name}.measured": s.measured for name, s in sampling.by_fleet.items()},
        }
        for name, given in by_length.items():
            if given and not isinstance(self.stock.biology, Growing):
                raise ValueError(f"sampling.{name} needs a length-based biology")

    def _require_fleet(self, name: str, place: str) -> None:
        if name not in (fleet.name for fleet in self.fleets):
            raise ValueError(f"{place} names {name!r}, which is not a fleet")


def cautioned(warnings: Iterable[Warned]) -> dict[str, Any]:
    """The fields of a model's document that hold these, or the gravest of too many."""
    cut = gravest_first(dict.fromkeys(each.but(message=each[:2000]) for each in warnings))
    fields = as_fields(cut[:MOST_CAUTIONS])
    return {"cautions": fields["warnings"], "findings": fields["findings"]}
