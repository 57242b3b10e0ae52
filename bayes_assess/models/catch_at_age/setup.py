"""A catch-at-age model's checked options, and the fixed arrays that follow from them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayes_assess.biology import recruitment_years
from bayes_assess.biology.per_recruit import CATCH_EQUATIONS
from bayes_assess.data.age_stock import AgeStock
from bayes_assess.errors import InputError, number, unknown, whole_number
from bayes_assess.models.base import switch
from bayes_assess.models.catch_at_age import blocks, data_precision
from bayes_assess.models.catch_at_age.gears import Gears
from bayes_assess.models.catch_at_age.observations.compositions import LIKELIHOODS
from bayes_assess.models.catch_at_age.parts import part_name, parts
from bayes_assess.models.components import shared_priors
from bayes_assess.models.parameters import Parameter, StatedPriors

#: The user's own reference points, with the ratio to each that the model reports.
LIMITS = {"B_lim": "B_over_Blim", "B_pa": "B_over_Bpa", "F_pa": "F_over_Fpa"}
_BY_NAME = ("selectivity", "retention", "index_biomass", "sd_groups")


class Setup:
    """What the parts of the model need to know. Its `options` have every default filled in."""

    def __init__(self, stock: AgeStock, stated: StatedPriors, given: Mapping[str, Any]) -> None:
        self.stock = stock
        #: How many of the years are known. A retrospective peel has fewer than the stock.
        self.known = stock.years.size
        self.options = options = _options(stock, _with_structure(stock, given))
        self.gears = Gears(stock, options["selectivity"], list(options["retention"]))
        own = {
            index.name: index.name
            for index in stock.indices
            if index.name in options["selectivity"]
        }
        #: What each index sees: "spawning", "total" or the name of a gear.
        self.index_biomass = shared_priors.index_biomass(
            stock, list(stock.fleets), own | options["index_biomass"], list(options["selectivity"])
        )
        first, last = options["fbar_ages"]
        #: The weight of each age in the reported F.
        self.averaged = ((stock.ages >= first) & (stock.ages <= last)) / (last - first + 1)
        is_female = np.arange(stock.sexes)[:, None] == 0
        can_spawn = (stock.ages > 0) | (parts("recruitment")[options["recruitment"]].CURVE is None)
        #: The share (year, sex, age) that counts as spawning biomass.
        self.spawners = stock.schedules["maturity"] * is_female * can_spawn
        self.spawners = self.spawners * options["spawning_fraction"]
        fecundity, given = self.spawners * stock.schedules["weight"], stock.schedules
        if not fecundity.any():
            raise InputError("Only fish of age 0 are mature, and they cannot be their own parents.")
        #: (year, 3, age), as `dynamics.age.spawning` describes.
        self.spawning = np.stack([fecundity, given["prop_f"], given["prop_m"]], axis=1)[:, :, 0]
        self.M, self.M_pattern = _mortality(stock, stated)
        self.usual_numbers = data_precision.usual_numbers(stock, self.M.typical * self.M_pattern)
        #: Whether each fleet fishes in each year. A gap in its catch is taken as fishing.
        self.fishing = np.array([catch != 0 for catch in stock.fleets.values()])
        self.bycatch = np.isin(list(stock.fleets), options["bycatch_fleets"])
        if not self.fishing[~self.bycatch].any():
            raise InputError("bycatch_fleets leaves no directed fleet with a catch.")
        #: The stock-recruit curve that reference points and forecasts follow, if any.
        self.reference_curve = parts("recruitment")[options["recruitment"]].CURVE
        if options["recruitment_years"]:
            self.reference_curve = None
        #: The observations of each kind that the stock has, by the name of their variable.
        self.rows: dict[str, pd.DataFrame] = {
            part.NAME: table
            for part in parts("observations").values()
            if len(table := part.rows(self))
        }
        self.observations = [p for p in parts("observations").values() if p.NAME in self.rows]

    @property
    def early(self) -> np.ndarray:
        """Whether each fleet's F steps to a known catch before any data by age or length.

        Small steps there would act as evidence that effort was steady. A growing catch would then
        be read as a growing stock, and B0 would come out too low.
        """
        known = ~np.isnan(list(self.stock.fleets.values()))
        steps = self.fishing & (np.cumsum(self.fishing, axis=1) > 1)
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
        places = recruitment_years.places(period, self.stock.years)
        places = places - max(places[-1] + 1 - self.known, 0)
        return places[places >= 0]


def _with_structure(stock: AgeStock, given: Mapping[str, Any]) -> dict[str, Any]:
    """Let what the stock's file specifies stand in for options that were not given."""
    result = {key: value for key, value in given.items() if value is not None}
    names = {*stock.fleets, *stock.surveys, *(index.name for index in stock.indices)}
    for key in _BY_NAME:
        if not isinstance(stated := result.get(key, {}), Mapping):
            raise InputError(f"{key} must be a table with an entry for each name, not {stated!r}.")
        taken = {str(name).lower() for name in stated}
        own = stock.structure.get(key, {}).items()
        result[key] = {k: v for k, v in own if k in names and k.lower() not in taken} | dict(stated)
    return {**stock.structure, **result}


