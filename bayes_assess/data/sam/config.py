"""The keys of SAM's configuration file, and which of them are refused."""

import difflib
import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bayes_assess.data.lines import Line, as_number, read_lines
from bayes_assess.errors import InputError

#: The keys that `translation` reads.
TRANSLATED = (
    *("minAge", "maxAge", "maxAgePlusGroup", "fbarRange", "keyLogFsta", "corFlag", "keyVarF"),
    *("keyLogFpar", "keyQpow", "keyBiomassTreat", "keyVarLogN", "keyVarObs", "obsCorStruct"),
    *("keyCorObs", "predVarObsLink", "fixVarToWeight", "noScaledYears", "keyScaledYears"),
    *("keyParScaledYA", "stockRecruitmentModelCode", "constRecBreaks"),
    "recruitmentAutocorrelation",
)
#: Keys that must stay at their default: that, and what any other value asks for.
_UNSUPPORTED: dict[str, tuple[set[float | str], str]] = {
    "obsLikelihoodFlag": ({"LN"}, "logistic-normal proportions"),
    **dict.fromkeys(("fracMixF", "fracMixN", "fracMixObs"), ({0.0}, "heavy-tailed errors")),
    **dict.fromkeys(
        ("stockWeightModel", "catchWeightModel", "matureModel", "mortalityModel"),
        ({0.0}, "biology as a random process"),
    ),
    **dict.fromkeys(
        ("logNMeanAssumption", "logNMeanCorrection"), ({0.0}, "a bias correction in the states")
    ),
    "initState": ({0.0}, "estimated means for the first year's states"),
    "keyXtraSd": (set(), "extra SDs for single observations"),
    "keyVarLogP": (set(), "indices of spawning components"),
    **dict.fromkeys(("keyLogFmu", "keyLogFrho"), ({-1.0}, "F that returns to a mean")),
    "keyLogFseason": ({-1.0}, "seasons"),
    "seasonTimes": ({0.0, 1.0}, "seasons"),
    "isFishingSeason": ({1.0}, "seasons"),
    "boundFbar": (set(), "bounds on F"),
}
#: Keys that have no effect unless one of those above is switched on.
_IDLE = re.compile(
    r"(key)?(StockWeight|CatchWeight|Mature|Mortality)(Mean|ObsVar)|hockeyStickCurve|simFlag"
    r"|resFlag|seasonFirstYear|seasonFixedEffect"
)
#: The fewest columns in a block of a wrapped matrix. R's usual 80 characters hold 19 or 20.
_WIDE = 19
_SPECIAL = {"NA": math.nan, "NAN": math.nan, "INF": math.inf, "-INF": -math.inf}
_SPECIAL |= {"TRUE": 1.0, "FALSE": 0.0}


