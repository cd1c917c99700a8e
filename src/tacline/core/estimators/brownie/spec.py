"""The settings of a Brownie estimator."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from tacline.core.findings import on_estimates
from tacline.core.findings.warned import Warned
from tacline.core.replicates.arrays import Floats
from tacline.core.specs.base import (
    DataError,
    Label,
    PositiveProportion,
    Spec,
    Year,
    require_in_order,
)


class ReportingChange(Spec):
    """A reporting rate for a span of years, in one region or in all."""

    rate: PositiveProportion
    """The share of recaptured tags that are reported in the span. Unit: share."""
    from_year: Year | None = None
    """The first year of recapture in the span. By default it has no start. Unit: year."""
    to_year: Year | None = None
    """The last year of recapture in the span, inclusive. By default it has no end. Unit: year."""
    region: Label | None = None
    """The region of recapture. By default, all."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        require_in_order(self.from_year, self.to_year)
        return self


class VaryingReporting(Spec):
    """A reporting rate that varies by year or region. A later change overrides an earlier one."""

    default: PositiveProportion
    """The share of recaptured tags that are reported, where no change applies. Unit: share."""
    changes: Annotated[list[ReportingChange], Field(max_length=2000)]
    """Other rates, for some years or regions."""


class FleetReporting(Spec):
    """A year and region's rate is the mean of its fleets' rates, weighted by their catch."""

    fleets: Annotated[
        dict[Label, PositiveProportion | VaryingReporting], Field(min_length=1, max_length=200)
    ]
    """The share of its recaptured tags that each fleet of the catch table reports. Unit: share."""


class Brownie(Spec):
    """Yearly harvest rates, and movement if spatial, from tag releases and recaptures."""

    type: Literal["brownie"] = "brownie"
    spatial: bool = False
    """Estimate a harvest rate per region, and movement. Otherwise the regions are pooled."""
    natural_mortality: Annotated[float, Field(ge=0, le=3)]
    """The instantaneous rate of natural mortality, M, which is taken as known. Unit: per year."""
    reporting_rate: PositiveProportion | VaryingReporting | FleetReporting = 1.0
    """The share of recaptured tags that are reported. Unit: share."""
    tag_survival: PositiveProportion = 1.0
    """The share of fish that survive tagging. Unit: share."""
    shedding_rate: Annotated[float, Field(ge=0, le=3)] = 0.0
    """The instantaneous rate at which one tag is lost. Unit: per year."""
    tags_per_fish: Annotated[int, Field(ge=1, le=4)] = 2
    """The tags on each fish, but for those that the releases count as `single_tagged`. Unit: count."""
    mixing_years: Annotated[int, Field(ge=0, le=10)] = 0
    """The years after that of release in which a cohort is not yet mixed. Its recaptures in them
    are not fitted, and the fish that they stand for are taken out of it. Unit: years."""
    max_liberty: Annotated[int, Field(ge=1, le=200)] | None = None
    """The time at liberty past which a recapture counts as never recaptured. By default there is no
    limit. Unit: years."""
    overdispersion: Annotated[float, Field(ge=1, le=1000)] = 1.0
    """The variance inflation by which the log-likelihood is divided. Unit: none."""

    @field_validator("reporting_rate", mode="before")
    @classmethod
    def _in_one_form(cls, given: object) -> object:
        """So that a fault is not told beside those of the form that was not meant."""
        if not isinstance(given, dict):
            return given
        return (FleetReporting if "fleets" in given else VaryingReporting).model_validate(given)

    @model_validator(mode="after")
    def _regional_reporting_is_spatial(self) -> Self:
        if not self.spatial and any(change.region for change in self._changes()):
            raise ValueError("a reporting rate by region needs a spatial estimator")
        return self

    @model_validator(mode="after")
    def _liberty_outlasts_mixing(self) -> Self:
        if self.max_liberty and self.max_liberty <= self.mixing_years:
            raise ValueError("max_liberty must be above mixing_years, or no recapture is fitted")
        return self

    @property
    def reports_by_fleet(self) -> bool:
        return isinstance(self.reporting_rate, FleetReporting)

    def _changes(self) -> list[ReportingChange]:
        given = self.reporting_rate
        rates = given.fleets.values() if isinstance(given, FleetReporting) else [given]
        return [c for rate in rates if isinstance(rate, VaryingReporting) for c in rate.changes]

    def idle_changes(self, years: range) -> list[Warned]:
        """A change for years to come may yet act. One that ended before the data never can."""
        ended = (change.to_year for change in self._changes())
        return [
            on_estimates.IDLE_SETTING(
                f"A change of reporting_rate ends in {year}, before the first recaptures, so it has "
                "no effect."
            )
            for year in ended
            if year and year < years.start
        ]

    def fit_seconds(self, years: int, regions: int) -> float:
        """A rough guess at the run time for a block of replicates."""
        return 0.005 + 4e-5 * (years * (regions**2 if self.spatial else 1)) ** 2

    def check_regions(self, regions: tuple[str, ...]) -> None:
        """Refuse a reporting rate for a region that the data do not have."""
        for change in self._changes():
            if change.region and change.region not in regions:
                raise DataError(
                    f"reporting_rate names the region {change.region!r}, "
                    f"but the tag data have {', '.join(regions)}."
                )

    def reporting(self, years: range, regions: tuple[str, ...]) -> Floats:
        """[year, region], of a rate that is not by fleet."""
        assert not isinstance(self.reporting_rate, FleetReporting)
        return yearly_rates(self.reporting_rate, years, regions)


def yearly_rates(given: float | VaryingReporting, years: range, regions: tuple[str, ...]) -> Floats:
    """[year, region]"""
    default = given.default if isinstance(given, VaryingReporting) else given
    rate, year = np.full((len(years), len(regions)), default), np.array(years)
    for change in given.changes if isinstance(given, VaryingReporting) else ():
        during = (year >= (change.from_year or -np.inf)) & (year <= (change.to_year or np.inf))
        where = np.array([change.region in (None, region) for region in regions])
        rate[np.ix_(during, where)] = change.rate
    return rate


def retention(
    liberty: Floats, shedding_rate: Floats | float, tags_per_fish: Floats | int
) -> Floats:
    """Q(k): the chance of at least one tag after k years. It is cumulative, so it applies once."""
    return 1 - (-np.expm1(-shedding_rate * liberty)) ** tags_per_fish
