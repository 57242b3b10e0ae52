"""Age-structured stock reduction analysis."""

from bayes_assess.models.sra.model import SRA

__all__ = ["SRA"]
