"""A mixture of Student-t distributions, fitted to weighted points (Cappé et al. 2008)."""

from dataclasses import dataclass
from itertools import repeat
from typing import Any

import numpy as np
from scipy import special

#: The degrees of freedom of the fitted components, and of the wide ones that guard the tails.
_DF, _WIDE_DF = 10.0, 3.0
_WIDE_SHARE = 0.12
#: The normal scores between which each coordinate is stretched evenly.
_SCORES = np.array([-1e6, -2, -1.3, -0.6, 0, 0.6, 1.3, 2, 1e6])
_MOST_COMPONENTS, _ITERATIONS = 8, 6


#: Another proposal, and its share of the draws, so that a region which was missed can be found.
Guard = tuple[Any, float]


@dataclass(frozen=True)
class Mixture:
    """Each array has a row for each component. `factors` are Cholesky factors of their scales."""

    shares: np.ndarray
    means: np.ndarray
    factors: np.ndarray
    df: np.ndarray

    @classmethod
    def about(cls, centre: np.ndarray, spread: float) -> "Mixture":
        """Return one component, without correlations."""
        return cls(np.ones(1), centre[None], spread * np.eye(centre.size)[None], np.array([5.0]))

    def draw(self, size: int, rng: np.random.Generator) -> np.ndarray:
        """Return independent draws, a row each."""
        which = rng.choice(self.shares.size, size, p=self.shares)
        points = rng.standard_normal((size, self.means.shape[1]))
        points *= np.sqrt(self.df[which] / rng.chisquare(self.df[which]))[:, None]
        for k, (mean, factor) in enumerate(zip(self.means, self.factors, strict=True)):
            points[which == k] = mean + points[which == k] @ factor.T
        return points

    def log_density(self, points: np.ndarray) -> np.ndarray:
        """Return it for each row."""
        logs = self.by_component(points)
        highest = logs.max(axis=0)
        return highest + np.log(np.exp(logs - highest).sum(axis=0))

    def by_component(self, points: np.ndarray) -> np.ndarray:
        """Return the log of each component's share times its density, as (component, point)."""
        size, df = points.shape[1], self.df
        standard = np.linalg.inv(self.factors) @ (points.T - self.means[:, :, None])
        squares = np.einsum("kdn,kdn->kn", standard, standard)
        constant = special.gammaln((df + size) / 2) - special.gammaln(df / 2) + np.log(self.shares)
        constant -= size / 2 * np.log(df * np.pi) + np.linalg.slogdet(self.factors)[1]
        return constant[:, None] - ((df + size) / 2)[:, None] * np.log1p(squares / df[:, None])


@dataclass(frozen=True)
class Warped:
    """A mixture whose coordinates are each stretched, so that skewed margins need no components.

    `knots` has a row for each coordinate, with the values that the mixture knows as `_SCORES`.
    """

    knots: np.ndarray
    mixture: Mixture
    guard: Guard

    def draw(self, size: int, rng: np.random.Generator) -> np.ndarray:
        """Return independent draws, a row each."""
        scores = self.mixture.draw(size, rng).T
        points = np.column_stack(list(map(np.interp, scores, repeat(_SCORES), self.knots)))
        replaced = rng.random(size) < self.guard[1]
        points[replaced] = self.guard[0].draw(replaced.sum(), rng)
        return points

    def log_density(self, points: np.ndarray) -> np.ndarray:
        """Return it for each row."""
        (scores, log_slope), (other, share) = _scores(points, self.knots), self.guard
        own = self.mixture.log_density(scores) + log_slope + np.log1p(-share)
        return np.logaddexp(own, other.log_density(points) + np.log(share))


def _scores(points: np.ndarray, knots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the stretched points, and the log Jacobian."""
    scores, log_slope = np.empty(points.shape), np.zeros(len(points))
    for j, own in enumerate(knots):
        piece, slopes = own[1:-1].searchsorted(points[:, j]), np.diff(_SCORES) / np.diff(own)
        anchor = np.maximum(piece, 1)
        scores[:, j] = _SCORES[anchor] + slopes[piece] * (points[:, j] - own[anchor])
        log_slope += np.log(slopes)[piece]
    return scores, log_slope


def fitted(
    points: np.ndarray, weights: np.ndarray, guard: Guard, rng: np.random.Generator
) -> Warped:
    """Return a proposal for the distribution that weighted points stand for."""
    weights = weights / weights.sum()
    effective, knots = 1 / (weights**2).sum(), []
    points, weights = points[weights > 0.02 / effective], weights[weights > 0.02 / effective]
    trust = effective / (effective + 150)
    for values in points.T:
        order = values.argsort()
        below = (np.cumsum(weights[order]) - weights[order] / 2) / weights.sum()
        inner = np.interp(special.ndtr(_SCORES[1:-1]), below, values[order])
        slopes = np.diff(inner) / np.diff(_SCORES[1:-1]) + 1e-9
        slopes = trust * slopes + (1 - trust) * slopes.mean()
        slopes = np.r_[max(slopes[:2]), slopes, max(slopes[-2:])]
        lower, upper = np.split(slopes * np.diff(_SCORES), 2)
        apart = np.r_[-np.cumsum(lower[::-1])[::-1], 0, np.cumsum(upper)]
        knots.append(inner[inner.size // 2] + apart)
    scores = _scores(points, np.array(knots))[0]
    return Warped(np.array(knots), _mixture(scores, weights / weights.sum(), rng), guard)


def _mixture(points: np.ndarray, weights: np.ndarray, rng: np.random.Generator) -> Mixture:
    """Fit by EM as many components as the weights support, and add a wide one for the tails."""
    effective, size = 1 / (weights**2).sum(), points.shape[1]
    mean = np.average(points, axis=0, weights=weights)
    spread = np.atleast_2d(np.cov(points.T, aweights=weights, ddof=0))
    spread += np.diag(np.diag(spread) * size / effective / 20 + 1e-12)
    factor = np.linalg.cholesky(spread)
    count = int(np.clip(effective / (0.75 * size * (size + 3) + 15), 1, _MOST_COMPONENTS))
    seeds = points[rng.choice(len(points), count, replace=False, p=weights / weights.sum())]
    df = np.full(count, _DF + size)
    mixture = Mixture(np.full(count, 1 / count), seeds, np.tile(factor, (count, 1, 1)), df)
    for _ in range(_ITERATIONS if count > 1 else 1):
        logs = mixture.by_component(points)
        owned = np.exp(logs - logs.max(axis=0))
        owned *= weights / owned.sum(axis=0)
        shares = owned.sum(axis=1) + 1e-12
        means = owned @ points / shares[:, None]
        apart = points.T - means[:, :, None]
        scatter = (apart * owned[:, None]) @ apart.transpose(0, 2, 1)
        # A component of few points is drawn towards the overall covariance.
        doubt = 0.5 * size / effective
        scatter = (scatter + 0.5 * doubt * spread) / (shares + 0.5 * doubt)[:, None, None]
        mixture = Mixture(shares / shares.sum(), means, np.linalg.cholesky(scatter), df)
    # Small components stand for the tails, which need more than their share of the draws.
    shares = mixture.shares**0.75
    return Mixture(
        np.append(shares * (1 - _WIDE_SHARE) / shares.sum(), _WIDE_SHARE),
        np.vstack([mixture.means, mean]),
        np.concatenate([mixture.factors, 1.2 * factor[None]]),
        np.append(df, _WIDE_DF),
    )
