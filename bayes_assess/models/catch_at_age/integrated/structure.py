"""The checked option, with the layout of its observations. Nothing here imports PyMC."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayes_assess.data.age_series import SEXES
from bayes_assess.data.age_stock import AgeStock
from bayes_assess.data.samples import AT_AGE, COMPOSITIONS, DISCARDS, FEMALE, MALE, MEANS, Samples
from bayes_assess.errors import InputError, check_all_known, check_known, number
from bayes_assess.models.catch_at_age.integrated import binning, gear_layout
from bayes_assess.models.catch_at_age.integrated.values import Values, span, table
from bayes_assess.priors import Prior

_SECTIONS = ("growth", "mortality", "reproduction", "female_share", "gears", "indices")
_SECTIONS += ("dispersions", "recruitment", "fishing", "targets")  # type: ignore[assignment]
GROWTH = ("young_length", "old_length", "k", "young_spread", "old_spread")
GROWTH += ("weight_factor", "weight_power")  # type: ignore[assignment]
SPREADS = ("cv-by-length", "cv-by-age", "sd-by-length", "sd-by-age")
FECUNDITIES = ("per-weight", "length-power", "weight-power", "length-linear", "weight-linear")
SELECTED = ("biomass", "numbers")
MEASURES = (*SELECTED, "F", "ssb", "year class", "ssb times year class", "recruits", "depletion")
#: Each observed variable of samples, and their kinds.
KINDS = {
    "composition": COMPOSITIONS,
    "discards": DISCARDS,
    "mean_size": MEANS,
    "size_at_age": AT_AGE,
}
#: The prior of a Dirichlet-multinomial's log θ, which is about uniform in the weight θ/(1 + θ).
_DISPERSION = {"dist": "normal", "mean": 0.0, "sd": 1.813}
_LOG_Q = {"dist": "normal", "mean": 0.0, "sd": 10.0}


def as_plain(option: Any) -> dict[str, Any]:
    """Return the option as values that JSON can hold."""

    def converted(value: Any) -> Any:
        if isinstance(value, np.ndarray | np.generic):
            return value.tolist()
        if not isinstance(value, Prior | Mapping):
            raise InputError(f"The option integrated cannot hold {value!r}.")
        return value.to_dict() if isinstance(value, Prior) else dict(value)

    return json.loads(json.dumps(table("integrated", option, _SECTIONS), default=converted))


class Integrated:
    """Each section of the option, with its values added to `values`."""

    def __init__(self, stock: AgeStock, option: Mapping[str, Any], is_dirichlet: bool) -> None:
        self.stock, self.values = stock, Values(stock.years)
        self.sexes = SEXES[: stock.sexes]
        self.female_share = number(
            "female_share", option.get("female_share", 1), above=0, at_most=1
        )
        self.growth = self._growth(option.get("growth"))
        self.mortality = self._mortality(option.get("mortality"))
        self.reproduction = self._reproduction(option.get("reproduction"))
        self.fishing = self._fishing(option.get("fishing", {}))
        self.recruitment = table(
            "recruitment", option.get("recruitment", {}), ("years", "values", "bias")
        )
        if "recruitment" not in option:
            self.recruitment = {"years": [int(stock.years[0]), int(stock.years[-1]) + 1]}
        if self.recruitment:
            span("The years of recruitment", self.recruitment.get("years"))
        self.targets = {
            "spr": 0.4,
            **table("targets", option.get("targets", {}), ("spr", "depletion")),
        }
        for key, target in self.targets.items():
            number(f"The target {key}", target, above=0, at_most=0.999)
        own = [binning.of_series(series, stock, is_dirichlet) for series in stock.series]
        self.samples = [*stock.samples, *own]
        self.indices = self._indices(option.get("indices", {}))
        self.gears: dict[str, dict[str, gear_layout.Curve]] = {}
        for name, spec in option.get("gears", {}).items():
            self.gears[name] = gear_layout.gear(name, spec, self.values, self.gears)
        self._check_gears()
        stated = option.get("dispersions", {})
        for name in dict.fromkeys(filter(None, (own.dispersion for own in self.samples))):
            spec = stated.get(name, _DISPERSION)
            self.values.add("dispersion_parameter", f"log theta {name}", spec, varies=False)
        self.classes = {id(own): binning.classes(own) for own in self.of("composition")}
        self.rows = {name: rows for name, rows in self._rows().items() if len(rows)}

    def of(self, variable: str) -> list[Samples]:
        """Return the samples of one of the `KINDS`."""
        return [own for own in self.samples if own.kind in KINDS[variable]]

    @property
    def edges(self) -> np.ndarray:
        """The lower edges of the population's length classes."""
        return np.array(self.growth["edges"], dtype=float)

    def periods(self, gear: str, *keys: str) -> tuple[np.ndarray, np.ndarray]:
        """As `Values.distinct`, for some or all of a gear's curves."""
        curves = [curve for key, curve in self.gears[gear].items() if key in keys or not keys]
        return self.values.distinct([label for curve in curves for label in curve.every_label])

    def curve_rows(self, gear: str) -> np.ndarray:
        """Return the place of each year's curve among those that are reported for all gears."""
        earlier = list(self.gears)[: list(self.gears).index(gear)]
        return sum(self.periods(own)[0].size for own in earlier) + self.periods(gear)[1]

    def _growth(self, given: Any) -> Mapping[str, Any]:
        if given is None:
            return {}
        settings = ("young_age", "old_age", "plus_group", "spread", "added_sd")
        table("growth", given, settings, ("edges", *self.sexes))
        check_known("spread of growth:", given.get("spread", SPREADS[0]), SPREADS)
        edges = [number("An edge of growth", edge, at_least=0) for edge in given["edges"]]
        if len(edges) < 2 or np.diff(edges).min() <= 0:
            raise InputError("The edges of growth must be two or more rising lengths.")
        for sex in self.sexes:
            for key in GROWTH:
                spec = table(f"{sex} growth", given[sex], (), GROWTH)[key]
                self.values.add("growth_parameter", f"{sex} {key}", spec, varies=False)
        return {"young_age": 0.0, "spread": SPREADS[0], "added_sd": 0.0, **given}

    def _mortality(self, given: Any) -> Mapping[str, Any]:
        if not given:
            return {}
        table("mortality", given, ("ages", "lorenzen_age"), self.sexes)
        for sex in self.sexes:
            if not isinstance(given[sex], list) or len(given[sex]) != len(given.get("ages", [0])):
                raise InputError(
                    f"The {sex} mortality must be a list, with a value for each age given."
                )
            for i, spec in enumerate(given[sex], 1):
                self.values.add("mortality_parameter", f"{sex} M {i}", spec)
        if "lorenzen_age" in given:
            self._needs_growth("Lorenzen's mortality")
        return given

    def _reproduction(self, given: Any) -> Mapping[str, Any]:
        if given is None:
            return {}
        self._needs_growth("Reproduction")
        if "fecundity_at_age" in given:
            return table("reproduction", given, ("fecundity_at_age",))
        given = {"by": "length", "fecundity": FECUNDITIES[0], "first_age": 1, **given}
        given = {"fecundity_a": 1, "fecundity_b": 0, **given}
        own = (
            "fecundity_a",
            "fecundity_b",
            *(() if "maturities" in given else ("midpoint", "slope")),
        )
        table("reproduction", given, ("by", "fecundity", "first_age", "maturities"), own)
        check_known("value of by:", given["by"], ("age", "length"))
        check_known("form of fecundity:", given["fecundity"], FECUNDITIES)
        for key in own:
            self.values.add("growth_parameter", f"reproduction {key}", given[key], varies=False)
        return given

    def _fishing(self, given: Any) -> Mapping[str, Any]:
        usual = {"equation": "baranov", "estimated": [], "in_numbers": [], "initial": {}}
        valid = (*usual, "highest", "soft", "initial_steepness", "rates")
        fishing: dict[str, Any] = usual | dict(table("fishing", given, valid))
        check_known("catch equation:", fishing["equation"], ("baranov", "pope"))
        highest = fishing.get("highest", 0.9 if fishing["equation"] == "pope" else 3)
        for key in ("estimated", "in_numbers", "initial"):
            check_all_known(f"fleet under {key}:", fishing[key], self.stock.fleets)
        for fleet, catch in self.stock.fleets.items():
            if np.isnan(catch).any() and fleet not in fishing["estimated"]:
                raise InputError(f"The catch of '{fleet}' has gaps, so list it under estimated.")
        for fleet, own in fishing["initial"].items():
            table(f"The initial fishing of '{fleet}'", own, ("catch", "se"), ("F",))
            self.values.add("initial_F", f"{fleet} initial F", own["F"], varies=False)
        is_soft = bool(fishing.get("soft", True)) and fishing["equation"] == "baranov"
        return fishing | {"highest": number("The highest rate", highest, above=0), "soft": is_soft}

    def _indices(self, given: Mapping[str, Any]) -> dict[str, Mapping[str, Any]]:
        check_all_known("index:", given, [index.name for index in self.stock.indices])
        result = {}
        for index in self.stock.indices:
            usual = {"measure": SELECTED[index.name in self.stock.indices_in_numbers], "weight": 1}
            usual |= {"all_year": False, "growth_time": index.timing}
            usual |= {"log_q": 0.0 if index.absolute else _LOG_Q}
            valid = (*usual, "extra_sd", "power", "df")
            own = usual | dict(table(f"index '{index.name}'", given.get(index.name, {}), valid))
            check_known("measure of an index:", own["measure"], MEASURES)
            if own["measure"] == "F":
                check_known("fleet whose F is an index:", index.name, self.stock.fleets)
            if index.se is None and "extra_sd" not in own:
                own["extra_sd"] = {"dist": "lognormal", "median": 0.2, "log_sd": 0.7}
            for key in (key for key in ("log_q", "power", "extra_sd") if key in own):
                self.values.add("catchability_parameter", f"{index.name} {key}", own[key])
            result[index.name] = own
        return result  # type: ignore[return-value]

    def _needs_growth(self, what: str) -> None:
        if not self.growth:
            raise InputError(f"{what} needs the section growth of the option integrated.")

    def _check_gears(self) -> None:
        selecting = [name for name, own in self.indices.items() if own["measure"] in SELECTED]
        for name in [*self.stock.fleets, *selecting, *(own.name for own in self.samples)]:
            if name not in self.gears:
                raise InputError(f"'{name}' needs an entry under gears, which may be empty.")
            if self.gears[name].keys() - {"age"}:
                self._needs_growth(f"Selection by length, in '{name}',")
        for own in self.samples:
            if own.lengths is not None or own.kind not in ("ages", *DISCARDS):
                self._needs_growth(f"'{own.label}'")
            is_discarded = own.part == "discards" or own.kind in DISCARDS
            if is_discarded and "retention" not in self.gears[own.name]:
                raise InputError(f"'{own.label}' is of discards, but its gear has no retention.")
            if own.kind in DISCARDS:
                check_known("fleet with discards:", own.name, self.stock.fleets)

    def _rows(self) -> dict[str, pd.DataFrame]:
        stock, fishing = self.stock, self.fishing
        tables: dict[str, list[pd.DataFrame]] = {name: [] for name in KINDS}
        for name, own in [(kind, own) for kind in KINDS for own in self.of(kind)]:
            columns = {"series": own.label, "gear": own.name, "kind": own.kind, "year": own.years}
            if own.kind in COMPOSITIONS:
                columns |= {"size": own.sizes, "bins": self.classes[id(own)].counts}
            elif own.kind in AT_AGE:
                cells = measured(own)
                columns |= {"year": own.years[cells[0]], "value": own.values[cells]}
            else:
                columns["value"] = own.values
            tables[name].append(pd.DataFrame(columns).assign(weight=own.weight))
        tables["log_index"] = [stock.observations.rename(columns={"index": "series"})]
        tables["log_catch"] = [
            pd.DataFrame(
                {
                    "series": fleet,
                    "year": stock.years,
                    "value": catch,
                    "se": stock.catch_se.get(fleet, 0.05),
                }
            )[catch > 0]
            for fleet, catch in stock.fleets.items()
            if fleet in fishing["estimated"]
        ]
        initial = [
            (k, stock.years[0], v["catch"], v.get("se", 0.05))
            for k, v in fishing["initial"].items()
            if "catch" in v
        ]
        tables["log_initial_catch"] = [
            pd.DataFrame(initial, columns=["series", "year", "value", "se"])
        ]
        return {name: pd.concat(own, ignore_index=True) for name, own in tables.items() if own}


def measured(samples: Samples) -> tuple[np.ndarray, ...]:
    """Return the row, sex and bin of each size at age that was measured."""
    is_used = samples.sizes > 0
    is_used[samples.sexes <= FEMALE, 1:] = is_used[samples.sexes == MALE, 0] = False
    return np.nonzero(is_used)
