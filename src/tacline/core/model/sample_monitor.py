"""The tables that an assessment sees in a simulation: the real rows, then simulated samples."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from tacline.core.data.observations import Catch
from tacline.core.data.samples import ALL, CatchRows, Fish, Samples, Scans
from tacline.core.model.operating_model import OperatingModel
from tacline.core.model.record import Record
from tacline.core.replicates.arrays import Floats, divide
from tacline.core.sampling.compositions import CompositionSample
from tacline.core.sampling.length_tags import LengthTagSample
from tacline.core.specs.base import DataError

FLEET_CATCH = "samples"
# By table, what a model needs if it is to give it.
_NEEDS = {
    "length_frequency": "sampling.compositions, or `measured` in sampling.by_fleet",
    "age_length": "an `aged_share` in sampling.compositions or sampling.by_fleet",
    "age_frequency": "`aged` in sampling.by_fleet",
    "recaptures_at_length": "sampling.length_tags",
}
SAMPLE_SOURCES = {FLEET_CATCH, *_NEEDS}


@dataclass(frozen=True)
class Labels:
    """The names that a model's rows bear, and nothing else of it."""

    first_year: int
    regions: tuple[str, ...]
    sexes: tuple[str, ...]
    ages: range
    fleets: tuple[tuple[str, str], ...]  # each with its region

    @classmethod
    def of(cls, model: OperatingModel) -> Self:
        stock, fleets = model.stock, tuple((fleet.name, fleet.region) for fleet in model.fleets)
        sexes = tuple(stock.sex_names)
        return cls(model.history.first_year, stock.region_names, sexes, stock.ages, fleets)


@dataclass(frozen=True)
class SimulatedSamples:
    """The real rows, and the samples that follow them."""

    labels: Labels
    catch: Catch
    fleet_catch: tuple[Floats, ...]  # by year: [replicate, fleet]
    compositions: tuple[CompositionSample, ...]
    length_tags: tuple[LengthTagSample, ...]
    real: Samples = field(default_factory=Samples)
    by_fleet: bool = False  # name a fleet even where it has a region to itself

    @property
    def replicates(self) -> int:
        return len(self.catch.values)

    def up_to(self, year: int) -> Self:
        return replace(
            self,
            catch=self.catch.up_to(year),
            fleet_catch=self.fleet_catch[: max(year + 1 - self.labels.first_year, 0)],
            compositions=tuple(each for each in self.compositions if each.year <= year),
            length_tags=tuple(each for each in self.length_tags if each.year <= year),
            real=self.real.up_to(year),
        )

    def of(self, replicate: int) -> Samples:
        parts = {name: [rows] for name, rows in self.real.tables.items()}
        for name, rows in (*self._fish(replicate), *self._tags(replicate)):
            parts[name].append(rows)
        tables = {name: type(each[0]).joined(each) for name, each in parts.items()}
        return Samples(self._catch(replicate), **tables)

    def _catch(self, replicate: int) -> CatchRows:
        """Where fleets share a region, a fit needs to know which of them took the catch."""
        fleets, found = self.labels.fleets, dict(self.real.catch)
        regions, on_record = np.array([region for _, region in fleets]), {key[0] for key in found}
        named = self.by_fleet or len(set(regions)) < len(regions)
        named |= any(fleet != ALL for _, _, fleet in found)
        caught = dict(enumerate(self.fleet_catch, self.labels.first_year))
        for year, by_region in zip(self.catch.years, self.catch.values[replicate], strict=True):
            for region, tonnes in zip(self.catch.regions, by_region.tolist(), strict=True):
                if year in on_record or np.isnan(tonnes):
                    continue
                own = (caught[year][replicate] if year in caught else 0.0) * (regions == region)
                if not named or (tonnes and not own.any()):
                    found[year, region, ALL] = tonnes
                    continue
                for (name, home), share in zip(fleets, divide(own, own.sum()), strict=True):
                    if home == region:
                        found[year, region, name] = float(tonnes * share)
        return found

    def _fish(self, replicate: int) -> Iterator[tuple[str, Fish]]:
        labels = self.labels
        for sample in self.compositions:
            fleet, regions, year = ALL, labels.regions, sample.year
            if sample.fleet is not None:
                fleet, regions = labels.fleets[sample.fleet][0], labels.fleets[sample.fleet][1:]
            axes = {"region": regions, "sex": labels.sexes, "length_cm": sample.lengths}
            yield "length_frequency", _rows(year, fleet, sample.measured[replicate], **axes)
            aged = sample.aged[replicate]
            yield "age_length", _rows(year, fleet, aged, **axes, age=labels.ages)
            if sample.aged_at_random is not None:
                aged = sample.aged_at_random[replicate]
                rows = _rows(year, fleet, aged, sex=labels.sexes, age=labels.ages)
                yield "age_frequency", rows

    def _tags(self, replicate: int) -> Iterator[tuple[str, Fish | Scans]]:
        regions = np.array(self.labels.regions, dtype=object)
        real_until = self.real.recaptures_at_length.year.max(initial=0)
        tagged = [each.year for each in self.length_tags if each.released[replicate].any()]
        for sample in self.length_tags:
            year, found = sample.year, sample.recaptured[replicate]
            for (fleet, region), fish in zip(
                self.labels.fleets, sample.released[replicate], strict=True
            ):
                rows = _rows(year, fleet, fish[None], region=[region], length_cm=sample.lengths)
                yield "releases_at_length", rows
            scanned = np.broadcast_to(sample.scanned[replicate], found.shape)
            cohort, origin, site, length = cells = np.nonzero(scanned > 0)
            scans = Scans(
                year=np.full(len(cohort), year),
                release_year=np.array(sample.release_years, dtype=np.int64)[cohort],
                release_region=regions[origin],
                recapture_region=regions[site],
                length_cm=sample.lengths[length],
                recaptured=found[cells].astype(float),
                scanned=scanned[cells],
            )
            # The sampler follows its own releases, so it can say nothing of the real ones.
            own = np.isin(scans.release_year, tagged) & (year > real_until)
            yield "recaptures_at_length", scans.where(own)


