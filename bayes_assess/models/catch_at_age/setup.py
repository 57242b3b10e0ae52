"""A catch-at-age model's checked options, and the fixed arrays that follow from them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayes_assess.biology import agreed, periods
from bayes_assess.biology.per_recruit import CATCH_EQUATIONS
from bayes_assess.data.age_stock import AgeStock
from bayes_assess.errors import InputError, number, unknown, whole_number
from bayes_assess.models.base import switch
from bayes_assess.models.catch_at_age import (
    blocks,
    data_precision,
    errors_at_age,
    groups,
    multipliers,
)
from bayes_assess.models.catch_at_age.gears import Gears
from bayes_assess.models.catch_at_age.integrated.structure import Integrated, as_plain
from bayes_assess.models.catch_at_age.integrated.values import FIRST_M
from bayes_assess.models.catch_at_age.observations.compositions import LIKELIHOODS
from bayes_assess.models.catch_at_age.parts import DERIVED, part_name, parts
from bayes_assess.models.components import shared_priors
from bayes_assess.models.parameters import Parameter, StatedPriors

#: The user's own reference points, with the ratio to each that the model reports.
LIMITS = {name: agreed.RATIOS[name] for name in agreed.IN_OPTIONS}
#: The group in `process_sd_groups` whose SD is that of recruitment.
RECRUITS = "recruits"
_BY_NAME = ("selectivity", "retention", "index_biomass", *errors_at_age.OPTIONS)
#: The options that an integrated model does not take.
_REPLACED = (
    *_BY_NAME,
    "process_error",
    "catch_multipliers",
    "index_power",
    "fixed_obs_sd",
    "recruitment_years",
)


class Setup:
    """What the parts of the model need to know. Its `options` have every default filled in."""

    def __init__(self, stock: AgeStock, stated: StatedPriors, given: Mapping[str, Any]) -> None:
        self.stock = stock
        #: How many of the years are known. A retrospective peel has fewer than the stock.
        self.known = stock.years.size
        self.options = options = _options(stock, _with_structure(stock, given))
        self.integrated = None
        if "integrated" in options:
            is_dirichlet = options["compositions"] == "dirichlet-multinomial"
            self.integrated = Integrated(stock, options["integrated"], is_dirichlet)
        elif stock.samples:
            raise InputError("The stock's samples need the option integrated.")
        self.gears = Gears(stock, options["selectivity"], list(options["retention"]))
        own = {
            index.name: index.name
            for index in stock.indices
            if index.name in options["selectivity"]
        }
        #: What each index sees: "spawning", "total", one of `DERIVED`, or the name of a gear.
        seen = own | options["index_biomass"]
        self.index_biomass = {} if self.integrated else _index_biomass(stock, seen, options)
        self.derived = {
            name: what
            for name, what in self.index_biomass.items()
            if what in DERIVED and what not in options["selectivity"]
        }
        first, last = options["fbar_ages"]
        #: The weight of each age in the reported F.
        self.averaged = ((stock.ages >= first) & (stock.ages <= last)) / (last - first + 1)
        is_female = np.arange(stock.sexes)[:, None] == 0
        can_spawn = (stock.ages > 0) | (parts("recruitment")[options["recruitment"]].CURVE is None)
        #: The share (year, sex, age) that counts as spawning biomass.
        self.spawners = stock.schedules["maturity"] * is_female * can_spawn
        self.spawners = self.spawners * options["spawning_fraction"]
        fecundity, given = self.spawners * stock.schedules["weight"], stock.schedules
        if "fecundity" in given:
            fecundity = given["fecundity"] * is_female * can_spawn * options["spawning_fraction"]
        if not fecundity.any():
            raise InputError("Only fish of age 0 are mature, and they cannot be their own parents.")
        #: (year, 3, age), as `dynamics.age.spawning` describes.
        self.spawning = np.stack([fecundity, given["prop_f"], given["prop_m"]], axis=1)[:, :, 0]
        first_M = self.integrated.values.parameters.get(FIRST_M) if self.integrated else None
        self.M, self.M_pattern = _mortality(stock, stated, first_M)
        self.usual_numbers = data_precision.usual_numbers(stock, self.M.typical * self.M_pattern)
        #: Whether each fleet fishes in each year. A gap in its catch is taken as fishing.
        self.fishing = np.array([catch != 0 for catch in stock.fleets.values()])
        at_age = [block.gear for block in self.gears.blocks if block.form == "f-at-age"]
        #: As `fishing`, for the fleets whose log F is one random walk.
        self.walking = self.fishing & ~np.isin(list(stock.fleets), at_age)[:, None]
        if self.integrated:
            self.walking &= np.isin(list(stock.fleets), self.integrated.fishing["estimated"])[
                :, None
            ]
        if at_age and options["catch_equation"] != "baranov":
            raise InputError("The selectivity f-at-age needs Baranov's catch equation.")
        self.bycatch = np.isin(list(stock.fleets), options["bycatch_fleets"])
        if not self.fishing[~self.bycatch].any():
            raise InputError("bycatch_fleets leaves no directed fleet with a catch.")
        #: The stock-recruit curve that reference points and forecasts follow, if any.
        self.reference_curve = parts("recruitment")[options["recruitment"]].CURVE
        if options["recruitment_years"]:
            self.reference_curve = None
        #: The observations of each kind that the stock has, by the name of their variable.
        kinds = [] if self.integrated else parts("observations").values()
        self.rows: dict[str, pd.DataFrame] = {
            part.NAME: table for part in kinds if len(table := part.rows(self))
        } | (self.integrated.rows if self.integrated else {})
        self.observations = [part for part in kinds if part.NAME in self.rows]

    @property
    def curve_labels(self) -> list[str]:
        """The name of each reported selectivity."""
        if not (own := self.integrated):
            return self.gears.labels
        return [
            f"{gear} {own.values.years[at]}" for gear in own.gears for at in own.periods(gear)[0]
        ]

    @property
    def given_catch(self) -> np.ndarray:
        """The catches (year, fleet) that set their fleet's rate, with zeros for the others."""
        catch = np.where(self.walking, 0, list(self.stock.fleets.values())).T
        return np.vstack([catch, np.zeros(catch.shape[1])])

    @property
    def is_state_space(self) -> bool:
        """Whether it is nearly normal in yearly states that depend only on the year before."""
        options, series = self.options, self.stock.series
        is_usual = (options["initial"], options["catch_equation"]) == ("estimated", "baranov")
        is_normal = not any(sample.is_composition for sample in series) and self.stock.sexes == 1
        return options["process_error"] and is_usual and is_normal and bool(series)

    @property
    def survival_groups(self) -> list[str]:
        """The group of each age but the first, if `process_sd` differs between them."""
        option = self.options["process_sd_groups"]
        return list(groups.labels(option, "", self.stock.ages[1:]).values()) if option else []

    @property
    def early(self) -> np.ndarray:
        """Whether each fleet's F steps to a known catch before any data by age or length.

        Small steps there would act as evidence that effort was steady. A growing catch would then
        be read as a growing stock, and B0 would come out too low.
        """
        known = ~np.isnan(list(self.stock.fleets.values())) & (not self.integrated)
        steps = self.walking & (np.cumsum(self.fishing, axis=1) > 1)
        return steps & known & (self.stock.years <= data_precision.first_year_by_size(self.stock))

    def recent(self, schedule: Any) -> Any:
        """Average a schedule over the years that reference points use."""
        return schedule[: self.known][-self.options["reference_years"] :].mean(axis=0)

    def pattern_years(self, fleet: int) -> np.ndarray:
        """Return the places of the years whose mean is a fleet's recent F.

        Years in which all directed fleets were closed show nothing of their pattern.
        """
        counts = self.fishing[~self.bycatch].any(axis=0) | self.bycatch[fleet]
        return np.flatnonzero(counts[: self.known])[-self.options["reference_years"] :]

    def recruitment_years(self) -> np.ndarray:
        """Return the places of the `recruitment_years`. A peel moves them back to what it knows."""
        period = self.options["recruitment_years"]
        places = periods.places(period, self.stock.years)
        places = places - max(places[-1] + 1 - self.known, 0)
        return places[places >= 0]


