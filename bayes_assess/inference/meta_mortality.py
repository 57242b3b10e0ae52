"""Where `fit_mortality` was first released."""

from bayes_assess.meta_analysis.mortality_fit import fit_mortality

__all__ = ["fit_mortality"]
