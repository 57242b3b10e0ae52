"""The state-space Pella-Tomlinson production model."""

from bayes_assess.models.production.model import Production

__all__ = ["Production"]
