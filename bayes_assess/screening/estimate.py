"""What every screening estimator returns, and how it becomes a prior."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayes_assess.errors import InputError, check_known
from bayes_assess.priors import Prior, normal
from bayes_assess.priors.scales import PROBABILITIES, Scale, rounded
from bayes_assess.screening.inputs import Uncertain, drawn


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """A method's textbook estimates, and draws of their uncertainty.

    Parameters
    ----------
    method : str
        The method's name, in words.
    estimate : mapping
        By name: a number, or a Series if the method gives one for each species or year.
    draws : mapping
        By name, with the draws along the first axis.
    notes : list of str, optional
        What was left out or assumed, including the share of draws that were rejected.
    probabilities : mapping, optional
        The probability of each statement that the method tests.
    year : int, optional
        The year that `remaining` refers to.
    """

    method: str
    estimate: Mapping[str, Any]
    draws: Mapping[str, np.ndarray]
    notes: list[str] = field(default_factory=list)
    probabilities: Mapping[str, Any] = field(default_factory=dict)
    year: int | None = None

    @cached_property
    def idata(self) -> Any:
        """The draws as one chain, in the installed ArviZ's own type."""
        import xarray as xr

        from bayes_assess.engine.compat import to_idata

        posterior = xr.Dataset()
        for name, draws in self.draws.items():
            axes = {"chain": [0], "draw": np.arange(len(draws))}
            if draws.ndim > 1:
                labels = self.estimate[name].index
                axes[labels.name] = labels.to_numpy()
            posterior[name] = xr.DataArray(draws[None], coords=axes, dims=list(axes))
        return to_idata({"posterior": posterior.assign_attrs(method=self.method)})

    def summary(self) -> pd.DataFrame:
        """Return each quantity's textbook estimate, and its median and 95% interval.

        Returns
        -------
        pandas.DataFrame
            ``quantity, estimate, q2.5, q50, q97.5``.
        """
        rows: list[tuple[Any, ...]] = []
        for name, draws in self.draws.items():
            value = self.estimate[name]
            labels = [f"{name}[{label}]" for label in value.index] if draws.ndim > 1 else [name]
            levels = np.quantile(draws.reshape(len(draws), -1), [0.025, 0.5, 0.975], axis=0)
            rows += zip(labels, np.atleast_1d(value), *levels, strict=True)
        return pd.DataFrame(rows, columns=["quantity", "estimate", "q2.5", "q50", "q97.5"])

    def prior(self, quantity: str, *, times: Uncertain | None = None) -> Prior:
        """Return the lognormal closest to a quantity's draws, or for `decline` the normal.

        Parameters
        ----------
        quantity : str
            The name of a quantity that is one number.
        times : float or Prior, optional
            Multiplies the draws first: a mean weight turns `N0` into biomass, and M's share of `Z`
            turns that into M. `remaining` needs the depletion at the start of its period, and then
            gives a prior on depletion in the last year of the index.

        Returns
        -------
        Prior
            A prior for a model, whose source names the method.
        """
        single = [name for name, draws in self.draws.items() if draws.ndim == 1]
        check_known("quantity", quantity, single)
        if quantity == "remaining" and times is None:
            raise InputError(
                "'remaining' is relative to the start of its period. Give the depletion at that "
                "time as `times`: 1 if the stock was then unfished."
            )
        draws, source = self.draws[quantity], f"{quantity} from {self.method}"
        if times is not None:
            draws = draws * drawn("times", times, draws.size, np.random.default_rng(20_011))
            source += f", times {times}"
        low, middle, high = np.quantile(draws, [0.1587, 0.5, 0.8413])
        if high - low <= 1e-9 * abs(middle):
            raise InputError(f"{quantity} is {middle:.5g} in most draws, so it makes no prior.")
        if quantity == "decline":
            sd = rounded((high - low) / 2)
            return normal(mean=rounded(middle), sd=sd, lower=-1, upper=1, source=source)
        values = np.quantile(draws, PROBABILITIES)
        if values[0] <= 0:
            raise InputError(f"Some draws of {quantity} are not positive, so no lognormal fits.")
        prior = Scale().from_quantiles(values, PROBABILITIES, source)
        return prior.replace(year=self.year) if quantity == "remaining" else prior

    def __repr__(self) -> str:
        table = self.summary().to_string(index=False, float_format="{:.5g}".format, max_rows=30)
        probabilities = [
            f"P({k}) = {p:.3f}" for k, p in self.probabilities.items() if np.ndim(p) == 0
        ]
        return "\n".join(
            [self.method[0].upper() + self.method[1:], table, *probabilities, *self.notes]
        )
