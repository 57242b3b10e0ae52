"""How the indices depart from the fit."""

import numpy as np
import pandas as pd

from bayes_assess.inference.result import Fit


def index_fit(fit: Fit) -> pd.DataFrame:
    """Return each index value with its fitted median, its 95% intervals and its log residual.

    `low` and `high` bound the expected index, and `predicted_low` and `predicted_high` a new value.
    """
    table = fit.model.stock.observations
    over = ("chain", "draw")
    expected = fit.posterior["expected_log_index"].quantile([0.025, 0.5, 0.975], over)
    predicted = fit.groups["posterior_predictive"]["log_index"].quantile([0.025, 0.975], over)
    table[["low", "fitted", "high"]] = np.exp(expected.to_numpy().T)
    table[["predicted_low", "predicted_high"]] = np.exp(predicted.to_numpy().T)
    table["residual"] = np.log(table["value"] / table["fitted"])
    return table
