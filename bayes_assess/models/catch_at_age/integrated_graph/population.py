"""The PyMC variables of an integrated model: its population, and what is reported of it."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayes_assess.dynamics.age import ops, stock_recruit
from bayes_assess.models.catch_at_age import rates as fishing_rates
from bayes_assess.models.catch_at_age import reported
from bayes_assess.models.catch_at_age.builder import Graph
from bayes_assess.models.catch_at_age.integrated.structure import Integrated
from bayes_assess.models.catch_at_age.integrated_graph.biology import Biology
from bayes_assess.models.catch_at_age.integrated_graph.by_year import ByYear
from bayes_assess.models.catch_at_age.integrated_graph.likelihoods import Likelihoods
from bayes_assess.models.catch_at_age.integrated_graph.selection import Selection
from bayes_assess.models.components import beliefs, variables

_CURVE = "beverton-holt"
#: Roughly the precision with which the data measure a year class.
_INFORMATION = 4.0
#: NUTS diverges at a hard limit on F. Beyond a soft one, log F has the tail of a normal with this
#: SD, up to so many times the limit.
_SOFTNESS, _OVERSHOOT = 0.25, 4.0


class Population:
    """Adds the whole model to the PyMC model in context."""

    def __init__(self, graph: Graph, structure: Integrated) -> None:
        self.graph, self.structure, self.stock = graph, structure, structure.stock
        self.steps = np.arange(self.stock.years.size + 1)
        self.values = ByYear(graph, structure.values)
        self.biology = Biology(graph, structure, self.values)
        self.selection = selection = Selection(structure, self.values, self.biology)
        fleets, in_numbers = self.stock.fleets, structure.fishing["in_numbers"]
        #: For a rate of 1, each (fleet, year, sex, age): the fish killed, and the weight landed.
        self.dead = pt.stack([selection.at_age(fleet, self.steps, "dead") for fleet in fleets])
        self.yields = pt.stack(
            [selection.weight(fleet, self.steps, "landings") for fleet in fleets]
        )
        #: As `yields`, in the unit of each fleet's catch.
        self.landed = pt.stack(
            [
                selection.at_age(fleet, self.steps, "landings")
                if fleet in in_numbers
                else self.yields[f]
                for f, fleet in enumerate(fleets)
            ]
        )
        self.B0 = graph.parameter("R0") * self._per_recruit(
            self.biology.M[0], self.biology.fecundity[0]
        )

    def add(self) -> None:
        """Add the history, the likelihoods and the reported quantities."""
        graph, structure, biology, fleets = (
            self.graph,
            self.structure,
            self.biology,
            len(self.stock.fleets),
        )
        deviations, effects = self._year_classes()
        older, log_R0 = self.stock.ages.size - 1, pt.log(graph.parameter("R0"))
        log_first, first_depletion = self._initial()
        times = [own.timing for own in structure.samples] + [
            own.timing for own in self.stock.indices
        ]
        timing = [*[0.0] * (1 + fleets), -1.0, *sorted({time for time in times if time})]
        catch = graph.data("given_catch", graph.setup.given_catch)
        highest, is_soft = structure.fishing["highest"], structure.fishing["soft"]
        available, fishing, ssb, rates = ops.for_catches(
            log_R0 + effects[older:],
            log_first + effects[older::-1],
            biology.M,
            self._estimated_rates(),
            self.dead.reshape((-1, self.stock.sexes, older + 1)),
            pt.stack([graph.parameter("steepness"), self.B0, first_depletion]),
            self.landed.transpose(1, 2, 0, 3),
            biology.fecundity,
            np.arange(fleets * self.steps.size).reshape(fleets, -1),
            catch,
            timing,
            np.append(reported.settings(graph.setup, _CURVE), highest * _OVERSHOOT**is_soft),
        )
        if is_soft:
            excess = pt.log(pt.maximum(rates / highest, 1))
            pm.Potential("high_F", -0.5 * (excess / _SOFTNESS) ** 2)

        def numbers(time: float | None) -> Any:
            return available[timing.index(-1.0 if time is None else time)]

        self._catches(catch.T, rates * (numbers(None) * self.landed).sum(axis=(2, 3)))
        beliefs.apply_priors(graph.model, ssb / self.B0)
        strength, recruits = pt.exp(deviations[older:]), available[0, :, :, 0].sum(axis=1)
        series = {"F": rates, "ssb": ssb, "depletion": ssb / self.B0, "recruits": recruits}
        series |= {"year class": strength, "ssb times year class": ssb * strength}
        Likelihoods(graph, structure, self.values, biology, self.selection, numbers, series).add()

        reported.report(graph, "recruitment_deviation", deviations[older:], "year")
        curves = [
            self.selection.at_age(gear, structure.periods(gear)[0]) for gear in structure.gears
        ]
        reported.population(
            graph, pt.concatenate(curves), rates, available[0], fishing, biology.weight
        )
        self._reference_points(ssb, rates, fishing, available[0, -1])

    def _per_recruit(self, Z: Any, fecundity: Any) -> Any:
        return pt.sum(pt.exp(reported.log_survivorship(self.graph.setup, Z)[0]) * fecundity)

    def _year_classes(self) -> tuple[Any, Any]:
        """Return the deviations, and those less their bias, from the oldest cohort on."""
        graph, own, years = self.graph, self.structure.recruitment, self.stock.years
        sd, rho = map(graph.parameter, ("recruitment_sd", "recruitment_autocorrelation"))
        cohorts = np.arange(years[0] - self.stock.ages.size + 1, years[-1] + 2)
        if not own:
            return pt.zeros(cohorts.size), pt.zeros(cohorts.size)
        estimated = np.arange(own["years"][0], own["years"][1] + 1)
        if "values" in own:
            deviations = pt.as_tensor(np.array(own["values"], dtype=float))
        else:
            variables.dimension("year_class", estimated)
            information = np.full(estimated.size, _INFORMATION)
            deviations = graph.stationary(
                "year_class_deviation", sd, rho, information, 0.0, "year_class"
            )
        places = np.where(np.isin(cohorts, estimated), cohorts - estimated[0] + 1, 0)
        effects = deviations - np.array(own.get("bias", 1.0)) * sd**2 / 2
        return graph.join([np.zeros(1), deviations])[places], graph.join([np.zeros(1), effects])[
            places
        ]

    def _initial(self) -> tuple[Any, Any]:
        """Return log numbers in equilibrium under the initial F, and their depletion."""
        graph, fishing, M = self.graph, self.structure.fishing, self.biology.M[0]
        fleets, is_pope = list(self.stock.fleets), fishing["equation"] == "pope"
        rates = {fleet: self.values(f"{fleet} initial F") for fleet in fishing["initial"]}
        F = sum(rate * self.dead[fleets.index(fleet), 0] for fleet, rate in rates.items())
        Z = M - pt.log1p(-F) if is_pope and rates else M + F
        recruits = graph.parameter("R0")
        spr = recruits * self._per_recruit(Z, self.biology.fecundity[0]) / self.B0
        if rates and fishing.get("initial_steepness"):
            share = stock_recruit.equilibrium_recruits(
                spr, graph.parameter("steepness"), stock_recruit.BEVERTON_HOLT
            )
            recruits, spr = recruits * share, spr * share
        logs = pt.log(recruits) + reported.log_survivorship(graph.setup, Z)
        if (rows := self.structure.rows.get("log_initial_catch")) is not None:
            exposed = pt.exp(logs) * (pt.exp(-M / 2) if is_pope else -pt.expm1(-Z) / Z)
            catches = [
                rates[k] * pt.sum(exposed * self.landed[fleets.index(k), 0]) for k in rows["series"]
            ]
            graph.lognormal("log_initial_catch", pt.log(pt.stack(catches)), rows["se"].to_numpy())
        return logs, spr

    def _estimated_rates(self) -> Any:
        walking = np.c_[self.graph.setup.walking, np.zeros(len(self.stock.fleets), dtype=bool)]
        rates = np.zeros(walking.shape)
        if walking.any() and "rates" not in self.structure.fishing:
            return fishing_rates.walks(self.graph)
        rates[walking] = self.structure.fishing.get("rates", [])
        return rates

    def _catches(self, given: Any, landed: Any) -> None:
        """A given catch falls short only at the highest rate, and that counts as an error in it."""
        stock, rows = self.stock, self.structure.rows.get("log_catch")
        at = np.nonzero(self.graph.setup.given_catch.T)
        se = np.array(
            [stock.catch_se.get(name, np.full(stock.years.size, 0.05)) for name in stock.fleets]
        )
        short = pt.log((landed[at] + 1e-300) / (given[at] + 1e-300)) / se[at]
        pm.Potential("catch_shortfall", -0.5 * short**2)
        if rows is not None:
            fleets = [list(stock.fleets).index(name) for name in rows["series"]]
            logs = pt.log(landed[fleets, (rows["year"] - stock.years[0]).to_numpy()])
            self.graph.lognormal("log_catch", logs, rows["se"].to_numpy())

    def _reference_points(self, ssb: Any, rates: Any, fishing: Any, numbers: Any) -> None:
        """The curve has the first year's biology, so recent biology has its own steepness."""
        graph, setup, biology, targets = (
            self.graph,
            self.graph.setup,
            self.biology,
            self.structure.targets,
        )
        M, fecundity, h = (
            setup.recent(biology.M),
            setup.recent(biology.fecundity),
            graph.parameter("steepness"),
        )
        for name, value in {"M": M, "weight": setup.recent(biology.weight)}.items():
            reported.report(graph, f"recent_{name}", value, "sex", "age")
        reported.report(graph, "recent_fecundity", fecundity, "age")
        reported.report(graph, "final_fecundity", biology.fecundity[-1], "age")
        reported.report(graph, "final_weight", biology.weight[-1], "sex", "age")
        dead, yields = (
            reported.recent_pattern(setup, rates, own) for own in (self.dead, self.yields)
        )
        spawning = pt.stack([fecundity, 0 * fecundity, 0 * fecundity])
        recent = reported.recent_schedules(
            graph, M, dead, yields / pt.maximum(dead, 1e-300), spawning
        )
        unfished, code = (
            graph.parameter("R0") * self._per_recruit(M, fecundity),
            stock_recruit.BEVERTON_HOLT,
        )
        ratio = unfished / self.B0
        unfished *= stock_recruit.equilibrium_recruits(ratio, h, code)
        points = reported.reference_points(
            graph, h * ratio / (1 - h + h * ratio), unfished, recent, numbers
        )
        reported.status(graph, ssb, fishing, self.B0, *points)

        proxy = reported.equilibrium(graph, 1.0, recent, numbers, None, targets["spr"])
        graph.quantity("F_SPR", proxy[2])
        graph.quantity("OFL_SPR", proxy[3])
        fished, unfished = (
            (pt.exp(ops.log_survivorship(Z[:-1, 0])) * biology.fecundity[:-1]).sum(axis=1)
            for Z in (biology.M + fishing, biology.M)
        )
        spr = pt.concatenate([fished / unfished, [np.nan]])
        reported.report(graph, "SPR", spr, "year")
        reported.report(graph, "fishing_intensity", (1 - spr) / (1 - targets["spr"]), "year")
        if "depletion" in targets:
            reported.report(graph, "B_over_Btarget", ssb / (targets["depletion"] * self.B0), "year")