def _with_structure(stock: AgeStock, given: Mapping[str, Any]) -> dict[str, Any]:
    """Let what the stock's file specifies stand in for options that were not given."""
    result = {key: value for key, value in given.items() if value is not None}
    names = {*stock.fleets, *stock.surveys, *(index.name for index in stock.indices)}
    if isinstance(form := result.get("correlated_errors"), str):
        counted = {series.name for series in errors_at_age.series_of(stock)}
        result["correlated_errors"] = {name: form for name in stock.surveys if name in counted}
    for key in _BY_NAME:
        if not isinstance(stated := result.get(key, {}), Mapping):
            raise InputError(f"{key} must be a table with an entry for each name, not {stated!r}.")
        taken = {str(name).lower() for name in stated}
        is_off = key in errors_at_age.OPTIONS and key in result and not stated
        own = () if is_off else stock.structure.get(key, {}).items()
        result[key] = {k: v for k, v in own if k in names and k.lower() not in taken} | dict(stated)
    return {**stock.structure, **result}


def _options(stock: AgeStock, given: dict[str, Any]) -> dict[str, Any]:
    def choice(name: str, valid: Any, default: str | None = None) -> str:
        if (value := str(given.get(name, default)).lower().replace("_", "-")) not in valid:
            raise unknown(f"value of {name}:", given[name], valid)
        return value

    starts_with_data = data_precision.first_year_by_size(stock) < stock.years[0] + stock.ages.size
    taxon, fbar_ages = given.get("taxon"), given.get("fbar_ages") or data_precision.main_ages(stock)
    integrated = {"integrated": as_plain(given["integrated"])} if "integrated" in given else {}
    if integrated:
        given = _under_integrated(stock, given)
    gears = [] if integrated else [*stock.fleets, *stock.surveys]
    options: dict[str, Any] = {
        **integrated,
        "selectivity": blocks.settled(stock, given["selectivity"], gears),
        "retention": {} if integrated else _retention(stock, given["retention"]),
        "recruitment": part_name("recruitment", given.get("recruitment", "mean")),
        "process_error": switch("process_error", given.get("process_error", False)),
        "initial": choice(
            "initial", ["estimated", "unfished"], "estimated" if starts_with_data else "unfished"
        ),
        "catch_equation": choice("catch_equation", CATCH_EQUATIONS),
        "compositions": choice("compositions", LIKELIHOODS),
        **errors_at_age.options(stock, given),
        "process_sd_groups": groups.checked(
            "process_sd_groups", given.get("process_sd_groups", []), stock.ages, stock.ages[1:]
        ),
        "recruitment_breaks": _breaks(stock, given.get("recruitment_breaks", ())),
        "catch_multipliers": multipliers.checked(stock, given.get("catch_multipliers", ())),
        "index_power": _named("index_power", given, [index.name for index in stock.indices]),
        "index_biomass": {str(key): str(value) for key, value in given["index_biomass"].items()},
        **shared_priors.index_options(given["errors"], given["fixed_obs_sd"]),
        "fbar_ages": blocks.age_range("fbar_ages", fbar_ages, stock),
        "spawning_fraction": number(
            "spawning_fraction", given["spawning_fraction"], above=0, at_most=1
        ),
        "reference_years": whole_number("reference_years", given["reference_years"], at_least=1),
        "recruitment_years": _recruitment_years(stock, given.get("recruitment_years")),
        "bycatch_fleets": _named("bycatch_fleets", given, list(stock.fleets)),
        "proxy_spr": number("proxy_spr", given["proxy_spr"], at_least=0.05, at_most=0.95),
        **{key: number(key, given[key], above=0) if key in given else None for key in LIMITS},
        "taxon": dict(taxon) if isinstance(taxon, Mapping) else taxon,
    }
    if options["recruitment_breaks"] and options["recruitment"] != "mean":
        raise InputError('recruitment_breaks needs recruitment = "mean". Set it to [] otherwise.')
    agreed.checked({}, options)
    return options


