"""Reference points that a management body has agreed, as opposed to those that a fit estimates."""

from collections.abc import Mapping
from typing import Any

from bayes_assess.errors import InputError, check_all_known, number

#: The points that status is judged against, each with the name of the ratio to it. Those of F are
#: in the model's own terms, and those of B are of spawning biomass if the model has ages.
RATIOS = {
    "F_MSY": "F_over_FMSY",
    "F_pa": "F_over_Fpa",
    "F_lim": "F_over_Flim",
    "B_MSY": "B_over_BMSY",
    "B_trigger": "B_over_Btrigger",
    "B_pa": "B_over_Bpa",
    "B_lim": "B_over_Blim",
}
POINTS = ("F_MSY_lower", "F_MSY_upper", *RATIOS)
#: The points that every fit also estimates.
ESTIMATED = ("F_MSY", "B_MSY")
#: The points that the catch-at-age model takes as options, too.
IN_OPTIONS = ("B_lim", "B_pa", "F_pa")
_HIGHEST_F = 5
_RISING = [
    *(("B_lim", higher) for higher in ("B_pa", "B_trigger", "B_MSY")),
    *((lower, "F_lim") for lower in ("F_pa", "F_MSY")),
    *(("F_MSY_lower", "F_MSY"), ("F_MSY", "F_MSY_upper"), ("F_MSY_lower", "F_MSY_upper")),
]


def checked(given: Mapping[str, Any], options: Mapping[str, Any]) -> dict[str, float]:
    """Return the given points, with any that a model's `options` state."""
    check_all_known("reference point", given, POINTS)
    points = {name: float(options[name]) for name in IN_OPTIONS if options.get(name)}
    for name, value in given.items():
        limits = {"at_most": _HIGHEST_F} if name.startswith("F") else {}
        if points.setdefault(name, number(name, value, above=0, **limits)) != value:
            raise InputError(
                f"{name} is {value!r} as a reference point, but {points[name]:,.10g} in the "
                "model's options. State it once."
            )
    for lower, higher in _RISING:
        if points.get(higher, float("inf")) < points.get(lower, 0):
            raise InputError(f"{higher} is below {lower}. Are they swapped?")
    return points
