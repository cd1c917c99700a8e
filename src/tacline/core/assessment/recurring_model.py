"""The model of an assessment that is fitted again and again, as the years of data grow."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from tacline.core.model.changes import Change
from tacline.core.model.operating_model import OperatingModel
from tacline.core.model.timeline import Timeline
from tacline.core.sampling.spec import Sampling
from tacline.core.specs.base import LAST_YEAR, Spec, Year
from tacline.core.specs.paths import rebuilt
from tacline.core.stock.fleets import Fishing, Fleet
from tacline.core.stock.spec import Stock

_CHECKED_YEARS = 150
# A history must say where its catch comes from. No dataset is looked up by this name.
_OBSERVED = "the procedure's data"


class FirstYear(Spec):
    """How an assessed stock starts. Its catch comes from the data."""

    first_year: Year
    """The year in which the model starts. Unit: year."""
    numbers_at_age: list[list[list[Annotated[float, Field(ge=0, le=1e15)]]]] | None = None
    """The stock at the start of `first_year`, as [region][sex][age]. By default it is unfished.
    Unit: fish."""
    start_rate: Annotated[float, Field(gt=0, lt=1)] | Literal["first_year"] | None = None
    """Start in equilibrium at this harvest rate; with `first_year`, at the rates that give that
    year's catch. Unit: share per year."""


class AssumedModel(Spec):
    """The parts of an operating model that a fit takes. A value that is estimated starts here."""

    stock: Stock
    """The stock's biology and regions."""
    fleets: Annotated[list[Fleet], Field(min_length=1, max_length=30)]
    """The fleets and their selectivity. Their shares split the TAC in a projection."""
    fishing: Fishing = Fishing()
    """When and how the catch is taken."""
    history: FirstYear
    """How the stock starts."""
    sampling: Sampling = Sampling()
    """What the fit assumes of each kind of data. The sizes of samples come from the data."""
    changes: Annotated[list[Change], Field(max_length=1000)] = []
    """How the fit assumes that values vary by year."""

    @classmethod
    def parts_of(cls, model: OperatingModel) -> dict[str, Any]:
        """A whole model's document, without its catch, recruits, draws and scenarios."""
        kept: Any = dict.fromkeys(cls.model_fields, True) | {"history": {*FirstYear.model_fields}}
        return model.model_dump(mode="json", include=kept)

    def until(self, last_year: int) -> OperatingModel:
        """With a history that ends in `last_year`."""
        document = self.model_dump(mode="json")
        document["history"]["dataset"] = _OBSERVED
        years = {"first_tac_year": last_year + 1, "projection_years": 1}
        return rebuilt(OperatingModel, document | years)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if any(change.years and not change.from_year for change in self.changes):
            raise ValueError("a change with `years` needs a from_year, as the TAC year moves on")
        model = self.until(min(self.history.first_year + _CHECKED_YEARS, LAST_YEAR - 2))
        if self.changes:
            Timeline(model).check()
        return self
