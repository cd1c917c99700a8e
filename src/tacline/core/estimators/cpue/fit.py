"""The standardised index: exp(year effect) against a reference year."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tacline.core.data.observations import Series
from tacline.core.estimators.cpue.mixed_model import MixedFit, fit_mixed_model, indicators
from tacline.core.estimators.cpue.sets import Selection, Sets, select
from tacline.core.estimators.cpue.spec import Standardisation
from tacline.core.replicates.arrays import Floats, Ints
from tacline.core.specs.base import DataError

# The fit holds a few square matrices of this size.
MAX_LEVELS = 4000


@dataclass(frozen=True)
class CpueFit:
    spec: Standardisation
    used: Selection
    delta: float
    reference_year: int
    years: list[int]
    index: Floats  # [year]
    log_se: Floats  # [year]
    aliased: list[str]  # levels whose effect is taken as that of their factor's first
    confounded_years: list[int]  # whose index rests on that
    levels: list[int]  # [random term]
    model: MixedFit
    residuals: Floats  # [set]
    sets: Sets  # all of them, used or not
    last_year: int | None

    def series(self) -> Series:
        return Series.of(dict(zip(self.years, self.index.tolist(), strict=True)))


def standardise(spec: Standardisation, sets: Sets, last_year: int | None = None) -> CpueFit:
    used = select(spec, sets, last_year)
    delta = spec.delta_share * float(used.cpue.mean())
    if not (used.cpue + delta > 0).all():
        zero = "Some catch and delta_share are" if used.cpue.any() else "Every catch is"
        raise DataError(f"{zero} zero, so CPUE has no logarithm.")
    response = np.log(used.cpue + delta)
    levels = {name: np.unique(v, return_inverse=True) for name, v in used.factors.items()}
    years = levels["year"][0].tolist()
    reference = spec.reference_year or years[0]
    if reference not in years:
        raise DataError(f"There are no usable sets in {reference}, the reference year.")
    if not used.nominal()[reference]:
        raise DataError(
            f"Nothing was caught in {reference}, the reference year, so it sets no scale."
        )

    terms = [_crossed([levels[name][1] for name in term.split(":")]) for term in spec.random]
    sizes = [int(codes.max()) + 1 for codes in terms]
    labels: list[tuple[str, Any]] = [
        (name, level) for name in spec.fixed for level in levels[name][0].tolist()
    ]
    if (count := len(labels) + sum(sizes)) > MAX_LEVELS:
        raise DataError(
            f"The terms have {count:,} levels, and the most is {MAX_LEVELS:,}. Merge areas, or "
            "leave out a random term."
        )
    # An intercept stands for the reference year, and for each other factor's first level.
    bases = {(name, levels[name][0][0].item()) for name in spec.fixed[1:]} | {("year", reference)}
    labels = [("intercept", ""), *labels]
    codes = [np.zeros(len(response), dtype=np.int64), *(levels[name][1] for name in spec.fixed)]
    free = [at for at, label in enumerate(labels) if label not in bases]
    model = fit_mixed_model(response, indicators(codes, len(response))[:, free], terms)

    labels = [labels[at] for at in free]
    of_years, position = slice(1, len(years)), years.index(reference)
    return CpueFit(
        spec=spec,
        used=used,
        delta=delta,
        reference_year=reference,
        years=years,
        index=np.exp(np.insert(model.effects[of_years], position, 0)),
        log_se=np.insert(model.standard_errors[of_years], position, 0),
        aliased=["{} {}".format(*labels[at]) for at in np.flatnonzero(model.aliased)],
        confounded_years=[labels[at + 1][1] for at in np.flatnonzero(model.confounded[of_years])],
        levels=sizes,
        model=model,
        residuals=response - model.fitted,
        sets=sets,
        last_year=last_year,
    )


def _crossed(factors: list[Ints]) -> Ints:
    """A level for each combination that occurs."""
    combined = np.ravel_multi_index(factors, [int(codes.max()) + 1 for codes in factors])
    return np.unique(combined, return_inverse=True)[1]
