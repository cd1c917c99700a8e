"""What is doubtful in data that many kinds of job read. No reader checks these for itself."""

from collections.abc import Iterator, Sequence

import numpy as np

from tacline.core.data.observations import CPUE, Abundance, FleetCatch, GeneTags, Observations
from tacline.core.data.samples import ALL
from tacline.core.findings import on_data
from tacline.core.findings.warned import Warned
from tacline.core.replicates.arrays import Bools, Floats, Ints

_LATE_YEARS = 5  # a fleet that has had no row for longer has stopped
MATTERS = 0.05  # of a year's catch
_MUCH = 0.2  # of a year's catch, which does not just cease
_HANDOVER_YEARS = 3
_MOST_NAMED = 5
_LONG_GAP = 3  # years, beyond an index's usual spacing
_WILD_INDEX, _WILD_SPREADS, _FEWEST_VALUES = 5, 6, 8
_STEADY = 0.5  # the spread of a log index at which a true zero is not to be expected
_WILD_CV = 10
# Year classes differ by nature, so only a year this far from its neighbours is named.
_WILD_ABUNDANCE = 20
_FEWEST_MATCHES = 10


def data_findings(seen: Observations, until: int | None = None) -> Iterator[Warned]:
    """Of the first replicate. A reader that stops at `until` is not told of later years."""
    catch = seen.catch and seen.catch.by_fleet
    if catch:
        yield from _catch(catch, until or int(catch.year.max()))
    seen = seen.up_to(until) if until else seen
    for name, series in seen.series.items():
        if isinstance(series, Abundance) and not np.isnan(series.values[0]).all():
            said = _index(series, seen.catch.years.stop if seen.catch else 0)
            whose = "cpue: The index " if name == CPUE else f"indices: The index {name!r} "
            yield from (each.after(whose) for each in said)
    if seen.gene_tags and (wild := outlying_years(seen.gene_tags)):
        yield on_data.WILD_YEAR(f"gene_tags: The abundance {_far(wild)}")


def listed(years: Sequence[int] | Ints, chosen: Bools) -> str:
    """Such as "1990 to 1994, 1998", from consecutive years."""
    edges = np.flatnonzero(np.diff(chosen, prepend=False, append=False)).reshape(-1, 2)
    return ", ".join(
        f"{years[start]}" + f" to {years[stop - 1]}" * bool(stop > start + 1)
        for start, stop in edges
    )


def fleet_name(key: tuple[str, str]) -> str:
    """From a fleet and its region."""
    return " in ".join(repr(part) for part in key if part != ALL) or "the unnamed fleet"


def _catch(rows: FleetCatch, until: int) -> Iterator[Warned]:
    years = np.arange(rows.year.min(), rows.year.max() + 1)
    keys = [*zip(rows.fleet, rows.region, strict=True)]
    fleets = {key: at for at, key in enumerate(dict.fromkeys(keys))}
    tonnes = np.full((len(fleets), len(years)), np.nan)
    tonnes[[fleets[key] for key in keys], rows.year - years[0]] = rows.tonnes[0]
    given, read = ~np.isnan(tonnes), years <= until
    if (blank := read & ~given.any(0)).any():
        yield on_data.NO_CATCH_YEAR(f"catch: There is no row for {listed(years, blank)}.")

    absent = ~given & given.any(0) & read
    place = np.broadcast_to(np.arange(len(years)), given.shape)
    before = np.maximum.accumulate(np.where(given, place, -1), 1)
    after = np.minimum.accumulate(np.where(given, place, len(years))[:, ::-1], 1)[:, ::-1]
    beside = np.array([np.take_along_axis(tonnes, at % len(years), 1) for at in (before, after)])
    begun, resumes = before >= 0, after < len(years)
    # What the fleet would have caught, by its rows on either side. So a row of 0 closes a series.
    likely = np.where(resumes, beside.mean(0), beside[0])
    stopped = ~resumes & (before < len(years) - 1 - _LATE_YEARS)
    lacking = np.where(absent & begun & ~stopped, likely, 0)

    names = [*map(fleet_name, fleets)]

    def named(chosen: Bools, size: Floats) -> str:
        order = [at for at in np.argsort(-size, kind="stable") if chosen[at].any()]
        said = [f"{names[at]} in {listed(years, chosen[at])}" for at in order[:_MOST_NAMED]]
        return "; ".join(said) + f"; and {len(order) - len(said)} more" * (len(order) > len(said))

    if lacking.any():
        # Rows that appear as others go are most likely the same catch under another name.
        newcomers = ~given[:, before[lacking.argmax(0), np.arange(len(years))]]
        lost = np.maximum(lacking.sum(0) - np.nansum(tonnes * newcomers, 0), 0)
        share = lost / np.maximum(lost + np.nansum(tonnes, 0), 1e-300)
        size = f" That may leave out {share.max():.0%} of the catch of {years[share.argmax()]}."
        yield on_data.FLEET_GAP(
            f"catch: There is no row for {named(lacking > 0, lacking.max(1))}, which counts as "
            f"none caught.{size * bool(share.max() >= 0.01)}"
        ).serious_if(share.max() >= MATTERS)
    outside = absent & np.where(begun, stopped & (beside[0] > 0), beside[1] > 0)
    if (cut := outside & begun & _not_taken_over(tonnes, before[:, -1])[:, None]).any():
        yield on_data.FLEET_SPAN(
            f"catch: There is no row for {named(cut, beside[0, :, -1])}, which counts as none "
            "caught. It took much of the catch until then, and no other took over. If it did stop, "
            "give it one row with a catch of 0."
        ).but(level="serious")
    if (outside := outside & ~cut).any():
        yield on_data.FLEET_SPAN(
            "catch: Some rows begin late or end early, so nothing is taken to have been caught by "
            f"{named(outside, np.nansum(tonnes, 1))}."
        )


