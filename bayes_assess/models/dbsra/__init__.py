"""Depletion-based stock reduction analysis."""

from bayes_assess.models.dbsra.model import DBSRA

__all__ = ["DBSRA"]
