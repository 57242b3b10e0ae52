"""The parameter lines of the control file, and their estimates in ss3.par."""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from bayes_assess.data.lines import Line, as_number, read_lines
from bayes_assess.data.ss3.stream import Refusals, Stream

NONE, SYMMETRIC_BETA, BETA, LOGNORMAL, UNBIASED_LOGNORMAL, GAMMA, NORMAL = range(7)
_BLOCK_LINKS = ("log-ratio", "difference", "value", "step")
_DEVIATION_LINKS = {1: "log-ratio", 2: "difference", 3: "walk", 4: "difference"}
#: A chain starts at least this share of the range from each bound.
_MARGIN = 0.02


@dataclass
class Entry:
    """One parameter. `value` is its initial value, or its estimate once those are read."""

    line: Line
    low: float
    high: float
    value: float
    prior: float
    prior_sd: float
    prior_type: int
    phase: int
    #: The columns of a long line that make it vary: environment, deviations, and blocks.
    varying: tuple[int, ...] = (0,) * 7
    #: The short lines that those call for.
    by_period: list["Entry"] = field(default_factory=list)
    of_deviations: list["Entry"] = field(default_factory=list)
    deviations: list[float] | None = None

    @property
    def varies(self) -> bool:
        """Whether the line asks for it to change over time."""
        return bool(self.by_period or self.of_deviations)

    @property
    def label(self) -> str:
        """Its name in the line's comment, or else its place."""
        words = self.line.text.partition("#")[2].split()
        return words[0] if words else f"line {self.line.number}"


def read_entry(file: Stream, what: str, is_long: bool = True) -> Entry:
    """Read one parameter line."""
    values, line = file.row(f"the parameter line of {what}", 14 if is_long else 7)
    kind = max(line.whole("the type of prior", values[5], -999, NORMAL), NONE)
    codes = [line.whole("a phase, year or code", value, -99999, 99999) for value in values[6:]]
    low, high, value, prior, sd = values[:5].tolist()
    return Entry(line, low, high, value, prior, sd, kind, codes[0], (*codes[1:], *[0] * 7)[:7])


def read_variation(
    file: Stream, entries: list[Entry], blocks: list[Any], is_read: bool, refusals: Refusals
) -> list[Entry]:
    """Read the short lines that follow a section, and return all its lines in order."""
    added = []
    for entry in entries:
        environment, link, *_, pattern, _ = entry.varying
        if environment:
            refusals.stop(entry.line, "a link to the environment or to density")
        if (link or pattern) and not is_read:
            refusals.stop(entry.line, "time-varying lines that SS3 generates. Use control.ss_new")
        entry.line.whole("the block pattern", pattern, -3, len(blocks))
        count = 3 if pattern < 0 else len(blocks[pattern - 1]) if pattern else 0
        what = f"a change over time in line {entry.line.number}"
        entry.by_period = [read_entry(file, what, False) for _ in range(count)]
        entry.of_deviations = [read_entry(file, what, False) for _ in range(2 * bool(link))]
        added += entry.by_period + entry.of_deviations
    for entry in (entry for entry in added if entry.low == -12345):
        refusals.add(entry.line, "time-varying lines that SS3 generates. Use control.ss_new")
    return entries + added


class Estimates:
    """The sections of ss3.par."""

    def __init__(self, path: Path) -> None:
        self._sections: dict[str, list[tuple[Line, list[float]]]] = {}
        lines, values = [line for line in read_lines(path) if line.text], list[float]()
        self._end = lines[-1]
        for line in lines:
            if heading := re.fullmatch(r"#\s*(\w+)(\[\d+\])?:", line.text):
                values = []
                self._sections.setdefault(heading[1].replace("SR_", "SR"), []).append(
                    (line, values)
                )
            elif not line.text.startswith("#"):
                for word in line.text.split():
                    if (value := as_number(word)) is None:
                        raise line.error(f"expected an estimate, but found '{word[:30]}'.")
                    values.append(value)

    def vectors(self, name: str) -> list[list[float]]:
        """Return each section of this name."""
        return [values for _, values in self._sections.get(name, [])]

    def values(self, name: str, count: int, *, or_more: bool = False) -> list[float]:
        """Return the values of all sections of this name, which must be so many."""
        values = [value for vector in self.vectors(name) for value in vector]
        if len(values) < count or (len(values) > count and not or_more):
            raise self._sections.get(name, [(self._end, [])])[0][0].error(
                f"found {len(values)} values of {name}, but the control file has {count}. Is this "
                "file cut short, or of another model?"
            )
        return values[:count]


