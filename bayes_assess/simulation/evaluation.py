"""Where two public names of `strategy_evaluation` were first released."""

from bayes_assess.simulation.strategy_evaluation import Evaluation, evaluate

__all__ = ["Evaluation", "evaluate"]
