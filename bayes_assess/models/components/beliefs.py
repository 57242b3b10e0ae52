"""The PyMC terms for beliefs about depletion, and the data that their melding needs."""

import json
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayes_assess.models.assessed import Neighbours
from bayes_assess.models.base import Model
from bayes_assess.models.components import distributions, likelihoods, melding, variables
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
    if model.learnt_depletion:  # as data, because a refit learns it afresh
        shape_and_rate = variables.data("depletion_gamma", model.learnt_depletion.parameters)
        beliefs[-1] = pm.logp(pm.Gamma.dist(shape_and_rate[0], shape_and_rate[1]), at[-1])
    applies = variables.data("depletion_applies", given["depletion_applies"])
    pm.Potential("depletion_belief", pt.switch(applies, pt.stack(beliefs), 0.0))
    if model.is_melded:
        learnt = _melded(_Unmelded(model, {}, model.regressed))
        factor = melding.log_factor(at, *(variables.data(*item) for item in _data(learnt).items()))
        term = pm.Potential("depletion_melding", factor)
        if any(model.regressed) or not model.stock.indices:  # the fit has the same coordinates
            term.tag.first_proposal = learnt.proposal
        term.tag.removed = learnt.removed
        term.tag.prior_draws = {} if any(model.regressed) else learnt.draws


def bounds(model: Model) -> TensorVariable:
    """Return each depletion prior's year, counted from the first, and its two bounds, in a row."""
    return variables.data("depletion_bounds", model.depletion_data()["depletion_bounds"])


def for_refit(
    model: Model, changes: Mapping[str, np.ndarray], kept: np.ndarray | None
) -> dict[str, np.ndarray]:
    """Return the data that must follow these `changes`, if only the `kept` index values count."""
    if not model.is_melded:
        return {}
    changes = {k: v for k, v in changes.items() if k.startswith(("catch", "depletion_"))}
    regressed = np.array(model.regressed, dtype=bool)
    if model.learnt_depletion and (changes or kept is not None):
        step = (model.depletion_data() | changes)["depletion_steps"][-1]
        neighbours = Neighbours(model.stock, model.options)
        before = neighbours.status(regressed).quantile(0.5)
        if regressed.any():
            regressed = neighbours.usable(regressed & (True if kept is None else kept), step + 1)
        shape, rate = neighbours.status(regressed, step + 1).parameters
        peak = model.learnt_depletion.quantile(0.5) / before
        changes["depletion_gamma"] = np.array([shape, rate / peak])
    return changes | _data(_melded(_Unmelded(model, changes, tuple(regressed.tolist()))))


def _data(learnt: melding.Melding) -> dict[str, np.ndarray]:
    return {"melding_knots": learnt.knots, "melding_heights": learnt.heights}


class _Unmelded:
    """A model before melding, with only those index values that its depletion prior has seen.

    It equals any other that would be melded alike.
    """

    def __init__(
        self, model: Model, changes: Mapping[str, np.ndarray], regressed: tuple[bool, ...]
    ) -> None:
        self.data, self.regressed = model.depletion_data() | dict(changes), np.array(regressed)
        stock = model.stock if any(regressed) else replace(model.stock, indices=())
        # The particle filter needs normal errors, which differ too little to matter here.
        options = {**model.options, "depletion_as": "likelihood", "errors": "lognormal"}
        unused = ("obs_df",) if stock.indices else ("obs_df", "obs_sd", "q")
        parameters = tuple(p for p in model.parameters if p.name not in unused)
        self.model = model.with_attributes(stock=stock, options=options, parameters=parameters)
        described = [
            [model.family, options, stock.to_dict(), self.data, self.regressed * any(regressed)],
            [(p.name, plain_priors(p.value), p.on_variance) for p in parameters],
            plain_priors((*model.depletion_priors, model.priors.get("r_and_shape"))),
        ]
        self._key = json.dumps(described, default=np.ndarray.tolist)

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Unmelded) and self._key == other._key


@lru_cache(32)
def _melded(given: _Unmelded) -> melding.Melding:
    with pm.Model(check_bounds=False, model=None) as graph:
        given.model.add_variables()
    data, weights = dict(given.data), {}
    if given.regressed.any():
        weights["log_index"] = given.regressed
        data["known_variance"] = likelihoods.unguiding(graph["known_variance"], given.regressed)
    for name in data.keys() & graph.named_vars.keys():
        graph[name].set_value(np.asarray(data[name], dtype=graph[name].dtype))
    priors: list[Prior | None] = list(given.model.depletion_priors)
    if "depletion_gamma" in data:
        shape, rate = data["depletion_gamma"]
        priors[-1] = gamma(shape=shape, rate=rate)
    priors = [
        p if used else None for p, used in zip(priors, data["depletion_applies"], strict=True)
    ]
    return melding.learn(graph, weights, priors, data["depletion_steps"])
