"""Gaussian algebra for traits that vary at each level of a taxonomy.

A taxon's log traits are its parent's plus a normal deviation, whose covariance belongs to the
level. Records are the last level, and each shows some of its traits exactly.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

LEVELS = ("class", "order", "family", "genus", "species", "stock")
#: The variance of the vague prior on the mean of all animals.
_VAGUE = 100.0

#: The names from class down to some level. One that is unknown is empty.
Path = tuple[str, ...]


@dataclass(frozen=True)
class Posterior:
    """The log traits of every taxon, given the records."""

    #: By depth, from all animals to species: arrays of (taxon, trait) and (taxon, trait, trait).
    means: list[np.ndarray]
    covariances: list[np.ndarray]
    #: By level: the expected sum of the outer products of its deviations.
    scatter: np.ndarray


class TraitTree:
    """The taxa that some records belong to."""

    def __init__(self, paths: Sequence[Path]) -> None:
        #: By depth, the position of each taxon.
        self.taxa = [
            {path: i for i, path in enumerate(sorted({path[:depth] for path in paths}))}
            for depth in range(len(LEVELS))
        ]
        #: By level, the position of each member's parent.
        self.parents = [
            np.array([above[path[:depth]] for path in members])
            for depth, (above, members) in enumerate(
                zip(self.taxa, [*self.taxa[1:], paths], strict=True)
            )
        ]

    def posterior(self, values: np.ndarray, between: np.ndarray) -> Posterior:
        """Pass the records up the tree, and their evidence back down.

        `values` is (record, trait), with NaN where unknown. `between` has each level's covariance.
        """
        seen, eye = np.isfinite(values), np.eye(values.shape[1])
        values = np.where(seen, values, 0)
        patterns, which = np.unique(seen, axis=0, return_inverse=True)
        both = patterns[:, :, None] & patterns[:, None, :]
        record = (np.linalg.inv(np.where(both, between[-1], eye)) * both)[which.ravel()]
        # What each member says of its parent: a precision, and the precision times the mean.
        messages = [(record, _times(record, values))]
        for depth in reversed(range(len(LEVELS))):
            precision, pull = (
                _summed(part, self.parents[depth], len(self.taxa[depth])) for part in messages[0]
            )
            if depth:
                damping = np.linalg.inv(eye + precision @ between[depth - 1])
                messages.insert(0, (damping @ precision, _times(damping, pull)))
        covariances = [np.linalg.inv(precision + eye / _VAGUE)]
        means, scatter = [_times(covariances[0], pull)], []
        for parent, spread, (precision, pull) in zip(self.parents, between, messages, strict=True):
            mean, covariance, gain = means[-1][parent], covariances[-1][parent], spread @ precision
            deviation = pull @ spread - _times(gain, mean)
            own = spread - gain @ spread
            shared = _sandwich(gain, covariance)
            scatter.append(deviation.T @ deviation + (own + shared).sum(axis=0))
            means.append(mean + deviation)
            covariances.append(own + _sandwich(eye - gain, covariance))
        return Posterior(means[:-1], covariances[:-1], np.array(scatter))


def regression(covariance: np.ndarray, known: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
    """Return the slopes of all the traits on some known ones, and the covariance that is left."""
    rows = covariance[list(known)]
    slopes = np.linalg.solve(rows[:, list(known)], rows).T
    return slopes, covariance - slopes @ rows


def _times(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return np.einsum("nij,nj->ni", matrices, vectors)


def _sandwich(outer: np.ndarray, inner: np.ndarray) -> np.ndarray:
    return outer @ inner @ np.ascontiguousarray(outer.swapaxes(1, 2))


def _summed(parts: np.ndarray, parents: np.ndarray, size: int) -> np.ndarray:
    total = np.zeros((size, *parts.shape[1:]))
    np.add.at(total, parents, parts)
    return total
