"""Each gear's checked curves, with the labels of their values."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bayes_assess.errors import InputError, check_known, unknown
from bayes_assess.models.catch_at_age.integrated.values import Values, table

GROUP = "selectivity_parameter"
#: Each form's values, those of them that may be left out, and its settings.
FORMS: dict[str, tuple[tuple[str, ...], ...]] = {
    "flat": ((), (), ()),
    "logistic": (("midpoint", "width"), (), ()),
    "double-normal": (
        ("peak", "top", "rising", "falling"),
        ("start", "end"),
        ("first", "last", "before", "scales_end"),
    ),
    "double-logistic": (
        ("rising_midpoint", "rising_slope", "falling_midpoint", "falling_slope"),
        (),
        ("first", "offset"),
    ),
    "steps": (("steps",), (), ()),
    "spline": (("heights",), ("first_slope", "last_slope"), ("knots",)),
    "retention": (("midpoint", "width"), ("top", "male_shift"), ()),
    "discard_mortality": (("midpoint", "width", "old"), ("male_shift",), ()),
}
_OFFSETS = {
    "logistic": ("midpoint", "width", "height"),
    "double-normal": ("peak", "rising", "falling", "end", "height"),
}
CURVES = ("age", "length", "retention", "discard_mortality")


@dataclass
class Curve:
    """One curve. `labels` has the label of each value, or a list of them, by its key."""

    form: str
    labels: dict[str, Any]
    settings: dict[str, Any] = field(default_factory=dict)
    #: The sex that differs from the other, and the labels of its offsets.
    sex: str = ""
    offsets: dict[str, str] = field(default_factory=dict)
    #: The first and last age, or lower edge of a length class, of each range that limits it.
    ranges: tuple[tuple[float, float], ...] = ()
    #: Likewise, of the gears that copy it. These apply once it is scaled.
    masks: tuple[tuple[float, float], ...] = ()
    #: The label of any deviations by year and bin, and the place of their first bin.
    surface: str = ""
    first_bin: int = 0

    @property
    def every_label(self) -> list[str]:
        """The labels of all its values."""
        own = [
            x for item in self.labels.values() for x in (item if isinstance(item, list) else [item])
        ]
        return [label for label in [*own, *self.offsets.values(), self.surface] if label]


def gear(name: str, given: Any, values: Values, earlier: Mapping[str, Any]) -> dict[str, Curve]:
    """Check one gear, whose curves may be the same as those of `earlier` gears."""
    curves = {}
    for key, spec in table(f"gear '{name}'", given, CURVES).items():
        what = f"{name} {key.replace('_', ' ')}"
        if not isinstance(spec, Mapping):
            raise InputError(f"'{what}' must be a table, not {spec!r}.")
        if "same_as" in spec:
            if table(f"'{what}'", spec, ("same_as", "within"))["same_as"] not in earlier:
                raise unknown(
                    f"earlier gear that '{what}' is the same as:", spec["same_as"], earlier
                )
            curve = earlier[spec["same_as"]].get(key, Curve("flat", {}))
        else:
            curve = _curve(
                what, spec.get("form", "flat") if key in CURVES[:2] else key, spec, values
            )
        within = (tuple(spec["within"]),) if "within" in spec else ()
        kind = "masks" if "same_as" in spec else "ranges"
        curves[key] = Curve(**vars(curve) | {kind: (*vars(curve)[kind], *within)})
    if "discard_mortality" in curves and "retention" not in curves:
        raise InputError(f"'{name}' has a discard mortality, but no retention.")
    return curves


def _curve(what: str, form: str, spec: Mapping[str, Any], values: Values) -> Curve:
    check_known(f"form of '{what}':", form, FORMS)
    needed, optional, settings = FORMS[form]
    table(
        f"'{what}'",
        spec,
        ("form", "within", "surface", "male", "female", *optional, *settings),
        needed,
    )
    labels: dict[str, Any] = {}
    for key in (key for key in (*needed, *optional) if key in spec):
        if key in ("steps", "heights"):
            labels[key] = [
                "" if own == "repeat" else values.add(GROUP, f"{what} {key[:-1]} {i}", own)
                for i, own in enumerate(spec[key], 1)
            ]
        else:
            labels[key] = values.add(GROUP, f"{what} {key}", spec[key])
    curve = Curve(form, labels, {key: spec[key] for key in settings if key in spec})
    if "surface" in spec:
        curve.surface = values.add_surface(GROUP, f"{what} surface", spec["surface"])
        curve.first_bin = values.by_label[curve.surface].surface["bins"][0]
    knots = np.array(curve.settings.get("knots", ()), dtype=float)
    if form == "spline" and not (
        2 <= knots.size == len(labels["heights"]) and np.diff(knots).min() > 0
    ):
        raise InputError(f"'{what}' needs rising knots, with a height for each.")
    if {"male", "female"} <= spec.keys():
        raise InputError(f"Only one sex of '{what}' can have offsets.")
    for curve.sex in spec.keys() & {"male", "female"}:
        own, title = dict(spec[curve.sex]), f"{what} {curve.sex}"
        if "dogleg" in own or form not in _OFFSETS:
            table(f"'{title}'", own, (), ("dogleg", "first", "middle", "last"))
            curve.settings["dogleg"] = own.pop("dogleg")
        else:
            table(f"'{title}'", own, (), _OFFSETS[form])
        curve.offsets = {key: values.add(GROUP, f"{title} {key}", one) for key, one in own.items()}
    return curve
