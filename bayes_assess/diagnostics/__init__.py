"""Whether a fit deserves trust. Each function returns a `Diagnostic`, which `check` takes."""

from bayes_assess.diagnostics.goodness import loo, predictive_checks, runs_test
from bayes_assess.diagnostics.influence import contraction, prior_sensitivity
from bayes_assess.diagnostics.jackknife import leave_out_indices
from bayes_assess.diagnostics.one_step import one_step_residuals
from bayes_assess.diagnostics.peels import retrospective
from bayes_assess.diagnostics.ranks import calibration
from bayes_assess.diagnostics.result import Diagnostic

__all__ = [
    "Diagnostic",
    "calibration",
    "contraction",
    "leave_out_indices",
    "loo",
    "one_step_residuals",
    "predictive_checks",
    "prior_sensitivity",
    "retrospective",
    "runs_test",
]