class Translator:
    """Turns parameter lines into the values of an integrated model, and notes what needs care."""

    def __init__(
        self, years: np.ndarray, blocks: list[Any], last_phase: float, refusals: Refusals
    ) -> None:
        self._years, self._blocks, self._refusals = years, blocks, refusals
        self._last_phase = last_phase
        #: Whether every value is to be fixed at its estimate.
        self.is_replay = False
        self.without_prior: list[Entry] = []
        self.at_bound: list[Entry] = []

    def is_active(self, phase: float) -> bool:
        """Say whether SS3 estimates what has this phase."""
        return 0 < phase <= self._last_phase

    def fixed(self, entry: Entry, what: str) -> float:
        """Return a value that sets the model's structure."""
        if self.is_active(entry.phase) or entry.varies:
            self._refusals.add(entry.line, f"an estimated or time-varying {what}")
        return entry.value

    def constant(self, entry: Entry, what: str) -> Any:
        """As `value`, for what cannot change over time."""
        if entry.varies:
            self._refusals.add(entry.line, f"time-varying {what}")
        return self.base(entry)

    def base(self, entry: Entry, is_active: bool = False) -> Any:
        """Return a number, or a prior with its `start`."""
        if self.is_replay or not (is_active or self.is_active(entry.phase)):
            return entry.value
        if not entry.low < entry.high:
            raise entry.line.error("an estimated parameter needs a lower bound below its upper.")
        margin = _MARGIN * (entry.high - entry.low)
        self.without_prior += [entry] * (entry.prior_type == NONE)
        gap = min(entry.value - entry.low, entry.high - entry.value)
        self.at_bound += [entry] * (gap < margin / 20)
        start = min(max(entry.value, entry.low + margin), entry.high - margin)
        return _prior(entry) | {"start": start}

    def value(self, entry: Entry, is_active: bool = False) -> Any:
        """As `base`, with any blocks, trend and deviations."""
        result, (*_, pattern, link) = {"base": self.base(entry, is_active)}, entry.varying
        changes = [self.base(own) for own in entry.by_period]
        if pattern > 0:
            name = _BLOCK_LINKS[entry.line.whole("the block function", link, 0, 3)]
            result["blocks"] = {"years": self._blocks[pattern - 1], "link": name, "values": changes}
        elif pattern:
            scale = ("logit", "value", "share")[-1 - pattern]
            result["trend"] = dict(zip(("end", "middle", "width"), changes, strict=True))
            result["trend"] |= {"scale": scale, "bounds": [entry.low, entry.high]}
        if deviations := self._deviations(entry):
            result["deviations"] = deviations
        return result if len(result) > 1 else result["base"]

    def _deviations(self, entry: Entry) -> dict[str, Any] | None:
        _, link, first, last, phase, *_ = entry.varying
        if not link or not (self.is_active(phase) or any(entry.deviations or ())):
            return None
        sd, rho = entry.of_deviations
        if link % 20 not in _DEVIATION_LINKS or (link % 20 == 4 and self.base(rho) != 0):
            self._refusals.add(entry.line, "deviations that are autocorrelated or bounded")
            return None
        result = {"years": [first, last], "link": _DEVIATION_LINKS[link % 20], "sd": self.base(sd)}
        is_known = self.is_replay or not self.is_active(phase)
        return (
            result | {"keeps_last": link > 20} | ({"values": entry.deviations} if is_known else {})
        )


def _prior(entry: Entry) -> dict[str, Any]:
    """SS3's lognormal has no Jacobian, so as a density its median is higher by exp(SD²)."""
    low, high, centre, sd, kind = (
        entry.low,
        entry.high,
        entry.prior,
        entry.prior_sd,
        entry.prior_type,
    )
    bounds = {"lower": low, "upper": high}
    if kind == NONE:
        return {"dist": "uniform", **bounds}
    size = (centre - low) * (high - centre) / max(sd, 1e-150) ** 2 - 1
    is_impossible = {BETA: size <= 0, GAMMA: centre <= 0 or low < 0}.get(kind, False)
    if sd <= 0 or is_impossible or (kind in (LOGNORMAL, UNBIASED_LOGNORMAL) and low <= 0):
        raise entry.line.error("this prior is impossible with its SD and bounds.")
    if kind in (SYMMETRIC_BETA, BETA):
        share = (centre - low) / (high - low)
        alpha, beta = (size * share, size * (1 - share)) if kind == BETA else (sd + 1, sd + 1)
        return {"dist": "beta", "alpha": alpha, "beta": beta, "support": [low, high]}
    if kind in (NORMAL, GAMMA):
        return {"dist": "normal" if kind == NORMAL else "gamma", "mean": centre, "sd": sd, **bounds}
    median = math.exp(min(centre + sd**2 / (1 if kind == LOGNORMAL else 2), 700))
    return {"dist": "lognormal", "median": median, "log_sd": sd, **bounds}
