"""What the catch-at-age model reports, and its structure in words."""

from typing import Any

import numpy as np

from bayes_assess.data.stock import listed
from bayes_assess.models.catch_at_age import multipliers
from bayes_assess.models.catch_at_age.integrated import description as integrated
from bayes_assess.models.catch_at_age.parts import parts
from bayes_assess.models.catch_at_age.setup import LIMITS, Setup
from bayes_assess.models.protocol import Quantity

_FISH = "{catch} / unit of weight"
_DERIVED = {
    "B0": Quantity("B0", "{catch}", "Spawning biomass from R0 recruits a year and no fishing"),
    "MSY": Quantity("MSY", "{catch}", "Equilibrium catch a year at F_MSY"),
    "B_MSY": Quantity("B_MSY", "{catch}", "Equilibrium spawning biomass at F_MSY"),
    "F_MSY": Quantity("F_MSY", "per year", "The F that gives the most catch in equilibrium"),
    "OFL": Quantity("OFL", "{catch}", "Catch at F_MSY in the year after the last catch"),
    "reference_recruits": Quantity(
        "Reference recruits", _FISH, "Mean recruitment in the recruitment_years"
    ),
}
_PARAMETERS = {
    "R0": Quantity("R0", _FISH, "Mean recruitment; with a stock-recruit curve, when unfished"),
    "M": Quantity("M", "per year", "Natural mortality, averaged over the years and mature ages"),
    "steepness": Quantity("Steepness", "", "Share of R0 that 20% of B0 produces"),
    "recruitment_sd": Quantity(
        "Recruitment SD", "", "Log-scale SD of year classes, or their steps"
    ),
    "recruitment_autocorrelation": Quantity(
        "Recruitment autocorrelation", "", "Of log year-class strength, at a lag of one year"
    ),
    "recruitment_shift": Quantity("Recruitment shift", "", "An earlier period's mean over R0"),
    "process_sd": Quantity("Process SD", "", "Log-scale SD of yearly deviations in survival"),
    "initial_sd": Quantity("Initial SD", "", "Of the first year's log numbers, about equilibrium"),
    "F_sd": Quantity("F SD", "", "Of the yearly change in a fleet's log F"),
    "early_F_sd": Quantity("Early F SD", "", "As F SD, before there are data by age or length"),
    "retention_midpoint": Quantity("Retention midpoint", "years or length", "Where 50% are kept"),
    "retention_width": Quantity("Retention width", "years or length", "From 50% kept to 95%"),
    "discard_mortality": Quantity("Discard mortality", "", "Share of discarded fish that die"),
    "catch_multiplier": Quantity("Catch multiplier", "", "True catch divided by reported catch"),
}
_YEARLY = {
    "ssb": Quantity("Spawning biomass", "{catch}", "Spawning biomass at spawning time"),
    "biomass": Quantity("Total biomass", "{catch}", "Biomass of all ages at the start of the year"),
    "recruits": Quantity("Recruits", _FISH, "Numbers at the first age"),
    "depletion": Quantity("Depletion", "", "Spawning biomass divided by B0"),
    "F": Quantity("F", "per year", "Instantaneous fishing mortality, averaged over the Fbar ages"),
    "B_over_BMSY": Quantity("B/B_MSY", "", "Spawning biomass divided by B_MSY"),
    "F_over_FMSY": Quantity("F/F_MSY", "", "F divided by F_MSY"),
    "B_over_Blim": Quantity("B/B_lim", "", "Spawning biomass divided by the stated B_lim"),
    "B_over_Bpa": Quantity("B/B_pa", "", "Spawning biomass divided by the stated B_pa"),
    "F_over_Fpa": Quantity("F/F_pa", "", "F divided by the stated F_pa"),
}


def _of_parts() -> dict[str, Quantity]:
    modules = [*parts("selectivity").values(), *parts("observations").values()]
    own = {name: quantity for part in modules for name, quantity in part.QUANTITIES.items()}
    return own | integrated.PARAMETERS


def prior_names() -> list[str]:
    """Return the name of every parameter that some catch-at-age model has."""
    return [*_PARAMETERS, *_of_parts()]


def all_quantities() -> dict[str, Quantity]:
    """Return every quantity that some catch-at-age model reports."""
    return _DERIVED | _PARAMETERS | _of_parts() | _YEARLY


def quantities(setup: Setup) -> dict[str, Quantity]:
    """Return the quantities, with the definitions that hold under these options."""
    options, result = setup.options, all_quantities()
    mean = f"Instantaneous fishing mortality, averaged over ages {_fbar(setup)}"
    result["F"] = result["F"]._replace(definition=mean)
    if setup.stock.sexes > 1:
        result["ssb"] = result["ssb"]._replace(definition="Female biomass at spawning time")
    if setup.stock.schedules["prop_f"][-1].any():
        goes_on = any(setup.stock.years.size in block.years for block in setup.gears.blocks)
        under = "one more step of F's walk" if goes_on else "the previous F"
        definition = f"{result['ssb'].definition}; after the last catch, under {under}"
        result["ssb"] = result["ssb"]._replace(definition=definition)
    if _uses_proxy(setup):
        proxy = f"A proxy: the F that leaves {options['proxy_spr']:.0%} of the spawners per recruit"
        result["F_MSY"] = result["F_MSY"]._replace(definition=proxy)
    if options["retention"]:
        for name in ("MSY", "OFL"):
            definition = f"{result[name].definition}, without the discards that are modelled"
            result[name] = result[name]._replace(definition=definition)
    if options["recruitment_years"]:
        definition = "Spawning biomass from the reference recruits a year and no fishing"
        result["B0"] = result["B0"]._replace(definition=definition)
    if setup.integrated:
        result |= integrated.quantities(setup.integrated, result)
    optional = LIMITS | {"recruitment_years": "reference_recruits"}
    unstated = [name for option, name in optional.items() if options[option] is None]
    return {name: quantity for name, quantity in result.items() if name not in unstated}


