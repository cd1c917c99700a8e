"""The result of `age_composition`."""

from tacline.core.estimators.ages.mixture import LengthAtAge
from tacline.core.specs.base import Output
from tacline.service.results.outliers import Outlier
from tacline.service.work.kind import Payload, Result


class LengthBin(Output):
    """The fish in one bin of lengths."""

    lower_cm: float
    """The bin's lower edge, which it includes. Unit: cm."""
    upper_cm: float
    """The bin's upper edge. Unit: cm."""
    measured: float
    """The fish measured; effective numbers, where the lengths come from tow cages. Unit: fish."""
    aged: int
    """The fish in the bin that were aged. Unit: fish."""
    expected: float | None
    """The measured fish that the fitted growth expects in the bin; null for the age-length key.
    Unit: fish."""


class YearAges(Output):
    """One year's age composition."""

    year: int | None
    """The year of the sample; null if the lengths have no year. Unit: year."""
    ages: list[int]
    """The ages that have a proportion. Unit: years."""
    proportion: list[float]
    """The share of the fish, by number, at each of `ages`. Unit: share."""
    se: list[float]
    """The standard error of each proportion. Unit: share."""
    cv: list[float | None]
    """The CV of each proportion; null where the proportion is next to zero. Unit: CV."""
    mean_age: float
    """The mean age of the fish. Unit: years."""
    mean_age_se: float
    """The standard error of the mean age. Unit: years."""
    growth: list[LengthAtAge]
    """Length at age, as given or estimated; empty for the age-length key."""
    effective_sample_size: float
    """The effective size of the sample of lengths. Unit: fish."""
    unaged_lengths_cm: list[float]
    """The middles of the bins that have measured fish and no aged one. The key leaves them out.
    Unit: cm."""
    unaged_share: float
    """The share of the measured fish that are in bins with no aged fish. Unit: share."""
    lengths: list[LengthBin]
    """The fish measured, aged and expected in each length bin."""


class AgeComposition(Result, YearAges):
    """Proportions at age. The fields at the top are those of the latest year that has an estimate."""

    method: str
    """The method that was used."""
    by_year: list[YearAges]
    """The age composition of each year that has an estimate."""
    outliers: list[Outlier] = []
    """Up to 100 rows whose age or length is far from the rest. They are in the estimate."""

    def summary(self) -> Payload:
        return {
            "outcome": f"Mean age of {self.mean_age:.1f}" + f" in {self.year}" * bool(self.year)
        }
