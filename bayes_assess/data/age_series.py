"""Observations by age or length, and discard rates."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayes_assess.data.stock import listed, sorted_years
from bayes_assess.errors import InputError, check_known, number

KINDS = ("numbers", "ages", "lengths", "discard_rate")
PARTS = ("catch", "landings", "discards")
SEXES = ("female", "male")
MAX_BINS = 500


def frozen(what: str, given: Any, shape: tuple[int, ...]) -> np.ndarray:
    """Return a read-only array of floats with this shape. None stands for NaN."""
    try:
        values = np.array(np.broadcast_to(np.asarray(given, dtype=float), shape))
    except (TypeError, ValueError):
        raise InputError(f"{what} must be numbers in the shape {shape}.") from None
    if np.isinf(values).any():
        raise InputError(f"{what} has an infinite value.")
    values.flags.writeable = False
    return values


def plain(value: Any) -> Any:
    """Turn an array into lists that JSON can hold, with None for NaN."""
    if isinstance(value, np.ndarray):
        return np.where(np.isnan(value), np.array(None), value).tolist()
    return value


@dataclass(frozen=True, eq=False, kw_only=True)
class AgeSeries:
    """What one fleet or survey observed, a row for each year. NaN marks a gap.

    Parameters
    ----------
    name : str
        A fleet of the stock. Any other name is a survey.
    kind : str
        What `values` holds:

        - "numbers": numbers caught, or a survey's index, at each age;
        - "ages": an age composition, on any scale;
        - "lengths": a length composition, whose end classes are open;
        - "discard_rate": the discarded share of the weight caught.
    years : numpy.ndarray
        The calendar year of each row.
    values : numpy.ndarray
        A row for each year and a column for each bin, or one discard rate a year.
    bins : numpy.ndarray, optional
        Consecutive ages, or the lower edges of the length classes in the unit of the growth curve.
        Discard rates have none.
    sample_size : numpy.ndarray, optional
        For compositions, each year's input sample size.
    se : numpy.ndarray, optional
        For discard rates, each year's standard error on the log scale.
    weights : numpy.ndarray, optional
        For numbers, each value's weight in the likelihood, or NaN. The model's `weights_as` says
        whether it is a relative precision or a variance.
    timing : float, optional
        The fraction of the year at which a survey is taken.
    part : str, optional
        For a fleet: "catch", "landings" or "discards".
    sex : str, optional
        "female" or "male", if the series is of one sex.
    plus_group : bool, optional
        Whether the last age includes all older fish. The stock's own oldest age always does.
    by_weight : bool, optional
        Whether an age composition is of weight, not numbers.
    zeros : tuple, optional
        The year and age of each number that was zero. A stock holds those in `values` as gaps.
    """

    name: str
    kind: str
    years: np.ndarray
    values: np.ndarray
    bins: np.ndarray = ()  # type: ignore[assignment]
    sample_size: np.ndarray | None = None
    se: np.ndarray | None = None
    weights: np.ndarray | None = None
    timing: float = 0.0
    part: str = "catch"
    sex: str | None = None
    plus_group: bool = False
    by_weight: bool = False
    zeros: tuple[tuple[int, int], ...] = ()

    def __post_init__(self) -> None:
        choices = [("kind", KINDS), ("part", PARTS), *([("sex", SEXES)] if self.sex else [])]
        for key, valid in choices:
            check_known(f"{key} of series '{self.name}':", getattr(self, key), valid)
        what = f"Series '{self.label}'"
        years, order = sorted_years(what, self.years)
        bins = frozen(f"{what}: the bins", self.bins, (np.size(self.bins),))
        shape = years.shape if self.kind == "discard_rate" else (years.size, bins.size)
        if np.shape(self.values) != shape:
            raise InputError(f"{what} must have values in the shape {shape}.")
        by_year = {
            key: frozen(what, frozen(f"{what}: {key}", given, size)[order], size)
            for key, given, size in [
                ("values", self.values, shape),
                ("sample_size", self.sample_size, years.shape),
                ("se", self.se, years.shape),
                ("weights", self.weights, shape),
            ]
            if given is not None
        }
        timing = number(f"The timing of '{self.name}'", self.timing, at_least=0, at_most=1)
        vars(self).update(by_year, name=str(self.name), years=years, bins=bins, timing=timing)
        vars(self)["zeros"] = tuple((int(year), int(age)) for year, age in self.zeros)
        self._check(what)

    def _check(self, what: str) -> None:
        steps = np.diff(self.bins)
        if self.kind == "discard_rate":
            if (impossible := self.values > 1).any():
                when = listed(self.years[impossible])
                raise InputError(f"{what} is above 1 in {when}. Write 0.2 for 20%.")
            if self.se is not None and not (self.se > 0)[self.values > 0].all():
                raise InputError(f"{what} needs a positive standard error for every rate.")
        elif not (1 if self.kind == "numbers" else 2) <= self.bins.size <= MAX_BINS:
            raise InputError(f"{what} has {self.bins.size} bins: too few, or over {MAX_BINS}.")
        elif self.kind == "lengths" and not ((steps > 0).all() and self.bins[0] >= 0):
            raise InputError(f"{what} needs length classes in rising order.")
        elif self.kind != "lengths" and not ((steps == 1).all() and self.bins[0] % 1 == 0):
            raise InputError(f"{what} needs consecutive whole ages.")
        if self.weights is not None and (self.kind != "numbers" or (self.weights <= 0).any()):
            raise InputError(f"{what} has weights, which must be above zero and of numbers at age.")
        if self.is_composition:
            if self.sample_size is None:
                raise InputError(f"{what} needs a sample size.")
            if (negative := (self.values < 0).any(axis=1)).any():
                raise InputError(f"{what} is negative in {listed(self.years[negative])}.")
            sampled = np.nansum(self.values, axis=1) > 0
            if (unsized := sampled & ~(self.sample_size >= 0)).any():
                raise InputError(f"{what} needs a sample size for {listed(self.years[unsized])}.")

    @property
    def is_composition(self) -> bool:
        """Whether only the proportions of each row are data."""
        return self.kind in ("ages", "lengths")

    @property
    def label(self) -> str:
        """A name that tells this series from the others of its fleet or survey."""
        words = [self.name, self.part if self.part != "catch" else None, self.sex, self.kind]
        return " ".join(str(word) for word in words if word).replace("discard_rate", "discard rate")

    def to_dict(self) -> dict[str, Any]:
        """Return the series as plain values that JSON can hold.

        Returns
        -------
        mapping
            Lists, numbers and text, by the name of each argument.
        """
        fields = {key: plain(value) for key, value in vars(self).items()}
        if self.weights is None:
            del fields["weights"]
        return fields | {"zeros": [list(cell) for cell in self.zeros]}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, AgeSeries) and self.to_dict() == other.to_dict()
