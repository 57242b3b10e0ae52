"""The input file of ASAP3, which WHAM reads too."""

from bayes_assess.data.asap.stock import read_asap

__all__ = ["read_asap"]
