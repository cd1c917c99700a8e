"""The data that a simulated fishery collects: its real record first, then simulated samples."""

from collections.abc import Collection
from typing import Any, Protocol, TypeVar

import numpy as np

from tacline.core.arrays import Floats
from tacline.core.estimators.kin.index import KIN_TABLES
from tacline.core.evaluation.operating_model import OperatingModel
from tacline.core.evaluation.record import Record
from tacline.core.observations import Catch, KinPairs, Observations, Series, Tags
from tacline.core.sampling.compositions import CompositionSample, sample_compositions
from tacline.core.sampling.gene_tags import GeneTagSampler
from tacline.core.sampling.index import IndexSampler
from tacline.core.sampling.kin import KinSampler
from tacline.core.sampling.sampler import FishedYear
from tacline.core.sampling.tags import TagSampler
from tacline.core.spec import DataError
from tacline.core.streams import Streams

Source = TypeVar("Source", bound=Series | Tags | KinPairs)
_SAMPLED_BY = {"recaptures": "tags", **dict.fromkeys(KIN_TABLES, "kin")}


class Sampler(Protocol):
    def observe(self, spec: Any, state: FishedYear) -> None: ...

    def data(self) -> Any: ...


class Monitoring:
    """Samples only `sources`, which are fields of `Sampling` or of `Observations`."""

    def __init__(
        self, model: OperatingModel, record: Record, sources: Collection[str], streams: Streams
    ) -> None:
        sources = {_SAMPLED_BY.get(source, source) for source in sources}
        for source in sorted(sources - {"catch"}):
            if getattr(model.sampling, source) is None:
                raise DataError(
                    f"The procedure reads {source}, so the model needs sampling.{source}."
                )
        self._model, self._streams = model, streams
        self._real = real = record.observations.up_to(model.first_tac_year - 1)
        self._regions = model.stock.region_names
        self._catch: list[Floats] = []
        self._samplers: dict[str, Sampler] = {}
        self._sample_compositions = "compositions" in sources
        self.compositions: list[CompositionSample] = []
        sampling, last_year = model.sampling, model.final_year - 1
        if sampling.tags and "tags" in sources:
            tags = self._real_tags(_if_any(real.tags))
            self._samplers["tags"] = TagSampler(
                sampling.tags, tags, self._regions, last_year, streams
            )
        if sampling.cpue and "cpue" in sources:
            self._samplers["cpue"] = IndexSampler(
                sampling.cpue, _if_any(real.cpue), model.first_tac_year - 1, streams
            )
        if sampling.gene_tags and "gene_tags" in sources:
            self._samplers["gene_tags"] = GeneTagSampler(
                sampling.gene_tags, _if_any(real.gene_tags), streams
            )
        if sampling.kin and "kin" in sources:
            self._samplers["kin"] = KinSampler(
                sampling.kin, _if_any(real.parent_offspring), _if_any(real.half_siblings), streams
            )

    def observe(self, model: OperatingModel, state: FishedYear) -> None:
        """`model` is as it stands in that year."""
        self._catch.append(state.regional_catch)
        for source, sampler in self._samplers.items():
            sampler.observe(getattr(model.sampling, source), state)
        spec = model.sampling.compositions
        if self._sample_compositions and spec and state.year >= spec.first_year:
            self.compositions.append(sample_compositions(spec, state, self._streams))

    def observations(self) -> Observations:
        sampled = {source: sampler.data() for source, sampler in self._samplers.items()}
        sampled |= sampled.pop("kin", {})
        if tags := sampled.get("tags"):
            sampled["recaptures"] = tags.yearly_recaptures()
        return Observations(catch=self._catch_table(), **sampled)

    def _catch_table(self) -> Catch:
        """The real catch where the record has it for the model's regions, else the simulated."""
        first, real = self._model.history.first_year, self._real.catch
        years = range(min(first, real.first_year if real else first), first + len(self._catch))
        values = np.full((self._streams.count, len(years), len(self._regions)), np.nan)
        if self._catch:
            values[:, first - years.start :] = np.stack(self._catch, axis=1)
        if real:
            pooled = len(self._regions) == 1
            known = real.total(years)[..., None] if pooled else real.by_region(years, self._regions)
            values = np.where(np.isnan(known), values, known)
        return Catch(years.start, values, self._regions)

    def _real_tags(self, tags: Tags | None) -> Tags | None:
        if tags is None or len(self._regions) > 1:
            return tags
        pooled = tags.pooled()
        return Tags(pooled.first_year, self._regions, pooled.released, pooled.recaptured)


def _if_any(source: Source | None) -> Source | None:
    return source if source and source.years else None