def _not_taken_over(tonnes: Floats, last: Ints) -> Bools:
    """By fleet: whether much of the catch ends in its `last` year, and the total falls with it."""
    total, known = np.nansum(tonnes, 0), np.flatnonzero(~np.isnan(tonnes).all(0))
    found = np.zeros(len(tonnes), bool)
    for at in np.unique(last[last < known[-1]]):
        ending = tonnes[last == at, at].sum()
        earlier, later = known[known <= at][-_HANDOVER_YEARS:], known[known > at][:_HANDOVER_YEARS]
        fall = total[earlier].mean() - total[later].mean()
        found[last == at] = ending >= _MUCH * total[at] and fall > ending / 2
    return found


def _index(index: Abundance, stop: int) -> Iterator[Warned]:
    """`stop` is the year after the last catch. Each message goes on from the index's name."""
    values, cv = index.values[0], index.cv.over(index.years)[0]
    given, zero = ~np.isnan(values), values == 0
    if wild := wild_years(index.years, values):
        yield on_data.WILD_YEAR(_far(wild))
    if zero.any():
        steady = zero.sum() <= given.sum() / 4 and _scatter(index.years, values)[2] < _STEADY
        yield on_data.INDEX_ZERO(f"is 0 in {listed(index.years, zero)}.").serious_if(steady)

    if (stated := given & (cv > 0)).any():
        if (lacking := given & ~zero & ~stated).any():
            yield on_data.CV_LACKING(
                f"has CVs, but none above 0 for {listed(index.years, lacking)}."
            )
        usual = np.median(cv[stated])
        if (far := stated & ((cv > _WILD_CV * usual) | (cv < usual / _WILD_CV))).any():
            yield on_data.WILD_CV(
                f"has a CV in {listed(index.years, far)} that is over {_WILD_CV} times above or "
                f"below its usual {usual:.2g}."
            )

    years = np.array(index.years)[given]
    steps = np.diff(years, append=max(stop, years[-1] + 1))
    long = steps >= _LONG_GAP + (np.median(steps[:-1]) if len(years) > 1 else 1)
    if gaps := [f"{y + 1} to {y + n - 1}" for y, n in zip(years[long], steps[long], strict=True)]:
        yield on_data.INDEX_GAP(f"has no value for {', '.join(gaps)}.")


def wild_years(years: range, values: Floats) -> dict[int, float]:
    """An index over the median of the nearest years, where that is far beyond its own scatter."""
    kept, away, spread = _scatter(years, values)
    far = np.abs(away) > max(np.log(_WILD_INDEX), _WILD_SPREADS * spread)
    return dict(zip(kept[far].tolist(), np.exp(away[far]).tolist(), strict=True))


def _scatter(years: range, values: Floats) -> tuple[Ints, Floats, float]:
    """The years above 0, each one's log less the median of its neighbours', and their spread."""
    kept, logs = np.array(years)[values > 0], np.log(values[values > 0])
    if len(kept) < _FEWEST_VALUES:
        return kept, np.zeros(len(kept)), np.inf
    away = logs - np.median(logs[_nearest(kept)[:, 1:]], 1)
    return kept, away, float(1.4826 * np.median(np.abs(away)))


def _nearest(years: Ints) -> Ints:
    """[year, neighbour], with the year itself first."""
    return np.argsort(np.abs(years[:, None] - years), axis=1, kind="stable")[:, :7]


def outlying_years(data: GeneTags) -> dict[int, float]:
    """Of the first replicate: abundance over the median of the nearest years, where that is wild.

    A year with no match counts as having half of one.
    """
    sampled = data.values[0, :, 0] * data.values[0, :, 1] > 0
    years, (released, scanned, matches) = np.array(data.years)[sampled], data.values[0, sampled].T
    if len(years) < 3:
        return {}
    matches = np.maximum(matches, 0.5)
    logs = np.log(released * scanned / matches)
    away = logs - np.median(logs[_nearest(years)], 1)
    due = matches * np.exp(away)  # were the year an ordinary one
    far = (np.abs(away) > np.log(_WILD_ABUNDANCE)) & (np.maximum(due, matches) >= _FEWEST_MATCHES)
    return dict(zip(years[far].tolist(), np.exp(away[far]).tolist(), strict=True))


def _far(ratios: dict[int, float]) -> str:
    said = ", ".join(f"{ratio:.3g} times in {year}" for year, ratio in ratios.items())
    return f"is far from the median of the nearest years: {said}. Nothing was left out for this."
