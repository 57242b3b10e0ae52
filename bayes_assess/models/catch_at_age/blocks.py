"""From the `selectivity` option to blocks: one form of selectivity for one gear over some years.

A gear is a fleet, a survey or an index.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayes_assess.data.age_series import AgeSeries
from bayes_assess.data.age_stock import AgeStock
from bayes_assess.errors import InputError, number, unknown, whole_number
from bayes_assess.models.catch_at_age.parts import part_name, parts

_KEYS = ("form", "from", "by", "ages", "flat_from", "fixed", "same_as")


@dataclass(frozen=True)
class Block:
    """One checked entry of the `selectivity` option."""

    #: The gear's name, and the first year too if the gear has several blocks.
    name: str
    gear: str
    form: str
    by: str
    #: The years that it covers, counted from the first catch.
    years: range
    #: Whether each of the stock's ages can be selected at all.
    within: np.ndarray
    #: The position of the age from which a free curve is flat.
    flat_from: int
    fixed: Mapping[str, float]
    #: The values of its form's own `KEYS`.
    own: Mapping[str, Any]


def settled(stock: AgeStock, given: object, has_curve: list[str]) -> dict[str, Any]:
    """Check the option, and fill in the defaults of the gears in `has_curve`."""
    if not isinstance(given, Mapping):
        raise InputError("selectivity must map the name of a fleet or survey to its selectivity.")
    gears = list(dict.fromkeys([*has_curve, *(index.name for index in stock.indices)]))
    stated = {gear_name("selectivity", name, gears): spec for name, spec in given.items()}
    result = {}
    for gear in dict.fromkeys([*has_curve, *stated]):
        try:
            result[gear] = _settled_gear(stock, gear, stated.get(gear, {}), gears)
        except InputError as error:
            raise InputError(f"In the selectivity of '{gear}': {error}") from None
    for gear, spec in result.items():
        if "same_as" in spec and not isinstance(result.get(spec["same_as"]), list):
            raise InputError(
                f"The selectivity of '{gear}' is the same as that of '{spec['same_as']}', which "
                "has none of its own."
            )
        if "same_as" in spec and result[spec["same_as"]][0]["form"] == "q-at-age":
            raise InputError(f"'{gear}' cannot be the same as a q-at-age. Name their groups alike.")
    return result


def blocks_of(stock: AgeStock, option: Mapping[str, Any]) -> list[Block]:
    """Return the blocks of a `settled` option."""
    result = []
    for gear, specs in option.items():
        if "same_as" in specs:
            continue
        starts = [0, *(spec["from"] - stock.years[0] for spec in specs[1:]), stock.years.size]
        if specs[0]["form"] == "f-at-age":  # a survey after the last catch sees that year's own F
            seen = [s.years[-1] for s in stock.series] + [i.years[-1] for i in stock.indices]
            starts[-1] += max(seen, default=0) > stock.years[-1]
        result += [
            Block(
                name=f"{gear} {spec['from']}" if len(specs) > 1 else gear,
                gear=gear,
                form=spec["form"],
                by=spec["by"],
                years=range(starts[i], starts[i + 1]),
                within=(stock.ages >= spec["ages"][0]) & (stock.ages <= spec["ages"][1]),
                flat_from=spec.get("flat_from", stock.ages[-1]) - stock.ages[0],
                fixed=spec.get("fixed", {}),
                own={key: spec[key] for key in _own_keys(spec["form"]) if key in spec},
            )
            for i, spec in enumerate(specs)
        ]
    return result


def owner(option: Mapping[str, Any], gear: str) -> str:
    """Return the gear whose blocks a gear uses: itself, unless it is the same as another."""
    return gear if isinstance(option[gear], list) else option[gear]["same_as"]


def gear_name(what: str, given: object, valid: list[str]) -> str:
    """Match a name in any letter case."""
    for name in [name for name in valid if name == given] + valid:
        if name.lower() == str(given).lower():
            return name
    raise unknown(f"name under {what}:", given, valid)


def age_range(what: str, given: Any, stock: AgeStock) -> list[int]:
    """Check a first and a last age."""
    if not isinstance(given, list | tuple) or len(given) != 2:
        raise InputError(f"{what} must be the first and last age, such as [2, 4], not {given!r}.")
    first = whole_number(what, given[0], at_least=stock.ages[0], at_most=stock.ages[-1])
    return [first, whole_number(what, given[1], at_least=first, at_most=stock.ages[-1])]


def _own_keys(form: str) -> tuple[str, ...]:
    return getattr(parts("selectivity")[form], "KEYS", ())


def _settled_gear(stock: AgeStock, gear: str, given: Any, gears: list[str]) -> Any:
    specs = [
        {"form": spec} if isinstance(spec, str) else spec
        for spec in (given if isinstance(given, list | tuple) and given else [given])
    ]
    for spec in specs:
        if not isinstance(spec, Mapping):
            raise InputError(f"give a form, a table or a list of tables, not {spec!r}.")
        own = _own_keys(part_name("selectivity", spec["form"])) if "form" in spec else ()
        valid = ("form", "from", "by", "ages", *own) if own else _KEYS
        for key in spec.keys() - set(valid):
            raise unknown("key", key, valid)
        if own and len(specs) > 1:
            raise InputError(
                f"{spec['form']} covers all years, so it cannot be one of several blocks."
            )
        if "same_as" in spec:
            if len(spec) > 1 or len(specs) > 1:
                raise InputError("same_as takes the place of all other keys and blocks.")
            return {"same_as": gear_name("same_as", spec["same_as"], gears)}
    series = [sample for sample in stock.series if sample.name == gear]
    result = [_settled_block(stock, gear, series, spec) for spec in specs]
    if any(np.diff([spec["from"] for spec in result]) <= 0):
        raise InputError("each block needs its first year as 'from', in rising order.")
    if len({spec["by"] for spec in result}) > 1:
        raise InputError("its blocks must be all by age, or all by length.")
    return result


def _settled_block(
    stock: AgeStock, gear: str, series: list[AgeSeries], spec: Mapping[str, Any]
) -> dict[str, Any]:
    kinds = {sample.kind for sample in series}
    usual = "logistic"
    if "numbers" in kinds and spec.get("by") != "length":
        usual = "random-walk" if gear in stock.fleets else "free"
    form = part_name("selectivity", spec.get("form", usual))
    part = parts("selectivity")[form]
    by = spec.get("by", "length" if "lengths" in kinds and part.PARAMETRIC else "age")
    if by not in ("age", "length"):
        raise unknown("value of by:", by, ["age", "length"])
    # A free curve covers only the ages that its data show.
    seen = [
        sample for sample in series if sample.kind in ("numbers", "ages") and not part.PARAMETRIC
    ]
    last = max((sample.bins[-1] for sample in seen), default=stock.ages[-1])
    is_open = not seen or any(sample.plus_group for sample in seen)
    first = min((sample.bins[0] for sample in seen), default=stock.ages[0])
    ages = age_range("ages", spec.get("ages", [first, stock.ages[-1] if is_open else last]), stock)
    every_age = ages == list(stock.ages[[0, -1]])
    if by == "length" and not (part.PARAMETRIC and stock.growth and every_age):
        raise InputError(
            "selectivity by length needs a growth curve and a parametric form, and takes no ages."
        )
    for sample in series:
        lowest, highest = sample.bins[[0, -1]] if sample.kind == "numbers" else ages
        if lowest < ages[0] or highest > ages[1]:
            raise InputError(f"ages {ages[0]}-{ages[1]} leave out some of '{sample.label}'.")
    years = stock.years
    start = whole_number("from", spec.get("from", years[0]), at_least=years[0], at_most=years[-1])
    result: dict[str, Any] = {"form": form, "from": start, "by": by, "ages": ages}
    if _own_keys(form):
        counted = [s.bins[(s.values > 0).any(axis=0)] for s in series if s.kind == "numbers"]
        if gear not in stock.fleets and kinds != {"numbers"}:
            raise InputError(f"{form} needs a survey whose data are all numbers at age.")
        present = np.unique(np.concatenate([[], *counted])).astype(int).tolist()
        return result | part.settled(
            spec, range(ages[0], ages[1] + 1), present, gear in stock.fleets
        )
    if fixed := spec.get("fixed"):
        if not isinstance(fixed, Mapping):
            raise InputError(f"fixed must be a table, not {fixed!r}.")
        valid = part.fixable(range(ages[0], ages[1] + 1))
        for key in set(map(str, fixed)) - valid.keys():
            raise unknown("fixed value", key, valid)
        result["fixed"] = {
            str(key): number(f"fixed {key}", value, **valid[str(key)])
            for key, value in fixed.items()
        }
    if part.PARAMETRIC or fixed:
        if "flat_from" in spec:
            raise InputError(
                "flat_from belongs to a free or random-walk form without fixed values."
            )
        return result
    last = int(np.clip(last, ages[0], ages[1]))
    flat_from = spec.get("flat_from", last - (last - ages[0] >= 2))
    return result | {
        "flat_from": whole_number("flat_from", flat_from, at_least=ages[0], at_most=ages[1])
    }
