"""Whole years of sets that cannot be taken on trust: in another unit, mistyped, or barely fished.

A year effect takes in whatever its sets share, so no single set of such a year stands out.
"""

from collections.abc import Iterator

import numpy as np

from tacline.core.estimators.cpue.sets import Selection
from tacline.core.estimators.outliers import far, robust_sd, times

_NEIGHBOURS = 4
_LEAST_FACTOR = np.log(5)  # half a slip of the decimal point
_MEDIAN_SE = 1.25  # of a normal sample, in standard errors of its mean
_FEW_SETS, _FEW_IN_REFERENCE, _SMALL_SHARE = 10, 20, 0.2
_TOO_FEW, _TOO_FEW_IN_REFERENCE = 3, 5
_LONG_GAP = 5


def outlying_years(used: Selection, reference_year: int) -> dict[int, str]:
    """Why each is named."""
    reasons: dict[int, list[str]] = {}
    for year, why in (*_far_rates(used), *_thin_or_lone(used, reference_year)):
        reasons.setdefault(year, []).append(why)
    return {year: ", and ".join(reasons[year]) for year in sorted(reasons)}


def _far_rates(used: Selection) -> Iterator[tuple[int, str]]:
    """Against the nearest years, so that a long decline is not named."""
    caught = used.cpue > 0
    log_cpue = np.log(used.cpue[caught])
    years, codes, counts = np.unique(
        used.factors["year"][caught], return_inverse=True, return_counts=True
    )
    if len(years) < 2:
        return
    typical = np.array([np.median(log_cpue[codes == at]) for at in range(len(years))])
    noise = _MEDIAN_SE * robust_sd(log_cpue - typical[codes]) / np.sqrt(counts)
    limit = np.maximum(_LEAST_FACTOR, far(len(years)) * noise)
    kept = np.flatnonzero(counts >= _TOO_FEW)
    # The worst goes first, so that it does not cast doubt on its neighbours.
    while len(kept) > 1:
        distance = np.abs(years[kept, None] - years[kept])
        nearest = kept[np.argsort(distance, kind="stable")[:, 1 : _NEIGHBOURS + 1]]
        off = typical[kept] - np.median(typical[nearest], axis=1)
        worst = np.where(np.abs(off) > limit[kept], np.abs(off), 0).argmax()
        if abs(off[worst]) <= limit[kept[worst]]:
            return
        others = ", ".join(map(str, np.sort(years[nearest[worst]])))
        yield (
            int(years[kept[worst]]),
            f"its median positive CPUE is {times(np.exp(off[worst]))} that of {others}",
        )
        kept = np.delete(kept, worst)


def _thin_or_lone(used: Selection, reference_year: int) -> Iterator[tuple[int, str]]:
    years, counts = np.unique(used.factors["year"], return_counts=True)
    for at, year in enumerate(years.tolist() if len(years) > 1 else ()):
        count, usual, others = counts[at], np.median(np.delete(counts, at)), np.delete(years, at)
        few, too_few = _FEW_SETS, _TOO_FEW
        if year == reference_year:
            few, too_few = _FEW_IN_REFERENCE, _TOO_FEW_IN_REFERENCE
        if count < too_few or count < min(few, _SMALL_SHARE * usual):
            sets = "1 set" if count == 1 else f"{count} sets"
            beside = f", where other years have about {usual:,.0f}" if count < usual else ""
            yield year, f"it rests on {sets}{beside}"
        gap = np.abs(others - year).min()
        # A survey that is made every few years has no lone year.
        if len(others) > 1 and gap >= max(_LONG_GAP, 3 * np.median(np.diff(others))):
            yield year, f"it is {gap} years from the nearest other year"
