"""The data that a simulated fishery collects: its real record first, then simulated samples."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any, Protocol, Self, TypeVar

import numpy as np

from tacline.core.data.observations import CPUE, Catch, KinPairs, Observations, Series, Tags
from tacline.core.estimators.kin.index import KIN_TABLES
from tacline.core.model.collected import sample_calendars
from tacline.core.model.fleet_catch import recorded_by_fleet
from tacline.core.model.length_monitor import LengthMonitor
from tacline.core.model.operating_model import OperatingModel
from tacline.core.model.record import Record, historical_catch
from tacline.core.model.sample_monitor import SAMPLE_SOURCES, SampleMonitor, SimulatedSamples
from tacline.core.model.world import World
from tacline.core.replicates.arrays import Bools, Floats, any_along
from tacline.core.replicates.drawn import batch
from tacline.core.replicates.streams import Streams
from tacline.core.sampling.compositions import (
    Compositions,
    CompositionSample,
    sample_compositions,
    sample_fleet,
)
from tacline.core.sampling.gene_tags import GeneTagSampler
from tacline.core.sampling.index import IndexSampler
from tacline.core.sampling.kin import KinSampler
from tacline.core.sampling.length_tags import LengthTagSampler
from tacline.core.sampling.sampler import FishedYear
from tacline.core.sampling.schedule import Calendar
from tacline.core.sampling.tags import TagSampler
from tacline.core.specs.base import DataError

Source = TypeVar("Source", bound=Series | Tags | KinPairs)
_SAMPLED_BY = {"recaptures": "tags", **dict.fromkeys(KIN_TABLES, "kin")}
_RESEARCH_SHARE = 0.02  # of the historical catch; a fleet that took more is no survey


class Sampler(Protocol):
    def observe(self, spec: Any, state: FishedYear) -> None: ...

    def data(self) -> Any: ...


class Monitoring:
    """Samples only `sources`: fields of `Sampling`, or what a rule's `sources` name."""

    def __init__(
        self,
        model: OperatingModel,
        record: Record,
        sources: Collection[str],
        streams: Streams,
        index_scale: Floats | None = None,
        until: int | None = None,
    ) -> None:
        sources = sampled_sources(sources)
        self._samples = SampleMonitor(model, record, sources)
        sources = (sources - SAMPLE_SOURCES) | self._samples.sampled_by
        for source in sorted(sources):
            _require_sampled(model, source)
        self._lengths = LengthMonitor(model, record, sources)
        sources |= self._lengths.sampled_by
        self._model, self._streams = model, streams
        self._real = real = record.observations.up_to(model.first_tac_year - 1)
        self._regions = model.stock.region_names
        self._years_seen, shape = 0, (streams.count, len(model.years))
        self._catch = np.zeros((*shape, len(self._regions)))
        self._by_fleet = np.zeros((*shape, len(model.fleets)))
        self.samplers: dict[str, Sampler] = {}
        self._sources = sources
        self.compositions: list[CompositionSample] = []
        sampling, last_year = model.sampling, until or model.final_year - 1
        if sampling.tags and "tags" in sources:
            tags = self._real_tags(_if_any(real.tags))
            self.samplers["tags"] = TagSampler(
                sampling.tags, tags, self._regions, last_year, streams, until or 0
            )
        self.indices: dict[str, IndexSampler] = {}
        for name, spec in sampling.series.items():
            named = f"indices.{name}" in sources or name == CPUE in sources
            if named or ("indices" in sources and name in sampling.indices):
                last, series = model.first_tac_year - 1, record.series.get(name)
                self.indices[name] = IndexSampler(
                    spec,
                    _if_any(series.up_to(last) if series else None),
                    last,
                    streams,
                    survey_fleets(model, record),
                    index_scale if name == CPUE else None,
                    name,
                )
        if CPUE in self.indices:
            self.samplers[CPUE] = self.indices[CPUE]
        self._calendars, opens = sample_calendars(model, record), model.first_tac_year
        tagged = record.releases_at_length.up_to(opens - 1).year.tolist()
        self.length_tags = LengthTagSampler(
            streams, Calendar(max(tagged), opens) if tagged else None
        )
        if sampling.gene_tags and "gene_tags" in sources:
            self.samplers["gene_tags"] = GeneTagSampler(
                sampling.gene_tags, _if_any(real.gene_tags), streams, opens - 1
            )
        if sampling.kin and "kin" in sources:
            self.samplers["kin"] = KinSampler(
                sampling.kin,
                _if_any(real.parent_offspring),
                _if_any(real.half_siblings),
                streams,
                opens,
            )

    @classmethod
    def of(cls, world: World, sources: Collection[str], until: int | None = None) -> Self:
        scale = _undated_scale(world) if "cpue" in sources else None
        return cls(world.model, world.record, sources, world.streams, scale, until)

    @property
    def fleet_catch(self) -> list[Floats]:
        """By year: [replicate, fleet]."""
        return [*self._by_fleet.swapaxes(0, 1)[: self._years_seen]]

    def observe(self, model: OperatingModel, state: FishedYear) -> None:
        """`model` is as it stands in that year."""
        self._catch[:, self._years_seen] = state.regional_catch
        self._by_fleet[:, self._years_seen] = state.harvest.catch
        self._years_seen += 1
        for source, sampler in self.samplers.items():
            sampler.observe(model.sampling.of(source), state)
        sampling, ageing = model.sampling, model.sampling.ageing
        for name in self.indices.keys() - {CPUE}:
            self.indices[name].observe(sampling.indices[name], state)
        if sampling.length_tags and "length_tags" in self._sources:
            self.length_tags.observe(sampling.length_tags, state)
        spec, streams = sampling.compositions, self._streams
        if "compositions" in self._sources and spec and (due := self._due(None, spec, state.year)):
            self.compositions.append(sample_compositions(spec, state, streams, ageing, due))
        for name, own in sampling.by_fleet.items() if "by_fleet" in self._sources else ():
            if due := self._due(name, own, state.year):
                self.compositions.append(sample_fleet(own, name, state, streams, ageing, due))
        self._samples.shrink(self.compositions)

    def _due(self, fleet: str | None, spec: Compositions, year: int) -> list[str]:
        """The tables that get a sample."""
        return [
            table
            for table, when in spec.schedules.items()
            if self._calendars[fleet, table]
            .not_before(spec.first_year)
            .due(when, spec.first_year, year)
        ]

    @property
    def real(self) -> Observations:
        """Up to the end of the history."""
        return self._real

    def samples(self) -> SimulatedSamples:
        """The catch, lengths, ages and tags by length, real and simulated, whoever reads them."""
        drawn = self.fleet_catch, self.compositions, self.length_tags.data()
        return self._samples.whole(self._catch_table(), *drawn)

    def observations(self) -> Observations:
        sampled = {source: sampler.data() for source, sampler in self.samplers.items()}
        sampled |= sampled.pop("kin", {})
        if isinstance(tags := self.samplers.get("tags"), TagSampler):
            sampled["recaptures"] = self._recaptures(tags.yearly_recaptures())
        catch, by_length = self._catch_table(), self.length_tags.data()
        return Observations(
            catch=catch,
            samples=self._samples.data(catch, self.fleet_catch, self.compositions, by_length),
            indices={name: each.data() for name, each in self.indices.items() if name != CPUE},
            lengths=self._lengths.data(self.compositions),
            **sampled,
        )

    def _recaptures(self, simulated: Series) -> Series:
        """Real totals stand for their years, also where the dataset has no releases."""
        real = _if_any(self._real.recaptures)
        if real is None or self._real.tags:
            return simulated
        years = range(real.first_year, max(real.years.stop, simulated.years.stop))
        known = real.over(years)
        return Series(years.start, np.where(np.isnan(known), simulated.over(years), known))

    def _catch_table(self) -> Catch:
        """The real catch where the record has it for the model's regions, else the simulated."""
        first, real = self._model.history.first_year, self._real.catch
        years = range(min(first, real.first_year if real else first), first + self._years_seen)
        values = np.full((self._streams.count, len(years), len(self._regions)), np.nan)
        values[:, first - years.start :] = self._catch[:, : self._years_seen]
        if real:
            pooled = len(self._regions) == 1
            known = real.total(years)[..., None] if pooled else real.by_region(years, self._regions)
            values = np.where(np.isnan(known), values, known)
        if tags := self._real_tags(_if_any(self._real.tags)):
            # Where real tags came back the season was open, whatever the model caught.
            returns = Catch(tags.first_year, tags.recaptured.sum((1, 2)), tags.regions)
            values[(values == 0) & (returns.by_region(years, self._regions) > 0)] = np.nan
        by_fleet = recorded_by_fleet(self._model, self._by_fleet[:, : self._years_seen], real)
        return Catch(years.start, values, self._regions, by_fleet)

    def _real_tags(self, tags: Tags | None) -> Tags | None:
        if tags is None or len(self._regions) > 1:
            return tags
        return replace(tags.pooled(), regions=self._regions)


