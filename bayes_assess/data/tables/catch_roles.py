"""Deciding which columns of a table add up to the catch, from their headings and their numbers."""

import re
from itertools import combinations

import pandas as pd

from bayes_assess.data.tables import patterns
from bayes_assess.data.tables.headings import (
    AUXILIARY,
    Kind,
    is_addition,
    is_count,
    is_version,
    kind_of,
    plain,
    weight_unit,
    words,
)
from bayes_assess.errors import InputError

#: The headings of the whole catch. The first that a table has is taken.
WHOLE = ("catch", "catches", "total_catch", "ct", "obsc", "total", "removals", "yield")
_NO_FLEETS = ("effort", "cpue", "index", "biomass", "ssb")


class Doubt(InputError):
    """Two readings are plausible. The message says why, and `likely` are the columns of one."""

    def __init__(self, reason: str, likely: list[str]) -> None:
        super().__init__(reason)
        self.likely = likely


def choose_catch(
    frame: pd.DataFrame, beside_indices: bool, are_fleets: bool = False
) -> tuple[list[str], dict[str, str]]:
    """Return the columns to add up, and why each of the others is no part of the catch.

    With `beside_indices` a column needs a heading of catch. With `are_fleets`, the table itself
    says that each column is a fleet.
    """
    kinds = {column: kind_of(column) for column in frame.columns}
    if are_fleets:
        kinds = {c: _as_fleet(c, kind) for c, kind in kinds.items()}
    reasons = {
        column: f"headed like {kind}"
        for column, kind in kinds.items()
        if kind in (*AUXILIARY, Kind.INDEX) and not _may_be_an_area(column, frame)
    }
    reasons |= {c: "it only numbers the rows" for c in frame if _numbers_rows(c, frame, kinds)}
    columns = [column for column in frame.columns if column not in reasons]
    if any(kinds[c] is Kind.CATCH and not is_count(c) for c in columns):
        counts = [c for c in columns if kinds[c] is Kind.CATCH and is_count(c)]
        reasons |= dict.fromkeys(counts, "headed like numbers of fish")
    totals = _find_totals(frame, kinds, reasons)
    columns = [column for column in frame.columns if column not in reasons]
    chosen = _by_heading(columns, kinds, totals, beside_indices, are_fleets)
    if not chosen:
        raise Doubt("None is headed like a catch.", list(frame.columns[:1]))
    unsure = [c for c in frame if kinds[c] in (Kind.INDEX, Kind.EFFORT)]
    if unsure and not any(kinds[c] in (Kind.CATCH, Kind.TOTAL) for c in (*chosen, *reasons)):
        raise Doubt(f"'{unsure[0]}' is not, and no other is headed like a catch.", chosen)
    if not beside_indices and not are_fleets:
        _check_left_out(chosen, kinds, reasons)
    if len(chosen) > 1:
        _check_sum(frame[chosen], kinds, totals, are_fleets)
    return chosen, reasons


def _as_fleet(name: str, kind: Kind) -> Kind:
    """A research survey has a catch too, and a fleet may be called "pots" or "high seas"."""
    kept = kind in (Kind.CATCH, Kind.TOTAL, Kind.QUOTA) or plain(name) in _NO_FLEETS
    return kind if kept else Kind.GEAR


def _may_be_an_area(column: str, frame: pd.DataFrame) -> bool:
    """SE may be a quarter of the compass or a country, and "Upper" a bay."""
    rest = re.sub(r"^(upper|lower|pots|traps|rec)(_|$)", "", plain(column))
    short = len(plain(column)) <= 2 or (rest != plain(column) and kind_of(rest) is Kind.NAME)
    return short and kind_of(column) is not Kind.INDEX and bool(frame[column].max() > 3)


def _numbers_rows(column: str, frame: pd.DataFrame, kinds: dict[str, Kind]) -> bool:
    return frame.shape[1] > 1 and kinds[column] is Kind.NAME and patterns.is_counter(frame[column])


def _find_totals(frame: pd.DataFrame, kinds: dict[str, Kind], reasons: dict[str, str]) -> list[str]:
    """Return the columns that are sums of others, and give each of their parts a reason."""
    totals = []
    for column in frame.sum().sort_values(kind="stable").index:
        while column not in reasons:
            others = frame.drop(columns=[column, *reasons])
            parts = patterns.parts_of(frame[column], others)
            # Fleets that were given fixed shares, such as 50%, 30% and 20%, add up by chance.
            # So do a few years of round numbers.
            by_chance = kinds[column] is Kind.GEAR and (
                len(frame) < 5 or patterns.in_proportion(frame[[column, *parts]])
            )
            if not parts or by_chance:
                break
            reasons |= dict.fromkeys(parts, f"they add up to '{column}'")
            totals.append(column)
    return totals