def _under_integrated(stock: AgeStock, given: dict[str, Any]) -> dict[str, Any]:
    """Set the options that `integrated` implies, and refuse those that it replaces."""
    equation = given["integrated"].get("fishing", {}).get("equation", "baranov")
    implied = {"recruitment": "beverton-holt", "initial": "unfished", "errors": "lognormal"}
    unused = [key for key in _REPLACED if given.get(key)]
    unused += [key for key, value in implied.items() if given.get(key, value) != value]
    unused += ["catch_equation"] * (given["catch_equation"] not in (equation, "baranov"))
    unused += ["compositions"] * (given["compositions"] == "robust-normal")
    if unused:
        raise InputError(f"An integrated model does not take the option {', '.join(unused)}.")
    if stock.schedules["prop_f"].any() or stock.schedules["prop_m"].any():
        raise InputError(
            "An integrated model spawns at the start of the year: prop_f and prop_m must be 0."
        )
    return given | implied | {"catch_equation": equation}


def _recruitment_years(stock: AgeStock, given: Any) -> periods.Period | None:
    if given is None:
        return None
    periods.places(period := periods.checked(given), stock.years)
    return period


def _named(key: str, given: Mapping[str, Any], valid: list[str]) -> list[str]:
    if not isinstance(names := given.get(key, ()), list | tuple):
        kind = "fleet" if key.endswith("fleets") else "index"
        raise InputError(f"{key} must be a list of {kind} names, not {names!r}.")
    named = {blocks.gear_name(key, name, valid) for name in names}
    return [name for name in valid if name in named]


