"""An operating model against the real data of its history.

The model is run as it stands, and nothing is fitted. Each summary of the real data is held against
what the replicates expect, allowing for sampling error. Simulated data that go on from a record
which the model could not have given will jump, and a procedure answers the jump.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, chdtri, ndtr

from tacline.core.data.observations import CPUE, Observations, Series
from tacline.core.estimators.kin.index import KIN_TABLES, informative
from tacline.core.model.monitoring import Monitoring
from tacline.core.model.operating_model import OperatingModel
from tacline.core.replicates.arrays import Bools, Floats, divide
from tacline.core.replicates.drawn import batch
from tacline.core.sampling.gene_tags import GeneTagSampler
from tacline.core.sampling.kin import KinSampler
from tacline.core.sampling.tags import TagSampler
from tacline.core.specs.base import Output

# Several summaries are checked, so each must be rare for a true model to pass them all.
RARE = 0.005
# No model is exact. With this error on the log scale, ample data flag a misfit of about 15%.
_MODEL_ERROR = 0.05
_FAR = 2
_RECENT_YEARS = (5, 2)
_INDEX_END_YEARS = 3


class Comparison(Output):
    """One summary of the real data against what the operating model expects."""

    source: str
    """The kind of data, such as `tags`, `cpue` or `lengths`."""
    quantity: str
    """What is compared, in words: a count, a ratio or scatter of an index, or a mean or spread of sizes."""
    observed: float
    """The value in the real data. Unit: the quantity's."""
    expected: float
    """The median of the value over the model's replicates. Unit: the quantity's."""
    probability: float
    """The chance that the model would give a value at least as far out. Unit: probability."""
    flagged: bool
    """The probability is under 0.005, or the data rule out the median and are twofold from it."""

    @classmethod
    def of(
        cls, source: str, quantity: str, observed: float, expected: float, deviates: Floats
    ) -> "Comparison":
        """`deviates` [replicate] are the real value's, in standard errors of its sampling."""
        # A hundred replicates do not reach far into their own tails, so a normal curve stands in.
        smooth = ndtr(-abs(deviates.mean()) / np.sqrt(1 + deviates.var()))
        probability = 2 * max(min(ndtr(deviates).mean(), ndtr(-deviates).mean()), smooth)
        # However wide the draws, results follow the typical replicate.
        far = not expected / _FAR <= observed <= expected * _FAR
        flagged = probability < RARE or (far and 2 * ndtr(-abs(np.median(deviates))) < RARE / 100)
        values = {"observed": observed, "expected": expected, "probability": probability}
        return cls(source=source, quantity=quantity, flagged=bool(flagged), **values)


@dataclass(frozen=True)
class History:
    model: OperatingModel  # as it stands in the history's last year
    real: Observations  # up to that year
    monitoring: Monitoring
    indices: dict[str, Series]


def tag_misfit(history: History) -> Iterator[Comparison]:
    sampler, spec = history.monitoring.samplers["tags"], history.model.sampling.tags
    assert isinstance(sampler, TagSampler)
    assert spec
    totals = history.real.recaptures
    assert totals
    years = [year for year in sampler.expected if year in totals.years]
    if not years:
        return
    regions = history.model.stock.region_names
    # Both are [year, region of release, region of recapture], and `expected` is by replicate.
    if history.real.tags:
        observed, expected = _by_region(sampler, years)
    else:
        observed = np.array([totals.over(range(year, year + 1)) for year in years])
        expected = np.stack([sampler.expected[y].sum((1, 2, 3)) for y in years], 1)[..., None, None]

    def compared(first: int, cells: Bools | bool = True, which: str = "") -> Comparison:
        return _counts(
            "tags",
            f"recaptures{which} in {span(years[first], years[-1])}",
            (observed[first:] * cells).sum(),
            (expected[:, first:] * cells).sum((1, 2, 3)),
            batch(spec.overdispersion),
        )

    yield compared(0)
    yield from (compared(len(years) - count) for count in _RECENT_YEARS if count < len(years))
    if observed.shape[1] > 1:
        own = np.eye(len(regions), dtype=bool)
        yield from (compared(0, own[at], f" from {name}") for at, name in enumerate(regions))
        yield compared(0, ~own, " outside their region of release")


def _by_region(sampler: TagSampler, years: list[int]) -> tuple[Floats, Floats]:
    """Up to the longest real time at liberty, as agencies often keep only the first few years."""
    real, first = sampler.recaptured[0], sampler.first_year
    released, caught = np.nonzero(real[:, :, : years[-1] - first + 1].sum((1, 3)))
    longest = (caught - released).max(initial=0) or len(real)
    kept = {year: slice(max(year - first - longest, 0), year - first) for year in years}
    return (
        np.array([real[cohorts, :, year - first].sum(0) for year, cohorts in kept.items()]),
        np.stack([sampler.expected[y][:, cohorts].sum(1) for y, cohorts in kept.items()], axis=1),
    )