def _rows(year: int, fleet: str, counts: Floats, **axes: Any) -> Fish:
    """One for each cell that has fish."""
    cells = np.nonzero(counts > 0)
    given = {"fleet": fleet, "region": ALL, "sex": ALL, "cage": ""}
    columns: dict[str, Any] = {n: np.full(len(cells[0]), v, dtype=object) for n, v in given.items()}
    missing = np.full(len(cells[0]), np.nan)
    columns |= dict.fromkeys(("length_cm", "age", "cage_count", "sample_size"), missing)
    for (name, axis), at in zip(axes.items(), cells, strict=True):
        columns[name] = np.array(axis, dtype=columns[name].dtype)[at]
    return Fish(year=np.full(len(missing), year), count=counts[cells].astype(float), **columns)


class SampleMonitor:
    """For the source `samples`, which is the catch by fleet, and for tables by their names."""

    def __init__(self, model: OperatingModel, record: Record, sources: Collection[str]) -> None:
        self._wanted, self._labels = FLEET_CATCH in sources, Labels.of(model)
        real = record.observations.samples or Samples()
        self._real = real.of(0).up_to(model.first_tac_year - 1)
        self._by_fleet = self._wanted or any(fleet.tag_reporting != 1 for fleet in model.fleets)
        sampling, fleets = model.sampling, model.sampling.by_fleet.values()
        specs = [spec for spec in (sampling.compositions, *fleets) if spec and spec.measured]
        gives = {
            "length_frequency": bool(specs),
            "age_length": any(spec.aged_share for spec in specs),
            "age_frequency": any(spec.aged for spec in fleets),
            "recaptures_at_length": bool(sampling.length_tags),
        }
        self.sampled_by: set[str] = set()  # fields of `Sampling`
        for table in (table for table in _NEEDS if table in sources):
            if not (gives[table] or (self._wanted and self._real.tables[table])):
                raise DataError(f"The procedure reads {table}, so the model needs {_NEEDS[table]}.")
            by = ["length_tags"] if table.endswith("_at_length") else ["compositions", "by_fleet"]
            self.sampled_by |= {name for name in by if sampling.of(name)}

    def shrink(self, compositions: list[CompositionSample]) -> None:
        """Ages at length are a large grid of small counts, and all years' are kept."""
        for at, sample in enumerate(compositions if self._wanted else ()):
            if sample.aged.dtype == np.float64 and sample.aged.flags.writeable:
                smallest = np.min_scalar_type(int(sample.aged.max(initial=0)))
                compositions[at] = replace(sample, aged=sample.aged.astype(smallest))

    def data(
        self,
        catch: Catch,
        fleet_catch: Sequence[Floats],
        compositions: Sequence[CompositionSample],
        length_tags: Sequence[LengthTagSample],
    ) -> SimulatedSamples | None:
        return self.whole(catch, fleet_catch, compositions, length_tags) if self._wanted else None

    def whole(
        self,
        catch: Catch,
        fleet_catch: Sequence[Floats],
        compositions: Sequence[CompositionSample],
        length_tags: Sequence[LengthTagSample],
    ) -> SimulatedSamples:
        drawn = tuple(fleet_catch), tuple(compositions), tuple(length_tags)
        return SimulatedSamples(self._labels, catch, *drawn, self._real, self._by_fleet)
