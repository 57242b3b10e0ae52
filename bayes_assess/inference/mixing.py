"""Rank-normalised R-hat and effective sample sizes (Vehtari et al. 2021).

These are ArviZ's statistics, and the tests hold them to that. ArviZ takes about as long for them as
a production model takes to sample, because it ranks the draws anew for each and loops over lags.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, special


class Mixing(NamedTuple):
    """An entry for each quantity. The tails are the 5% and 95% quantiles."""

    r_hat: np.ndarray
    ess_bulk: np.ndarray
    ess_tail: np.ndarray


def mixing(draws: np.ndarray) -> Mixing:
    """Measure draws (chain, draw, …). A quantity with a NaN gets NaN, as does one chain's R-hat."""
    chains, length = draws.shape[:2]
    half = length // 2
    count = 2 * chains * half
    # The normal score of every rank, and of every mean of two ranks.
    scores = special.ndtri((np.arange(2, 2 * count + 1) / 2 - 3 / 8) / (count + 1 / 4))
    by_quantity = np.ascontiguousarray(draws.reshape(chains * length, -1).T, dtype=float)
    result = np.full((3, len(by_quantity)), np.nan)
    with np.errstate(all="ignore"):
        for i, values in enumerate(by_quantity):
            if np.isnan(values).any():
                continue
            whole = values.reshape(chains, length)
            halves = np.concatenate([whole[:, :half], whole[:, -half:]])
            order = np.argsort(halves, axis=None)
            ordered = halves.ravel()[order]
            bulk = _normalised(ordered, order, scores).reshape(halves.shape)
            if chains > 1:
                distance = abs(ordered - (ordered[count // 2 - 1] + ordered[count // 2]) / 2)
                merged = np.argsort(distance, kind="stable")  # which is quick on two runs
                folded = _normalised(distance[merged], order[merged], scores)
                result[0, i] = max(_r_hat(bulk), _r_hat(folded.reshape(halves.shape)))
            low, high = np.quantile(values if length % 2 else ordered, [0.05, 0.95])
            result[1:, i] = ess(bulk), min(ess(halves <= low), ess(halves <= high))
    return Mixing(*result)


def ess(chains: np.ndarray) -> float:
    """Return the effective size of (chain, draw), by Geyer's initial monotone sequence."""
    if chains.min() == chains.max():
        return chains.size
    length, means = chains.shape[1], chains.mean(axis=1)
    padded = fft.next_fast_len(2 * length, real=True)
    spectrum = fft.rfft(chains - means[:, None], padded)
    covariance = (
        fft.irfft((spectrum.real**2 + spectrum.imag**2).mean(axis=0), padded)[:length] / length
    )
    within = covariance[0] * length / (length - 1)
    correlation = 1 - (within - covariance) / (covariance[0] + means.var(ddof=1))
    correlation[0] = 1
    pairs = correlation[: (length - 1) // 2 * 2].reshape(-1, 2).sum(axis=1)
    last = int(np.argmax(np.append(pairs[:-1] <= 0, True)))
    leftover = correlation[2 * last] if pairs[last] >= 0 else max(correlation[2 * last], 0)
    time = 2 * np.minimum.accumulate(pairs[:last]).sum() - 1 + leftover
    return chains.size / max(time, 1 / np.log10(chains.size))


def _normalised(ordered: np.ndarray, order: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Return the normal scores of ranks, averaged over ties, where the values stood in `order`."""
    result = np.empty(order.size)
    edges = np.flatnonzero(np.concatenate([[True], ordered[1:] != ordered[:-1], [True]]))
    result[order] = np.repeat(scores[edges[:-1] + edges[1:] - 1], np.diff(edges))
    return result


def _r_hat(chains: np.ndarray) -> float:
    length, within = chains.shape[1], chains.var(axis=1, ddof=1).mean()
    return np.sqrt(chains.mean(axis=1).var(ddof=1) / within + (length - 1) / length)
