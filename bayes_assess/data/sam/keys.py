"""SAM's matrices of keys, in which equal entries share a parameter, as our groups of ages."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bayes_assess.data.sam.config import Config
from bayes_assess.data.stock import listed


class Row(NamedTuple):
    """One of SAM's fleets."""

    name: str
    #: "fleet", "survey", "index" for an index of totals, or "unused".
    kind: str
    #: The ages of its table, and those with a value. An index of totals has the first age.
    ages: list[int]
    seen: list[int]


#: Each row's key at each age that has one.
Keys = dict[str, dict[int, int]]


@dataclass(frozen=True)
class Matrices:
    """Reads the matrices that have a row for each of SAM's fleets."""

    config: Config
    rows: list[Row]
    ages: np.ndarray

    def named(self, *kinds: str) -> list[Row]:
        """Return the rows of some kinds."""
        return [row for row in self.rows if row.kind in kinds]

    def keys(self, key: str, kinds: tuple[str, ...], default: str, columns: int = 0) -> Keys:
        """Return the keys at the ages of each row's table.

        By `default` there are "none", "one" for each row, or one for "each" age but the oldest.
        """
        usual = np.full((len(self.rows), columns or self.ages.size), -1)
        for i, row in enumerate(self.rows):
            if default != "none" and row.kind in kinds:
                own = np.array(row.seen if row.kind == "fleet" and default == "each" else row.ages)
                steps = np.arange(own.size).clip(max=max(own.size - 2, 0)) * (default == "each")
                usual[i, own - self.ages[0]] = usual.max() + 1 + steps
        names = ", ".join(row.name for row in self.rows)
        matrix = self.config.matrix(key, usual, f"one for each of {names}")
        return {
            row.name: {
                int(age): int(k)
                for age, k in zip(self.ages, values, strict=False)
                if k >= 0 and (age in row.ages or row.kind == "fleet")
            }
            for row, values in zip(self.rows, matrix, strict=True)
            if row.kind in kinds
        }

    def require(self, key: str, found: Keys, needed: Mapping[str, Any] | None = None) -> None:
        """Refuse a row that lacks a key at an age with data, or else at one that is `needed`."""
        for row in (row for row in self.rows if row.name in found):
            if lacking := sorted(
                {*(needed[row.name] if needed else row.seen)} - {*found[row.name]}
            ):
                where = "" if row.kind == "index" else f" at age {listed(lacking)}"
                raise self.config.error(
                    key, f"has no key for '{row.name}'{where}, which needs one."
                )

    def refuse_sharing(self, key: str, found: Keys, kind: str, what: str) -> None:
        """Refuse a key that a row of one kind shares with any other row."""
        for row in self.named(kind):
            others = {k for name, own in found.items() if name != row.name for k in own.values()}
            if others & set(found[row.name].values()):
                raise self.config.error(key, f"shares {what} of '{row.name}' with another fleet.")


def as_groups(found: Keys, ages: Mapping[str, Any]) -> dict[str, Any]:
    """Return each row's groups: their first ages if that says all, or else named groups.

    A list of first ages would cover all of a row's `ages`.
    """
    members: dict[int, dict[str, list[int]]] = {}
    for name, own in found.items():
        for age, key in own.items():
            members.setdefault(key, {}).setdefault(name, []).append(age)
    result: dict[str, Any] = {}
    for name, own in found.items():
        keys = sorted(set(own.values()))
        is_plain = all(len(members[key]) == 1 for key in keys) and set(ages[name]) <= own.keys()
        if is_plain and list(own.values()) == sorted(own.values()):
            result[name] = [members[key][name][0] for key in keys]
        else:
            result[name] = {_label(members[key]): members[key][name] for key in keys}
    return {name: groups for name, groups in result.items() if groups}


def _label(members: Mapping[str, list[int]]) -> str:
    parts = [f"{name}, age {listed(ages)}" for name, ages in members.items()]
    return " and ".join(part.removeprefix(", ") for part in parts).lower()
