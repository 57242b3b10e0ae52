"""A fit's observations one by one: what they are, and how well each is predicted."""

import numpy as np
import pandas as pd
from scipy import special

from bayes_assess.engine import compat
from bayes_assess.errors import InputError
from bayes_assess.inference.result import Fit


def observations(fit: Fit) -> pd.DataFrame:
    """Return a row for each point: its `variable`, its `position` there, `series` and `year`."""
    if "observed_data" not in fit.groups:
        raise InputError(
            f"'{fit.model.stock.name}' is fitted to no observations, so this cannot be tested."
        )
    tables = [
        rows.assign(variable=name, position=np.arange(len(rows)))
        for name, rows in fit.model.observations().items()
    ]
    return pd.concat(tables, ignore_index=True)


def log_likelihood(fit: Fit) -> np.ndarray:
    """Return (chain, draw, point), in the order of `observations`."""
    group = fit.groups["log_likelihood"]
    return np.concatenate([group[name].to_numpy() for name in fit.model.observations()], axis=2)


def leave_one_out(fit: Fit) -> pd.DataFrame:
    """Return `observations` with each one's PSIS-LOO `elpd`, `p_loo` and `pareto_k`."""
    table, values = observations(fit), log_likelihood(fit)
    table["elpd"], table["pareto_k"] = compat.loo(values)
    in_sample = special.logsumexp(values, axis=(0, 1)) - np.log(values[..., 0].size)
    return table.assign(p_loo=in_sample - table["elpd"])


def same_observations(this: Fit, other: Fit) -> bool:
    """Say whether two fits observe the same values of the same series, in the same order."""
    keys = ["variable", "series", "year"]
    if not observations(this)[keys].equals(observations(other)[keys]):
        return False
    first, second = (fit.groups["observed_data"] for fit in (this, other))
    return all(np.array_equal(first[name], second[name]) for name in this.model.observations())
