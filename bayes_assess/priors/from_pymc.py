"""Any continuous PyMC distribution as a prior, described by names and numbers that can be saved.

PyMC is imported only if such a prior is used.
"""

import json
import re
import warnings
from collections.abc import Mapping
from functools import cache
from inspect import signature
from typing import Any

import numpy as np
from scipy import integrate, special

from bayes_assess.errors import InputError, number, unknown

#: What stands for an infinite limit, which JSON cannot hold.
_ENDLESS = 1e100
#: Those that are families of our own, with the arguments that their parameters become.
_OWN = {
    "Normal": lambda mean, sd: {"dist": "normal", "mean": mean, "sd": sd},
    "LogNormal": lambda mu, sd: {"dist": "lognormal", "median": np.exp(mu), "log_sd": sd},
    "HalfNormal": lambda _, scale: {"dist": "half_normal", "scale": scale},
    "Beta": lambda alpha, beta: {"dist": "beta", "alpha": alpha, "beta": beta},
    "Gamma": lambda shape, scale: {"dist": "gamma", "shape": shape, "rate": 1 / scale},
    "InverseGamma": lambda shape, scale: {"dist": "inverse_gamma", "shape": shape, "scale": scale},
    "Uniform": lambda lower, upper: {"dist": "uniform", "lower": lower, "upper": upper},
}


def described(given: Any, details: Mapping[str, Any]) -> dict[str, Any]:
    """Return the arguments of `Prior` for the result of ``.dist()``, or for a PreliZ object."""
    import pymc as pm

    if hasattr(given, "to_pymc"):
        if not hasattr(pm, type(given).__name__):
            raise InputError(f"PyMC has no {type(given).__name__} distribution.")
        with pm.Model(model=None):
            given = given.to_pymc(name="prior")
    elif given.name is not None:
        raise InputError(f"'{given.name}' is a variable of another model. Give its .dist().")
    if given.owner is None or given.ndim or not given.dtype.startswith("float"):
        raise InputError("A prior is a continuous distribution of one number.")
    op, limits = given.owner.op, {}
    base = getattr(op, "base_rv_op", op)
    if type(op).__name__ in ("TruncatedRV", "TruncatedNormalRV"):
        *inputs, low, high = (v for v in given.owner.inputs if _is_number(v))
        ends = {"lower": _constant(low), "upper": _constant(high)}
        limits = {key: end for key, end in ends.items() if np.isfinite(end)}
        name = "Normal" if base is op else _name(base)
        found = {"name": name, "parameters": [_constant(argument) for argument in inputs]}
    else:
        found = _description(given)
    own = _OWN.get(str(found["name"]))
    arguments = own(*found["parameters"]) if own else {"dist": "pymc", **found}
    for key, tighter in {"lower": max, "upper": min}.items():
        stated = [part[key] for part in (arguments, limits, details) if part.get(key) is not None]
        limits |= {key: tighter(number(key, end) for end in stated)} if stated else {}
    return {**arguments, **details, **limits}


def _is_number(argument: Any) -> bool:
    """Of a scalar distribution's inputs, the others are its size and its random generators."""
    return getattr(argument.type, "ndim", None) == 0


def _description(variable: Any) -> dict[str, Any]:
    op, node = variable.owner.op, variable.owner
    if "Mixture" not in type(op).__name__:
        given = (
            op.dist_params(node) if hasattr(op, "dist_params") else filter(_is_number, node.inputs)
        )
        numbers = [np.clip(_constant(value), -_ENDLESS, _ENDLESS).tolist() for value in given]
        return {"name": _name(op), "parameters": numbers}
    weights, *components = node.inputs[1:]
    parts = [_description(component) for component in components]
    if len(parts) == 1:  # one distribution, with a parameter for each component
        columns = np.broadcast_arrays(_constant(weights), *parts[0]["parameters"])[1:]
        parts = [parts[0] | {"parameters": row} for row in np.column_stack(columns).tolist()]
    return {"name": "Mixture", "parameters": [_constant(weights), *parts]}


@cache
def _classes() -> dict[str, Any]:
    import pymc as pm

    found = {name: getattr(pm, name) for name in pm.distributions.continuous.__all__}
    skipped = ("Flat", "HalfFlat", "Interpolated", "Lognormal")
    return {k: v for k, v in found.items() if k not in skipped and isinstance(v, type)}


def _name(op: Any) -> str:
    for name, kind in _classes().items():
        if type(op) is getattr(kind, "rv_type", None) or type(op).__name__ == name == "LogitNormal":
            return name
    raise InputError(
        f"{getattr(op, 'name', op)} is not one of PyMC's proper, named distributions, so a saved "
        "fit could not describe it. Add its density as a pm.Potential, with model.extend."
    )


