"""An operating model from a posterior."""

import warnings
from dataclasses import replace
from functools import partial

import numpy as np

from bayes_assess.advice.conditioning import population
from bayes_assess.advice.population import AgePopulation
from bayes_assess.advice.summary import single_stock
from bayes_assess.errors import InputWarning
from bayes_assess.inference.result import Fit
from bayes_assess.simulation.fishery import AgeYear, TrueYear
from bayes_assess.simulation.operating import OperatingModel, Start
from bayes_assess.simulation.random_streams import RandomStreams


def from_fit(fit: Fit) -> OperatingModel:
    """Give each run one posterior draw: its parameters, its history and its final state.

    Observations of the past are simulated from that draw's history, and are not the real ones.

    Parameters
    ----------
    fit : Fit
        A fit of one stock, by any model.

    Returns
    -------
    OperatingModel
        Management begins in the year after the last catch.

    Examples
    --------
    >>> scenario = ba.simulation.Scenario(ba.simulation.from_fit(fit), years=5)
    >>> procedure = ba.simulation.Procedure(ba.rules.ConstantCatch(15))
    >>> ba.evaluate(scenario, procedure, runs=20).trajectories()["tac"].shape
    (20, 5)
    """
    if single_stock(fit).estimated is not fit and fit.reference_points:
        warnings.warn(
            "A closed loop does not use the fit's agreed reference points. Give them to the rule, "
            "as in ICES(F=0.3, B_trigger=9e4, B_lim=7e4), and B_lim to the limits.",
            InputWarning,
            2,
        )
    return OperatingModel(partial(_start, fit.estimated))


def _start(fit: Fit, random: RandomStreams) -> Start:
    posterior, model = fit.posterior, fit.model
    # Blocks take their turns in one shuffle, so no draw repeats until all have been used.
    order = np.random.default_rng(random.seed).permutation(posterior["F_MSY"].size)
    rows = order.take(random.first + np.arange(random.runs), mode="wrap")

    def drawn(name: str) -> np.ndarray:
        values = posterior[name].to_numpy()
        return values.reshape(-1, *values.shape[2:])[rows]

    stock = population(fit, rows, rng=random.stream("newest year class"))
    aged = isinstance(stock, AgePopulation)
    biomass, F, never = drawn("ssb" if aged else "biomass"), drawn("F"), np.zeros(rows.size, bool)
    history: list[TrueYear] = []
    for t, catch in enumerate(model.stock.catch):
        following = None if aged else biomass[:, t + 1]
        history.append(
            TrueYear(biomass[:, t], np.full(rows.size, catch), F[:, t], never, following)
        )
    if isinstance(stock, AgePopulation) and "F_at_age" in posterior:
        history = _with_ages(history, stock, drawn("numbers_at_age"), drawn("F_at_age"))
    names = dict.fromkeys(parameter.name for parameter in model.parameters)
    parameters = {k: drawn(k) for k in names if k in posterior and posterior[k].ndim == 2}
    parameters["depletion"] = stock.biomass / stock.B0
    length = getattr(getattr(model, "biology", None), "length", None)
    notes = {fit.convergence_warning(): rows.size * (not fit.converged)}
    return Start(stock, history, parameters, notes, length)


def _with_ages(
    history: list[TrueYear], stock: AgePopulation, numbers: np.ndarray, F: np.ndarray
) -> list[TrueYear]:
    """Add each year's numbers and F at age. Its M and weights are taken to be the recent ones."""
    years: list[TrueYear] = []
    recent, level = stock.schedules, np.ones(len(F))
    rates = F if recent.baranov else -np.expm1(-F)
    for t, year in enumerate(history):
        own = recent._replace(selectivity=rates[:, t, :, None].copy(), directed=np.ones(1))
        aged = AgeYear(
            **vars(year), numbers=numbers[:, t], schedules=recent, level=level, own_fishing=own
        )
        if np.isnan(year.catch).any():
            aged = replace(aged, catch=np.sum(aged.killed * aged.landed, axis=(1, 2)))
        years.append(aged)
    return years