def _options(stock: AgeStock, given: dict[str, Any]) -> dict[str, Any]:
    def choice(name: str, valid: Any, default: str | None = None) -> str:
        if (value := str(given.get(name, default)).lower().replace("_", "-")) not in valid:
            raise unknown(f"value of {name}:", given[name], valid)
        return value

    counted = {series.name: series.bins for series in stock.series if series.kind == "numbers"}
    starts_with_data = data_precision.first_year_by_size(stock) < stock.years[0] + stock.ages.size
    taxon, fbar_ages = given.get("taxon"), given.get("fbar_ages") or data_precision.main_ages(stock)
    options: dict[str, Any] = {
        "selectivity": blocks.settled(stock, given["selectivity"], [*stock.fleets, *stock.surveys]),
        "retention": _retention(stock, given["retention"]),
        "recruitment": part_name("recruitment", given.get("recruitment", "mean")),
        "process_error": switch("process_error", given.get("process_error", False)),
        "initial": choice(
            "initial", ["estimated", "unfished"], "estimated" if starts_with_data else "unfished"
        ),
        "catch_equation": choice("catch_equation", CATCH_EQUATIONS),
        "compositions": choice("compositions", LIKELIHOODS),
        "sd_groups": _sd_groups(given["sd_groups"], counted),
        "catch_multipliers": _years(stock, given["catch_multipliers"]),
        "index_biomass": {str(key): str(value) for key, value in given["index_biomass"].items()},
        **shared_priors.index_options(given["errors"], given["fixed_obs_sd"]),
        "fbar_ages": blocks.age_range("fbar_ages", fbar_ages, stock),
        "spawning_fraction": number(
            "spawning_fraction", given["spawning_fraction"], above=0, at_most=1
        ),
        "reference_years": whole_number("reference_years", given["reference_years"], at_least=1),
        "recruitment_years": _recruitment_years(stock, given.get("recruitment_years")),
        "bycatch_fleets": _bycatch_fleets(stock, given.get("bycatch_fleets", ())),
        "proxy_spr": number("proxy_spr", given["proxy_spr"], at_least=0.05, at_most=0.95),
        **{key: number(key, given[key], above=0) if key in given else None for key in LIMITS},
        "taxon": dict(taxon) if isinstance(taxon, Mapping) else taxon,
    }
    if options["B_lim"] and options["B_pa"] and options["B_pa"] < options["B_lim"]:
        raise InputError("B_pa is below B_lim. Are they swapped?")
    return options


def _recruitment_years(stock: AgeStock, given: Any) -> recruitment_years.RecruitmentYears | None:
    if given is None:
        return None
    recruitment_years.places(period := recruitment_years.checked(given), stock.years)
    return period


def _bycatch_fleets(stock: AgeStock, given: Any) -> list[str]:
    if not isinstance(given, list | tuple):
        raise InputError(f"bycatch_fleets must be a list of fleet names, not {given!r}.")
    named = {blocks.gear_name("bycatch_fleets", name, list(stock.fleets)) for name in given}
    return [fleet for fleet in stock.fleets if fleet in named]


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


def _sd_groups(given: Mapping[str, Any], ages: Mapping[str, np.ndarray]) -> dict[str, list[int]]:
    result = {name: [int(age) for age in bins[:2]] for name, bins in ages.items()}
    for name, starts in given.items():
        if not isinstance(starts, list | tuple):
            raise InputError(f"sd_groups of '{name}' must list the first age of each group.")
        checked = {whole_number("An age in sd_groups", age, at_least=0) for age in starts}
        result[blocks.gear_name("sd_groups", name, list(ages))] = sorted(checked)
    return result


def _years(stock: AgeStock, given: Any) -> list[int]:
    if not isinstance(given, list | tuple | range | np.ndarray):
        raise InputError(f"catch_multipliers must be a list of years, not {given!r}.")
    limits = {"at_least": stock.years[0], "at_most": stock.years[-1]}
    return sorted({whole_number("A year of catch_multipliers", year, **limits) for year in given})


def _mortality(stock: AgeStock, stated: StatedPriors) -> tuple[Parameter, np.ndarray]:
    """Return M's level, and M (year, sex, age) as a multiple of it."""
    maturity = stock.schedules["maturity"]
    if "M" not in stock.schedules and "M" not in stated:
        raise InputError("M is missing. Give it a prior, or give it with the stock's biology.")
    pattern = stock.schedules.get("M", np.ones(maturity.shape))
    level = float(np.average(pattern[:-1], weights=maturity[:-1]))
    default = Parameter("M", level, default="As the stock's biology gives it")
    return stated.one(default, highest=5), pattern / level
