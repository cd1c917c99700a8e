"""A linear mixed model with independent random intercepts, by REML.

The fixed effects and the residual variance are profiled out. That leaves each random term's
variance ratio θ, and cross-products whose size does not depend on the number of records.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import linalg, sparse

from tacline.core.estimators.solver import Local, Status, minimise
from tacline.core.replicates.arrays import Bools, Floats, Ints, diagonal, row_dot
from tacline.core.specs.base import DataError

_NEGLIGIBLE = 1e-9
_LARGEST_RATIO = 1e7


@dataclass(frozen=True)
class MixedFit:
    """Fixed effects are by column of the design; an aliased column's are 0."""

    effects: Floats
    standard_errors: Floats
    aliased: Bools  # the column is a sum of earlier ones, and was dropped
    confounded: Bools  # the column's effect takes in that of a dropped one
    residual_sd: float
    random_sd: Floats  # [term]
    estimable: Bools  # [term]: it can be told from the fixed effects and the residual
    fitted: Floats  # [record], with the random effects


def indicators(codes: list[Ints], records: int) -> sparse.csc_array:
    """A column for each level of each factor."""
    blocks = (sparse.csc_array((np.ones(records), (np.arange(records), c))) for c in codes)
    return sparse.hstack([sparse.csc_array((records, 0)), *blocks], format="csc")


def fit_mixed_model(response: Floats, design: sparse.csc_array, terms: list[Ints]) -> MixedFit:
    """`terms` holds each random term's level, from 0, for every record."""
    gram = (design.T @ design).toarray()
    kept = _independent(gram)
    fixed, inverse = design[:, kept], np.linalg.inv(gram[np.ix_(kept, kept)])
    freedom = len(response) - int(kept.sum())
    plain = inverse @ (fixed.T @ response)
    residual = response - fixed @ plain
    if freedom < 1 or residual @ residual < 1e-20 * len(response):
        raise DataError(
            "The fixed terms fit every set exactly, so there is no variance to estimate."
        )

    estimable = np.array([_estimable(codes, fixed, inverse) for codes in terms], dtype=bool)
    used = [codes for codes, wanted in zip(terms, estimable, strict=True) if wanted]
    random = indicators(used, len(response))
    cross = (fixed.T @ random).toarray()
    regression = inverse @ cross
    profile = _Profile(
        (random.T @ random).toarray() - cross.T @ regression,
        random.T @ residual,
        float(residual @ residual),
        freedom,
        [int(codes.max()) + 1 for codes in used],
    )
    ratios = np.zeros(len(terms))
    if used:
        ratios[estimable] = profile.best_ratios()

    scale, factor = profile.factorised(ratios[estimable])
    half = linalg.solve_triangular(factor, scale * profile.totals, lower=True)
    variance = (profile.squares - half @ half) / freedom
    modes = scale * linalg.solve_triangular(factor, half, lower=True, trans="T")
    spread = linalg.solve_triangular(factor, (regression * scale).T, lower=True)
    effects, errors = np.zeros((2, len(kept)))
    effects[kept] = plain - regression @ modes
    errors[kept] = np.sqrt(variance * (diagonal(inverse) + (spread**2).sum(0)))
    confounded = np.zeros(len(kept), dtype=bool)
    confounded[kept] = (np.abs(inverse @ gram[np.ix_(kept, ~kept)]) > 1e-6).any(1)
    return MixedFit(
        effects=effects,
        standard_errors=errors,
        aliased=~kept,
        confounded=confounded,
        residual_sd=float(np.sqrt(variance)),
        random_sd=np.sqrt(variance * ratios),
        estimable=estimable,
        fitted=design @ effects + random @ modes,
    )


@dataclass(frozen=True)
class _Profile:
    """The REML criterion. M takes residuals from the fixed effects, and Z is the random design."""

    gram: Floats  # Z'MZ
    totals: Floats  # Z'My
    squares: float  # y'My
    freedom: int
    levels: list[int]

    def factorised(self, ratios: Floats) -> tuple[Floats, Floats]:
        """Λ = √θ by level, and the Cholesky factor of I + ΛZ'MZΛ."""
        scale = np.repeat(np.sqrt(ratios), self.levels)
        matrix = self.gram * scale
        matrix *= scale[:, None]
        diagonal(matrix)[:] += 1
        return scale, linalg.cholesky(matrix.T, lower=True, overwrite_a=True, check_finite=False)

    def best_ratios(self) -> Floats:
        # The search is in ln(1 + θ / unit): close to ln θ, but able to reach a variance of zero.
        unit = np.array(self.levels) / self.freedom

        def objective(_: Ints, point: Floats) -> Local:
            slope = unit * np.exp(point[0])
            value, gradient, hessian = self._derivatives(unit * np.expm1(point[0]))
            hessian = hessian * np.outer(slope, slope) + np.diag(gradient * slope)
            return Local(np.array([value]), (gradient * slope)[None], hessian[None])

        start, upper = np.log1p(0.05 / unit)[None], np.log1p(_LARGEST_RATIO / unit)
        found = minimise(objective, start, lower=0.0, upper=upper, tolerance=1e-6)
        if (status := Status(found.status[0])) is not Status.CONVERGED:
            raise DataError(f"The CPUE model's fit failed: {status.explanation}.")
        return unit * np.expm1(found.point[0])

    def _derivatives(self, ratios: Floats) -> tuple[float, Floats, Floats]:
        """−2 ln L with its gradient and Hessian in θ, from W = Z'PZ and w = Z'Py."""
        scale, factor = self.factorised(ratios)
        half = linalg.solve_triangular(factor, scale * self.totals, lower=True, check_finite=False)
        whitened = linalg.solve_triangular(
            factor, (self.gram * scale).T, lower=True, overwrite_b=True, check_finite=False
        )
        squares, log_determinant = self.squares - half @ half, 2 * np.log(diagonal(factor)).sum()
        del factor
        projected, scores = whitened.T @ whitened, self.totals - half @ whitened
        np.subtract(self.gram, projected, out=projected)

        spans = [slice(*ends) for ends in pairwise(np.cumsum([0, *self.levels]))]
        shares = np.array([scores[k] @ scores[k] for k in spans]) / squares
        traces = np.array([np.trace(projected[k, k]) for k in spans])
        forms = np.array([[scores[k] @ projected[k, j] @ scores[j] for j in spans] for k in spans])
        norms = [[row_dot(projected[k, j], projected[k, j]).sum() for j in spans] for k in spans]
        return (
            log_determinant + self.freedom * np.log(squares),
            traces - self.freedom * shares,
            self.freedom * (2 * forms / squares - np.outer(shares, shares)) - np.array(norms),
        )


def _independent(gram: Floats) -> Bools:
    """The columns that are not sums of earlier ones, by a Cholesky sweep that skips those."""
    factor, kept = np.zeros_like(gram), np.zeros(len(gram), dtype=bool)
    for at in range(len(gram)):
        column = gram[at:, at] - factor[at:, :at] @ factor[at, :at]
        if column[0] > _NEGLIGIBLE * gram[at, at]:
            kept[at], factor[at:, at] = True, column / np.sqrt(column[0])
    return kept


def _estimable(codes: Ints, fixed: sparse.csc_array, inverse: Floats) -> bool:
    cross = (fixed.T @ indicators([codes], len(codes))).toarray()
    explained = (cross * (inverse @ cross)).sum() / len(codes)
    return bool(explained < 1 - _NEGLIGIBLE and codes.max() + 1 < len(codes))