def _by_heading(
    columns: list[str],
    kinds: dict[str, Kind],
    totals: list[str],
    beside_indices: bool,
    are_fleets: bool,
) -> list[str]:
    for name in WHOLE:
        if len(named := [column for column in columns if plain(column) == name]) > 1:
            raise Doubt(f"{named} are each headed as the whole catch.", named[:1])
        if named and not (are_fleets and name != "total" and name not in map(plain, totals)):
            return named
    worded = [c for c in columns if kinds[c] in (Kind.CATCH, Kind.TOTAL) or c in totals]
    additions = [column for column in worded if is_addition(column)]
    whole = [c for c in totals if c in columns and {"catch", "catches"} & set(words(c))][-1:]
    if whole and all(is_version(c) for c in columns if c not in whole and kinds[c] is Kind.CATCH):
        return whole
    if "landings" in map(plain, columns) and not are_fleets:
        return [c for c in worded if plain(c) == "landings" or not is_version(c) or c in additions]
    if beside_indices:
        return [c for c in worded if kinds[c] is Kind.CATCH or c in totals] or worded
    if any(plain(column).startswith(("catch_", "landings_")) for column in columns):
        return [column for column in columns if column in worded or kinds[column] is Kind.GEAR]
    main = [column for column in worded if column not in (*additions, *totals)]
    if main and (unknown := [c for c in columns if c not in worded and kinds[c] is not Kind.GEAR]):
        raise Doubt(f"{unknown} may be fleets to add to {main}, or something else.", worded)
    return columns


def _check_left_out(chosen: list[str], kinds: dict[str, Kind], reasons: dict[str, str]) -> None:
    """Refuse to leave out what may be more removals, unless a heading claims the whole catch."""
    if any(plain(column) in WHOLE and plain(column) != "total" for column in chosen):
        return
    is_total = "total" in map(plain, chosen)
    for column, kind in kinds.items():
        if column in chosen or "add up" in reasons.get(column, ""):
            continue
        if is_total:  # it is known to be the sum of other columns
            is_more = kind is Kind.CATCH and is_addition(column) and column not in reasons
            is_more &= f"they add up to '{chosen[0]}'" in reasons.values()
        else:
            is_more = kind is Kind.GEAR or (
                (kind is Kind.EFFORT or "survey" in words(column))
                and Kind.CATCH in map(kind_of, words(column))
            )
        if is_more:
            raise Doubt(f"'{column}' may or may not be included in {chosen}.", [*chosen, column])


def _check_sum(
    frame: pd.DataFrame, kinds: dict[str, Kind], totals: list[str], are_fleets: bool
) -> None:
    """Refuse to add columns up if one of them may count the fish of another again."""
    columns = list(frame.columns)
    main = [column for column in columns if not is_addition(column)]
    for column in columns:
        rest = [other for other in columns if other != column]
        if plain(column) == "value":
            raise Doubt(f"'{column}' may be the worth of the catch.", rest)
        if patterns.is_running_sum(frame[column], frame[rest]):
            raise Doubt(f"'{column}' is the running sum of the others.", rest)
        if not are_fleets and (base := _base_of(column, rest, kinds)):
            raise Doubt(f"'{column}' may be a part or another measure of '{base}'.", rest)
        is_total = column in totals or bool({"total", "tot"} & set(words(column)))
        if (is_total or kinds[column] is Kind.TOTAL) and len(main) > 1 and column in main:
            raise Doubt(f"'{column}' is a total, which may or may not include {rest}.", [column])
        if kinds[column] in AUXILIARY:
            raise Doubt(f"'{column}' may be an area, or {kinds[column]}.", columns)
        may_be_total = len(rest) > 1 and kinds[column] is not Kind.GEAR
        if may_be_total and patterns.nearly_equal(frame[column], frame[rest].sum(axis=1)):
            raise Doubt(f"'{column}' is nearly the sum of the others.", [column])
        is_rate = frame[column].max() < 5 and frame[column].max() * 100 < frame[rest].median().max()
        if is_rate and kinds[column] is Kind.NAME and not are_fleets and frame[column].min() > 0:
            raise Doubt(f"'{column}' is so small that it may be a rate or an error.", rest)
    for first, other in combinations(main[:60], 2):
        rest = [column for column in columns if column != other]
        differ = set(words(first)) ^ set(words(other))
        are_gears = are_fleets or any(kind_of(word) is Kind.GEAR for word in differ)
        is_marked = is_version(first) or is_version(other)
        overlap = ((frame[first] > 0) & (frame[other] > 0)).any()
        is_close = patterns.nearly_equal(frame[first], frame[other])
        if overlap and (is_marked and is_close if are_gears else is_marked or is_close):
            raise Doubt(f"'{first}' and '{other}' may be two versions of one series.", rest)
    if twice := patterns.same_sums(frame):
        raise Doubt(f"{twice} add up to the same as the others, and may be the same fish.", twice)
    if len(units := sorted(filter(None, set(map(weight_unit, columns))))) > 1:
        raise Doubt(f"They are in different units, {units}: convert them to one.", columns[:1])


def _base_of(column: str, others: list[str], kinds: dict[str, Kind]) -> str | None:
    """Return the catch whose heading this one only qualifies, as "dead discards" does."""
    for other in (other for other in others if kinds[other] is Kind.CATCH):
        own, base = set(plain(column).split("_")), set(plain(other).split("_"))
        if base < own and kind_of(" ".join(sorted(own - base))) is Kind.NAME:
            return other
    return None