def _constant(parameter: Any) -> Any:
    import pymc as pm

    if pm.pytensorf.rvs_in_graph([parameter]):
        raise InputError("Its parameters must be numbers, not other distributions.")
    return np.squeeze(parameter.eval(mode="FAST_COMPILE")).astype(float).tolist()


def checked(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Return a description if it holds nothing but a distribution's name and numbers."""
    name, given = arguments.get("name"), arguments.get("parameters")
    if set(arguments) != {"name", "parameters"} or not isinstance(given, list | tuple):
        raise InputError("A pymc prior takes a name and a list of parameters.")
    if name == "Mixture" and len(given) > 1 and isinstance(given[0], list | tuple):
        weights = [number("A mixture's weight", weight, at_least=0) for weight in given[0]]
        return {
            "name": name,
            "parameters": [weights, *(checked(dict(argument)) for argument in given[1:])],
        }
    if not isinstance(name, str) or name not in _classes():
        raise unknown("PyMC distribution", name, _classes())
    return {
        "name": name,
        "parameters": [number(f"A parameter of {name}", argument) for argument in given],
    }


def rebuilt(description: Mapping[str, Any], size: Any = ()) -> Any:
    """Return the PyMC distribution of a `checked` description."""
    import pymc as pm
    import pytensor.tensor as pt

    name, given = description["name"], description["parameters"]
    if name == "Mixture":
        return pm.Mixture.dist(np.array(given[0]), list(map(rebuilt, given[1:])), size=size)
    with warnings.catch_warnings():  # PyTensor 3 would rather be handed a generator
        warnings.simplefilter("ignore", DeprecationWarning)
        return getattr(_classes()[name], "rv_op", _classes()[name].dist)(
            *(pt.constant(value, dtype="float64") for value in given), size=size
        )


def shown(description: Mapping[str, Any]) -> str:
    """Return it with named parameters, as PyMC's own may be scales where `dist` takes rates."""
    name, given = description["name"], description["parameters"]
    if name == "Mixture":
        return f"Mixture(w={given[0]}, {', '.join(map(shown, given[1:]))})"
    kind = _classes()[name]
    names = [
        key for key in signature(getattr(kind, "logp", kind.dist)).parameters if key != "value"
    ]
    names = ["scale"] if name == "Exponential" else names
    return f"{name}({', '.join(f'{k}={v:.6g}' for k, v in zip(names, given, strict=False))})"


@cache
class Tabulated:
    """What `Prior` asks of a SciPy distribution, by integrating PyMC's density on a fine grid."""

    def __init__(self, description: str) -> None:
        import pymc as pm
        import pytensor.tensor as pt

        x = pt.vector()
        try:
            variable = rebuilt(json.loads(description))
            self._density = pm.compile([x], pm.logp(variable, x), mode="FAST_COMPILE")
            many = rebuilt(json.loads(description), (4000,))
            draws = pm.draw(many, random_seed=0, mode="FAST_COMPILE")
            self._density(draws[:1])
        except (TypeError, ValueError, AssertionError) as error:
            raise InputError(f"PyMC has no distribution {description}: {error}") from None
        start, low, middle, high, end = np.quantile(draws, [0, 0.25, 0.5, 0.75, 1])
        candidates = [0, 1, *map(float, re.findall(r"-?\d[\d.e+-]*", description))]
        candidates = [c for c in candidates if abs(c) < _ENDLESS]
        near = 1e-9 * (high - low)
        outside = [c for c in candidates if self.logpdf(c + near * np.sign(c - middle)) == -np.inf]
        self._low = max((c for c in outside if c <= start), default=-np.inf)
        self._high = min((c for c in outside if c >= end), default=np.inf)
        # The grid is even near the median, and geometric in the tails and towards a bound.
        grid = middle + (high - low) * np.sinh(np.linspace(-25, 25, 100_001)) / 10
        closing = special.expit(np.linspace(-40, 0, 20_001))
        for edge in filter(np.isfinite, (self._low, self._high)):
            grid = np.append(grid, edge + 2 * (middle - edge) * closing)
        self._grid = np.unique(grid[(grid > self._low) & (grid < self._high)])
        mass = integrate.cumulative_trapezoid(
            np.exp(self.logpdf(self._grid)), self._grid, initial=0
        )
        self._below = mass / mass[-1]

    def support(self) -> tuple[float, float]:
        """Return the bounds."""
        return self._low, self._high

    def logpdf(self, x: Any) -> np.ndarray:
        """Return the log density."""
        with np.errstate(all="ignore"):
            values = self._density(np.ravel(x).astype(float)).reshape(np.shape(x))
        return np.where(np.isnan(values), -np.inf, values)

    def cdf(self, x: Any) -> np.ndarray:
        """Return the probability below `x`."""
        return np.interp(x, self._grid, self._below)

    def ppf(self, probability: Any) -> np.ndarray:
        """Invert `cdf`."""
        return np.interp(probability, self._below, self._grid)
