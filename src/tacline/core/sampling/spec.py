"""How a stock is observed."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from tacline.core.data.observations import CPUE
from tacline.core.sampling.catch_at_size import Ageing
from tacline.core.sampling.compositions import Compositions, FleetSampling
from tacline.core.sampling.gene_tags import GeneTagging
from tacline.core.sampling.index import Index
from tacline.core.sampling.kin import KinSampling
from tacline.core.sampling.length_tags import LengthTagging
from tacline.core.sampling.tags import Tagging
from tacline.core.specs.base import Label, Spec


class Sampling(Spec):
    """How a stock is observed. A kind of data that is left out is not simulated."""

    tags: Tagging | None = None
    """Tag releases and recaptures, by year and region."""
    cpue: Index | None = None
    """The index of abundance named `cpue`."""
    compositions: Compositions | None = None
    """Lengths and ages of each region's whole catch."""
    gene_tags: GeneTagging | None = None
    """Gene tagging of one age class."""
    kin: KinSampling | None = None
    """Samples for parent-offspring and half-sibling pairs."""
    indices: Annotated[dict[Label, Index], Field(max_length=30)] = {}
    """Indices of abundance, by series. The one named `cpue` may be given here or in `cpue`."""
    by_fleet: Annotated[dict[Label, FleetSampling], Field(max_length=30)] = {}
    """Lengths and ages, by fleet."""
    ageing: Ageing | None = None
    """The error in every age that is read."""
    length_tags: LengthTagging | None = None
    """Tag releases and recaptures by length, in CCAMLR's form."""

    @model_validator(mode="after")
    def _one_cpue(self) -> Self:
        if self.cpue and CPUE in self.indices:
            raise ValueError("cpue is also among the indices; give it once")
        return self

    @property
    def series(self) -> dict[str, Index]:
        """Every index."""
        return {CPUE: self.cpue} | self.indices if self.cpue else self.indices

    def path_of(self, series: str) -> str:
        return "sampling.cpue" if self.cpue and series == CPUE else f"sampling.indices.{series}"

    def of(self, source: str) -> Any:
        """A field, but with `cpue` wherever it was given."""
        return self.series.get(CPUE) if source == CPUE else getattr(self, source)

    def reviewed(self) -> list[str]:
        """The sources that the meta-rule indicators read."""
        return [source for source in ("tags", "cpue", "gene_tags") if self.of(source)]

    def first_years(self) -> list[object]:
        """What is sampled from when."""
        specs = (*self, *self.indices.items(), *self.by_fleet.items())
        return [(name, getattr(spec, "first_year", None)) for name, spec in specs]
