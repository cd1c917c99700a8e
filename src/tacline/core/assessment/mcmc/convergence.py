"""Rank-normalised R-hat and effective sample size (Vehtari and others 2021).

Each takes draws [chain, draw, parameter].
"""

import numpy as np
from scipy.special import ndtri

from tacline.core.replicates.arrays import Floats, divide


def rhat(draws: Floats) -> Floats:
    """The larger of that of the draws and that of their distances from the median."""
    folded = np.abs(draws - np.median(draws, axis=(0, 1)))
    ratios = (_variances(_normal_scores(_split(each))) for each in (draws, folded))
    return np.sqrt(np.max([divide(pooled, within, 1e6) for within, pooled in ratios], axis=0))


def effective_size(draws: Floats) -> Floats:
    """Of the bulk, by Geyer's initial monotone sequence."""
    scores = _normal_scores(_split(draws))
    (chains, length, _), (within, pooled) = scores.shape, _variances(scores)
    spectrum = np.abs(np.fft.rfft(scores - scores.mean(1, keepdims=True), 2 * length, axis=1)) ** 2
    covariance = np.fft.irfft(spectrum.mean(0), axis=0)[:length] / length
    correlation = 1 - divide(within - covariance, pooled)
    correlation[0] = 1
    pairs = correlation[: length // 2 * 2].reshape(length // 2, 2, -1).sum(1)
    time = 2 * np.minimum.accumulate(np.maximum(pairs, 0)).sum(0) - 1
    return chains * length / np.maximum(time, 1 / np.log10(chains * length))


def _split(draws: Floats) -> Floats:
    half = draws.shape[1] // 2
    return np.concatenate([draws[:, :half], draws[:, -half:]])


def _normal_scores(draws: Floats) -> Floats:
    def ranked(values: Floats) -> Floats:
        """Ties, where a chain stayed put, share their mean rank."""
        _, index, count = np.unique(values, return_inverse=True, return_counts=True)
        return (count.cumsum() - (count - 1) / 2)[index]

    ranks = np.column_stack([ranked(each) for each in draws.reshape(-1, draws.shape[2]).T])
    return ndtri((ranks - 3 / 8) / (len(ranks) + 1 / 4)).reshape(draws.shape)


def _variances(draws: Floats) -> tuple[Floats, Floats]:
    """Within the chains, and of the posterior."""
    within, length = draws.var(1, ddof=1).mean(0), draws.shape[1]
    return within, within * (length - 1) / length + draws.mean(1).var(0, ddof=1)
