"""Projecting every posterior draw under each catch option."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayes_assess.advice.ensembles import Ensemble
from bayes_assess.advice.outlook import Outlook
from bayes_assess.advice.plan import Options, named_options
from bayes_assess.advice.projector import Projector
from bayes_assess.errors import InputError
from bayes_assess.inference.result import Fit


@dataclass(frozen=True, eq=False, repr=False)
class Projection:
    """The future under each option. `draws` has the dimensions (option, draw, year).

    Its years run from the first after the data to the one after the last projected catch, which has
    a biomass but no catch. `ssb`, `total_biomass` and `recruits` are the fit's `ssb`, `biomass`
    and `recruits`. `biomass` is that of status, and so repeats `ssb` if the model has ages. Where
    fishing precedes spawning, `ssb` follows the option, and the fit's last is `ssb_at_previous_F`.
    """

    draws: xr.Dataset
    #: The fits that were projected, and their weights.
    source: Ensemble
    #: The first year in which the options apply.
    first_year: int
    outlook: Outlook
    #: Internal: the draws of each fit that were used.
    draw_rows: Mapping[str, np.ndarray] = field(default_factory=dict)
    #: Why the forecast may mislead.
    cautions: tuple[str, ...] = ()

    @property
    def converged(self) -> bool:
        """Whether the fits behind it converged."""
        return self.source.converged

    def summary(self) -> pd.DataFrame:
        """Summarise each quantity, by option and year.

        Returns
        -------
        pandas.DataFrame
            ``stock, option, quantity, year, mean, q2.5, q50, q97.5``. The mean of `capped` is the
            share of draws that could not supply the catch.
        """
        tables = []
        for quantity, draws in self.draws.data_vars.items():
            values = draws.to_numpy().astype(float)
            levels = np.quantile(values, [0.025, 0.5, 0.975], axis=1).reshape(3, -1)
            table = draws.mean("draw").to_dataframe(name="mean").reset_index()
            table.insert(1, "quantity", quantity)
            table[["q2.5", "q50", "q97.5"]] = levels.T
            tables.append(table.dropna(subset="mean"))
        return self.source.flagged(pd.concat(tables))

    def __repr__(self) -> str:
        years, options = self.draws["year"].to_numpy(), self.draws["option"].to_numpy().tolist()
        return f"<Projection to {years[-1]} of {self.draws.sizes['draw']} draws under {options}>"


def checked_projection(given: object) -> Projection:
    """Return the result of `project`, or the projection within that of `advise`."""
    if not isinstance(projection := getattr(given, "projection", given), Projection):
        raise InputError(
            f"This takes the result of project or advise, not a {type(given).__name__}."
        )
    return projection


def project(
    fit: Fit | Ensemble,
    options: Options,
    years: int = 10,
    **settings: Any,
) -> Projection:
    """Project every posterior draw for `years` under each option, with the same random numbers.

    A harvest rule's first year has the one catch of `catch_advice`. After that it sees each draw's
    true state, as a constant F always does, so its risk is understated: test it in a closed loop
    too.

    Parameters
    ----------
    fit : Fit or Ensemble
        A fit of one stock, or an ensemble of them.
    options : list or mapping
        Each is a constant catch, in the unit of the catch, or a rule from `bayes_assess.rules`. A
        mapping names them.
    years : int, optional
        The number of years of catch to project.
    **settings
        What every option shares, with its default:

        - ``interim=()``: the fishing of a year between the data and the first advice, or a list
          of such years. Each is a catch, ``"recent F"``, ``{"F": 0.3}``, or the fleets'
          ``{"catches": {…}}``.
        - ``implementation_cv=0, implementation_bias=1``: the catch taken is the catch set, times a
          lognormal error with this CV and mean.
        - ``process_error=True, autocorrelation=None``: process error continues from each draw's
          last, by default with the fitted autocorrelation.
        - ``recruitment_years=None``: a number of recent years, or a first and last. Future
          recruitment has their mean and spread, whatever the spawning biomass. By default it is
          that of the reference points.
        - ``biology_years=None, selectivity_years=None``: likewise, the years whose mean weights,
          maturity and M, or whose mean F at age, a catch-at-age model's future has.
        - ``tac=None``: the TAC in force, for `rules.TACChange`.
        - ``draws=None, seed=None``: by default every draw is used once, with the seed of the fit.
          More draws repeat them.

    Returns
    -------
    Projection
        The draws of each quantity, by option and year.

    Examples
    --------
    >>> projection = ba.project(fit, [20, ba.rules.ConstantF()], years=5)
    >>> projection.draws["option"].values.tolist()
    ['Catch 20', 'F_MSY']
    """
    projector = Projector(fit, Outlook.given(years=years, **settings))
    named = named_options(options)
    return projection_of(projector.warned(named.values()), named)


def projection_of(projector: Projector, options: Options) -> Projection:
    """Run each option."""
    named = named_options(options)
    projector.check_size(len(named))
    runs = [projector.run(projector.resolved(rule)) for rule in named.values()]
    draws = xr.concat(runs, "option").assign_coords(option=list(named))
    first, rows = projector.starts[0].year, projector.rows
    return Projection(draws, projector.source, first, projector.outlook, rows, projector.cautions)
