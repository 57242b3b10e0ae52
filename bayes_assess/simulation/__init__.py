"""Closed-loop evaluation of management procedures, and cohort analysis."""

from bayes_assess.simulation.assessments import Perfect, Shortcut
from bayes_assess.simulation.cohort_analysis import XSA, VirtualPopulation, vpa, xsa
from bayes_assess.simulation.drivers import risk_tree
from bayes_assess.simulation.empirical import IndexSlope, MeanLength, SurveyRate, SurveyTrend
from bayes_assess.simulation.loop import Scenario
from bayes_assess.simulation.measures import Limits
from bayes_assess.simulation.numbers_source import from_numbers
from bayes_assess.simulation.observation import Observation, Observed, Survey
from bayes_assess.simulation.operating import OperatingModel
from bayes_assess.simulation.posterior_source import from_fit
from bayes_assess.simulation.prior_source import from_priors
from bayes_assess.simulation.procedure import Procedure
from bayes_assess.simulation.production_fit import ProductionFit
from bayes_assess.simulation.strategy_evaluation import Evaluation, evaluate
from bayes_assess.simulation.tuning import tune

__all__ = [
    "XSA",
    "Evaluation",
    "IndexSlope",
    "Limits",
    "MeanLength",
    "Observation",
    "Observed",
    "OperatingModel",
    "Perfect",
    "Procedure",
    "ProductionFit",
    "Scenario",
    "Shortcut",
    "Survey",
    "SurveyRate",
    "SurveyTrend",
    "VirtualPopulation",
    "evaluate",
    "from_fit",
    "from_numbers",
    "from_priors",
    "risk_tree",
    "tune",
    "vpa",
    "xsa",
]
