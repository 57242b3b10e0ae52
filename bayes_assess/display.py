"""Showing an object in a notebook."""

from importlib import import_module


class Displayed:
    """Has a summary for a notebook's reader, which the reporting layer writes on demand."""

    def _repr_html_(self) -> str:
        return import_module("bayes_assess.reporting.notebook").summary(self)
