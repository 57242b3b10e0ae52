"""From SAM's keys to the options of `CatchAtAge`. docs/from-sam-or-asap.md has the table.

The meaning of each key is that of Nielsen & Berg's R package stockassessment.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bayes_assess.data.age_stock import AgeStock
from bayes_assess.data.plus_groups import with_plus_groups
from bayes_assess.data.sam.config import Config
from bayes_assess.data.sam.keys import Matrices, Row, as_groups
from bayes_assess.data.stock import Role, listed, noted
from bayes_assess.errors import InputError

ROLE = "SAM's configuration"
_F_CORRELATIONS = {0: "independent", 1: "equal", 2: "ar"}
_ERRORS = {"ID": "independent", "AR": "ar", "US": "unstructured"}
_INDICES = {0: "ssb", 1: "total-catch", 2: "fishable", 5: "total", 6: "total-numbers"}
_RECRUITMENT = {
    **{0: "random-walk", 1: "ricker", 2: "beverton-holt"},
    **{3: "mean", 61: "hockey-stick", 62: "mean"},
}
#: The median of each SD's lognormal prior. SAM has none, so these are wider than our defaults.
_SDS = {"numbers_sd": 0.4, "obs_sd": 0.4, "F_sd": 0.2, "process_sd": 0.15, "recruitment_sd": 0.6}
_STEEPNESS = {
    "beverton-holt": {"dist": "uniform", "lower": 0.2, "upper": 1},
    "ricker": {"dist": "log_uniform", "lower": 0.2, "upper": 20},
}

Options = dict[str, Any]


def configured(stock: AgeStock, config: Config, surveys: list[str]) -> AgeStock:
    """Return the stock with SAM's model as its `structure`. `surveys` are all in the file."""
    notes, structure = list(stock.notes), Options()
    _check_ages(stock, config)
    errors, matrices = (
        config.refusals(notes),
        Matrices(config, _rows(stock, config, surveys), stock.ages),
    )
    parts: list[Callable[[AgeStock, Matrices], Options]]
    parts = [_recruitment, _survival, _fishing, _catchability, _errors, _indices, _multipliers]
    for part in parts:
        try:
            found = part(stock, matrices)
        except InputError as error:
            errors.append(error)
            continue
        for key, value in found.items():
            structure[key] = structure[key] | value if key in structure else value
    try:
        open_ended = _plus_groups(stock, matrices)
    except InputError as error:
        errors.append(error)
    if len(messages := list(dict.fromkeys(map(str, errors)))) > 1:
        raise InputError("\n- ".join(["SAM's model cannot be built as it stands:", *messages]))
    if errors:
        raise InputError(f"SAM's model cannot be built as it stands: {errors[0]}")
    _note_aged_indices(matrices, notes)
    has_weights = {series.name for series in stock.series if series.weights is not None}
    if lacking := sorted(structure.get("weights_as", {}).keys() - has_weights):
        noted(
            notes,
            f"$fixVarToWeight is set for {', '.join(lacking)}, but a configuration holds no "
            "weights. If SAM was given some, give them as observation_weights.",
        )
    absolute = structure.pop("absolute")
    stock = replace(
        _trimmed(stock, structure["selectivity"]),
        indices=tuple(replace(own, absolute=own.name in absolute) for own in stock.indices),
        notes=tuple(notes),
        roles=(*stock.roles, Role(config.path.name, "", ROLE)),
    )
    stock = with_plus_groups(stock, None, open_ended)
    notes = [note for note in stock.notes if not note.startswith("The last age of")]
    options = {key: value for key, value in structure.items() if value}
    return replace(stock, structure=options, notes=tuple(notes))


def _check_ages(stock: AgeStock, config: Config) -> None:
    for key, age in {"minAge": stock.ages[0], "maxAge": stock.ages[-1]}.items():
        if (given := config.numbers(key, [age], (1,))[0]) != age:
            mend = f" To sum the older ages, set plus_group = {given}." * bool(
                key == "maxAge" and given < age
            )
            raise config.error(
                key, f"is {given}, but the catch has ages {listed(stock.ages)}.{mend}"
            )


