"""PyTensor's scalar operations, by the name of their class, in terms of the machine's."""

from collections.abc import Callable
from functools import reduce

import numpy as np

from bayes_assess.engine import machine as m
from bayes_assess.engine.recorder import Cells, Recorder

_DIRECT = {
    **{"Sub": m.SUBTRACT, "Sqrt": m.SQRT, "Exp": m.EXP, "Expm1": m.EXPM1, "Log": m.LOG},
    **{"Log1p": m.LOG1P, "Abs": m.ABS, "Sigmoid": m.SIGMOID, "Softplus": m.SOFTPLUS},
    **{"GammaLn": m.LGAMMA, "Erf": m.ERF, "Erfc": m.ERFC, "Tanh": m.TANH},
    **{"LT": m.LESS, "LE": m.AT_MOST, "EQ": m.EQUAL},
}
#: Those that take any number of arguments, each with its result for none. Logic is on 0 and 1.
COMBINING = {
    **{"Add": (m.ADD, 0.0), "Mul": (m.MULTIPLY, 1.0), "AND": (m.MINIMUM, 1.0)},
    **{"OR": (m.MAXIMUM, 0.0), "Maximum": (m.MAXIMUM, -np.inf), "Minimum": (m.MINIMUM, np.inf)},
    **{"ScalarMaximum": (m.MAXIMUM, -np.inf), "ScalarMinimum": (m.MINIMUM, np.inf)},
}


def _not(r: Recorder, x: Cells) -> Cells:
    return r.apply(m.EQUAL, x, r.zero)


def _divide(r: Recorder, x: Cells, y: Cells) -> Cells:
    if np.unique(y).size * 4 <= np.broadcast(x, y).size:  # a product is quicker
        return r.apply(m.MULTIPLY, x, r.apply(m.DIVIDE, r.one, y))
    return r.apply(m.DIVIDE, x, y)


def _power(r: Recorder, x: Cells, y: Cells) -> Cells:
    is_square = (y == r.constant(2.0)).all()
    return r.apply(m.MULTIPLY, x, x) if is_square else r.apply(m.POWER, x, y)


def _switch(r: Recorder, condition: Cells, x: Cells, y: Cells) -> Cells:
    if np.isin(condition, [r.zero, r.one]).all():
        return np.where(condition == r.one, x, y)
    return r.apply(m.ADD, r.apply(m.WHEN, x, condition), r.apply(m.UNLESS, y, condition))


def _erfcx(r: Recorder, x: Cells) -> Cells:
    """exp(x²)·erfc(x), by its asymptotic series where those would overflow."""
    edge = r.constant(20.0)
    near, far = r.apply(m.MINIMUM, x, edge), r.apply(m.DIVIDE, r.one, r.apply(m.MAXIMUM, x, edge))
    exact = r.apply(
        m.MULTIPLY, r.apply(m.EXP, r.apply(m.MULTIPLY, near, near)), r.apply(m.ERFC, near)
    )
    series = r.zero
    for term in np.array([-15 / 8, 0, 3 / 4, 0, -1 / 2, 0, 1]) / np.sqrt(np.pi):
        series = r.apply(m.MULTIPLY, r.apply(m.ADD, series, r.constant(term)), far)
    return _switch(r, r.apply(m.LESS, x, edge), exact, series)


def _direct(operation: int) -> Callable[..., Cells]:
    return lambda r, *cells: r.apply(operation, *cells)


def _combining(operation: int) -> Callable[..., Cells]:
    return lambda r, *cells: reduce(lambda x, y: r.apply(operation, x, y), cells)


#: Each takes the recorder and the cells of its arguments. Its result may still need broadcasting.
OPERATIONS: dict[str, Callable[..., Cells]] = {
    **{name: _direct(operation) for name, operation in _DIRECT.items()},
    **{name: _combining(operation) for name, (operation, _) in COMBINING.items()},
    "TrueDiv": _divide,
    "Pow": _power,
    "Erfcx": _erfcx,
    "Switch": _switch,
    "Invert": _not,
    "Identity": lambda r, x: x,
    "Cast": lambda r, x: x,
    "Second": lambda r, x, y: y,
    "Neg": lambda r, x: r.apply(m.SUBTRACT, r.zero, x),
    "Sign": lambda r, x: r.apply(
        m.SUBTRACT, r.apply(m.LESS, r.zero, x), r.apply(m.LESS, x, r.zero)
    ),
    "Log1mexp": lambda r, x: r.apply(m.LOG, r.apply(m.SUBTRACT, r.zero, r.apply(m.EXPM1, x))),
    "Sqr": lambda r, x: r.apply(m.MULTIPLY, x, x),
    "Reciprocal": lambda r, x: r.apply(m.DIVIDE, r.one, x),
    "GT": lambda r, x, y: r.apply(m.LESS, y, x),
    "GE": lambda r, x, y: r.apply(m.AT_MOST, y, x),
    "NEQ": lambda r, x, y: _not(r, r.apply(m.EQUAL, x, y)),
    "IsNan": lambda r, x: _not(r, r.apply(m.EQUAL, x, x)),
    "IsInf": lambda r, x: r.apply(m.EQUAL, r.apply(m.ABS, x), r.constant(np.inf)),
    "Clip": lambda r, x, low, high: r.apply(m.MINIMUM, r.apply(m.MAXIMUM, x, low), high),
}
