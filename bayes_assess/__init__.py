"""Bayesian hierarchical fish stock assessment.

Names are imported on first use, so that ``import bayes_assess`` and the command line start at once.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "ConvergenceWarning": "errors",
    "InputError": "errors",
    "InputWarning": "errors",
    "Index": "data.stock",
    "Stock": "data.stock",
    "read_stock": "data.readers",
    "AgeSeries": "data.age_series",
    "AgeStock": "data.age_stock",
    "read_age_tables": "data.age_tables",
    "read_asap": "data.asap",
    "read_ss3": "data.ss3",
    "replay_ss3": "inference.replay",
    "read_lowestoft": "data.lowestoft",
    "read_taf": "data.taf",
    "Donor": "data.donors",
    "read_donors": "data.donors",
    "Prior": "priors",
    "Production": "models.production",
    "SteepnessMetaAnalysis": "meta_analysis.steepness_model",
    "MortalityRegression": "meta_analysis.mortality_model",
    "fit_steepness": "meta_analysis.steepness_fit",
    "fit_mortality": "meta_analysis.mortality_fit",
    "fit_status": "meta_analysis.status_fit",
    "prior_from_fits": "inference.transfer",
    "SRA": "models.sra",
    "DBSRA": "models.dbsra",
    "CatchAtAge": "models.catch_at_age",
    "MultiStock": "models.multi_stock",
    "Pool": "models.multi_stock",
    "SharedPrior": "models.multi_stock.shared",
    "shared_prior": "inference.sharing",
    "pooling_effect": "diagnostics.pooling",
    "Biology": "biology",
    "dcac": "advice.catch_rules",
    "mcy": "advice.catch_rules",
    "bycatch_limit": "advice.catch_rules",
    "Fit": "inference.result",
    "fit": "inference.fitting",
    "prior_predictive": "inference.predictive",
    "simulate": "inference.predictive",
    "status": "advice.status",
    "parameters": "advice.summary",
    "trajectories": "advice.summary",
    "project": "advice.projection",
    "kobe_matrix": "advice.risk",
    "risk": "advice.risk",
    "rebuilding_time": "advice.risk",
    "decision_table": "advice.risk",
    "catch_advice": "advice.catch_limits",
    "largest_catch": "advice.catch_limits",
    "joint_risk": "advice.joint",
    "advise": "advice.catch_options",
    "stochastic_reference_points": "advice.stochastic",
    "what_changed": "diagnostics.changes",
    "ensemble": "advice.ensembles",
    "compare": "advice.ensembles",
    "at_age": "diagnostics.at_age",
    "composition_weights": "diagnostics.at_age",
    "check": "diagnostics.checks",
    "second_opinion": "diagnostics.second_opinion",
    "compare_with": "diagnostics.comparison",
    "report": "reporting.page",
    "write_tables": "reporting.spreadsheets",
    "batch": "assessment.batches",
    "save": "storage",
    "load": "storage",
    "read_assessment": "assessment.reader",
    "evaluate": "simulation",
    "read_evaluation": "assessment.evaluation",
    "example": "assessment.examples",
}
_MODULES = {
    "biology": "biology",
    "priors": "priors",
    "rules": "advice.rules",
    "diagnostics": "diagnostics",
    "screening": "screening",
    "simulation": "simulation",
    "plots": "reporting.plots",
}

__all__ = sorted([*_HOMES, *_MODULES])  # noqa: PLE0605, RUF100


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"{__name__}.{_MODULES[name]}")
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
