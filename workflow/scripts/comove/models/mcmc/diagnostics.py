"""Rank-normalised split R-hat, and bulk and tail ESS (Vehtari et al. 2021).

A study has tens of thousands of quantities, and ArviZ works through them one at a time. These are
its estimators for many at once; the tests hold the two equal.
"""

import numpy as np
from scipy import fft
from scipy.special import ndtri

from comove.base.arrays import Array

TAILS = (0.05, 0.95)
BATCH_VALUES = 100_000  # keeps the working arrays in the CPU's cache


def diagnose(draws: Array) -> Array:
    """R-hat, bulk ESS and tail ESS, [quantity, 3], of draws [chain, draw, quantity].

    A quantity that never moves, or is not finite, gets an R-hat of infinity and no ESS.
    """
    step = max(1, BATCH_VALUES // (draws.shape[0] * draws.shape[1]))
    batches = (draws[..., start : start + step] for start in range(0, draws.shape[2], step))
    with np.errstate(invalid="ignore", divide="ignore"):
        found = np.concatenate([_diagnose(np.moveaxis(b, 2, 0).copy()) for b in batches])
    found[np.isnan(found).any(axis=1) | ~np.isfinite(draws).all(axis=(0, 1))] = np.inf, 0, 0
    return found


def _diagnose(draws: Array) -> Array:
    half = draws.shape[2] // 2
    split = np.concatenate([draws[..., :half], draws[..., -half:]], axis=1)
    scores, ordered = _normal_scores(split)
    middle = ordered.shape[1] // 2
    median = ordered[:, middle - 1 : middle + 1].mean(axis=1)
    folded, _ = _normal_scores(np.abs(split - median[:, None, None]))
    cuts = np.quantile(np.sort(draws.reshape(len(draws), -1)), TAILS, axis=1)
    tails = [_ess((split <= cut[:, None, None]).astype(float)) for cut in cuts]
    return np.column_stack(
        [np.fmax(_rhat(scores), _rhat(folded)), _ess(scores), np.minimum(*tails)]
    )


def _normal_scores(draws: Array) -> tuple[Array, Array]:
    """The normal quantiles of the ranks, ties at their mean rank, and the sorted draws."""
    flat = draws.reshape(len(draws), -1)
    size = flat.shape[1]
    order = (np.argsort(flat) + size * np.arange(len(flat))[:, None]).ravel()
    ordered = flat.ravel()[order].reshape(flat.shape)
    fresh = np.ones(flat.shape, bool)
    fresh[:, 1:] = ordered[:, 1:] != ordered[:, :-1]
    starts = np.flatnonzero(fresh)
    lengths = np.diff(starts, append=flat.size)
    by_half_rank = ndtri((np.arange(2, 2 * size + 1) / 2 - 3 / 8) / (size + 1 / 4))
    scores = np.empty(flat.size)
    scores[order] = np.repeat(by_half_rank[2 * (starts % size) + lengths - 1], lengths)
    return scores.reshape(draws.shape), ordered


def _rhat(draws: Array) -> Array:
    between, within = draws.mean(axis=2).var(axis=1, ddof=1), draws.var(axis=2, ddof=1).mean(axis=1)
    return np.sqrt(between / within + 1 - 1 / draws.shape[2])


def _ess(draws: Array) -> Array:
    """By Geyer's initial monotone sequence."""
    count, chains, length = draws.shape
    means, padded = draws.mean(axis=2), fft.next_fast_len(2 * length, real=True)
    spectrum = fft.rfft(draws - means[..., None], padded)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=1)
    covariance = fft.irfft(power, padded)[:, :length] / length
    within = covariance[:, :1] * length / (length - 1)
    pooled = covariance[:, :1] + means.var(axis=1, ddof=1, keepdims=True)
    correlation = 1 - (within - covariance) / pooled
    correlation[:, 0] = 1

    most = max((length - 1) // 2, 1)
    even = correlation[:, : 2 * most : 2]
    pairs = even + correlation[:, 1 : 2 * most : 2]
    used = np.logical_and.accumulate(pairs > 0, axis=1)
    used[:, -1] = False
    stop = np.arange(count), used.sum(axis=1)
    last = np.where((even[stop] > 0) | (pairs[stop] >= 0), even[stop], 0)
    time = 2 * (np.minimum.accumulate(pairs, axis=1) * used).sum(axis=1) - 1 + last
    size = chains * length
    return np.where(pooled[:, 0] > 0, size / np.maximum(time, 1 / np.log10(size)), size)
