"""Tags by cohort, as Brownie's multinomial, and tags by length, as binomials among the scanned."""

from collections.abc import Iterator

import numpy as np

from tacline.core.assessment.sources import classes
from tacline.core.assessment.sources.source import (
    Fitted,
    Past,
    columns,
    counts_shown,
    not_fitted,
    outside,
)
from tacline.core.assessment.spec import Problem
from tacline.core.data.observations import Tags
from tacline.core.data.samples import Fish, Scans
from tacline.core.findings import on_fits
from tacline.core.findings.warned import Warned
from tacline.core.replicates.arrays import Floats, Ints, Texts, divide, sums_by
from tacline.core.replicates.drawn import batch
from tacline.core.sampling.catch_at_size import Sampled
from tacline.core.sampling.length_tags import LengthTagFates, LengthTagging
from tacline.core.sampling.likelihoods import Binomial, Multinomial, Term
from tacline.core.sampling.tag_fates import TagFates
from tacline.core.sampling.tags import Tagging, region_positions
from tacline.core.specs.base import DataError


class CohortTags:
    name = table = "recaptures"

    def __init__(self, real: Tags, problem: Problem) -> None:
        self._regions = regions = problem.model.stock.region_names
        real = real.pooled() if len(regions) == 1 else real
        at = region_positions(real.regions, regions) if regions[1:] else [0]
        self._years = years = range(max(real.first_year, problem.years.start), real.years.stop)
        kept, shape = slice(years.start - real.first_year, None), (len(years), len(regions))
        released, found = np.zeros(shape), np.zeros(shape * 2)
        released[:, at] = real.released[0, kept]
        found[np.ix_(range(len(years)), at, range(len(years)), at)] = real.recaptured[
            0, kept, :, kept
        ]
        self._single = None  # [year, region]: the share of the releases with one tag
        if real.single_tagged is not None:
            self._single = np.zeros(shape)
            self._single[:, at] = divide(real.single_tagged.values, real.released)[0, kept]
        # Those caught in their season of release were never at liberty.
        released = (released - np.einsum("trts->tr", found)).ravel()

        year = np.arange(len(years)).repeat(len(regions))
        liberty, spec = year - year[:, None], problem.model.sampling.tags
        longest = (spec and spec.max_liberty) or len(years)
        self.cohorts = np.flatnonzero((released > 0) & (year < year[-1]))
        self._possible = ((liberty > 0) & (liberty <= longest))[self.cohorts]
        self._found = found.reshape(liberty.shape)[self.cohorts] * self._possible
        self.past_liberty = found.reshape(liberty.shape)[liberty > longest].sum()
        self.cells, self._released = self._found.size, released[self.cohorts]
        self._likelihood = Multinomial(np.c_[self._found, self._released - self._found.sum(1)])

    def term(self, past: Past) -> Term:
        chance = self._chances(past)
        fates = np.concatenate([chance, 1 - chance.sum(2, keepdims=True)], axis=2)
        return self._likelihood.term(fates).times(1 / self._dispersion(past))

    def shown(self, past: Past, weight: float) -> Fitted:
        expected, count = self._chances(past)[0] * self._released[:, None], len(self._regions)
        row, site = cells = np.nonzero(self._possible & (expected + self._found > 0))
        years, regions, cohort = np.array(self._years), np.array(self._regions), self.cohorts[row]
        labels = columns(
            release_year=years[cohort // count],
            release_region=regions[cohort % count],
            recapture_year=years[site // count],
            recapture_region=regions[site % count],
        )
        counts, caught = (self._found[cells], expected[cells]), years[site // count]
        dispersion = self._dispersion(past)[0]
        return counts_shown(self, "recaptures", labels, caught, counts, dispersion, weight)

    def _spec(self, past: Past, year: int) -> Tagging:
        spec = past.sampling(year).tags
        assert spec
        return spec

    def _dispersion(self, past: Past) -> Floats:
        return batch(self._spec(past, self._years[-1]).overdispersion)

    def _chances(self, past: Past) -> Floats:
        """[replicate, cohort, year and region]"""
        fates, regions, sites = TagFates(), len(self._regions), self._found.shape[1]
        chance = np.zeros((past.world.streams.count, sites, sites))
        for at, state in enumerate(past.between(self._years[0], self._years[-1])):
            spec, now = self._spec(past, state.year), slice(at * regions, (at + 1) * regions)
            chance[:, : now.start, now] = fates.chances(spec, state, None)
            fates.release(spec, state, single=None if self._single is None else self._single[[at]])
        return chance[:, self.cohorts] * self._possible


class LengthTags:
    name = table = "recaptures_at_length"

    def __init__(self, releases: Fish, scans: Scans, problem: Problem, notes: list[Warned]) -> None:
        model, self._scans = problem.model, scans
        lengths = np.r_[releases.length_cm, problem.record.recaptures_at_length.length_cm]
        bins = classes.length_bins(model, self.name, lengths, problem.fitting.length_bin_cm, notes)
        self._bins, self._released = bins, dict[int, dict[Sampled, Floats]]()
        released = releases.where(releases.count > 0)
        for (year, fleet, region), fish in released.by("year", "fleet", "region").items():
            sampled = classes.sampled(model, "releases_at_length", fleet, region)
            if len({model.fleets[at].region for at in sampled.fleets}) > 1:
                raise DataError("The model has regions, so releases_at_length must name them.")
            by_bin = sums_by(classes.bin_positions(bins, fish.length_cm), fish.count, len(bins))
            own = self._released.setdefault(year, {})
            own[sampled] = own.get(sampled, 0) + by_bin[None]
        regions = model.stock.region_names
        self._places = np.array(
            [
                scans.release_year,
                _region_positions(scans.release_region, regions),
                _region_positions(scans.recapture_region, regions),
                classes.bin_positions(bins, scans.length_cm),
            ]
        )
        self._rows = {year: np.flatnonzero(scans.year == year) for year in set(scans.year.tolist())}
        self.cells, self._likelihood = len(scans), Binomial(scans.recaptured, scans.scanned)

    def term(self, past: Past) -> Term:
        return self._likelihood.term(self._chances(past)).times(1 / self._dispersion(past))

    def shown(self, past: Past, weight: float) -> Fitted:
        scans = self._scans
        names = ("release_year", "release_region", "recapture_region", "length_cm")
        labels = columns(
            **{name: getattr(scans, name) for name in names}, recapture_year=scans.year
        )
        counts = scans.recaptured, self._chances(past)[0] * scans.scanned
        dispersion = self._dispersion(past)[0]
        return counts_shown(self, "recaptures", labels, scans.year, counts, dispersion, weight)

    def _spec(self, past: Past, year: int) -> LengthTagging:
        spec = past.sampling(year).length_tags
        assert spec
        return spec

    def _dispersion(self, past: Past) -> Floats:
        return batch(self._spec(past, max(self._rows)).overdispersion)

    def _chances(self, past: Past) -> Floats:
        fates = LengthTagFates(self._bins)
        found = np.zeros((past.world.streams.count, len(self._scans)))
        for state in past.between(min(self._released), max(self._rows)):
            spec = self._spec(past, state.year)
            chance = fates.chances(spec, state)
            if (rows := self._rows.get(state.year)) is not None:
                released, *rest = self._places[:, rows]
                found[:, rows] = chance[:, np.searchsorted(fates.years, released), *rest]
            fates.release(spec, state, self._released.get(state.year, {}))
        return found


def tag_sources(problem: Problem, notes: list[Warned]) -> Iterator[CohortTags | LengthTags]:
    record, model, weights = problem.record, problem.model, problem.fitting.weights
    if (tags := record.observations.tags) and weights.get(CohortTags.name, 1):
        notes += outside("the tag tables", np.array(tags.years), model.history_years)
        tags = tags.up_to(problem.years[-1])
        if not model.sampling.tags:
            notes.append(
                on_fits.DATA_NOT_FITTED("The tags are not used, as the model has no sampling.tags.")
            )
        elif len(set(tags.years) & set(problem.years)) > 1:
            source = CohortTags(tags, problem)
            if late := source.past_liberty:
                why = (
                    f"{late:,.0f} recaptures are past sampling.tags.max_liberty, and count as none."
                )
                notes.append(on_fits.DATA_NOT_FITTED(why).but(level="note"))
            yield from [source] * bool(source.cohorts.size)
    elif record.observations.recaptures and not tags:
        why = "The recaptures are not used, as the dataset has no releases."
        notes.append(not_fitted(problem, CohortTags.name, why))
    if weights.get(LengthTags.name, 1):
        yield from _by_length(problem, notes)


def _by_length(problem: Problem, notes: list[Warned]) -> Iterator[LengthTags]:
    releases, scans = problem.record.releases_at_length, problem.record.recaptures_at_length
    if not ((spec := problem.model.sampling.length_tags) and releases and scans):
        why = "both their tables" if spec or not (releases and scans) else "sampling.length_tags"
        if releases or scans:
            notes.append(
                on_fits.DATA_NOT_FITTED(f"Tags by length are not used, as they need {why}.")
            )
        return
    notes += outside(
        "the tags by length", np.r_[releases.year, scans.year], problem.model.history_years
    )
    releases = releases.where(np.isin(releases.year, problem.years))
    scans = scans.where(np.isin(scans.release_year, releases.year[releases.count > 0]))
    liberty = scans.year - scans.release_year
    kept = (liberty > 0) & (liberty <= spec.max_liberty)
    if left := scans.recaptured[~kept].sum():
        why = (
            f"{left:g} recaptures at length are not used, as they were not 1 to {spec.max_liberty} "
            "years at liberty. sampling.length_tags.max_liberty sets that."
        )
        notes.append(on_fits.DATA_NOT_FITTED(why).but(level="note"))
    if scans := scans.where(kept & (scans.scanned > 0) & (scans.year < problem.years.stop)):
        yield LengthTags(releases, scans, problem, notes)


def _region_positions(labels: Texts, regions: tuple[str, ...]) -> Ints:
    at = region_positions(tuple(labels), regions) if regions[1:] else [0] * len(labels)
    return np.array(at, dtype=np.int64)
