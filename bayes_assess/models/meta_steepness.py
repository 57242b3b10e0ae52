"""Where `SteepnessMetaAnalysis` was first released."""

from bayes_assess.meta_analysis.steepness_model import SteepnessMetaAnalysis

__all__ = ["SteepnessMetaAnalysis"]
