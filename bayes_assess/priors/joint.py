"""A prior on two positive quantities that keeps their correlation."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayes_assess.errors import InputError, number, unknown
from bayes_assess.priors.prior import Prior, lognormal


@dataclass(frozen=True, kw_only=True)
class JointLognormal:
    """Two quantities whose logs are bivariate normal, such as r and shape.

    Parameters
    ----------
    median : pair of float
        The median of each, in the order of the prior's key (``r_and_shape``).
    log_sd : pair of float
        The SD of the log of each.
    correlation : float
        That of the logs.
    source : str, optional
        Where the numbers come from. Reports print it.
    """

    median: tuple[float, float]
    log_sd: tuple[float, float]
    correlation: float
    source: str = ""

    def __post_init__(self) -> None:
        for name in ("median", "log_sd"):
            pair, what = getattr(self, name), f"The {name} of a joint_lognormal prior"
            if not isinstance(pair, list | tuple | np.ndarray) or len(pair) != 2:
                raise InputError(f"{what} must be two numbers, not {pair!r}.")
            object.__setattr__(self, name, tuple(number(what, x, above=0) for x in pair))
        correlation = number("A correlation", self.correlation, at_least=-1, at_most=1)
        object.__setattr__(self, "correlation", correlation)

    @classmethod
    def from_dict(cls, fields: Mapping[str, Any]) -> "JointLognormal":
        """Rebuild the prior from `to_dict`, or from a table of an assessment file.

        Parameters
        ----------
        fields : mapping
            The result of `to_dict`.

        Returns
        -------
        JointLognormal
            The prior.
        """
        needed = ("median", "log_sd", "correlation")
        for name in fields.keys() - {"dist", "source", *needed}:
            raise unknown("joint_lognormal argument", name, [*needed, "source"])
        if not fields.keys() >= set(needed):
            raise InputError("A joint_lognormal prior takes median, log_sd and correlation.")
        return cls(**{name: value for name, value in fields.items() if name != "dist"})

    def to_dict(self) -> dict[str, Any]:
        """Return the prior as plain values that TOML and JSON can hold.

        Returns
        -------
        mapping
            The arguments, and the `dist` "joint_lognormal".
        """
        return {
            "dist": "joint_lognormal",
            "median": list(self.median),
            "log_sd": list(self.log_sd),
            "correlation": self.correlation,
            **({"source": self.source} if self.source else {}),
        }

    def marginal(self, position: int) -> Prior:
        """Return the prior of the first (0) or second (1) quantity alone.

        Parameters
        ----------
        position : int
            0 or 1.

        Returns
        -------
        Prior
            A lognormal with the same source.
        """
        return lognormal(
            median=self.median[position], log_sd=self.log_sd[position], source=self.source
        )

    @property
    def cholesky(self) -> np.ndarray:
        """The matrix that turns two independent standard normals into the centred logs."""
        unit = np.array([[1, 0], [self.correlation, np.sqrt(1 - self.correlation**2)]])
        return np.array(self.log_sd)[:, None] * unit

    def sample(self, size: int, seed: int | np.random.Generator | None = None) -> np.ndarray:
        """Return independent draws, one pair a row.

        Parameters
        ----------
        size : int
            The number of draws.
        seed : int or numpy.random.Generator, optional
            The seed of the random numbers.

        Returns
        -------
        numpy.ndarray
            Of shape (size, 2).
        """
        normals = np.random.default_rng(seed).standard_normal((size, 2))
        return np.array(self.median) * np.exp(normals @ self.cholesky.T)

    def __repr__(self) -> str:
        median, log_sd = (f"[{a:.4g}, {b:.4g}]" for a, b in (self.median, self.log_sd))
        return (
            f"joint_lognormal(median={median}, log_sd={log_sd}, correlation={self.correlation:.3g})"
        )
