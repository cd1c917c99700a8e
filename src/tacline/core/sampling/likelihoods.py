"""Negative log-likelihoods for a batch of replicates. Those of counts are 0 for a perfect fit."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, xlogy

from tacline.core.replicates.arrays import Floats
from tacline.core.sampling.counts import concentration

# Added to every chance, so that an impossible observation has a large cost and not an infinite one.
FLOOR = 1e-11
_STIRLING_FROM = 1e3


@dataclass(frozen=True)
class Term:
    value: Floats  # [replicate]
    # [replicate, any]: with J their derivatives at the first replicate, JᵀJ is the information.
    scores: Callable[[], Floats]

    def times(self, weight: Floats | float) -> "Term":
        return Term(self.value * weight, lambda: self.scores() * np.sqrt(np.ravel(weight)[0]))


def normal(deviates: Floats, log_sd: Floats | None = None) -> Term:
    """Of independent values [replicate, n], each over its standard deviation."""
    if log_sd is None:
        return Term((deviates**2).sum(1) / 2, lambda: deviates)
    both = np.broadcast_arrays(deviates, log_sd)
    return Term((both[0] ** 2 / 2 + both[1]).sum(1), lambda: np.concatenate(both, axis=1))


def whitened(values: Floats, correlation: Floats) -> tuple[Floats, Floats]:
    """The independent shocks of a series of variance 1, and the logarithms of their deviations.

    `correlation` [replicate, n − 1] is that of each value with the one before.
    """
    spread = np.sqrt(1 - correlation**2)
    later = (values[:, 1:] - correlation * values[:, :-1]) / spread
    first = np.broadcast_to(values[:, :1], (len(later), 1))
    return np.hstack([first, later]), np.hstack([np.zeros((len(spread), 1)), np.log(spread)])


class Multinomial:
    def __init__(self, counts: Floats) -> None:
        """[sample, class]"""
        self.counts, self.size = counts, counts.sum(1)
        self._sample, _ = cells = np.nonzero(counts)
        self._cells, self._seen = np.flatnonzero(counts), counts[cells]
        self._best = self._seen @ np.log(self._seen / self.size[self._sample])

    def term(self, chance: Floats, inflation: Floats | None = None) -> Term:
        """Dirichlet-multinomial, with an `inflation` [replicate, sample] of the variance."""
        seen = chance.reshape(len(chance), -1)[:, self._cells] + FLOOR
        value = self._best - np.log(seen) @ self._seen
        if inflation is None:
            return Term(value, lambda: self._roots(chance, self.size))
        strength = concentration(self.size, inflation)
        value = value + _excess(strength, self.size).sum(1)
        value = value - _excess(strength[:, self._sample] * seen, self._seen).sum(1)

        def scores() -> Floats:
            actual = (self.size + strength) / (1 + strength)
            size = self.size / actual[0]
            # Only classes that hold some fish tell of the inflation.
            classes = np.minimum(size[:, None] * chance[0], 1).sum(1)
            own = np.broadcast_to(np.sqrt(classes / 2) * np.log(actual), chance.shape[:2])
            return np.hstack([self._roots(chance, size), own])

        return Term(value, scores)

    def _roots(self, chance: Floats, size: Floats) -> Floats:
        return np.sqrt(4 * size[:, None] * (chance + FLOOR)).reshape(len(chance), -1)


class Binomial:
    def __init__(self, hits: Floats, trials: Floats) -> None:
        self.hits, self.trials, self._misses = hits, trials, trials - hits
        self._best = sum(xlogy(part, part / trials).sum() for part in (hits, self._misses))

    def term(self, chance: Floats) -> Term:
        # Squeezed, and not cut off, so that a stock with more tags than fish still has a slope.
        chance = np.where(chance < 0.9, chance + FLOOR, 1 - 0.01 / np.maximum(chance - 0.8, 0.1))
        value = self._best - np.log(chance) @ self.hits - np.log1p(-chance) @ self._misses
        return Term(value, lambda: 2 * np.sqrt(self.trials) * np.arcsin(np.sqrt(chance)))


def _excess(start: Floats, terms: Floats) -> Floats:
    """ln Γ(start + terms) − ln Γ(start) − terms × ln(start), without losing digits."""
    small, large = np.minimum(start, _STIRLING_FROM), np.maximum(start, _STIRLING_FROM)
    exact = gammaln(small + terms) - gammaln(small) - terms * np.log(small)
    series = (large + terms - 0.5) * np.log1p(terms / large) - terms
    return np.where(start < _STIRLING_FROM, exact, series + (1 / (large + terms) - 1 / large) / 12)