def _rows(stock: AgeStock, config: Config, surveys: list[str]) -> list[Row]:
    """Return SAM's fleets. The configuration may have rows for surveys that are left out."""
    series, indices, rows = {s.name: s for s in stock.series}, [i.name for i in stock.indices], []
    for name in (*stock.fleets, *surveys):
        if name in series:
            ages = series[name].bins.astype(int)
            seen = ages[(series[name].values > 0).any(axis=0)].tolist()
            rows.append(
                Row(name, "fleet" if name in stock.fleets else "survey", ages.tolist(), seen)
            )
        elif name in stock.fleets:
            raise InputError(f"SAM's model needs numbers at age for '{name}', which has none.")
        else:
            first = [int(stock.ages[0])]
            rows.append(Row(name, "index" if name in indices else "unused", first, first))
    used = [row for row in rows if row.kind != "unused"]
    count = config.rows("keyVarObs") or config.rows("keyLogFsta") or len(rows)
    if count not in (len(rows), len(used)):
        raise config.error(
            "keyVarObs" if config.rows("keyVarObs") else "keyLogFsta",
            f"has {count} rows, but the data have {len(rows)} fleets: "
            f"{', '.join(row.name for row in rows)}. Tags and sums of fleets are not supported. "
            "If SAM was run without a survey, name it in exclude_indices.",
        )
    return rows if count == len(rows) else used


def _plus_groups(stock: AgeStock, matrices: Matrices) -> dict[str, int]:
    """Return the last age of each survey that is a plus group below the stock's."""
    config, rows, oldest = matrices.config, matrices.rows, stock.ages[-1]
    usual = [int(row.kind in ("fleet", "survey") and row.ages[-1] == oldest) for row in rows]
    flags = config.numbers("maxAgePlusGroup", usual, (1, len(rows)))
    flags = [*flags, *usual[len(flags) :]]
    if not flags[0]:
        raise config.error("maxAgePlusGroup", "asks for a stock whose oldest age is no plus group.")
    for row, flag in zip(rows, flags, strict=True):
        if row.kind == "survey" and row.ages[-1] == oldest and not flag:
            raise config.error(
                "maxAgePlusGroup", f"must be 1 for '{row.name}', which has age {oldest}."
            )
    pairs = zip(rows, flags, strict=True)
    return {
        r.name: r.ages[-1]
        for r, flag in pairs
        if flag == 1 and r.kind == "survey" and r.ages[-1] < oldest
    }


def _trimmed(stock: AgeStock, selectivity: Mapping[str, Any]) -> AgeStock:
    """Leave out the empty columns of ages that a fleet does not fish."""
    series = []
    for own in stock.series:
        low, high = selectivity[own.name].get("ages", stock.ages[[0, -1]])
        kept = (own.bins >= low) & (own.bins <= high)
        weights = None if own.weights is None else own.weights[:, kept]
        changes = {"bins": own.bins[kept], "values": own.values[:, kept], "weights": weights}
        series.append(replace(own, **changes, plus_group=own.plus_group and bool(kept[-1])))
    return replace(stock, series=tuple(series))


def _chosen(config: Config, key: str, value: Any, meanings: Mapping[Any, str]) -> str:
    if value not in meanings:
        valid = ", ".join(map(str, meanings))
        raise config.error(key, f"is {str(value)[:40]}, but only {valid} are supported.")
    return meanings[value]


def _recruitment(stock: AgeStock, matrices: Matrices) -> Options:
    config, key = matrices.config, "stockRecruitmentModelCode"
    form = _chosen(config, key, code := config.numbers(key, [0], (1,))[0], _RECRUITMENT)
    (order,) = config.numbers("recruitmentAutocorrelation", [0], (1,))
    if order not in ((0,) if code in (0, 62) else (0, 1)):
        raise config.error(
            "recruitmentAutocorrelation", f"of {order} is not supported with code {code}."
        )
    priors: Options = {k: {"dist": "lognormal", "median": v, "log_sd": 1} for k, v in _SDS.items()}
    if not stock.indices:
        del priors["obs_sd"]
    if code:
        flat = {"dist": "uniform", "lower": -0.99, "upper": 0.99}
        priors["recruitment_autocorrelation"] = flat if order or code == 62 else 0
    if form in _STEEPNESS:
        priors["steepness"] = _STEEPNESS[form]
    breaks = config.numbers("constRecBreaks", []) if code == 3 else []
    return {
        "recruitment": form,
        "recruitment_breaks": [year for year in breaks if year in stock.years],
        "priors": priors | {"initial_sd": 3},
    }