def _index_biomass(
    stock: AgeStock, given: Mapping[str, str], options: Mapping[str, Any]
) -> dict[str, str]:
    gears = [*stock.fleets, *options["selectivity"]]
    derived = {
        name.lower(): what.lower()
        for name, what in given.items()
        if what.lower() in DERIVED.keys() - set(map(str.lower, gears))
    }
    others = {name: gears[0] if name.lower() in derived else what for name, what in given.items()}
    seen = shared_priors.index_biomass(stock, list(stock.fleets), others, gears)
    return {name: derived.get(name.lower(), what) for name, what in seen.items()}


def _retention(stock: AgeStock, given: Mapping[str, Any]) -> dict[str, dict[str, float]]:
    seen = [s.name for s in stock.series if s.kind == "discard_rate" or s.part == "discards"]
    stated = {blocks.gear_name("retention", k, list(stock.fleets)): v for k, v in given.items()}
    result = {}
    for fleet in (fleet for fleet in stock.fleets if fleet in seen or fleet in stated):
        if not isinstance(spec := stated.get(fleet, {}), Mapping):
            raise InputError(f"The retention of '{fleet}' must be a table, not {spec!r}.")
        for key in spec.keys() - {"discard_mortality"}:
            raise unknown(f"key in the retention of '{fleet}':", key, ["discard_mortality"])
        dying = number("discard_mortality", spec.get("discard_mortality", 1), at_least=0, at_most=1)
        result[fleet] = {"discard_mortality": dying}
    return result


def _breaks(stock: AgeStock, given: Any) -> list[int]:
    if not isinstance(given, list | tuple):
        raise InputError(f"recruitment_breaks must be a list of years, not {given!r}.")
    limits = {"at_least": stock.years[0], "at_most": stock.years[-1]}
    return sorted({whole_number("A year of recruitment_breaks", year, **limits) for year in given})


def _mortality(
    stock: AgeStock, stated: StatedPriors, own: Parameter | None
) -> tuple[Parameter, np.ndarray]:
    """Return M's level, and M (year, sex, age) as a multiple of it."""
    maturity = stock.schedules["maturity"]
    if "M" not in stock.schedules and "M" not in stated and not own:
        raise InputError("M is missing. Give it a prior, or give it with the stock's biology.")
    pattern = stock.schedules.get("M", np.ones(maturity.shape))
    level = float(np.average(pattern[:-1], weights=maturity[:-1]))
    default = own or Parameter("M", level, default="As the stock's biology gives it")
    return stated.one(default, highest=5), pattern / level
