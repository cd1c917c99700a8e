"""Array types, and the batched linear algebra that NumPy lacks."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dpotrf, dtrtri

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Texts = NDArray[np.object_]


def texts(size: int, value: str = "") -> Texts:
    return np.full(size, value, dtype=object)


def any_along(values: NDArray[Any], axis: int | tuple[int, ...]) -> Bools:
    """`values.any(axis)`, typed as the array that it is."""
    return np.asarray(values.any(axis))


def divide(top: Floats, bottom: Floats, otherwise: float = 0.0) -> Floats:
    """`top / bottom`, and `otherwise` where `bottom` is not positive."""
    result = np.full(np.broadcast(top, bottom).shape, otherwise)
    return np.divide(top, bottom, out=result, where=bottom > 0)


def sums_by(index: Ints, values: Floats, length: int = 0) -> Floats:
    return np.bincount(index, values, length).astype(float)


def diagonal(matrices: Floats) -> Floats:
    """A writable view of each matrix's diagonal."""
    return np.einsum("...ii->...i", matrices)


def row_dot(left: Floats, right: Floats) -> Floats:
    """The sum of products along the last axis."""
    return np.einsum("...j,...j->...", left, right)


def column_dot(left: Floats, right: Floats) -> Floats:
    """The sum of products along the second-last axis."""
    return np.einsum("...ij,...ij->...j", left, right)


def transposed(matrices: Floats) -> Floats:
    return matrices.swapaxes(-1, -2)


def log_determinant(matrices: Floats) -> Floats:
    """The log-determinant of each symmetric matrix, or NaN where it is not positive definite."""
    try:
        return 2 * np.log(diagonal(np.linalg.cholesky(matrices))).sum(-1)
    except np.linalg.LinAlgError:
        if len(matrices) == 1:
            return np.array([np.nan])
        # NumPy refuses the whole stack for one bad matrix, so bisect to find it.
        half = len(matrices) // 2
        return np.concatenate([log_determinant(matrices[:half]), log_determinant(matrices[half:])])


def inverse_and_log_determinant(matrices: Floats) -> tuple[Floats, Floats]:
    """Of each symmetric matrix; the identity and NaN where it is not positive definite.

    NumPy's inverse makes no use of the symmetry, and takes twice as long as this loop.
    """
    roots = np.array(matrices, dtype=float, order="C")
    for root in transposed(roots):  # each is in Fortran's order, so LAPACK works in place
        if dpotrf(root, 1, 1, 1)[1] or dtrtri(root, 1, 0, 1)[1]:
            root[:] = np.nan
    log_det = -2 * np.log(diagonal(roots)).sum(1)
    return identity_unless(np.isfinite(log_det), roots @ transposed(roots)), log_det


def identity_unless(usable: Bools, matrices: Floats) -> Floats:
    """`matrices` with each unusable one replaced, so that it cannot fail a stacked solve."""
    if usable.all():
        return matrices
    return np.where(usable[:, None, None], matrices, np.eye(matrices.shape[-1]))
