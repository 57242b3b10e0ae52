"""Where `MortalityRegression` was first released."""

from bayes_assess.meta_analysis.mortality_model import MortalityRegression

__all__ = ["MortalityRegression"]
