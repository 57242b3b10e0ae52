"""Prior draws that stand in for a posterior, so that a test needs no sampler."""

import numpy as np
import xarray as xr

import bayes_assess as ba
from bayes_assess.engine import compat
from bayes_assess.inference.settings import Settings


def prior_fit(model, draws=40, seed=1, **values):
    """Return a fit of prior draws that counts as converged. `values` replace some of them."""
    prior = compat.to_groups(ba.prior_predictive(model, draws, seed))["prior"]
    for name, value in values.items():
        prior[name] = prior[name].copy(data=np.broadcast_to(value, prior[name].shape).copy())
    stats = xr.Dataset({"tries": (("chain", "draw"), np.ones((1, draws)))})
    idata = compat.to_idata({"posterior": prior, "prior": prior, "sample_stats": stats})
    fit = ba.Fit(model, idata, Settings(seed=seed), {})
    vars(fit)["checks"] = []
    return fit
