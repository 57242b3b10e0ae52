"""A year of a stock with ages in plain NumPy, and a small stock with discards and two fleets."""

from dataclasses import replace

import numpy as np

import bayes_assess as ba
from tests.small_age_model import small_model

LANDED = np.array([0.2, 0.7, 1, 1])


def year(numbers, F, M):
    """Return the numbers caught by each fleet and the survivors, given F (draw, fleet, age)."""
    Z = F.sum(axis=1) + M
    caught = F / Z[:, None] * (numbers * (1 - np.exp(-Z)))[:, None]
    alive = numbers * np.exp(-Z)
    return caught, np.c_[0 * alive[:, 0], alive[:, :-2], alive[:, -2:].sum(axis=1)]


def flat(fit, name):
    values = fit.posterior[name].to_numpy()
    return values.reshape(-1, *values.shape[2:])


def discarding(**options):
    """Young fish are discarded, and those landed are a tenth heavier than those caught."""
    model = small_model(**options)
    heavier = model.stock.schedules["weight"] * np.where(LANDED < 1, 1.1, 1)
    split = {"landed_fraction": LANDED, "landings_weight": heavier}
    return model.replace(stock=replace(model.stock, schedules={**model.stock.schedules, **split}))


def two_fleets(**options):
    model = small_model()
    stock, (caught, survey) = model.stock, model.stock.series
    fleets = {"trawl": 0.7 * stock.catch, "line": 0.3 * stock.catch}
    series = (replace(caught, name="trawl"), replace(caught, name="line"), survey)
    stock = replace(stock, fleets=fleets, series=series)
    selectivity = dict.fromkeys(["trawl", "line", "survey"], "logistic")
    return ba.CatchAtAge(stock, model.priors, selectivity=selectivity, **options)
