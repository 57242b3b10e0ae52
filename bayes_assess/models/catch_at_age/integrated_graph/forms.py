"""The forms of selectivity and retention, as Stock Synthesis defines them (Methot & Wetzel 2013).

Each value is a column, with a row for each period. A curve is (period, sex, point).
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pytensor.tensor as pt
from scipy.interpolate import CubicSpline

from bayes_assess.biology.curves import logistic
from bayes_assess.models.catch_at_age.integrated.gear_layout import Curve

Columns = dict[str, Any]
_NONE = 1e-6


def curve(
    given: Curve, column: Callable[[str], Any], edges: np.ndarray, x: np.ndarray, sexes: int
) -> Any:
    """Return a curve at `x`: ages, or the middles of length classes with these `edges`."""
    p = {key: _columns(labels, column) for key, labels in given.labels.items()} | given.settings
    offsets, form = {key: column(label) for key, label in given.offsets.items()}, _FORMS[given.form]
    p["is_age"], p["edges"] = edges is x, edges
    usual = other = form(p, x)
    if "male_shift" in p:
        other = form(p | {"midpoint": p["midpoint"] + p["male_shift"]}, x)
    elif "dogleg" in p:
        other = usual * pt.exp(_dogleg(p, offsets, x))
    elif offsets:
        other = form(
            p
            | {key: p[key] + offsets[key] for key in offsets.keys() & p.keys()}
            | {"height": offsets["height"]},
            x,
        )
    within, copied = (
        np.all([np.ones(x.size), *((edges >= a) & (edges <= b) for a, b in ranges)], axis=0)
        for ranges in (given.ranges, given.masks)
    )
    both = pt.stack([other, usual] if given.sex == "female" else [usual, other], axis=1)
    both = both[:, :sexes] * within
    if "dogleg" in p:
        both /= both.max(axis=(1, 2), keepdims=True)
    if given.surface:
        logs = column(given.surface)
        both *= pt.exp(pt.dot(logs, pt.eye(logs.shape[1], x.size, given.first_bin)))[:, None]
    return both * copied


def _columns(labels: Any, column: Callable[[str], Any]) -> Any:
    if isinstance(labels, list):
        return [column(label) if label else None for label in labels]
    return column(labels)


def _dogleg(p: Columns, offsets: Columns, x: np.ndarray) -> Any:
    """Return a log ratio that is linear on each side of the dogleg."""
    knots = [x[0], p["dogleg"] - 1e-5 * p["is_age"], p["edges"][-1] if p["is_age"] else x[-1]]
    shares = [np.interp(x, knots, row) for row in np.eye(3)]
    return sum(
        offsets[key] * share for key, share in zip(("first", "middle", "last"), shares, strict=True)
    )


def _logistic(p: Columns, x: np.ndarray) -> Any:
    return p.get("height", 1.0) * logistic(x, midpoint=p["midpoint"], width=p["width"])


def _double_normal(p: Columns, x: np.ndarray) -> Any:
    """Two halves of normal curves, joined smoothly to a plateau. `start` and `end` are logits."""
    first, last, height = (
        p.get("first", 0),
        min(p.get("last", x.size), x.size - 1),
        p.get("height", 1.0),
    )
    width = 1.0 if p["is_age"] else np.diff(p["edges"])[x.size // 2 - 1]
    peak, at = p["peak"], x.clip(x[first], x[last])
    shoulder = peak + width + (0.99 * x[last] - peak - width) * pt.sigmoid(p["top"])

    def limb(centre: Any, log_width: Any, logit: Any, edge: float, scale: Any = 1.0) -> Any:
        normal, at_edge = (pt.exp(-((to - centre) ** 2) / pt.exp(log_width)) for to in (at, edge))
        if logit is None:
            return height * normal
        return height + (scale * pt.sigmoid(logit) - height) * (1 - normal) / (1 - at_edge)

    def passed(centre: Any) -> Any:
        return pt.sigmoid(20 * (at - centre) / (1 + abs(at - centre)))

    rising = limb(peak, p["rising"], p.get("start"), x[first])
    edge, scale = x[-1 if p["is_age"] else last], height if p.get("scales_end") else 1.0
    falling = limb(shoulder, p["falling"], p.get("end"), edge, scale)
    whole = rising + passed(peak) * (height + passed(shoulder) * (falling - height) - rising)
    if p.get("before") == "none":
        return whole * (x >= x[first]) + _NONE * (x < x[first])
    return whole * np.minimum(x / x[first], 1) ** 2 if first else whole


def _double_logistic(p: Columns, x: np.ndarray) -> Any:
    later = p["falling_midpoint"] + p.get("offset", 0) * p["rising_midpoint"]
    rising, is_seen = (
        pt.sigmoid(p["rising_slope"] * (x - p["rising_midpoint"])),
        x >= p.get("first", 0),
    )
    whole = rising * pt.sigmoid(p["falling_slope"] * (later - x)) * is_seen
    return whole / whole.max(axis=1, keepdims=True) + _NONE * ~is_seen


def _steps(p: Columns, x: np.ndarray) -> Any:
    """Each step is the change in log selectivity from the point before."""
    logs, step = [np.zeros((1, 1))], np.zeros((1, 1))
    for own in p["steps"][: x.size - 1]:
        logs.append(logs[-1] + (step := step if own is None else own))
    logs = pt.concatenate(pt.broadcast_arrays(*map(pt.as_tensor, logs)), axis=1)
    return pt.exp(logs - logs.max(axis=1, keepdims=True))[
        :, np.arange(x.size).clip(max=len(p["steps"]))
    ]


def _spline(p: Columns, x: np.ndarray) -> Any:
    """A cubic spline in log selectivity, level from the first point after the last knot."""
    knots, ends = p["knots"], [key for key in ("first_slope", "last_slope") if key in p]
    units = np.eye(len(knots) + len(ends))
    slopes = dict(zip(ends, units[len(knots) :], strict=True))
    conditions = [
        (1, slopes[key]) if key in slopes else (2, 0 * units[0])
        for key in ("first_slope", "last_slope")
    ]
    last = x[min(np.searchsorted(x, knots[-1], "right"), x.size - 1)]
    basis = CubicSpline(knots, units[: len(knots)], bc_type=tuple(conditions))(x.clip(max=last))
    logs = pt.dot(pt.concatenate([*p["heights"], *(p[key] for key in ends)], axis=1), basis.T)
    return pt.exp(logs - logs.max(axis=1, keepdims=True))


def _retention(p: Columns, x: np.ndarray) -> Any:
    """The `top` is a logit."""
    kept = pt.sigmoid((x - p["midpoint"]) / p["width"])
    return kept * pt.sigmoid(p["top"]) if "top" in p else kept


def _discard_mortality(p: Columns, x: np.ndarray) -> Any:
    """All the smallest fish die, and the share `old` of the largest."""
    return 1 - (1 - p["old"]) * pt.sigmoid((x - p["midpoint"]) / p["width"])


_FORMS: dict[str, Callable[[Columns, np.ndarray], Any]] = {
    "flat": lambda p, x: pt.ones((1, x.size)),
    "logistic": _logistic,
    "double-normal": _double_normal,
    "double-logistic": _double_logistic,
    "steps": _steps,
    "spline": _spline,
    "retention": _retention,
    "discard_mortality": _discard_mortality,
}
