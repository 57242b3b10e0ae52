"""What every model offers to fitting, saving and reporting."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from importlib import import_module
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np

from bayes_assess.data.stock import Stock, listed
from bayes_assess.errors import InputError, unknown
from bayes_assess.models.parameters import Parameter, StatedPriors, plain_priors
from bayes_assess.priors import Prior

if TYPE_CHECKING:
    import pandas as pd
    import pymc as pm
    import xarray as xr

#: Each family's name in files, and its class. Loading a fit imports nothing but these.
FAMILIES = {
    "production": "production.Production",
    "sra": "sra.SRA",
    "db-sra": "dbsra.DBSRA",
    "catch-at-age": "catch_at_age.CatchAtAge",
    "multi-stock": "multi_stock.MultiStock",
}


class Quantity(NamedTuple):
    """How to present a reported quantity. ``{catch}`` in `units` is the unit of the catch."""

    label: str
    units: str
    definition: str


class Model(ABC):
    """An immutable model of a stock: its data, priors and options, checked without PyMC."""

    family: ClassVar[str]
    title: ClassVar[str]
    #: The reported quantities, in the order of the tables. A fit need not have them all.
    quantities: ClassVar[Mapping[str, Quantity]]
    #: Why a draw may be rejected, if the family is fitted by independent draws of its priors.
    _rejections: ClassVar[tuple[str, ...]] = ()
    #: How many draws from the prior a fit keeps.
    _prior_draws: ClassVar[int] = 2000

    stock: Stock
    #: The priors as stated. `parameters` adds the defaults.
    priors: Mapping[str, Any]
    #: The constructor's other arguments.
    options: Mapping[str, Any]
    parameters: tuple[Parameter, ...]
    #: Beliefs about depletion, each with its year.
    depletion_priors: tuple[Prior, ...]

    def __init__(
        self,
        stock: Stock,
        stated: StatedPriors,
        options: Mapping[str, Any],
        parameters: list[Parameter],
        depletion_priors: tuple[Prior, ...] = (),
    ) -> None:
        vars(self).update(
            stock=stock,
            priors=MappingProxyType(stated.values),
            options=MappingProxyType(dict(options)),
            parameters=tuple(parameters),
            depletion_priors=depletion_priors,
        )

    @property
    def name(self) -> str:
        """What tables and reports call it."""
        return self.stock.name

    def build(self) -> "pm.Model":
        """Return a new, ordinary PyMC model, to extend or to sample."""
        import pymc as pm

        with pm.Model(check_bounds=False) as model:
            self._add_variables()
        return model

    def replace(self, **changes: Any) -> Self:
        """Return a copy with another stock or other options. Given `priors` add to the old ones."""
        priors = {**self.priors, **changes.pop("priors", {})}
        priors = {name: value for name, value in priors.items() if value is not None}
        return type(self)(**{"stock": self.stock, **self.options, "priors": priors, **changes})

    def to_dict(self) -> dict[str, Any]:
        """Return the model as plain values that JSON can hold."""
        return {
            "family": self.family,
            "stock": self.stock.to_dict(),
            "priors": plain_priors(self.priors),
            "options": dict(self.options),
        }

    @classmethod
    def from_dict(cls, fields: Mapping[str, Any]) -> Self:
        """Rebuild a model of this family from `to_dict`."""
        arguments = {"stock": Stock.from_dict(fields["stock"]), "priors": fields["priors"]}
        return cls(**arguments, **fields["options"])

    def units(self, quantity: str) -> str:
        """Return the units of a reported quantity."""
        return self.quantities[quantity].units.replace("{catch}", self.stock.units or "catch unit")

    @abstractmethod
    def assumptions(self) -> list[str]:
        """Describe the model's structure in a few plain sentences."""

    @abstractmethod
    def _add_variables(self) -> None:
        """Add this stock's part to the PyMC model in context."""

    def _add_variables_following_a_trend(self) -> None:
        """The same, in coordinates that suit a stock whose F is pooled."""
        self._add_variables()

    def _yield_curve(self, posterior: "xr.Dataset") -> "tuple[np.ndarray, np.ndarray] | None":
        """Return a grid of depletions, and equilibrium yield on it for some draws, one a row."""
        return None

    def _cautions(self, groups: "Mapping[str, xr.Dataset]") -> list[str]:
        """Return what a reader of the status must also know about these draws."""
        return []

    def _observations(self) -> "dict[str, pd.DataFrame]":
        """Describe the points of each observed variable, a row each.

        The columns are the fleet or survey (`source`), its `series`, `year`, the fraction `timing`,
        and whether it is a log index of `abundance`. The mean of such a variable is a quantity with
        ``expected_`` before its name.
        """
        rows = self.stock.observations.rename(columns={"index": "series"})
        described = rows[["series", "year", "timing"]].assign(source=rows["series"], abundance=True)
        return {"log_index": described} if len(rows) and not self._rejections else {}

    def _as_of(self, year: int) -> Self:
        """Return the same model, but with any average over recent years ending in `year`."""
        return self

    def _peeled(self, year: int, later_catches: int) -> "dict[str, np.ndarray]":
        """Return the data, besides observations, that change if nothing after `year` is known.

        The catches of `later_catches` more years are still taken.
        """
        from bayes_assess.models.evidence_graph import peeled

        return peeled(self, year, later_catches)

    def _simulated(self, values: "xr.Dataset") -> Stock:
        """Return the stock with one draw of the observed variables in place of its data."""
        names = self.stock.observations["index"]
        indices = [
            replace(index, values=np.exp(values["log_index"].to_numpy()[names == index.name]))
            for index in self.stock.indices
        ]
        return replace(self.stock, indices=tuple(indices))

    def _sampler_defaults(self) -> dict[str, Any]:
        """Return the settings in which this model departs from the usual defaults."""
        return {}

    def _named(self, name: str) -> list[Parameter]:
        return [parameter for parameter in self.parameters if parameter.name == name]

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("A model cannot be changed. Use replace() for a changed copy.")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self.to_dict() == other.to_dict()

    def __reduce__(self) -> tuple[Any, ...]:
        return self.from_dict, (self.to_dict(),)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.stock!r}, priors={dict(self.priors)!r})"


def model_class(family: str) -> type[Model]:
    """Return the class of a family named in a file."""
    if family not in FAMILIES:
        raise unknown("model", family, FAMILIES)
    module, _, name = FAMILIES[family].rpartition(".")
    return getattr(import_module(f"bayes_assess.models.{module}"), name)


def checked_stock(stock: object) -> Stock:
    """Return `stock` if a model can be conditioned on its catches."""
    if not isinstance(stock, Stock):
        raise InputError(f"A model takes a Stock, from read_stock, not a {type(stock).__name__}.")
    if (gaps := np.isnan(stock.catch)).any():
        raise InputError(
            f"The catch is missing for {listed(stock.years[gaps])}. Only CatchAtAge allows gaps."
        )
    if not stock.catch.any():
        raise InputError("Every catch is zero, so nothing can show the size of the stock.")
    return stock


def switch(name: str, value: object) -> bool:
    """Return an option that must be true or false."""
    if not isinstance(value, bool):
        raise InputError(f"{name} must be true or false, not {value!r}.")
    return value