def _survival(stock: AgeStock, matrices: Matrices) -> Options:
    config, ages = matrices.config, stock.ages.tolist()
    first, *keys = config.numbers("keyVarLogN", [0] + [1] * (len(ages) - 1), (len(ages),))
    if min(first, *keys) < 0:
        raise config.error("keyVarLogN", "needs a key at every age.")
    own = {age: key for age, key in zip(ages[1:], keys, strict=True) if key != first}
    groups = as_groups({"": own}, {"": ages[1:]}).get("", {})
    if shared := [age for age in ages[1:] if age not in own]:
        groups["recruits"] = shared
    fbar = config.numbers("fbarRange", [], (2,))
    if fbar and not ages[0] <= fbar[0] <= fbar[1] <= ages[-1]:
        raise config.error("fbarRange", f"must be a first and last age within {listed(ages)}.")
    if not fbar:
        raise config.error("fbarRange", "must be given, so that F means what it does in SAM.")
    return {
        "process_error": True,
        "process_sd_groups": [] if groups == ages[1:2] else groups,
        "initial": "estimated",
        "fbar_ages": fbar,
    }


def _fishing(stock: AgeStock, matrices: Matrices) -> Options:
    config, fleets = matrices.config, list(stock.fleets)
    states = matrices.keys("keyLogFsta", ("fleet",), "each")
    matrices.require("keyLogFsta", states)
    matrices.refuse_sharing("keyLogFsta", states, "fleet", "an F")
    sds = matrices.keys("keyVarF", ("fleet",), "one")
    for name, own in states.items():  # a state has the SD of its first age
        firsts = {age: min(a for a in own if own[a] == own[age]) for age in own}
        matrices.require("keyVarF", {name: sds[name]}, {name: firsts.values()})
        sds[name] = {age: sds[name][first] for age, first in firsts.items()}
    flags = config.numbers("corFlag", [2], (1, len(fleets), len(matrices.rows)))
    spans = {name: range(min(own), max(own) + 1) for name, own in states.items()}
    groups, sd_groups = as_groups(states, spans), as_groups(sds, states)
    selectivity = {}
    for name, flag in zip(fleets, flags * len(fleets), strict=False):
        form, keys = _chosen(config, "corFlag", flag, _F_CORRELATIONS), set(states[name].values())
        if form == "ar" and max(keys) - min(keys) >= len(keys):
            raise config.error("keyLogFsta", f"must number the states of '{name}' without a gap.")
        selectivity[name] = {
            "form": "f-at-age",
            "ages": [spans[name][0], spans[name][-1]],
            "groups": groups[name],
            "sd_groups": sd_groups[name],
            "correlation": form,
        }
    return {"selectivity": selectivity}


def _catchability(stock: AgeStock, matrices: Matrices) -> Options:
    found = {}
    for key, default in {"keyLogFpar": "each", "keyQpow": "none"}.items():
        found[key] = matrices.keys(key, ("survey", "index"), default)
        matrices.refuse_sharing(key, found[key], "index", "a parameter")
    seen = {row.name: row.seen for row in matrices.named("survey")}
    q, power = (as_groups({name: own[name] for name in seen}, seen) for own in found.values())
    selectivity = {}
    for name, ages in seen.items():
        groups = q.get(name, {})
        if absolute := [age for age in ages if age not in found["keyLogFpar"][name]]:
            groups["absolute"] = absolute
        selectivity[name] = {"form": "q-at-age", "groups": groups}
        selectivity[name] |= {"power": power[name]} if name in power else {}
    return {"selectivity": selectivity}


