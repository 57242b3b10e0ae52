"""Where `fit_steepness` was first released."""

from bayes_assess.meta_analysis.steepness_fit import fit_steepness

__all__ = ["fit_steepness"]
