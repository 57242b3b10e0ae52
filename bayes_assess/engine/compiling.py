"""The log density of a PyMC model, in the coordinates that its sampler uses.

A variable is sampled through its transform in the graph, unless its tag names other `coordinates`,
which may depend on other variables. Its tag may also give its `start`.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import support_point
from pytensor.graph.traversal import ancestors
from pytensor.tensor.elemwise import DimShuffle

from bayes_assess.engine import compat
from bayes_assess.engine.evaluate import evaluate
from bayes_assess.engine.sampler import Compiled


@compat.without_blas_warning()
def compile_model(model: pm.Model, weights: Mapping[str, np.ndarray] | None = None) -> Compiled:
    """Return the model as nutpie samples it."""
    return Compiled.of(log_density(model, weights), _ordered(centre(model)))


@compat.without_blas_warning()
def for_starting(model: pm.Model, weights: Mapping[str, np.ndarray] | None) -> Compiled | None:
    """Return the density on which to look for starting points, if it is not the model's own.

    A potential with a plateau, from which no climb would find its peak, has a `tag.for_starting`.
    """
    if not (tagged := [term for term in model.potentials if hasattr(term.tag, "for_starting")]):
        return None
    changes = of_values(model, [term.tag.for_starting - term for term in tagged])
    return Compiled.of(log_density(model, weights) + sum(changes), _ordered(centre(model)))


def centre(model: pm.Model, plain: Collection[Any] = ()) -> dict[Any, np.ndarray]:
    """Return a typical value of each coordinate. The `plain` variables are their own."""
    unconstrained = [
        transform.forward(variable, *variable.owner.inputs) if transform else variable
        for variable in model.free_RVs
        for transform in [_transform(model, variable, plain)]
    ]
    typical = {rv: _start(model, rv) for rv in model.basic_RVs}
    typical |= {rv: rv.tag.plain_start for rv in plain if hasattr(rv.tag, "plain_start")}
    starts = _substituted(unconstrained, typical)
    values = [model.rvs_to_values[variable] for variable in model.free_RVs]
    return dict(zip(values, (start[0] for start in evaluate(starts, {}, 1)), strict=True))


def log_density(
    model: pm.Model, weights: Mapping[str, np.ndarray] | None = None, plain: Collection[Any] = ()
) -> Any:
    """Return the log density of the coordinates.

    `weights` multiply the pointwise log density of the variables or potentials that they name.
    """
    terms = [(potential.name, potential) for potential in model.potentials]
    for variable in model.basic_RVs:
        value, inputs = model.rvs_to_values[variable], variable.owner.inputs
        if hasattr(transform := _transform(model, variable, plain), "shortcut_logp"):
            terms.append(("", transform.shortcut_logp(value, *inputs)))
        else:
            terms.append((variable.name, _log_density(variable)))
        if transform:
            terms.append(("", transform.log_jac_det(value, *inputs)))
    used = {name: np.asarray(weight, dtype=float) for name, weight in (weights or {}).items()}
    # A point without weight may have no finite density.
    sums = [
        pt.sum(pt.switch(used[name] != 0, term * used[name], 0) if name in used else term)
        for name, term in terms
        if name not in used or used[name].any()
    ]
    return sum(of_values(model, sums, plain))


def _log_density(variable: Any) -> Any:
    """Leave out PyMC's tests of the support where a tag says that the transform keeps within it."""
    density, untested = compat.log_density(variable, variable), {}
    if not getattr(variable.tag, "stays_in_support", False):
        return density
    for ancestor in ancestors([density], blockers=[variable]):
        if ancestor.owner and ancestor.owner.op == pt.switch:
            tested, *branches = ancestor.owner.inputs
            possible = [branch for branch in branches if not _is_minus_infinity(branch)]
            if len(possible) == 1 and variable in ancestors([tested], blockers=[variable]):
                untested[ancestor] = pt.second(tested, possible[0])
    return _substituted([density], untested)[0]


def _is_minus_infinity(value: Any) -> bool:
    while value.owner and isinstance(value.owner.op, DimShuffle):
        value = value.owner.inputs[0]
    return bool(np.all(getattr(value, "data", 0) == -np.inf))


def of_values(model: pm.Model, outputs: Sequence[Any], plain: Collection[Any] = ()) -> list[Any]:
    """Rewrite expressions of a model's random variables as ones of the sampler's coordinates.

    Unlike `model.logp()`, this rewrites nothing else, so a kernel that terms share is run once.
    """
    sources = {}
    for variable, value in model.rvs_to_values.items():
        transform = _transform(model, variable, plain)
        sources[variable] = (
            transform.backward(value, *variable.owner.inputs) if transform else value
        )
    return _substituted(outputs, sources)


def _start(model: pm.Model, variable: Any) -> Any:
    if variable in model.observed_RVs:
        return model.rvs_to_values[variable]
    given = getattr(variable.tag, "start", model.rvs_to_initial_values[variable])
    if given is None or isinstance(given, str):
        return support_point(variable).astype(variable.dtype)
    return pt.as_tensor(given).astype(variable.dtype)


def _substituted(outputs: Sequence[Any], sources: Mapping[Any, Any]) -> list[Any]:
    """Put each variable's source in its place. A source may itself hold others of the variables."""
    new: dict[Any, Any] = {}
    pending = list(outputs)
    while pending:
        variable, node = pending[-1], pending[-1].owner
        needs = [sources[variable]] if variable in sources else node.inputs if node else []
        if variable in new:
            pending.pop()
        elif missing := [need for need in needs if need not in new]:
            pending += missing
        elif variable in sources:
            new[variable] = variable.type.filter_variable(new[needs[0]].astype(variable.dtype))
        elif all(new[need] is need for need in needs):
            new[variable] = variable
        else:
            rebuilt = node.clone_with_new_inputs([new[need] for need in needs], strict=False)
            pairs = zip(node.outputs, rebuilt.outputs, strict=True)
            new |= {old: result for old, result in pairs if old not in sources}
    return [new[output] for output in outputs]


def _transform(model: pm.Model, variable: Any, plain: Collection[Any]) -> Any:
    if variable in plain:
        return None
    return getattr(variable.tag, "coordinates", model.rvs_to_transforms.get(variable))


def _ordered(centre: dict[Any, np.ndarray]) -> dict[Any, np.ndarray]:
    """Keep each submodel's variables together, with its long series before its few parameters.

    `curvature` then gives each such parameter an axis along which the series follow it.
    """
    parts = {variable: variable.name.rpartition("::")[0] for variable in centre}
    order = [*dict.fromkeys(filter(None, parts.values())), ""]
    ranks = {key: (order.index(parts[key]), -value.size) for key, value in centre.items()}
    return {key: centre[key] for key in sorted(centre, key=ranks.__getitem__)}
