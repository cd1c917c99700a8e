"""Morton and Bravington's likelihood, as Preece and others (2019) give it in their otolith paper.

Length at age is normal. Each age has three parameters: the log of its unscaled proportion, its
mean length in units of its starting spread, and the log of its spread. Known ones are held on bounds.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.linalg import block_diag
from scipy.special import log_ndtr, logsumexp, softmax

from tacline.core.estimators.ages.sample import AgeSample, Composition
from tacline.core.estimators.solver import Local, Status, minimise
from tacline.core.replicates.arrays import Bools, Floats, Ints, any_along
from tacline.core.specs.base import Age, DataError, Spec

_RAREST = 25  # the log of how many times rarer than another an age may be
_SPREAD_FACTOR = 3


class LengthAtAge(Spec):
    """The lengths of the fish of one age, which are normally distributed."""

    age: Age
    """The age of the fish. Unit: years."""
    mean_cm: Annotated[float, Field(gt=0, le=3000)]
    """The mean length at this age. Unit: cm."""
    sd_cm: Annotated[float, Field(ge=0.01, le=1000)]
    """The standard deviation of length at this age. Unit: cm."""


@dataclass(frozen=True)
class Mixture:
    composition: Composition
    mean_cm: Floats  # [age]
    sd_cm: Floats  # [age]
    on_bound: Bools  # [age]: an estimated mean or spread is
    expected: Floats  # [bin]: fish measured


def fit_mixture(sample: AgeSample, growth: list[LengthAtAge] | None, by_length: bool) -> Mixture:
    """With `by_length`, the aged fish tell only of age given length."""
    if not sample.measured.any():
        raise DataError("No fish was measured.")
    if growth:
        ages, mean, spread = np.array(sorted((g.age, g.mean_cm, g.sd_cm) for g in growth)).T
        for age in set(sample.ages) - set(ages):
            raise DataError(f"Some fish are aged {age}, and growth does not give that age.")
    else:
        ages, (mean, spread) = sample.ages, _observed_growth(sample)
    aged = sample.aged @ (sample.ages[:, None] == ages)
    model = _Likelihood(sample.edges, sample.measured - by_length * aged.sum(1), aged, spread)

    start = np.column_stack([np.zeros(len(ages)), mean / spread, np.log(spread)])
    start[:, 0] = np.log(np.maximum(sample.measured @ model.age_given_length(start), 0.5))
    start[:, 0] -= start[:, 0].max()
    # The paper holds each mean within two standard deviations of that of the aged fish.
    room = np.tile(
        [_RAREST, 0, 0] if growth else [_RAREST, 2, np.log(_SPREAD_FACTOR)], (len(ages), 1)
    )
    room[start[:, 0].argmax(), 0] = 0
    lower, upper = (start - room).reshape(1, -1), (start + room).reshape(1, -1)
    found = minimise(model, start.reshape(1, -1), lower=lower, upper=upper, max_iterations=500)
    if (status := Status(found.status[0])) is not Status.CONVERGED:
        raise DataError(f"The age model's fit failed: {status.explanation}.")

    point, free = found.point.reshape(-1, 3), ~found.on_bound[0]
    proportion = softmax(point[:, 0])
    slopes = np.zeros((len(ages), point.size))
    slopes[:, ::3] = np.diag(proportion) - np.outer(proportion, proportion)
    information = model(np.array([0]), found.point).curvature[0][np.ix_(free, free)]
    covariance = slopes[:, free] @ np.linalg.pinv(information, hermitian=True) @ slopes[:, free].T
    return Mixture(
        composition=Composition(ages.astype(np.int64), proportion, covariance),
        mean_cm=point[:, 1] * spread,
        sd_cm=np.exp(point[:, 2]),
        on_bound=any_along((found.on_bound.reshape(-1, 3) & (room > 0))[:, 1:], 1),
        expected=sample.measured.sum() * np.exp(model.log_lengths(point)[0]) @ proportion,
    )


def _observed_growth(sample: AgeSample) -> tuple[Floats, Floats]:
    """Of the aged fish. An age with under three has the spread of all ages pooled."""
    if not sample.aged.any():
        raise DataError("No fish was aged, so growth cannot be estimated.")
    middle, count = sample.edges.mean(1), sample.aged.sum(0)
    mean = middle @ sample.aged / count
    squares = ((middle[:, None] - mean) ** 2 * sample.aged).sum(0)
    pooled = squares.sum() / max(count.sum() - len(count), 1)
    variance = np.where(count > 2, squares / np.maximum(count - 1, 1), pooled)
    narrowest = np.diff(sample.edges).min()
    return mean, np.sqrt(np.maximum(variance, max(pooled / 4, narrowest**2 / 4)))


@dataclass(frozen=True)
class _Likelihood:
    edges: Floats  # [bin, 2]
    measured: Floats  # [bin]: the weight on the log of each length's chance
    aged: Floats  # [bin, age]
    unit: Floats  # [age]: of the means

    def log_lengths(self, point: Floats) -> tuple[Floats, Floats]:
        """ln P(bin | age), [bin, age], and the bins' standardised edges [2, bin, age]."""
        ends = (self.edges.T[..., None] - point[:, 1] * self.unit) / np.exp(point[:, 2])
        near, far = log_ndtr(np.where(ends.sum(0) > 0, -ends, ends[::-1]))  # in the exact tail
        return near + np.log(-np.expm1(far - near)), ends

    def age_given_length(self, point: Floats) -> Floats:
        return softmax(point[:, 0] + self.log_lengths(point)[0], axis=1)

    def __call__(self, _: Ints, flat: Floats) -> Local:
        point = flat.reshape(-1, 3)
        logs, ends = self.log_lengths(point)
        joint, proportion = point[:, 0] + logs, softmax(point[:, 0])
        density = np.exp(-(ends**2) / 2 - logs) / np.sqrt(2 * np.pi)
        m0, m1, m2, m3 = (-np.diff(ends**power * density, axis=0)[0] for power in range(4))
        # The first and second derivatives of p(age) P(bin | age), over itself.
        scale, one = self.unit / np.exp(point[:, 2]), np.ones_like(logs)
        first = np.stack([one, scale * m0, m1], axis=2)
        cross = scale * (m2 - m0)
        rows = [[one, scale * m0, m1], [scale * m0, scale**2 * m1, cross], [m1, cross, m3 - m1]]
        second = np.moveaxis(np.array(rows), (0, 1), (2, 3))

        posterior, total = softmax(joint, axis=1), self.measured.sum() + self.aged.sum()
        fish = self.measured[:, None] * posterior + self.aged
        blocks = np.einsum("la,laij->aij", fish, second)
        blocks -= np.einsum("la,lai,laj->aij", self.aged, first, first)
        mixed = (posterior[..., None] * first).reshape(len(logs), -1)
        hessian = mixed.T * self.measured @ mixed - block_diag(*blocks)
        hessian[::3, ::3] += total * (np.diag(proportion) - np.outer(proportion, proportion))
        gradient = -np.einsum("la,lai->ai", fish, first)
        gradient[:, 0] += total * proportion
        value = total * logsumexp(point[:, 0]) - self.measured @ logsumexp(joint, axis=1)
        return Local(
            np.array([value - (self.aged * joint).sum()]), gradient.reshape(1, -1), hessian[None]
        )
