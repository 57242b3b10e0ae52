"""Stock Synthesis 3.30 models."""

from bayes_assess.data.ss3.starter import is_ss3
from bayes_assess.data.ss3.stock import read_ss3, with_estimates

__all__ = ["is_ss3", "read_ss3", "with_estimates"]
