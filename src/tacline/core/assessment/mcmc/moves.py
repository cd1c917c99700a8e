"""The moves of a chain, and what warm-up teaches them.

A whole move is autoregressive about a Student's t, and is enough for a posterior that is nearly normal.
A block move redraws a few related parameters, such as one curve's, from a mixture fitted to their
own shape, and takes the others along by their regression on those.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from tacline.core.assessment.mcmc.convergence import effective_size
from tacline.core.assessment.mcmc.mixture import Mixture
from tacline.core.replicates.arrays import Floats, Ints

Density = Callable[[Floats], Floats]  # its logarithm, at each point
_FREEDOM = 12
_AIMED_ACCEPTANCE = 0.25
_WALKING_SHARE = 0.15


@dataclass(frozen=True)
class Moves:
    centre: Floats
    covariance: Floats
    stride: float  # of a whole move: 1 is a fresh draw
    blocks: list[Ints]
    mixtures: list[Mixture]
    chances: Floats  # of each block, given a block move

    @classmethod
    def first(cls, centre: Floats, covariance: Floats, blocks: list[Ints]) -> Self:
        roots = (np.linalg.cholesky(covariance[np.ix_(b, b)]) for b in blocks)
        mixtures = [
            Mixture(np.ones(1), centre[None, b], r[None])
            for b, r in zip(blocks, roots, strict=True)
        ]
        return cls(centre, covariance, 0.5, blocks, mixtures, np.full(len(blocks), 1 / len(blocks)))

    def taught(self, draws: Floats, accepted: float, rng: np.random.Generator) -> Self:
        """By `draws` [chain, draw, parameter], and the share of whole moves that were accepted."""
        points, size = draws.reshape(-1, draws.shape[2]), effective_size(draws)
        trust = np.median(size) / (np.median(size) + len(size))
        covariance = trust * np.atleast_2d(np.cov(points.T)) + (1 - trust) * self.covariance
        mixtures = []
        for b in self.blocks:
            thinned = points[:: len(points) // 3000 + 1, b]
            components = int(np.clip(size[b].min() // 30, 2, 3 * len(b)))
            mixtures.append(Mixture.fitted(thinned, covariance[np.ix_(b, b)], components, rng))
        chances = self.chances / np.sqrt([size[b].min() for b in self.blocks])
        chances = 0.9 * chances / chances.sum() + 0.1 / len(chances)
        stride = min(self.stride * np.exp(2.5 * (accepted - _AIMED_ACCEPTANCE)), 1)
        return type(self)(points.mean(0), covariance, stride, self.blocks, mixtures, chances)

    def scattered(self, count: int, rng: np.random.Generator) -> Floats:
        return self.centre + rng.standard_normal((count, len(self.centre))) @ self._root.T

    def run(
        self, density: Density, points: Floats, kept: int, spacing: int, rng: np.random.Generator
    ) -> tuple[Floats, float]:
        """Draws [chain, draw, parameter] from each of `points`, and the share of whole moves accepted."""
        logs, draws, whole = density(points), [], [_AIMED_ACCEPTANCE]
        for step in range(1, kept * spacing + 1):
            is_whole = rng.random() < 0.1 + 0.5 * self.stride**2
            proposed, correction = (self._whole if is_whole else self._block)(points, rng)
            new = density(proposed)
            with np.errstate(invalid="ignore"):
                accepted = np.log(rng.random(len(points))) < new - logs + correction
            points = np.where(accepted[:, None], proposed, points)
            logs = np.where(accepted, new, logs)
            whole += [accepted.mean()] * is_whole
            draws += [points] * (step % spacing == 0)
        return np.stack(draws, axis=1), float(np.mean(whole))

    def _whole(self, points: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Preconditioned Crank-Nicolson, which leaves the t distribution as it is."""
        old, freedom = (points - self.centre) @ self._whitening, _FREEDOM + len(self.centre)
        distance = _FREEDOM + (old**2).sum(1)
        spread = np.sqrt(distance / rng.chisquare(freedom, len(old)))[:, None]
        stride = min(self.stride * rng.uniform(0.5, 1.5), 1)
        new = np.sqrt(1 - stride**2) * old + stride * spread * rng.standard_normal(old.shape)
        correction = freedom / 2 * np.log((_FREEDOM + (new**2).sum(1)) / distance)
        return self.centre + new @ self._root.T, correction

    def _block(self, points: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        at = rng.choice(len(self.blocks), p=self.chances)
        mixture, old = self.mixtures[at], points[:, self.blocks[at]]
        if rng.random() < _WALKING_SHARE:  # a way out of a corner that the mixture does not know
            gap = mixture.draw(len(old), rng) - mixture.draw(len(old), rng)
            return points + rng.uniform(0.1, 1) * gap @ self._regressions[at], np.zeros(len(old))
        new = mixture.draw(len(old), rng)
        correction = np.subtract(*mixture.log_density(np.vstack([old, new])).reshape(2, -1))
        return points + (new - old) @ self._regressions[at], correction

    @cached_property
    def _root(self) -> Floats:
        return np.linalg.cholesky(self.covariance)

    @cached_property
    def _whitening(self) -> Floats:
        return np.linalg.inv(self._root).T

    @cached_property
    def _regressions(self) -> list[Floats]:
        """Of every parameter on each block. A move along one keeps volume, so needs no Jacobian."""
        return [
            np.linalg.solve(self.covariance[np.ix_(b, b)], self.covariance[b]) for b in self.blocks
        ]
