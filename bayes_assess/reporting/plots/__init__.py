"""Plots of a stock or a fit. Each returns a Matplotlib figure, which a notebook shows."""

from bayes_assess.reporting.plots.agencies import long_term_yield, standard_graph
from bayes_assess.reporting.plots.at_age import (
    composition_fits,
    residual_bubbles,
    selectivity,
    stock_recruit,
)
from bayes_assess.reporting.plots.closed_loop import (
    managed_trajectories,
    trade_offs,
    yield_and_biomass,
)
from bayes_assess.reporting.plots.comparisons import changes, comparison
from bayes_assess.reporting.plots.futures import projection, scenarios
from bayes_assess.reporting.plots.learning import depletion_priors, prior_posterior
from bayes_assess.reporting.plots.observations import data, index_fits, residuals
from bayes_assess.reporting.plots.pools import pooling, shared_trends
from bayes_assess.reporting.plots.refits import (
    calibration,
    hindcast,
    leave_out_indices,
    retrospective,
)
from bayes_assess.reporting.plots.risk import psa_scores, similarity
from bayes_assess.reporting.plots.stock_status import kobe, production_curve, trajectories

__all__ = [
    "calibration",
    "changes",
    "comparison",
    "composition_fits",
    "data",
    "depletion_priors",
    "hindcast",
    "index_fits",
    "kobe",
    "leave_out_indices",
    "long_term_yield",
    "managed_trajectories",
    "pooling",
    "prior_posterior",
    "production_curve",
    "projection",
    "psa_scores",
    "residual_bubbles",
    "residuals",
    "retrospective",
    "scenarios",
    "selectivity",
    "shared_trends",
    "similarity",
    "standard_graph",
    "stock_recruit",
    "trade_offs",
    "trajectories",
    "yield_and_biomass",
]
