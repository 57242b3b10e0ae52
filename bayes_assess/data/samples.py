"""Samples of a fleet's or survey's fish, as an integrated model fits them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayes_assess.data.age_series import PARTS, plain
from bayes_assess.errors import InputError, check_known, number

COMPOSITIONS = ("ages", "lengths")
MEANS = ("mean length", "mean weight")
AT_AGE = ("length at age", "weight at age")
DISCARDS = ("discarded weight", "discarded numbers", "discard rate", "discard rate in numbers")
#: What a row holds: the sexes summed, one of them, or both side by side.
COMBINED, FEMALE, MALE, JOINT = range(4)
_ARRAYS = ("years", "values", "bins", "sexes", "sizes", "sd", "readings", "reading", "lengths")


@dataclass(frozen=True, eq=False, kw_only=True)
class Samples:
    """Observations of one kind, by one fleet or survey at one time of year. A year may recur."""

    name: str
    kind: str
    years: np.ndarray
    #: (row, sex, bin) for compositions and sizes at age, and otherwise one a row.
    values: np.ndarray
    #: The fraction of the year, or None for all through it, as the catch is taken.
    timing: float | None = None
    #: The fraction of the year whose lengths at age the fish have.
    growth_time: float = 0.5
    part: str = "catch"
    #: Ages, or the lower edges of length classes.
    bins: Any = None
    #: For each row, one of COMBINED, FEMALE, MALE and JOINT.
    sexes: Any = None
    #: The sample size of each composition, or of each size at age.
    sizes: Any = None
    #: Of each single value. With `is_lognormal` it is on the log scale.
    sd: Any = None
    is_lognormal: bool = False
    #: The degrees of freedom of Student-t errors.
    df: float | None = None
    #: Ways to read ages, each (true age, bin), and the one that each row used.
    readings: Any = None
    reading: Any = None
    #: The lower edges of the first and last length class that each row's aged fish came from.
    lengths: Any = None
    #: Added to every observed and expected proportion.
    floor: float = 1e-6
    #: End bins are merged inwards while they hold at most this share, if it is not negative.
    tail: float = -1.0
    #: So many last bins are always merged inwards, and so many first ones are not told by sex.
    merged: int = 0
    unsexed: int = 0
    #: The name of the Dirichlet-multinomial's parameter, or None for the multinomial.
    dispersion: str | None = None
    #: What multiplies the log-likelihood.
    weight: float = 1.0

    def __post_init__(self) -> None:
        kinds = (*COMPOSITIONS, *MEANS, *AT_AGE, *DISCARDS)
        check_known(f"kind of samples of '{self.name}':", self.kind, kinds)
        check_known(f"part of samples of '{self.name}':", self.part, PARTS)
        number(f"The weight of '{self.label}'", self.weight, above=0)
        for key in (key for key in _ARRAYS if getattr(self, key) is not None):
            values = np.array(getattr(self, key), dtype=float)
            is_by_row = key not in ("bins", "readings")
            if not np.isfinite(values).all() or (is_by_row and len(values) != len(self.years)):
                raise InputError(f"'{self.label}' needs finite {key}, for each of its rows.")
            vars(self)[key] = values.astype(int) if key in ("years", "sexes", "reading") else values
            vars(self)[key].flags.writeable = False

    @property
    def label(self) -> str:
        """A name that tells these from the other samples of the fleet or survey."""
        words = [self.name, *[self.part] * (self.part != "catch"), self.kind]
        return " ".join(words + ["at length"] * (self.lengths is not None))

    def to_dict(self) -> dict[str, Any]:
        """Return the samples as plain values that JSON can hold."""
        return {key: plain(value) for key, value in vars(self).items()}