def assumptions(setup: Setup) -> list[str]:
    """Describe the model in plain sentences."""
    stock, options = setup.stock, setup.options
    sexes = ", for each sex; spawning biomass is that of females" if stock.sexes > 1 else ""
    known = "" if setup.integrated else " Weight and maturity are taken as known."
    sentences = [
        f"Ages run from {stock.ages[0]} to a plus group at {stock.ages[-1]}{sexes}.{known} F is "
        f"the mean over ages {_fbar(setup)}.",
        *(integrated.assumptions(setup.integrated) if setup.integrated else _population(setup)),
    ]
    for block in setup.gears.blocks:
        by = " in length" if block.by == "length" else ""
        flat = stock.ages[block.flat_from]
        ends = f", and is flat from age {flat}" if block.within[block.flat_from + 1 :].any() else ""
        form = parts("selectivity")[block.form].DESCRIPTION
        sentences.append(f"The selectivity of '{block.name}' is {form}{by}{ends}.")
    sentences += [
        f"'{gear}' has the selectivity of '{spec['same_as']}'."
        for gear, spec in options["selectivity"].items()
        if "same_as" in spec
    ]
    sentences += [
        f"'{fleet}' keeps fish by a logistic curve in {setup.gears.by(fleet)}. "
        "Its catch is its landings."
        for fleet in options["retention"]
    ]
    sentences += [sentence for part in setup.observations for sentence in part.describe(setup)]
    if stock.ageing_error is not None:
        sentences.append("Every observed age is read with the given ageing error.")
    if years := options["recruitment_breaks"]:
        sentences.append(f"Mean recruitment changes after {listed(years)}. R0 is the latest mean.")
    if years := sorted(
        {year for year, _ in multipliers.cells(stock, options["catch_multipliers"])}
    ):
        sentences.append(
            f"The true catch of {listed(years)} is an estimated multiple of the reported."
        )
    sentences.append(
        "Reference points use the biology and the pattern of fishing of the last "
        f"{options['reference_years']} years."
    )
    if options["recruitment_years"]:
        sentences.append(f"They, and forecasts, take recruitment to stay at {_mean(setup)}.")
    if fleets := ", ".join(f"'{name}'" for name in options["bycatch_fleets"]):
        sentences.append(
            f"In reference points and projections, the bycatch by {fleets} stays at its recent F. "
            "F, MSY and every catch include it."
        )
    return sentences


def _population(setup: Setup) -> list[str]:
    stock, options = setup.stock, setup.options
    return [
        f"Recruitment {parts('recruitment')[options['recruitment']].DESCRIPTION}.",
        "Survival has lognormal process error at every age."
        if options["process_error"]
        else "Survival has no process error.",
        f"The numbers at age in {stock.years[0]} are estimated."
        if options["initial"] == "estimated"
        else f"The stock is unfished in {stock.years[0]}, where the fishery must start.",
        f"Each fleet's log F{'' if setup.walking.any() else ' at age'} is a random walk, and "
        + (
            "fishing goes on all year."
            if options["catch_equation"] == "baranov"
            else f"catch is taken at mid-year, by {', then '.join(stock.fleets)}."
        ),
    ]


def cautions(setup: Setup, posterior: Any) -> list[str]:
    """Say where the reference points are not what their names suggest."""
    sentences = integrated.cautions(setup.integrated) if setup.integrated else []
    if _uses_proxy(setup):
        sentences.append(
            "Reference points use no stock-recruit curve, so F_MSY is a proxy: the F that leaves "
            f"{setup.options['proxy_spr']:.0%} of the unfished spawners per recruit. B_MSY, MSY "
            f"and the unfished level assume that recruitment stays at {_mean(setup)}."
        )
    scaled = multipliers.cells(setup.stock, setup.options["catch_multipliers"])
    if any(year == setup.stock.years[-1] for year, _ in scaled):
        sentences.append(
            "The last catch has an estimated multiplier. MSY, the OFL and every catch option are "
            "true catches, so a reported catch or a TAC must be multiplied to compare with them."
        )
    if setup.bycatch.any() and (share := _bycatch_too_high(setup, posterior)) >= 0.05:
        sentences.append(
            f"In {share:.0%} of the draws the bycatch fleets alone fish harder than F_MSY. Their "
            "reference points scale all fleets together, and no directed catch can meet them."
        )
    if (share := float(posterior["F_MSY_at_limit"].mean())) >= 0.05:
        sentences.append(
            f"In {share:.0%} of the draws F_MSY is beyond the highest F that was tried, and is set "
            "to that. F/F_MSY and the OFL are then poor guides to a safe catch."
        )
    return sentences


def _uses_proxy(setup: Setup) -> bool:
    return setup.reference_curve is None


def _mean(setup: Setup) -> str:
    if not setup.options["recruitment_years"]:
        return "its past mean"
    return f"its mean in {listed(setup.stock.years[setup.recruitment_years()])}"


def _bycatch_too_high(setup: Setup, posterior: Any) -> float:
    rates = posterior["recent_F"].to_numpy()[..., setup.bycatch, :]
    F = rates if setup.options["catch_equation"] == "baranov" else -np.log1p(-rates)
    mean = F.sum(axis=-2).mean(axis=-2) @ setup.averaged
    return float(np.mean(mean > posterior["F_MSY"].to_numpy()))


def _fbar(setup: Setup) -> str:
    return listed(setup.stock.ages[setup.averaged > 0])
