"""The PyMC terms for beliefs about depletion."""

import json
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayes_assess.models.base import Model
from bayes_assess.models.components import distributions, melding, variables
from bayes_assess.models.parameters import Parameter, plain_priors
from bayes_assess.priors import Prior, gamma


def apply_priors(model: Model, depletion: TensorVariable) -> None:
    """Weight the model by each belief about depletion, whose years start at the first catch."""
    if not model.depletion_priors:
        return
    given = model.depletion_data()
    at = depletion[variables.data("depletion_steps", given["depletion_steps"])]
    beliefs = [
        distributions.log_prior(Parameter("", prior), at[i])
        for i, prior in enumerate(model.depletion_priors)
    ]
    if model.learnt_depletion:  # as data, because a peel learns it afresh
        shape_and_rate = variables.data("depletion_gamma", given["depletion_gamma"])
        beliefs[-1] = pm.logp(pm.Gamma.dist(shape_and_rate[0], shape_and_rate[1]), at[-1])
    applies = variables.data("depletion_applies", given["depletion_applies"])
    pm.Potential("depletion_belief", pt.switch(applies, pt.stack(beliefs), 0.0))
    if model.is_melded:
        learnt = melded(model, {})
        arrays = (variables.data(name, values) for name, values in melding_data(learnt).items())
        pm.Potential("depletion_melding", melding.log_factor(at, *arrays)).tag.melding = learnt


def bounds(model: Model) -> TensorVariable:
    """Return each depletion prior's year, counted from the first, and its two bounds, in a row."""
    return variables.data("depletion_bounds", model.depletion_data()["depletion_bounds"])


def melding_data(learnt: melding.Melding) -> dict[str, np.ndarray]:
    """Return the graph's data, by name."""
    return {"melding_knots": learnt.knots, "melding_heights": learnt.heights}


def melded(model: Model, changes: Mapping[str, np.ndarray]) -> melding.Melding:
    """Return the melding of a model, with some of its graph's data changed, as a peel does."""
    return _melded(_BeforeIndices(model, changes))


class _BeforeIndices:
    """A model without its indices. It equals any other that has the same catches and priors."""

    def __init__(self, model: Model, changes: Mapping[str, np.ndarray]) -> None:
        self.data = model.depletion_data() | dict(changes)
        self.model = model.with_attributes(
            stock=replace(model.stock, indices=()),
            options={**model.options, "depletion_as": "likelihood"},
        )
        stock = model.stock
        described = [
            [model.family, self.model.options, stock.years, stock.catch, dict(stock.fleets)],
            [(plain_priors(p.value), p.on_variance) for p in model.parameters if p.name != "q"],
            [plain_priors(model.priors), plain_priors(model.depletion_priors), self.data],
        ]
        self._key = json.dumps(described, default=np.ndarray.tolist)

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _BeforeIndices) and self._key == other._key


@lru_cache(16)
def _melded(alone: _BeforeIndices) -> melding.Melding:
    with pm.Model(check_bounds=False, model=None) as graph:
        alone.model.add_variables()
    for name in alone.data.keys() & graph.named_vars.keys():
        graph[name].set_value(np.asarray(alone.data[name], dtype=graph[name].dtype))
    priors: list[Prior | None] = list(alone.model.depletion_priors)
    if "depletion_gamma" in alone.data:
        shape, rate = alone.data["depletion_gamma"]
        priors[-1] = gamma(shape=shape, rate=rate)
    applies = zip(priors, alone.data["depletion_applies"], strict=True)
    used = [prior if is_used else None for prior, is_used in applies]
    return melding.learn(graph, used, alone.data["depletion_steps"])
