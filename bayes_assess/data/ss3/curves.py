"""From the control file's patterns to the selectivity and retention of each gear."""

from typing import Any

import numpy as np

from bayes_assess.data.ss3.control_file import ControlFile, Selectivity, Surface
from bayes_assess.data.ss3.data_file import DataFile
from bayes_assess.data.ss3.parameters import Entry, Translator
from bayes_assess.data.ss3.stream import Refusals

Spec = dict[str, Any]
_DOUBLE_NORMAL = ("peak", "top", "rising", "falling", "start", "end")
_DOUBLE_LOGISTIC = ("rising_midpoint", "rising_slope", "falling_midpoint", "falling_slope")


class Curves:
    """Translates each gear that is needed, and any that it mirrors."""

    def __init__(
        self, data: DataFile, control: ControlFile, values: Translator, refusals: Refusals
    ) -> None:
        self._data, self._control, self._values, self._refusals = data, control, values, refusals
        self.gears: dict[str, Spec] = {}

    def add(self, fleet: int) -> str:
        """Translate a fleet or survey, and return its name."""
        name = self._data.fleets[fleet].name
        if name not in self.gears:
            own = {by: rows[fleet] for by, rows in self._control.selectivity.items()}
            curves = {by: self._curve(by, fleet, row) for by, row in own.items()}
            curves |= self._retention(fleet, own["length"])
            self.gears[name] = {key: spec for key, spec in curves.items() if spec}
        return name

    def _named(self, names: tuple[str, ...], entries: list[Entry]) -> Spec:
        return dict(zip(names, map(self._values.value, entries), strict=False))

    def _mirrored(self, row: Selectivity, fleet: int, other: int) -> str:
        return self.add(row.line.whole("the mirrored fleet", other, 1, fleet) - 1)

    def _curve(self, by: str, fleet: int, row: Selectivity) -> Spec:
        edges, pattern = self._data.edges, row.pattern
        spec: Spec = {}
        if pattern in (5, 15):
            spec = {"same_as": self._mirrored(row, fleet, row.special)}
        if pattern in (5, 11):
            first, last = (int(self._values.fixed(entry, "range of bins")) for entry in row.curve)
            ends = np.clip([first, last if last > 0 else edges.size], 1, edges.size) - 1
            spec["within"] = [first, last] if by == "age" else edges[ends].tolist()
        elif pattern == 10:
            spec["within"] = [1, int(self._data.ages[-1])]
        elif pattern in (1, 12):
            spec = {"form": "logistic", **self._named(("midpoint", "width"), row.curve)}
        elif pattern in (2, 20, 24):
            spec = self._double_normal(by, row)
        elif pattern == 19:
            start, is_offset = (self._values.fixed(entry, "switch") for entry in row.curve[4:])
            spec = {"form": "double-logistic", **self._named(_DOUBLE_LOGISTIC, row.curve)}
            spec |= {"first": int(start), "offset": is_offset}
        elif pattern == 17:
            spec = self._walk(row)
        elif pattern == 27:
            spec = self._spline(row)
        if row.male and self._data.sexes > 1:
            if "same_as" in spec:
                self._refusals.add(row.line, "an offset by sex on a mirrored selectivity")
            spec["male" if row.male % 2 else "female"] = self._offsets(row)
        if (own := self._control.surfaces.get((fleet, by))) and (surface := self._surface(own)):
            if "same_as" in spec:
                self._refusals.add(own.line, "2D-AR deviations on a mirrored selectivity")
            spec["surface"] = surface
        return spec

    def _surface(self, own: Surface) -> Spec:
        values, is_active = self._values, self._values.is_active(own.phase)
        if not (is_active or any(own.estimates)):
            return {}
        if 2 in own.outside:
            raise own.line.error("the rule for years outside the range must be 0, 1 or 3.")
        before, after = ({0: "none", 1: "nearest", 3: "mean"}[code] for code in own.outside)
        spec = {"years": own.years, "bins": own.bins, "before": before, "after": after}
        spec["sd"] = [values.base(entry) for entry in own.sds]
        if own.correlations:
            spec["correlations"] = [values.fixed(e, "2D-AR correlation") for e in own.correlations]
        return spec | ({"values": own.estimates} if values.is_replay or not is_active else {})

    def _double_normal(self, by: str, row: Selectivity) -> Spec:
        """An end of -999 follows the normal curve. One below -1000 gives the bin where it stops."""
        names = [
            name
            for name, entry in zip(_DOUBLE_NORMAL, row.curve, strict=True)
            if entry.value > -999
        ]
        entries = [row.curve[_DOUBLE_NORMAL.index(name)] for name in names]
        spec = {"form": "double-normal", **self._named(tuple(names), entries)}
        start, end = (int(-1000 - entry.value) for entry in row.curve[4:])
        base, data = int(by == "length"), self._data
        # Before 3.30.19, pattern 24 was what 2 is now.
        if row.pattern == 24 and (self._control.version or 99) >= 19:
            spec["scales_end"] = True
        if start > 0:
            spec |= {"first": start - base, "before": "none"}
        elif by == "length":
            spec["first"] = int(np.searchsorted(data.edges, data.length_bins[0] - 1e-9))
        return spec | ({"last": end - base} if end > 0 else {})

    def _walk(self, row: Selectivity) -> Spec:
        """-1000 at the first ages means none selected. After that, it and -999 repeat a step."""
        first = next((i for i, entry in enumerate(row.curve) if entry.value != -1000), 0)
        steps = [self._values.value(e) if e.value > -999 else "repeat" for e in row.curve[1:]]
        last = len(steps) if row.special < 0 else int(self._data.ages[-1])
        return {"form": "steps", "steps": steps, "within": [first, last]}

    def _spline(self, row: Selectivity) -> Spec:
        count, fixed = (
            row.line.whole("the number of knots", row.special, 2, 200),
            self._values.fixed,
        )
        if fixed(row.curve[0], "code of a spline"):
            self._refusals.add(row.curve[0].line, "knots that SS3 generates. Use control.ss_new")
        slopes = zip(("first_slope", "last_slope"), row.curve[1:3], strict=True)
        return {
            "form": "spline",
            "knots": [fixed(entry, "knot") for entry in row.curve[3 : 3 + count]],
            "heights": list(map(self._values.value, row.curve[3 + count :])),
            **{name: self._values.value(entry) for name, entry in slopes if entry.value < 1e29},
        }

    def _offsets(self, row: Selectivity) -> Spec:
        if row.male <= 2:
            dogleg = self._values.fixed(row.offsets[0], "dogleg")
            return {"dogleg": dogleg, **self._named(("first", "middle", "last"), row.offsets[1:])}
        names = ("midpoint", "width") if row.pattern == 1 else ("peak", "rising", "falling", "end")
        return self._named((*names, "height"), row.offsets)

    def _retention(self, fleet: int, row: Selectivity) -> Spec:
        if row.discard < 0:
            other = self._mirrored(row, fleet, -row.discard)
            keys = self.gears[other].keys() & {"retention", "discard_mortality"}
            return {key: {"same_as": other} for key in sorted(keys)}
        return {
            "retention": self._named(("midpoint", "width", "top", "male_shift"), row.retention),
            "discard_mortality": self._named(
                ("midpoint", "width", "old", "male_shift"), row.mortality
            ),
        }