def other_indices_misfit(history: History) -> Iterator[Comparison]:
    for name in sorted(history.indices.keys() & history.monitoring.indices.keys() - {CPUE}):
        yield from index_misfit(history, name)


def index_misfit(history: History, name: str = CPUE) -> Iterator[Comparison]:
    """Only its shape is compared, unless `q` gives it a scale."""
    series, spec = history.monitoring.indices[name].expected(), history.model.sampling.series[name]
    values, whose = history.indices[name].over(series.years)[0], f" of {name}" * (name != CPUE)
    if (count := (known := values > 0).sum()) < 2:
        return
    years = np.array(series.years)[known]
    real = np.log(values[known])
    expected = series.values[:, known]
    sigma, rho = np.median(spec.total_sigma), np.median(batch(spec.autocorrelation))
    covariance = sigma**2 * rho ** np.abs(years[:, None] - years)

    # Steps from year to year leave out the slow misfit that the contrasts measure.
    steps, noise = np.diff(expected, axis=1), np.mean(2 * sigma**2 * (1 - rho ** np.diff(years)))
    residual = np.diff(real) - np.median(steps, axis=0)
    freedom = 2 * (count - 2) / 3  # neighbouring steps share a year
    if (long := count >= 2 * _INDEX_END_YEARS) and noise:
        # A series that is plainly smoother than the model's may not hide behind the model's error.
        most = residual.var(ddof=1) * freedom / chdtri(freedom, 1 - RARE)
        covariance = covariance * min(most / noise, 1)

    def contrast(quantity: str, weights: Floats) -> Comparison:
        error = np.sqrt(weights @ covariance @ weights + _MODEL_ERROR**2)
        seen, usual = weights @ real, expected @ weights
        typical, deviates = np.exp(np.median(usual)), (seen - usual) / error
        return Comparison.of("cpue", quantity, np.exp(seen), typical, deviates)

    offset = years - years.mean()
    trend = offset / (offset @ offset) * np.ptp(years)
    yield contrast(f"trend{whose}, as {years[-1]} over {years[0]}", trend)
    if spec.q:
        yield contrast(f"mean level{whose}, against that which q gives", np.full(count, 1 / count))
    if long:
        last = years >= (start := years[-_INDEX_END_YEARS])
        words = f"level{whose} in {span(start, years[-1])} over the series' mean"
        yield contrast(words, last / _INDEX_END_YEARS - 1 / count)
        scatter, usual = residual.var(ddof=1), noise + steps.var(0).mean()
        tail = chdtrc(freedom, freedom * scatter / (usual + _MODEL_ERROR**2))
        words = f"scatter of {'the' if whose else 'its'} logarithm{whose} from year to year"
        values = {"observed": np.sqrt(scatter), "expected": np.sqrt(usual), "probability": tail}
        yield Comparison(source="cpue", quantity=words, flagged=bool(tail < RARE), **values)


def gene_tag_misfit(history: History) -> Iterator[Comparison]:
    sampler, spec = history.monitoring.samplers["gene_tags"], history.model.sampling.gene_tags
    assert isinstance(sampler, GeneTagSampler)
    assert spec
    real = history.real.gene_tags
    assert real
    rows = {
        year: row
        for year, row in zip(real.years, real.values[0], strict=True)
        if year in sampler.seen_abundance and not np.isnan(row).any()
    }
    if rows:
        fish = np.stack([sampler.seen_abundance[year] for year in rows], axis=1)
        released, scanned, matches = np.array([*rows.values()]).T
        expected = (scanned * np.minimum(divide(released, fish, 1.0), 1)).sum(1)
        words = f"matches for the releases of {span(min(rows), max(rows))}"
        yield _counts("gene_tags", words, matches.sum(), expected, batch(spec.overdispersion))


def kin_misfit(history: History) -> Iterator[Comparison]:
    sampler, spec = history.monitoring.samplers["kin"], history.model.sampling.kin
    assert isinstance(sampler, KinSampler)
    assert spec
    for name in KIN_TABLES:
        if (table := getattr(history.real, name)) and (rows := informative(table)).years:
            chance = sampler.chances(rows, spec, history.model.stock.first_age)
            expected = np.minimum(chance, 1) @ rows.comparisons[0]
            yield _counts("kin", f"pairs in {name}", rows.pairs.sum(), expected, np.ones(1))


def _counts(
    source: str, quantity: str, observed: float, expected: Floats, dispersion: Floats
) -> Comparison:
    """A count's square root has nearly the same variance at any mean."""
    error = np.sqrt(dispersion + _MODEL_ERROR**2 * expected) / 2
    deviates = (np.sqrt(observed + 3 / 8) - np.sqrt(expected + 3 / 8)) / error
    return Comparison.of(source, quantity, observed, float(np.median(expected)), deviates)


def span(first: int, last: int) -> str:
    return f"{first} to {last}" if last > first else str(first)
