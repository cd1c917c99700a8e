"""A mixture of Student's t distributions, to follow the shape of a few parameters' posterior."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import logsumexp, softmax

from tacline.core.replicates.arrays import Floats, diagonal

_FREEDOM = 6
_ROUNDS = 30
_WIDE_SHARE = 0.1


@dataclass(frozen=True)
class Mixture:
    weights: Floats  # [part]
    means: Floats  # [part, dimension]
    roots: Floats  # [part, dimension, dimension]: Cholesky factors of the scales

    @classmethod
    def fitted(
        cls, points: Floats, covariance: Floats, parts: int, rng: np.random.Generator
    ) -> Self:
        """By expectation and maximisation. One more part covers all, for what `points` missed."""
        root, mean = np.linalg.cholesky(covariance), points.mean(0)
        means = points[rng.choice(len(points), parts)]
        found = cls(np.full(parts, 1 / parts), means, np.tile(root / 2, (parts, 1, 1)))
        for _ in range(_ROUNDS):
            share = softmax(found._log_parts(points), axis=0)
            size = share.sum(1) + 1e-9
            means = share @ points / size[:, None]
            gaps = points - means[:, None]
            # A little of the whole keeps a part from closing in on a point where a chain stuck.
            scatter = (gaps * share[..., None]).swapaxes(1, 2) @ gaps + 2 * covariance
            roots = np.linalg.cholesky(0.8 * scatter / (size + 2)[:, None, None])
            found = cls(size / size.sum(), means, roots)
        weights = np.r_[(1 - _WIDE_SHARE) * found.weights, _WIDE_SHARE]
        return cls(weights, np.vstack([found.means, mean]), np.vstack([found.roots, [1.3 * root]]))

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        part = rng.choice(len(self.weights), count, p=self.weights)
        noise = self.roots[part] @ rng.standard_normal((count, self.means.shape[1], 1))
        return self.means[part] + noise[..., 0] / np.sqrt(
            rng.chisquare(_FREEDOM, (count, 1)) / _FREEDOM
        )

    def log_density(self, points: Floats) -> Floats:
        """Up to a constant."""
        return logsumexp(self._log_parts(points), axis=0)

    def _log_parts(self, points: Floats) -> Floats:
        deviates = (points - self.means[:, None]) @ np.linalg.inv(self.roots).swapaxes(1, 2)
        shape = (_FREEDOM + points.shape[1]) / 2 * np.log1p((deviates**2).sum(2) / _FREEDOM)
        return (np.log(self.weights) - np.log(diagonal(self.roots)).sum(1))[:, None] - shape
