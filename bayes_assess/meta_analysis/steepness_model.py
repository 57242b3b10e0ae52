"""The hierarchical model of steepness across stocks."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from bayes_assess.biology.stock_recruit import curve_name
from bayes_assess.data.tables.grids import Source
from bayes_assess.errors import InputError
from bayes_assess.meta_analysis import stock_likelihood, tables
from bayes_assess.meta_analysis.taxa import Taxa
from bayes_assess.priors import Prior, lognormal

if TYPE_CHECKING:
    import pymc as pm

_STOCK_SD = lognormal(median=0.8, log_sd=0.5)


class SteepnessMetaAnalysis:
    """Steepness across stocks, from spawner-recruit series, likelihood profiles or both.

    With compensation ratio α̂, each stock's z = ln((α̂ − 1)/5) is normal, with SD `stock_sd`, about
    `mean` plus an effect of its order, family and species. For Beverton-Holt, z is the logit of
    (h − 0.2)/0.8, as in Dorn (2002). A series has lognormal AR(1) residuals about the curve,
    which is therefore median recruitment. docs/meta-analysis.md gives the priors.

    Parameters
    ----------
    series : path or DataFrame, optional
        A table of `stock`, `year_class`, `ssb`, `recruits` (lagged to their year class) and `phi0`,
        unfished spawning biomass per recruit, in units such that recruits × phi0 is ssb.
    profiles : path or DataFrame, optional
        A table of `stock`, `steepness`, `neg_log_likelihood` and perhaps `weight`, the power to
        which the stock's likelihood is raised: 0.5 for each of two assessments of one stock.
    stocks : path or DataFrame, optional
        A table of `stock`, `species`, `family` and `order`, unless the others have those columns.
    curve : str, optional
        "beverton-holt" or "ricker". Profiles need the first.
    levels : list of str, optional
        Those of "order", "family" and "species" that have effects. By default, each with at least
        three names; ``()`` pools all stocks.
    stock_sd : Prior, optional
        A lognormal prior on that SD. With few stocks it matters to the spread of predictions.

    References
    ----------
    Dorn (2002).
    """

    def __init__(
        self,
        series: Source | None = None,
        *,
        profiles: Source | None = None,
        stocks: Source | None = None,
        curve: str = "beverton-holt",
        levels: Sequence[str] | None = None,
        stock_sd: Prior = _STOCK_SD,
    ) -> None:
        if (
            not isinstance(stock_sd, Prior)
            or stock_sd.bounds != (0, np.inf)
            or (stock_sd.dist != "lognormal")
        ):
            raise InputError("stock_sd takes a lognormal prior without bounds.")
        self.stock_sd = stock_sd
        self.curve = curve_name(curve)
        if profiles is not None and self.curve == "ricker":
            raise InputError("Profiles are of Beverton-Holt steepness, so the curve must be too.")
        self._series, lineages = ({}, {}) if series is None else tables.read_series(series)
        self._profiles, more = ({}, {}) if profiles is None else tables.read_profiles(profiles)
        for stock in self._series.keys() & self._profiles.keys():
            raise InputError(f"'{stock}' has a series and a profile, and would count twice.")
        self.stocks = (*self._series, *self._profiles)
        if len(self.stocks) < 3:
            raise InputError("A meta-analysis needs series or profiles of at least three stocks.")
        lineages |= more
        if stocks is not None:
            lineages = tables.read_lineages(stocks)
            for stock in (stock for stock in self.stocks if stock not in lineages):
                raise InputError(f"The stocks table has no taxon for '{stock}'.")
        self.taxa = Taxa.of({f"'{s}'": lineages.get(s, {}) for s in self.stocks}, levels)
        self.weights = np.array(
            [1.0] * len(self._series) + [profile.weight for profile in self._profiles.values()]
        )

    @cached_property
    def log_likelihood(self) -> np.ndarray:
        """For each stock (rows), at each cell of z (columns)."""
        ricker = self.curve == "ricker"
        return np.array(
            [stock_likelihood.from_series(series, ricker) for series in self._series.values()]
            + [stock_likelihood.from_profile(profile) for profile in self._profiles.values()]
        )

    def build(self) -> "pm.Model":
        """Return the PyMC model, in which each stock's own parameters are integrated out.

        Returns
        -------
        pymc.Model
            A new graph.
        """
        from bayes_assess.meta_analysis.graphs import steepness_model

        return steepness_model(
            self.stocks, self.taxa, self.log_likelihood, self.weights, self.stock_sd
        )
