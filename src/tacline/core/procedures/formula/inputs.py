"""What a formula says of the data and the estimators that it reads."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from tacline.core.estimators.brownie.spec import Brownie
from tacline.core.estimators.kin.spec import CloseKin
from tacline.core.estimators.production.spec import Production
from tacline.core.procedures.signals.assessment import RefittedAssessment
from tacline.core.procedures.signals.index import IndexInput
from tacline.core.procedures.signals.timing import Timing
from tacline.core.specs.base import Label, Spec

EstimatorName = Literal["brownie", "close_kin", "production", "assessment"]


class CatchInput(Timing):
    """The catch of all regions, in tonnes."""

    fleets: Annotated[
        dict[Label, Annotated[float, Field(ge=0, le=100)]], Field(max_length=100)
    ] = {}
    """A factor on each fleet's catch, such as the share of its discards that die. By default, 1.
    Unit: none."""


class LengthInput(Timing):
    """Length frequencies, over all regions and sexes."""

    fleet: Label | None = None
    """The fleet whose lengths are read. By default the fish of all fleets are pooled, as they were
    counted."""


class FormulaInputs(Spec):
    indices: Annotated[dict[Label, IndexInput], Field(max_length=20)] = {}
    """The indices that the steps read, by the name that `index` is given, which is also the series
    unless you say otherwise. A name that is not here is read as that series, with no lag and no
    gaps."""
    catch: CatchInput = CatchInput()
    """What `catch` reads."""
    lengths: LengthInput = LengthInput()
    """What `mean_length`, `length_share` and `first_capture` read."""
    recaptures: Timing = Timing()
    """The lag and allowed gap of what `recaptures` reads."""
    gene_tags: Timing = Timing()
    """The lag and allowed gap of what `gene_tags` reads, whose years are those of release."""
    brownie: Brownie | None = None
    """The tag model that `brownie` reads."""
    close_kin: CloseKin | None = None
    """The close-kin model that `close_kin` reads."""
    production: Production | None = None
    """The production model that `production` reads."""
    assessment: RefittedAssessment | None = None
    """The integrated assessment that `assessment` reads."""
    timing: dict[EstimatorName, Timing] = {}
    """By estimator. Its `lag` leaves the last years out of the fit. Its `allowed_gap` is how many
    years late the newest value of an index or the newest kin cohort may be."""

    @field_validator("indices", mode="before")
    @classmethod
    def _own_names(cls, given: object) -> object:
        def named(name: str, each: object) -> object:
            each = each.model_dump(exclude_unset=True) if isinstance(each, IndexInput) else each
            return {"series": name} | each if isinstance(each, dict) else each

        return (
            {n: named(n, each) for n, each in given.items()} if isinstance(given, dict) else given
        )
