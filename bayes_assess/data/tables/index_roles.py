"""Deciding which columns of a table are indices, from their headings and their numbers."""

import re
from collections.abc import Collection
from itertools import combinations, pairwise, permutations

import pandas as pd

from bayes_assess.data.tables import patterns
from bayes_assess.data.tables.catch_roles import Doubt
from bayes_assess.data.tables.headings import (
    AUXILIARY,
    Kind,
    is_generic,
    is_version,
    kind_of,
    plain,
    words,
)

#: Every pair or triple of columns is compared, in tables up to this wide.
_COMPARED_UP_TO = 12


def choose_indices(
    frame: pd.DataFrame,
    vouched: Collection[str],
    catch: pd.Series | None,
    beside_catch: bool,
    empty: Collection[str] = (),
) -> tuple[list[str], dict[str, str], list[str]]:
    """Return the indices, why each other column is none, and what to warn of.

    The user has spoken of the `vouched` columns as indices. In a table of their own, indices may
    have any name. `beside_catch`, a column needs a reason to be taken for one. The table's `empty`
    columns still say what kind of table it is.
    """
    kinds = {column: kind_of(column) for column in frame.columns}
    are_letters = all(len(c) == 1 for c in kinds) and not (beside_catch and "F" in kinds)
    if (len(kinds) == 1 and plain(frame.columns[0]) == "n") or are_letters:
        kinds = dict.fromkeys(kinds, Kind.NAME)
    kinds |= dict.fromkeys(set(vouched) & set(kinds), Kind.INDEX)
    reasons = {c: f"headed like {k}" for c, k in kinds.items() if k in (*AUXILIARY, Kind.CATCH)}
    is_summary = Kind.RESULT in (*kinds.values(), *map(kind_of, empty))
    reasons |= _by_numbers(frame.drop(columns=list(reasons)), kinds, catch)
    columns = [column for column in frame.columns if column not in reasons]
    doubts = {}
    for column in (column for column in columns if column not in vouched):
        others = [other for other in columns if other != column]
        if is_summary and {"ssb", "tsb", "biomass"} & set(words(column)):
            if not {"survey", "index", "acoustic"} & set(words(column)):
                doubts[column] = "may be a result of an assessment"
        elif others and (doubt := _doubt(column, others, frame, kinds, beside_catch)):
            doubts[column] = doubt
    if doubts:
        likely = [column for column in columns if column not in doubts] or columns[:1]
        raise Doubt(" ".join(f"'{c}' {why}." for c, why in list(doubts.items())[:5]), likely)
    cautions = [
        f"'{first}' and '{other}' move together so closely that they may be one index, "
        "counted twice."
        for first, other in combinations(columns[:_COMPARED_UP_TO], 2)
        if patterns.move_together(frame[first], frame[other])
    ]
    cautions += [
        f"'{other}' rises and falls with '{first}' as its standard deviation would."
        for first, other in pairwise(columns)
        if kinds[other] is Kind.NAME and patterns.like_a_spread(frame[other], frame[first])
    ]
    cautions += [
        f"'{column}' is headed like numbers of fish, and is fitted as biomass."
        for column in columns
        if len(columns) > 1 and re.search(r"(?i)\b(n|no|num|numbers?)\.? ?(/|per\b)", column)
    ]
    unsaid = (Kind.NAME, Kind.GEAR) if beside_catch else (Kind.NAME,)
    names = [column for column in columns if kinds[column] in unsaid]
    is_lone = len(columns) == 1 and kinds[columns[0]] is Kind.NAME
    if names and (Kind.INDEX in map(kind_of, columns) or (beside_catch and not is_lone)):
        cautions.append(f"{names} are fitted as indices, though their headings do not say so.")
    return columns, reasons, cautions


def _by_numbers(
    frame: pd.DataFrame, kinds: dict[str, Kind], catch: pd.Series | None
) -> dict[str, str]:
    """Return the columns whose numbers show that they are something else."""
    reasons: dict[str, str] = {}
    open_ = [column for column in frame.columns if kinds[column] is not Kind.INDEX]
    if catch is not None:
        reasons |= dict.fromkeys(patterns.parts_of(catch, frame[open_]), "they add up to the catch")
    for column in open_:
        values = frame[column]
        if catch is not None and patterns.nearly_equal(values, catch):
            reasons[column] = "it is much the same as the catch"
        elif frame.shape[1] > 1 and (patterns.is_counter(values) or patterns.is_flag(values)):
            reasons[column] = "it only numbers or flags the rows"
        elif values.count() >= 5 and (values < 0).mean() > 0.2 and values[values < 0].nunique() > 2:
            reasons[column] = "it is often negative"
    if frame.shape[1] > _COMPARED_UP_TO:
        return reasons
    for lower, upper in permutations(open_, 2):
        for column in frame.columns.difference([lower, upper]):
            if patterns.brackets(frame[lower], frame[column], frame[upper]):
                reasons |= dict.fromkeys([lower, upper], f"they are limits about '{column}'")
    for column in open_ if catch is not None else ():
        for rate in frame.columns.difference(open_):
            if patterns.is_divisor(catch, frame[column], frame[rate]):
                reasons[column] = f"it is effort, the catch divided by '{rate}'"
    return reasons


def _doubt(
    column: str, others: list[str], frame: pd.DataFrame, kinds: dict[str, Kind], beside_catch: bool
) -> str | None:
    """Say what else a column may be, if that is plausible."""
    kind, values = kinds[column], frame[column]
    headed = [other for other in others if kinds[other] is Kind.INDEX]
    if kind is Kind.TOTAL or plain(column) in ("mean", "average"):
        return "may be made from the others"
    if len(others) < _COMPARED_UP_TO and (parts := patterns.parts_of(values, frame[others])):
        return f"is the sum of {parts}"
    if is_version(column) and not all(map(is_version, others)):
        return "may be another version of an index"
    for other in others:
        suffix = plain(column).removeprefix(f"{plain(other)}_")
        extends = suffix != plain(column) and words(suffix) and kind_of(suffix) is Kind.NAME
        if extends and values.isna().equals(frame[other].isna()):
            return f"may say something about '{other}'"
    if kind is Kind.INDEX:
        return None
    before = frame.columns[max(frame.columns.get_loc(column) - 1, 0)]
    is_steadier = before in others and not patterns.like_an_error(frame[before], values)
    if is_steadier and patterns.like_an_error(values, frame[before]):
        return f"is steady near {values.median():.2g}, like an error of '{before}'"
    for other in headed:
        if patterns.move_together(values, frame[other]):
            return f"moves with '{other}' so closely that it may be made from it"
    if kind is Kind.NAME and (any(map(is_generic, headed)) or (headed and beside_catch)):
        return f"is not headed like an index, as '{headed[0]}' is"
    return None
