"""A folder of Stock Synthesis files as a stock, with the structure of its model."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bayes_assess.data.age_stock import AgeStock
from bayes_assess.data.samples import DISCARDS
from bayes_assess.data.ss3 import population, weights
from bayes_assess.data.ss3.control_file import LORENZEN, POPE, ControlFile
from bayes_assess.data.ss3.curves import Curves
from bayes_assess.data.ss3.data_file import DataFile
from bayes_assess.data.ss3.observations import Observations
from bayes_assess.data.ss3.parameters import Entry, Estimates, Translator
from bayes_assess.data.ss3.starter import read_starter, read_targets, required
from bayes_assess.data.ss3.stream import Refusals, Unsupported
from bayes_assess.data.stock import Role, noted
from bayes_assess.errors import InputError, located
from bayes_assess.files import PathLike

Spec = dict[str, Any]
#: The lambdas that must be 1, by their codes.
_PENALTIES = {10: "recruitment deviations", 11: "priors", 12: "parameter deviations"}
_CATCH, _INITIAL_CATCH = 8, 9
#: A floating q is sampled within this of the file's, on the log scale.
_FLOATING = 30.0


def read_ss3(folder: PathLike, *, name: str = "", units: str = "t") -> AgeStock:
    """Read a Stock Synthesis 3.30 model of one area, season and growth pattern.

    `CatchAtAge` takes its structure, fixed values, bounds and priors from the result.
    docs/from-stock-synthesis.md lists what is covered. Anything else that the model uses is
    refused, with its file and line.

    Parameters
    ----------
    folder : path
        It holds starter.ss, forecast.ss, the data and control files, and any wtatage.ss.
    name : str, optional
        What tables and reports call the stock. By default, the folder's name.
    units : str, optional
        The unit of the catch. It is a label, and converts nothing.

    Returns
    -------
    AgeStock
        Its `notes` say where sampling differs from Stock Synthesis's own estimation.

    References
    ----------
    Methot & Wetzel (2013), Fish. Res. 142: 86-99.
    """
    return _Model(Path(folder), False).stock(name, units)


def with_estimates(folder: PathLike) -> tuple[AgeStock, bool]:
    """Return the stock with every value fixed as in ss3.par, and whether SS3 counts log SDs."""
    model = _Model(Path(folder), True)
    return model.stock("", "t"), model.control.counts_sd


class _Model:
    def __init__(self, folder: Path, is_replay: bool) -> None:
        if not folder.is_dir():
            raise InputError(f"{folder} is not a folder. Give the one that holds starter.ss.")
        self.folder, self.refusals = folder, Refusals()
        try:
            self.starter = starter = read_starter(folder, self.refusals)
            self.data = data = DataFile(starter.data, self.refusals)
            self.control = ControlFile(starter.control, data, self.refusals)
        except Unsupported:
            raise
        except InputError as error:  # what was refused may have changed the layout
            try:
                self.refusals.check(is_whole=False)
            except Unsupported as refused:
                raise Unsupported(f"{refused} Reading stopped at {error}") from None
            raise
        self.estimates = None
        if is_replay or starter.uses_estimates:
            self.estimates = Estimates(required(folder, "ss3.par", "ss.par"))
            self.control.take(self.estimates)
        last_phase = starter.last_phase if starter.last_phase > 0 else math.inf
        self.values = Translator(data.years, self.control.blocks, last_phase, self.refusals)
        self.values.is_replay = is_replay
        self.seen = Observations(data, self.control, self.refusals)
        self.fishing = [i for i in range(len(data.fleets)) if data.catch[i].any()]

    def stock(self, name: str, units: str) -> AgeStock:
        data, control = self.data, self.control
        structure = {
            "integrated": self._integrated(),
            "priors": population.stock_recruit(control, self.values, self.refusals),
        }
        for code, what in _PENALTIES.items():
            if (own := control.lambdas.get((code, 0))) and own[0] != 1:
                self.refusals.add(own[1], f"a lambda on {what}")
        share = self.values.fixed(control.female_share, "fraction female")
        if data.sexes > 1 and share != 0.5:
            self.refusals.add(control.female_share.line, "an uneven sex ratio at birth")
        self.refusals.check()
        structure["integrated"]["female_share"] = share if data.counts_females else 1.0
        if ages := self.starter.F_ages:
            structure["fbar_ages"] = np.clip(ages, 0, data.ages[-1]).tolist()
        schedules, by_gear = population.rough_schedules(data, control), dict[str, Any]()
        if control.has_weights:
            own_schedules, by_gear = self._weights(structure["integrated"]["gears"])
            schedules |= own_schedules
        names = {data.fleets[i].name: i for i in self.fishing}
        files = [("starter.ss", "Stock Synthesis's starter"), (self.starter.data.name, "the data")]
        files += [(self.starter.control.name, "the model"), ("forecast.ss", "the proxies")]
        files += [("wtatage.ss", "weights and fecundity")] * control.has_weights
        with located(self.starter.control):
            return AgeStock(
                years=data.years,
                catch=data.catch[:, 1:].sum(axis=0),
                fleets={fleet: data.catch[i, 1:] for fleet, i in names.items()},
                catch_se={fleet: self._catch_se(i, _CATCH)[1:] for fleet, i in names.items()},
                indices=tuple(index for index, _ in self.seen.indices.values()),
                samples=tuple(self.seen.samples),
                ages=data.ages,
                sexes=data.sexes,
                schedules=schedules,
                weights=by_gear,
                structure=structure,
                name=name or self.folder.resolve().name,
                units=units,
                notes=tuple(self._notes()),
                roles=tuple(Role(file, "", role) for file, role in files),
            )

    def _integrated(self) -> Spec:
        data, control, values = self.data, self.control, self.values
        curves = Curves(data, control, values, self.refusals)
        sampled = {samples.name for samples in self.seen.samples}
        for i, fleet in enumerate(data.fleets):
            measure = self.seen.indices[i][1]["measure"] if i in self.seen.indices else ""
            if i in self.fishing or fleet.name in sampled or measure in ("numbers", "biomass"):
                curves.add(i)
        used = {samples.dispersion for samples in self.seen.samples}
        result: Spec = {
            "gears": curves.gears,
            "mortality": population.mortality(control, values),
            "indices": self._indices(),
            "dispersions": {
                str(i): values.constant(entry, "Dirichlet parameter")
                for i, entry in enumerate(control.dispersions, 1)
                if str(i) in used
            },
            "recruitment": population.year_classes(data, control, values, self.estimates),
            "fishing": self._fishing(),
            "targets": read_targets(self.folder, self.refusals),
        }
        by_size = any(gear.keys() - {"age"} for gear in curves.gears.values()) or any(
            own.lengths is not None or own.kind not in ("ages", *DISCARDS)
            for own in self.seen.samples
        )
        if by_size or not control.has_weights or control.M_form == LORENZEN:
            result["growth"] = population.growth(data, control, values, self.refusals)
        if not control.has_weights:
            result["reproduction"] = population.reproduction(data, control, values)
        return result

    def _indices(self) -> Spec:
        result, values = {}, self.values
        for fleet, (index, model) in self.seen.indices.items():
            own = self.control.catchability[fleet]
            if own.mirror is not None:
                if own.mirror not in self.seen.indices:
                    self.refusals.add(
                        own.log_q.line, "a q that mirrors an index that is not fitted"
                    )
                log_q: Any = {"same_as": f"{self.data.fleets[own.mirror].name} log_q"}
            elif model["measure"] == "depletion":  # SS3 never estimates this q
                log_q = values.value(replace(own.log_q, phase=-1))
                if own.link_info == 1:
                    self.refusals.add(own.log_q.line, "a depletion index that turns off phases")
            elif own.floats and not own.log_q.prior_type:
                centre = own.log_q.value
                wide = replace(own.log_q, low=centre - _FLOATING, high=centre + _FLOATING)
                log_q = values.value(wide, True)
            else:
                log_q = values.value(own.log_q, own.floats)
            extras = {"power": own.power, "extra_sd": own.extra_sd}
            given = {key: values.constant(e, key) for key, e in extras.items() if e}
            result[index.name] = model | {"log_q": log_q} | given
        return result

    def _catch_se(self, fleet: int, code: int) -> np.ndarray:
        """SS3 adds a tenth of the catch to both sides, which near a fit widens the error by 1.1."""
        weight = self.control.lambdas.get((code, fleet), (1.0,))[0]
        return (1.1 * self.data.catch_se[fleet] / math.sqrt(max(weight, 1e-12))).clip(1e-9, 3)

    def _fishing(self) -> Spec:
        data, control = self.data, self.control
        names = {i: data.fleets[i].name for i in self.fishing}
        result: Spec = {
            "equation": "pope" if control.F_method == POPE else "baranov",
            "highest": control.highest,
            "soft": not self.values.is_replay,
            "estimated": [names[i] for i in control.estimated if i in names],
            "in_numbers": [name for i, name in names.items() if data.fleets[i].counts_numbers],
            "initial_steepness": control.initial_steepness,
            "initial": {},
        }
        for i, entry in control.initial_F.items():
            own = {"catch": data.catch[i, 0], "se": self._catch_se(i, _INITIAL_CATCH)[0]}
            is_fitted = control.lambdas.get((_INITIAL_CATCH, i), (1,))[0]
            result["initial"][names[i]] = {
                "F": self.values.base(entry),
                **(own if is_fitted else {}),
            }
        if self.estimates and self.values.is_replay and result["estimated"]:
            count = int(np.count_nonzero(data.catch[control.estimated, 1:]))
            result["rates"] = self.estimates.values("F_rate", count)
        return result

    def _weights(self, gears: Spec) -> tuple[Spec, Spec]:
        weighed = {self.data.fleets[i].name: i + 1 for i in self.fishing}
        for i, (index, model) in self.seen.indices.items():
            weighed |= {index.name: i + 1} if model["measure"] == "biomass" else {}
        needed = [weights.FECUNDITY, weights.START_OF_YEAR, *weighed.values()]
        table = weights.read_weights(required(self.folder, "wtatage.ss"), self.data, needed)
        fecundity, weight = table[weights.FECUNDITY], table[weights.START_OF_YEAR]
        share = fecundity[:, :1] / weight[:, :1].clip(1e-12)
        maturity = share / share.max(axis=2, keepdims=True).clip(1)
        schedules = {"weight": weight, "fecundity": fecundity, "maturity": maturity}
        return schedules, {name: table[code] for name, code in weighed.items()}

    def _notes(self) -> list[str]:
        control, values, notes = self.control, self.values, list[str]()
        if values.is_replay:
            return []

        def named(entries: list[Entry]) -> str:
            labels = [entry.label for entry in entries]
            return ", ".join(labels[:8]) + f" and {len(labels) - 8} more" * (len(labels) > 8)

        if control.deviation_form:
            notes.append(
                "Every estimated recruitment has the full bias adjustment, as Stock Synthesis's "
                "manual prescribes for MCMC. Its ramp serves only maximum likelihood. The "
                "deviations are not bounded, and need not sum to zero."
            )
        if values.without_prior:
            notes.append(
                "These have no prior in the control file, so each is uniform between its bounds, "
                f"which may then shape the posterior: {named(values.without_prior)}."
            )
        if values.at_bound:
            noted(
                notes,
                f"These start at a bound, and may be stuck there: {named(values.at_bound)}. "
                "Their posteriors stay inside it, so check that the bound is meant.",
            )
        if gaps := self.data.after_gaps:
            problem = "the year before has no row, so its catch is zero. Is a line lost?"
            noted(
                notes,
                f"{gaps[0].error(problem)}"
                + f" There are {len(gaps)} such gaps." * (len(gaps) > 1),
            )
        indices = [i for i, (_, own) in self.seen.indices.items() if own["measure"] != "depletion"]
        if any(control.catchability[i].floats for i in indices):
            notes.append("A floating q is sampled, where Stock Synthesis puts in its best value.")
        if control.estimated:
            notes.append("Where F is a parameter, its log is a random walk with vague steps.")
        if control.has_ballpark:
            notes.append("The ballpark F guides only Stock Synthesis's search, and is left out.")
        if not control.counts_sd:
            notes.append("The likelihood includes the log of each SD, though sd_offset is 0.")
        if names := ", ".join(dict.fromkeys(self.seen.unweighted)):
            notes.append(f"Data with a lambda of zero are left out, for {names}.")
        if kinds := ", ".join(dict.fromkeys(self.data.outside)):
            notes.append(
                f"As in Stock Synthesis, rows outside its years are left out, of: {kinds}."
            )
        notes.append(
            "Of forecast.ss, only the targets are used. Reference points and projections follow "
            "this model's own options."
        )
        return notes
