"""The errors and warnings that users meet, and the checks that most inputs share."""

import difflib
import math
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from numbers import Real

#: What R, JABBA and SPiCT call things. The nearest spelling would often be the wrong one.
_ELSEWHERE = {
    **{"lnorm": "lognormal", "norm": "normal", "unif": "uniform", "igamma": "inverse_gamma"},
    **{"psi": "initial_depletion", "m": "shape", "n": "shape", "h": "steepness"},
    **{"sigma_proc": "process_sd", "sdb": "process_sd", "sigma_obs": "obs_sd", "sdi": "obs_sd"},
}


class InputError(ValueError):
    """Data, priors or settings that cannot be used. The message names the cause."""


class InputWarning(UserWarning):
    """Input that was used, but perhaps not in the way that its author meant."""


class ConvergenceWarning(UserWarning):
    """The numbers come from a fit that failed its convergence checks."""


def unknown(what: str, name: object, valid: Iterable[str]) -> InputError:
    """Return the error for a name that is not in `valid`, pointing to the nearest one."""
    by_lower_case = {choice.lower(): choice for choice in valid}
    meant = _ELSEWHERE.get(word := str(name).lower().replace(".", "_"), word)
    nearest = difflib.get_close_matches(
        meant if meant in by_lower_case else word, by_lower_case, 1, 0.5
    )
    hint = f" Did you mean '{by_lower_case[nearest[0]]}'?" if nearest else ""
    choices = list(by_lower_case.values())
    listed = ", ".join(choices[:40]) + (", …" if len(choices) > 40 else "")
    return InputError(f"Unknown {what} '{name}'.{hint} Valid: {listed or 'none'}.")


def check_known(what: str, name: object, valid: Collection[str]) -> None:
    """Refuse a name that is not in `valid`."""
    if name not in valid:
        raise unknown(what, name, valid)


def check_all_known(what: str, names: Iterable[object], valid: Collection[str]) -> None:
    """Refuse the first of `names` that is not in `valid`."""
    for name in names:
        check_known(what, name, valid)


@contextmanager
def located(place: object) -> Iterator[None]:
    """Start the message of any `InputError` with the file, table or key that it is about."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def number(
    what: str,
    value: object,
    *,
    above: float = -math.inf,
    at_least: float = -math.inf,
    at_most: float = math.inf,
) -> float:
    """Return `value` as a finite float within the limits, or raise an error that names `what`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{what} must be a finite number, not {value!r}.")
    result = float(value)
    if result <= above:
        raise InputError(f"{what} must be above {above:g}, not {result:g}.")
    if result < at_least:
        raise InputError(f"{what} must be at least {at_least:g}, not {result:g}.")
    if result > at_most:
        raise InputError(f"{what} must be at most {at_most:g}, not {result:g}.")
    return result


def whole_number(
    what: str, value: object, *, at_least: float = -math.inf, at_most: float = math.inf
) -> int:
    """Return `value` as an int within the limits, or raise an error that names `what`."""
    result = number(what, value, at_least=at_least, at_most=at_most)
    if not result.is_integer():
        raise InputError(f"{what} must be a whole number, not {result:g}.")
    return int(result)