def sampled_sources(sources: Collection[str]) -> set[str]:
    """What must be sampled to give `sources`. The catch is always recorded."""
    return {_SAMPLED_BY.get(source, source) for source in sources} - {"catch"}


def _require_sampled(model: OperatingModel, source: str) -> None:
    sampling, (kind, _, name) = model.sampling, source.partition(".")
    if kind == "lengths":
        return
    if not (name in sampling.indices if name else sampling.of(source) is not None):
        have = f" It has {', '.join(map(repr, sampling.series))}." if sampling.series else ""
        raise DataError(
            f"The procedure reads {source}, so the model needs sampling.{source}."
            + have * (kind in ("indices", CPUE))
        )


def survey_fleets(model: OperatingModel, record: Record) -> Bools:
    """[fleet]: those with no part of the TAC, and at most a research catch in the history."""
    given = batch([f.share for f in model.fleets]) + batch([f.fixed_catch_t for f in model.fleets])
    idle = ~any_along(given > 0, 0)
    if (catch := historical_catch(model, record)) is None:
        return idle
    return idle & (catch.sum((0, 2)) <= _RESEARCH_SHARE * catch.sum())


def through_history(world: World, sources: Collection[str]) -> Monitoring:
    """Fish and sample up to the first TAC."""
    monitoring = Monitoring.of(world, sources, world.model.first_tac_year - 1)
    for year in world.model.history_years:
        monitoring.observe(world.timeline.at(year).model, world.fish_history())
    return monitoring


def _undated_scale(world: World) -> Floats | None:
    """The index's level is a mean over years, so a change in one of them would move the others."""
    model, last = world.model, world.model.first_tac_year - 1
    spec, real = model.sampling.series.get(CPUE), world.record.observations.cpue
    if not spec or (real and real.up_to(last).years):
        return None
    if not world.changed_by(min(spec.level_until or last, last)):
        return None
    sampler = through_history(world.undated(), ["cpue"]).samplers["cpue"]
    assert isinstance(sampler, IndexSampler)
    return sampler.log_scale


def _if_any(source: Source | None) -> Source | None:
    return source if source and source.years else None
