"""Finding the setting of a rule that just meets a risk target."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

from bayes_assess.errors import InputError, number, unknown
from bayes_assess.simulation.loop import Scenario
from bayes_assess.simulation.procedure import Procedure
from bayes_assess.simulation.strategy_evaluation import evaluate

_HALVINGS = 10


class Tuned(NamedTuple):
    """The setting, its procedure, and the risk that it gave with its Monte Carlo error."""

    value: float
    procedure: Procedure
    risk: float
    mcse: float


def tune(
    make: Callable[[float], Procedure],
    scenario: Scenario,
    *,
    between: tuple[float, float],
    target: float = 0.05,
    measure: str = "years_below_limit",
    **options: Any,
) -> Tuned:
    """Bisect for the value at which ``make(value)`` has `measure` just at or under `target`.

    One end of `between` must meet the target and the other miss it. Every trial uses the same
    random numbers, so check the result with another seed.

    Parameters
    ----------
    make : callable
        A function from a number to a `Procedure`.
    scenario : Scenario
        Where it is tested.
    between : tuple of float
        The ends of the search, which is halved ten times.
    target : float, optional
        The highest acceptable value of the measure.
    measure : str, optional
        A performance measure.
    **options
        Arguments of `evaluate`, such as `runs` and `seed`.

    Returns
    -------
    Tuned
        The `value`, its `procedure`, and the `risk` that it gave with its `mcse`.
    """
    target = number("target", target)
    if not isinstance(between, tuple | list) or len(between) != 2:
        raise InputError("between must be two numbers.")
    if not isinstance(scenario, Scenario):
        raise InputError("A rule is tuned in one Scenario.")
    scenario = replace(scenario, model=replace(scenario.model, source=cache(scenario.model.source)))

    def trial(value: float) -> Tuned:
        procedure = make(value)
        table = evaluate(scenario, procedure, **options).performance.set_index("measure")
        if measure not in table.index:
            raise unknown("measure", measure, table.index)
        return Tuned(
            value, procedure, float(table["value"][measure]), float(table["mcse"][measure])
        )

    safe, risky = sorted((trial(number("between", end)) for end in between), key=lambda t: t.risk)
    if not safe.risk <= target < risky.risk:
        raise InputError(
            f"{measure} is {safe.risk:.3g} at {safe.value:g} and {risky.risk:.3g} at "
            f"{risky.value:g}, so the target of {target:g} does not lie between them."
        )
    for _ in range(_HALVINGS):
        middle = trial((safe.value + risky.value) / 2)
        safe, risky = (middle, risky) if middle.risk <= target else (safe, middle)
    return safe
