"""What a model family provides, so that fitting, diagnostics and reports need not know which it is.

These names are for those who write a family. Programs that only fit models do not need them.
"""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Protocol, Self

import numpy as np

from bayes_assess.data.stock import Stock
from bayes_assess.errors import InputError
from bayes_assess.models.parameters import Parameter
from bayes_assess.priors import Prior

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


class Quantity(NamedTuple):
    """How to present a reported quantity. ``{catch}`` in `units` is the unit of the catch."""

    label: str
    units: str
    definition: str


class Family(Protocol):
    """A family states three attributes and two methods. The rest suit catch and indices."""

    #: Its name in files.
    family: ClassVar[str]
    title: ClassVar[str]
    #: The reported quantities, in the order of the tables. A fit need not have them all.
    quantities: ClassVar[Mapping[str, Quantity]] = {}
    #: Why a draw may be rejected, if the family is fitted by independent draws of its priors.
    rejections: ClassVar[tuple[str, ...]] = ()
    #: How many draws from the prior a fit keeps.
    prior_draws: ClassVar[int] = 2000

    stock: Stock
    #: Every prior and fixed value, the defaults included.
    parameters: tuple[Parameter, ...] = ()
    #: Beliefs about depletion, each with its year.
    depletion_priors: tuple[Prior, ...] = ()
    #: The last of them, if it was not stated but learnt from assessed stocks.
    learnt_depletion: Prior | None = None
    #: Whether that prediction has already seen each index value.
    regressed: tuple[bool, ...] = ()

    @abstractmethod
    def assumptions(self) -> list[str]:
        """Describe the model's structure.

        Returns
        -------
        list of str
            A few plain sentences, which `check` and the report print.
        """

    @abstractmethod
    def add_variables(self, follows_trend: bool = False) -> None:
        """Add this stock's part to the PyMC model in context.

        If it `follows_trend`, its F is pooled, and other coordinates may suit the sampler.
        """

    def named(self, name: str) -> list[Parameter]:
        """Return the parameter of this name: one for each index or fleet that has it, or none."""
        return [parameter for parameter in self.parameters if parameter.name == name]

    def sampler_defaults(self) -> dict[str, Any]:
        """Return the settings in which this model departs from the usual defaults."""
        return {}

    def yield_curve(self, posterior: "xr.Dataset") -> "tuple[np.ndarray, np.ndarray] | None":
        """Return a grid of depletions, and equilibrium yield on it for some draws, one a row."""
        return None

    def cautions(self, groups: "Mapping[str, xr.Dataset]") -> list[str]:
        """Return what a reader of the status must also know about these draws."""
        return []

    def observations(self) -> "dict[str, pd.DataFrame]":
        """Describe the points of each observed variable, a row each.

        The columns are the fleet or survey (`source`), its `series`, `year`, the fraction `timing`,
        and whether it is a log index of `abundance`. The mean of such a variable is a quantity with
        ``expected_`` before its name.
        """
        rows = self.stock.observations.rename(columns={"index": "series"})
        described = rows[["series", "year", "timing"]].assign(source=rows["series"], abundance=True)
        return {"log_index": described} if len(rows) and not self.rejections else {}

    def as_of(self, year: int) -> Self:
        """Return the same model, but with any average over recent years ending in `year`."""
        return self

    def peeled_data(self, year: int, later_catches: int) -> dict[str, np.ndarray]:
        """Return the data, besides observations, that change if nothing after `year` is known.

        The catches of `later_catches` more years are still taken. Having to survive the others
        would tell a peel about the size of the stock.
        """
        stock, fleets = self.stock, getattr(self, "fleets", None)
        catch = np.array(stock.catch if fleets is None else np.column_stack(list(fleets.values())))
        catch[stock.years > year + later_catches] = 0
        if not catch[stock.years <= year].any():
            raise InputError(f"There is no catch up to {year}.")
        return {"catch": catch, **self.depletion_data(year)}

    def depletion_data(self, year: float = np.inf) -> dict[str, np.ndarray]:
        """Return which depletion priors apply up to `year`, and each one's step and bounds."""
        priors = self.depletion_priors
        years = np.array([prior.year for prior in priors], dtype=int)
        if self.learnt_depletion:  # it is always about the last year that is known
            years[-1] = min(years[-1], year)
        steps, applies = years - self.stock.years[0], years <= year
        if self.learnt_depletion:
            applies[:-1] &= years[:-1] < years[-1]
        rows = np.column_stack([np.where(applies, steps, -1), [prior.bounds for prior in priors]])
        return {
            "depletion_steps": steps,
            "depletion_applies": applies,
            "depletion_bounds": rows.ravel() if priors else np.zeros(1),
        }

    def simulated_stock(self, values: "xr.Dataset") -> Stock:
        """Return the stock with one draw of the observed variables in place of its data."""
        names = self.stock.observations["index"]
        indices = [
            replace(index, values=np.exp(values["log_index"].to_numpy()[names == index.name]))
            for index in self.stock.indices
        ]
        return replace(self.stock, indices=tuple(indices))
