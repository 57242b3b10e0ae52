"""Separate modes in a posterior, which a median and an interval would hide."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal

from bayes_assess.inference.result import Fit

_WATCHED = ("biomass", "depletion", "K", "B0", "R0", "r", "M", "steepness")
#: Modes are separate if the density between them falls below this share of the lower peak.
MAX_VALLEY = 0.25
MIN_SHARE = 0.05
_FEWEST_DRAWS, _FEWEST_CROSSINGS = 400, 20


class Modes(NamedTuple):
    """The quantity that shows the modes best, and the mode of each (chain, draw), from 0."""

    quantity: str
    labels: np.ndarray


def separate_modes(fit: Fit) -> Modes | None:
    """Look for a deep valley in the log of the stock's size, productivity or last state."""
    found, deepest = None, MAX_VALLEY
    for name in (name for name in _WATCHED if name in fit.posterior):
        draws = _final(fit, name)
        if draws.size < _FEWEST_DRAWS or not draws.min() > 0:
            continue
        logs = np.log(draws)
        low, high = np.quantile(logs, [0.005, 0.995])
        if high - low < 1e-6:
            continue
        counts, edges = np.histogram(logs, 120, (low, high))
        density = ndimage.gaussian_filter1d(counts.astype(float), 3, mode="constant")
        peaks = signal.find_peaks(np.pad(density, 1))[0] - 1
        cuts, depths, last = list[float](), list[float](), peaks[0]
        for peak in peaks[1:]:
            valley = last + density[last:peak].argmin()
            depth = density[valley] / min(density[last], density[peak])
            shares = np.histogram(logs, [cuts[-1] if cuts else -np.inf, edges[valley], np.inf])[0]
            if depth < MAX_VALLEY and shares.min() >= MIN_SHARE * logs.size:
                cuts, depths, last = [*cuts, edges[valley]], [*depths, depth], peak
            elif density[peak] > density[last]:
                last = peak
        if cuts and min(depths) < deepest:
            found, deepest = Modes(name, np.searchsorted(cuts, logs)), min(depths)
    return found


def described(fit: Fit) -> list[str]:
    """Return a sentence on any separate modes."""
    if (modes := separate_modes(fit)) is None:
        return []
    names = dict.fromkeys([modes.quantity, *{"B_over_BMSY"} & fit.posterior.keys()])
    each = [
        f"{inside.mean():.0%} of the draws have "
        + " and ".join(f"{name} near {np.median(_final(fit, name)[inside]):.3g}" for name in names)
        for inside in (modes.labels == label for label in range(modes.labels.max() + 1))
    ]
    are_mixed = (np.diff(modes.labels) != 0).sum(axis=1).min() >= _FEWEST_CROSSINGS
    ending = (
        "A median may lie between them, so read the probabilities."
        if are_mixed
        else "The chains seldom cross between them, so those shares mean nothing. Use a prior to "
        "rule out any that is implausible, or carry each as a scenario."
    )
    return [f"The posterior has separate modes: {'; '.join(each)}. {ending}"]


def _final(fit: Fit, name: str) -> np.ndarray:
    draws = fit.posterior[name].to_numpy()
    return draws[..., -2] if draws.ndim == 3 else draws
