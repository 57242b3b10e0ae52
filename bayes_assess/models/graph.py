"""The PyMC model that `build` returns, and the terms that a user adds to it."""

from collections.abc import Collection
from typing import TYPE_CHECKING

import numpy as np
import pymc as pm

from bayes_assess.errors import InputError
from bayes_assess.models.extension import Extension, Term

if TYPE_CHECKING:
    from bayes_assess.models.base import Model


class Graph(pm.Model):
    """An ordinary PyMC model, which also remembers the assessment model that it was built from."""

    def seal(self, source: "Model") -> None:
        """Note what `source` put here, so that a user's later additions can be told from it."""
        self._source, self._built = source, set(self.named_vars)
        self._data = {variable: variable.get_value() for variable in self.data_vars}

    def described(self) -> "Model":
        """Return the model that this graph now stands for, with any terms added since."""
        for variable, values in self._data.items():
            if not np.array_equal(variable.get_value(), values):
                raise InputError(
                    f"The data '{variable.name}' were changed in the graph, so the fit would not "
                    "be of the stock that it reports. Change the stock, and build the model again."
                )
        if not (added := terms_of(self, self._built)):
            return self._source
        return self._source.with_extension(Extension((*self._source.extension.terms, *added)))


def terms_of(graph: pm.Model, built: Collection[str]) -> tuple[Term, ...]:
    """Describe the variables and potentials of a graph that are not among those `built`."""
    kinds = {
        "parameter": graph.free_RVs,
        "observation": graph.observed_RVs,
        "potential": graph.potentials,
        "quantity": graph.deterministics,
    }
    for variable in (free for free in graph.free_RVs if not free.dtype.startswith("float")):
        raise InputError(f"'{variable.name}' is discrete, which NUTS cannot sample. Sum it out.")
    for variable in (rv for rv in graph.free_RVs if rv.name.endswith("_unobserved")):
        name = variable.name.removesuffix("_unobserved")
        raise InputError(f"'{name}' has missing values. Index the years that were observed.")
    return tuple(
        Term(variable.name, kind, _formula(variable, graph))
        for kind, variables in kinds.items()
        for variable in variables
        if variable.name not in built
    )


def _formula(variable: object, graph: pm.Model) -> str:
    text = variable.str_repr()  # type: ignore[attr-defined]
    if variable not in graph.observed_RVs:
        return text
    values = np.ravel(graph.rvs_to_values[variable].eval(mode="FAST_COMPILE"))
    shown = ", ".join(f"{value:.4g}" for value in values[:6]) + (", …" if values.size > 6 else "")
    return f"{text}, observed as {shown}"