def _errors(stock: AgeStock, matrices: Matrices) -> Options:
    config, rows, at_age = matrices.config, matrices.rows, ("fleet", "survey")
    seen = {row.name: row.seen for row in matrices.named(*at_age)}
    sds = matrices.keys("keyVarObs", (*at_age, "index"), "one")
    matrices.require("keyVarObs", sds)
    matrices.refuse_sharing("keyVarObs", sds, "index", "the SD")
    links = matrices.keys("predVarObsLink", at_age, "none")
    uses = {(sds[name][age], age in links[name]) for name, ages in seen.items() for age in ages}
    if len(uses) > len({key for key, _ in uses}):
        raise config.error("predVarObsLink", "links only some of the ages that share a $keyVarObs.")
    forms = config.words("obsCorStruct") or ["ID"] * len(rows)
    if len(forms) != len(rows):
        raise config.error("obsCorStruct", f"has {len(forms)} values, but needs {len(rows)}.")
    chosen = {
        row.name: _chosen(config, "obsCorStruct", form.upper(), _ERRORS)
        for row, form in zip(rows, forms, strict=True)
        if row.kind in at_age
    }
    correlated: Options = {k: form for k, form in chosen.items() if form == "unstructured"}
    if "ar" in chosen.values():  # without any key, SAM leaves the errors independent
        pairs = {name: range(ages[0], ages[-1]) for name, ages in seen.items()}
        keys = matrices.keys("keyCorObs", at_age, "none", stock.ages.size - 1)
        keys = {k: {a: v for a, v in keys[k].items() if a in pairs[k]} for k in chosen}
        keys = {name: own for name, own in keys.items() if own and chosen[name] == "ar"}
        matrices.require("keyCorObs", keys, pairs)
        correlated |= {k: {"form": "ar", "groups": v} for k, v in as_groups(keys, pairs).items()}
    fixed = config.numbers("fixVarToWeight", [0], (1, len(rows)))
    return {
        "sd_groups": as_groups({name: sds[name] for name in seen}, seen),
        "correlated_errors": correlated,
        "variance_link": as_groups(links, seen),
        "weights_as": {
            row.name: _chosen(config, "fixVarToWeight", flag, {0: "precision", 1: "variance"})
            for row, flag in zip(rows, fixed * len(rows), strict=False)
            if flag and row.kind in at_age
        },
    }


def _indices(stock: AgeStock, matrices: Matrices) -> Options:
    config, rows = matrices.config, matrices.rows
    treatments = config.numbers("keyBiomassTreat", [0] * len(rows), (len(rows),))
    follows = {
        row.name: _chosen(config, "keyBiomassTreat", code, _INDICES)
        for row, code in zip(rows, treatments, strict=True)
        if row.kind == "index"
    }
    q, power = (
        matrices.keys(key, ("survey", "index"), default)
        for key, default in {"keyLogFpar": "each", "keyQpow": "none"}.items()
    )
    # SAM ignores a power on any other kind of index.
    powered = [
        name for name, what in follows.items() if power[name] and what in ("ssb", "fishable")
    ]
    absolute = [name for name in follows if not q[name]]
    return {"index_biomass": follows, "index_power": powered, "absolute": absolute}


def _note_aged_indices(matrices: Matrices, notes: list[str]) -> None:
    """Warn of a survey at age that the configuration treats as an index of totals."""
    treatments = matrices.config.numbers("keyBiomassTreat", [])
    for row, code in zip(matrices.rows, treatments, strict=False):
        if row.kind == "survey" and code > 0:
            noted(
                notes,
                f"$keyBiomassTreat is {code} for '{row.name}', but that survey has ages, and is "
                "fitted as numbers at age. If it is an index of totals, write its ages as -1 -1.",
            )


def _multipliers(stock: AgeStock, matrices: Matrices) -> Options:
    config = matrices.config
    if (count := config.numbers("noScaledYears", [0], (1,))[0]) <= 0:
        return {}
    years = config.numbers("keyScaledYears", [], (count,))
    if len(set(years)) < count or not set(years) <= set(stock.years):
        raise config.error("keyScaledYears", f"must be {count} years of {listed(stock.years)}.")
    if config.rows("keyParScaledYA") is None:
        raise config.error("keyParScaledYA", "must be given for the scaled years.")
    keys = config.matrix("keyParScaledYA", np.zeros((count, stock.ages.size)), "one a scaled year")
    entries: list[Any] = []
    for key in np.unique(keys[keys >= 0]):
        sets: dict[tuple[int, ...], list[int]] = {}
        for year, row in zip(years, keys == key, strict=True):
            if row.any():
                sets.setdefault(tuple(stock.ages[row].tolist()), []).append(year)
        tables = [{"years": own, "ages": list(ages)} for ages, own in sets.items()]
        if len(tables) > 1:
            entries += [table | {"name": f"key {key}"} for table in tables]
        else:
            is_whole_year = (
                len(tables[0]["years"]) == 1 and len(tables[0]["ages"]) == stock.ages.size
            )
            entries.append(tables[0]["years"][0] if is_whole_year else tables[0])
    return {"catch_multipliers": entries}
