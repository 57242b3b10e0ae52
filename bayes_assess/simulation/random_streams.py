"""Random numbers that every procedure shares, and quantities that differ between runs."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from bayes_assess.biology.arrays import checked
from bayes_assess.errors import InputError, number
from bayes_assess.priors import Prior
from bayes_assess.priors.prior import unwrapped

#: A number; a `Prior` or its table; a list of equally likely values; or the table
#: ``{ dist = "split_normal", mode = …, sd_left = …, sd_right = … }``.
Varying = float | Prior | Mapping[str, Any] | list[float] | tuple[float, ...]

_SPLIT = ("mode", "sd_left", "sd_right")


@dataclass(frozen=True)
class RandomStreams:
    """The source of randomness for one block of runs.

    Each use has its own named stream, so changing one part of a study leaves the others' numbers
    as they were.
    """

    seed: int
    #: The number of the block's first run.
    first: int
    runs: int

    def stream(self, name: str) -> np.random.Generator:
        return np.random.default_rng([self.seed, self.first, zlib.crc32(name.encode())])

    def draw(self, name: str, value: Varying, **limits: float) -> np.ndarray:
        """Return a value for each run."""
        return quantiles(name, value, self.stream(name).random(self.runs), **limits)


def quantiles(name: str, value: Varying, p: np.ndarray, **limits: float) -> np.ndarray:
    """Return the values at probabilities `p`, which must lie within the limits."""
    if isinstance(value, Mapping) and str(value.get("dist")).replace("-", "_") == "split_normal":
        if set(value) - {"source"} != {"dist", *_SPLIT}:
            raise InputError(f"{name}: a split normal takes {', '.join(_SPLIT)}.")
        left, right = (number(key, value[key], above=0) for key in _SPLIT[1:])
        below = left / (left + right)
        lower = left * special.ndtri(np.minimum(p / below, 1) / 2)
        upper = -right * special.ndtri(np.minimum((1 - p) / (1 - below), 1) / 2)
        values = number("mode", value["mode"]) + lower + upper
    elif isinstance(value := unwrapped(value), Mapping | Prior):
        values = (value if isinstance(value, Prior) else Prior.from_dict(value)).quantile(p)
    elif isinstance(value, list | tuple) and value:
        values = np.array([number(name, choice) for choice in value])[(p * len(value)).astype(int)]
    else:
        values = np.full(p.shape, number(name, value))
    return checked(name, values, **limits).copy()


def check(name: str, value: Varying, **limits: float) -> None:
    """Refuse a quantity that would leave its limits, before anything is run."""
    quantiles(name, value, np.linspace(1e-6, 1 - 1e-6, 101), **limits)


def error(rng: np.random.Generator, sd: Any, shape: Any) -> np.ndarray:
    """Return lognormal multipliers with a mean of 1."""
    return np.exp(sd * rng.standard_normal(shape) - np.square(sd) / 2)


def log_sd(cv: Any) -> np.ndarray:
    """Return the log-scale SD of a lognormal with this CV."""
    return np.sqrt(np.log1p(np.square(cv)))