@dataclass(frozen=True)
class Config:
    """Each key's own line, and the lines of its values."""

    path: Path
    entries: dict[str, tuple[Line, list[Line]]]

    @classmethod
    def read(cls, path: Path) -> "Config":
        """Read the file. Keys that are absent take SAM's defaults."""
        entries: dict[str, tuple[Line, list[Line]]] = {}
        values = None
        for line in read_lines(path):
            line = line._replace(text=line.text.partition("#")[0].strip())
            if found := re.match(r"\$\s*(\S*)\s*(.*)", line.text):
                if found[1] in entries:
                    first = entries[found[1]][0].number
                    raise line.error(f"${found[1][:40]} is given twice, first on line {first}.")
                values = [line._replace(text=found[2])] if found[2] else []
                entries[found[1]] = line, values
            elif line.text and values is None:
                raise line.error(
                    "there are values before any $key. The older, ADMB form of model.cfg has no "
                    "keys, and is not read: save the configuration with SAM's saveConf."
                )
            elif line.text and values is not None:
                values.append(line)
        if not entries:
            raise InputError(f"{path} has no $key, so it is not a configuration of SAM.")
        return cls(path, {key: (line, _unwrapped(own)) for key, (line, own) in entries.items()})

    def error(self, key: str, cause: str) -> InputError:
        """Return an error that names the key and its line."""
        if key in self.entries:
            return self.entries[key][0].error(f"${key[:40]} {cause}")
        return InputError(f"{self.path}: ${key}, which is absent and so at its default, {cause}")

    def words(self, key: str) -> list[str]:
        """Return a key's values as text. An absent key has none."""
        return [word for line in self.entries.get(key, (None, []))[1] for word in _words(line)]

    def numbers(self, key: str, default: list[int], counts: tuple[int, ...] = ()) -> list[int]:
        """Return whole numbers, with −1 for NA. There must be one of the `counts` of them."""
        if key not in self.entries:
            return default
        values = [value for line in self.entries[key][1] for value in _whole(key, line)]
        if counts and len(values) not in counts:
            wanted = " or ".join(map(str, dict.fromkeys(counts)))
            raise self.error(key, f"has {len(values)} values, but needs {wanted}.")
        return values

    def rows(self, key: str) -> int | None:
        """Return the number of rows of a matrix, if it is there."""
        return len(self.entries[key][1]) if key in self.entries else None

    def matrix(self, key: str, default: np.ndarray, rows: str) -> np.ndarray:
        """Return a matrix shaped like `default`, with −1 for none. `rows` names its rows."""
        if key not in self.entries:
            return default
        found = [(line, _whole(key, line)) for line in self.entries[key][1]]
        if len(found) != len(default):
            raise self.error(key, f"has {len(found)} rows, but needs {len(default)}: {rows}.")
        for line, values in found:
            if len(values) != default.shape[1]:
                raise line.error(
                    f"this row of ${key} has {len(values)} values, but needs {default.shape[1]}."
                )
        return np.maximum([values for _, values in found], -1).reshape(default.shape)

    def refusals(self, notes: list[str]) -> list[InputError]:
        """Return an error for each key that is not translated, and is not at its default."""
        errors, known = [], {key.lower(): key for key in (*TRANSLATED, *_UNSUPPORTED)}
        for key in self.entries:
            if key in TRANSLATED or _IDLE.fullmatch(key):
                continue
            values = {_value(word) for word in self.words(key) if word.upper() != "NA"}
            if key in _UNSUPPORTED:
                if not values <= _UNSUPPORTED[key][0]:
                    errors.append(self.error(key, f"asks for {_UNSUPPORTED[key][1]}."))
            elif near := difflib.get_close_matches(key.lower(), known, 1, 0.85):
                errors.append(self.error(key, f"is not a key of SAM. Is it ${known[near[0]]}?"))
            elif values <= {-1.0 if key.startswith("key") else 0.0}:
                notes.append(f"${key[:40]} is not known here, and is taken to be switched off.")
            else:
                errors.append(self.error(key, "is not known here, and is not switched off."))
        return errors


def _unwrapped(lines: list[Line]) -> list[Line]:
    """Join the blocks of columns into which R breaks a matrix that is wider than its console."""
    blocks: list[list[Line]] = []
    for line in lines:
        if not blocks or line.number > blocks[-1][-1].number + 1:
            blocks.append([])
        blocks[-1].append(line)
    if len(blocks) < 2 or len({len(block) for block in blocks}) > 1:
        return lines
    widths = [len(_words(block[0])) for block in blocks]
    if widths[0] < _WIDE or widths[-1] > widths[0] or len(blocks[0]) < 2:
        return lines
    rows = zip(*blocks, strict=True)
    return [row[0]._replace(text=" ".join(part.text for part in row)) for row in rows]


def _words(line: Line) -> list[str]:
    return re.findall(r"[^\s,;\"'“”]+", line.text)


def _value(word: str) -> float | str:
    number = _SPECIAL.get(word.upper(), as_number(word))
    return word.upper() if number is None else number


def _whole(key: str, line: Line) -> list[int]:
    result = []
    for word in _words(line):
        if isinstance(value := _value(word), str):
            raise line.error(f"'{word[:40]}' in ${key} is not a number.")
        result.append(-1 if math.isnan(value) else line.whole(f"${key}", value, -9999, 9999))
    return result
