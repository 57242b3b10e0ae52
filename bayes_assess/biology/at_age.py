"""A stock's schedules at age."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, fields
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayes_assess.biology.arrays import checked
from bayes_assess.biology.curves import logistic, von_bertalanffy
from bayes_assess.biology.per_recruit import PerRecruit
from bayes_assess.data.tables.table import plain, read_table
from bayes_assess.errors import InputError, InputWarning, number, unknown, whole_number

MAX_AGE = 500
_COLUMNS = {
    "age": ("age", "ages"),
    "weight": ("weight", "waa"),
    "maturity": ("maturity", "maa"),
    "selectivity": ("selectivity", "sela"),
    "M": ("m", "natural_mortality"),
    "length": ("length", "laa"),
}


@dataclass(frozen=True, eq=False, init=False)
class Biology:
    """Weight, maturity and, if known, selectivity, M and length, at each age.

    Parameters
    ----------
    age : array_like
        Consecutive whole years. Fish recruit at the first, and the last is a plus group.
    weight : array_like
        In any unit. It sets only the unit of recruits: catch in t and weight in kg give
        thousands of fish.
    maturity : array_like
        The share mature, from 0 to 1.
    selectivity : array_like, optional
        The share selected, from 0 to 1. Without it, the fishery takes the mature fish.
    M : float or array_like, optional
        Natural mortality, per year, as one number or by age.
    length : array_like, optional
        In any unit.

    Examples
    --------
    >>> ba.Biology(age=[1, 2, 3], weight=[0.2, 0.9, 1.6], maturity=[0, 0.5, 1], M=0.3)
    Biology(ages 1 to 3+: weight, maturity, M)
    """

    age: np.ndarray
    weight: np.ndarray
    maturity: np.ndarray
    selectivity: np.ndarray | None
    M: np.ndarray | None
    length: np.ndarray | None

    def __init__(
        self,
        *,
        age: ArrayLike,
        weight: ArrayLike,
        maturity: ArrayLike,
        selectivity: ArrayLike | None = None,
        M: ArrayLike | None = None,
        length: ArrayLike | None = None,
    ) -> None:
        ages = _consecutive(age)

        def column(name: str, values: Any, **limits: float) -> np.ndarray | None:
            if values is None:
                return None
            if np.shape(values) != ages.shape:
                raise InputError(f"{name} has {np.size(values)} values for {ages.size} ages.")
            for at, value in zip(ages, values, strict=True):
                checked(f"{name} at age {at}", value, **limits)
            result = checked(name, values)
            if not result.any():
                raise InputError(f"{name} is zero at every age.")
            return result

        if M is not None and np.ndim(M) == 0:
            M = np.full(ages.size, checked("M", M, above=0))
        vars(self).update(
            age=ages,
            weight=column("weight", weight, at_least=0),
            maturity=column("maturity", maturity, at_least=0, at_most=1),
            selectivity=column("selectivity", selectivity, at_least=0, at_most=1),
            M=column("M", M, above=0),
            length=column("length", length, at_least=0),
        )
        if not (self.weight * self.maturity).any():
            raise InputError("Every mature age has zero weight.")

    @classmethod
    def from_parameters(
        cls,
        *,
        max_age: int,
        k: float,
        age_at_maturity: float,
        linf: float = 1.0,
        t0: float = 0.0,
        weight_a: float = 1.0,
        weight_b: float = 3.0,
        maturity_width: float = 0.0,
        age_at_selection: float | None = None,
        selection_width: float = 0.0,
        M: ArrayLike | None = None,
        first_age: int = 1,
    ) -> "Biology":
        """Build the schedules from von Bertalanffy growth and logistic ogives.

        Length is linf·(1 − exp(−k·(age − t0))), and weight is weight_a·length^weight_b.

        Parameters
        ----------
        max_age : int
            The age of the plus group, in years.
        k : float
            The growth coefficient, per year.
        age_at_maturity : float
            The age at which half of the fish are mature.
        linf : float, optional
            The asymptotic length. With `weight_a`, it sets only the unit of weight.
        t0 : float, optional
            The age at zero length.
        weight_a, weight_b : float, optional
            The coefficient and exponent of weight at length.
        maturity_width : float, optional
            The years from 50% to 95% mature. With zero, all are mature from `age_at_maturity`.
        age_at_selection, selection_width : float, optional
            The same for the fishery.
        M : float or array_like, optional
            Natural mortality, per year, as one number or by age.
        first_age : int, optional
            The age of recruits.

        Returns
        -------
        Biology
            The schedules, with length.

        Examples
        --------
        >>> ba.Biology.from_parameters(max_age=5, k=0.3, age_at_maturity=3).maturity.tolist()
        [0.0, 0.0, 1.0, 1.0, 1.0]
        """
        first_age = whole_number("first_age", first_age, at_least=0)
        max_age = whole_number("max_age", max_age, at_least=first_age + 1, at_most=MAX_AGE)
        age = np.arange(first_age, max_age + 1)
        length = von_bertalanffy(
            age,
            linf=number("linf", linf, above=0),
            k=number("k", k, above=0),
            t0=number("t0", t0),
        )

        def ogive(name: str, midpoint: float, width_name: str, width: float) -> np.ndarray:
            midpoint = number(name, midpoint, at_least=0, at_most=max_age)
            if number(width_name, width, at_least=0) == 0:
                return (age >= midpoint).astype(float)
            return logistic(age, midpoint=midpoint, width=width)

        if age_at_selection is None and selection_width:
            raise InputError("selection_width needs age_at_selection.")
        return cls(
            age=age,
            length=length,
            weight=number("weight_a", weight_a, above=0)
            * length ** number("weight_b", weight_b, above=0, at_most=5),
            maturity=ogive("age_at_maturity", age_at_maturity, "maturity_width", maturity_width),
            selectivity=None
            if age_at_selection is None
            else ogive("age_at_selection", age_at_selection, "selection_width", selection_width),
            M=M,
        )

    @classmethod
    def from_table(cls, table: Any) -> "Biology":
        """Build the schedules from a file, DataFrame or mapping with a row for each age.

        The columns are `age`, `weight` and `maturity`, and optionally `selectivity`, `M` and
        `length`, in any order and letter case. `waa`, `maa`, `sela` and `laa` are understood too.

        Parameters
        ----------
        table : path, pandas.DataFrame or mapping
            The columns, in the units of `Biology`.

        Returns
        -------
        Biology
            The schedules, in order of age.
        """
        if not isinstance(table, Mapping):
            table = _read(table)
        names = {alias: name for name, aliases in _COLUMNS.items() for alias in aliases}
        columns: dict[str, np.ndarray] = {}
        for heading in table:
            name = names.get(plain(str(heading)))
            if name is None:
                raise unknown("biology column", heading, _COLUMNS)
            if name in columns:
                raise InputError(f"The biology table has two columns for {name}.")
            columns[name] = np.asarray(table[heading])
        if missing := [name for name in ("age", "weight", "maturity") if name not in columns]:
            raise InputError(f"The biology table has no column for {' or '.join(missing)}.")
        if any(values.shape != columns["age"].shape for values in columns.values()):
            raise InputError("The columns of the biology table differ in length.")
        order = np.argsort(checked("age", columns["age"]))
        return cls(**{name: values[order] for name, values in columns.items()})

    def to_dict(self) -> Mapping[str, list[float]]:
        """Return the columns that `from_table` reads.

        Returns
        -------
        dict
            A list by age for each schedule that is known.
        """
        columns = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: values.tolist() for name, values in columns.items() if values is not None}

    def per_recruit(self, **changes: Any) -> PerRecruit:
        """Return the `PerRecruit` of these schedules. Any of its arguments may be given instead.

        Without a selectivity, the fishery takes the mature fish.

        Parameters
        ----------
        **changes
            Arguments of `PerRecruit`, such as ``M=draws[:, None]``.

        Returns
        -------
        PerRecruit
            The equilibrium of one recruit.
        """
        if self.M is None and "M" not in changes:
            raise InputError("This biology has no M. Give one, as in per_recruit(M=0.2).")
        own: dict[str, Any] = {
            "M": self.M,
            "weight": self.weight,
            "maturity": self.maturity,
            "selectivity": self.maturity if self.selectivity is None else self.selectivity,
        }
        return PerRecruit(**(own | changes))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Biology) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash(tuple(self.weight))

    def __repr__(self) -> str:
        listed = ", ".join(list(self.to_dict())[1:])
        return f"Biology(ages {self.age[0]} to {self.age[-1]}+: {listed})"


def _read(source: Any) -> dict[str, np.ndarray]:
    table = read_table(source, "biology", _COLUMNS["age"])
    table.whole_numbers(table.key, 0, MAX_AGE)
    columns = {heading: table.numbers(heading) for heading in table.columns}
    for heading, values in columns.items():
        for row in np.flatnonzero(np.isnan(values)):
            raise table.error(heading, int(row), "every age needs a value.")
    for note in table.notes:
        warnings.warn(note, InputWarning, stacklevel=3)
    return columns


def _consecutive(age: ArrayLike) -> np.ndarray:
    given = checked("age", age, at_least=0, at_most=MAX_AGE)
    if given.ndim != 1 or given.size < 2:
        raise InputError("Biology needs at least two ages.")
    ages = np.array([whole_number("age", value) for value in given])
    for before, after in pairwise(ages):
        if after == before:
            raise InputError(f"Age {after} appears twice.")
        if after != before + 1:
            raise InputError(f"Ages must rise a year at a time, but {after} follows {before}.")
    ages.flags.writeable = False
    return ages
