"""What an integrated model reports besides the usual quantities, and its structure in words."""

from bayes_assess.data.stock import listed
from bayes_assess.models.catch_at_age.integrated.structure import Integrated
from bayes_assess.models.protocol import Quantity

PARAMETERS = {
    "mortality_parameter": Quantity(
        "Mortality", "", "M of the males or of other ages, or its offset"
    ),
    "growth_parameter": Quantity("Growth", "", "Of length, weight, maturity or fecundity"),
    "initial_F": Quantity(
        "Initial F", "per year", "A fleet's rate in the equilibrium before the first year"
    ),
    "selectivity_parameter": Quantity("Selectivity", "", "Of a curve of selection or retention"),
    "catchability_parameter": Quantity("Catchability", "", "An index's log q, power or extra SD"),
    "dispersion_parameter": Quantity("Dispersion", "", "The log of a Dirichlet-multinomial's θ"),
}
_OUTPUT = "spawning output"


def quantities(structure: Integrated, usual: dict[str, Quantity]) -> dict[str, Quantity]:
    """Return the quantities that it adds or defines otherwise."""
    spr, depletion = structure.targets["spr"], structure.targets.get("depletion")
    result = {
        "ssb": Quantity("Spawning output", _OUTPUT, "Of the females, at the start of the year"),
        "B0": Quantity(
            "B0", _OUTPUT, "Spawning output from R0 recruits, with the first year's biology"
        ),
        "B_MSY": usual["B_MSY"]._replace(units=_OUTPUT),
        "depletion": Quantity("Fraction unfished", "", "Spawning output divided by B0"),
        "F_SPR": Quantity(
            "F_SPR", "per year", f"The F that leaves {spr:.0%} of the spawning per recruit"
        ),
        "OFL_SPR": Quantity(
            "OFL at F_SPR", "{catch}", "Landings at F_SPR in the year after the last catch"
        ),
        "SPR": Quantity(
            "SPR", "", "Spawning per recruit under the year's F, over that without fishing"
        ),
        "fishing_intensity": Quantity("Fishing intensity", "", f"(1 − SPR)/(1 − {spr:g})"),
    }
    if structure.mortality:
        result["M"] = usual["M"]._replace(
            definition="Natural mortality of females, at its first age given"
        )
    if any("retention" in gear for gear in structure.gears.values()):
        for name in ("MSY", "OFL"):
            result[name] = usual[name]._replace(
                definition=f"{usual[name].definition}, without discards"
            )
    if depletion:
        result["B_over_Btarget"] = Quantity(
            "B/B_target", "", f"Fraction unfished over {depletion:g}"
        )
    return result


def assumptions(structure: Integrated) -> list[str]:
    """Describe the population, the gears and the likelihoods."""
    stock, fishing, years = structure.stock, structure.fishing, structure.recruitment.get("years")
    sentences = [
        "Length at age is normal about a von Bertalanffy curve, and gives weight and fecundity."
        if structure.reproduction
        else "Weight and fecundity at age are taken as known.",
        "Recruitment follows a Beverton-Holt curve"
        + (
            f", with deviations for the year classes of {years[0]} to {years[1]}." if years else "."
        ),
        f"The stock starts in {stock.years[0]} from an equilibrium "
        + ("under an initial F." if fishing["initial"] else "without fishing."),
        "Fishing goes on all year."
        if fishing["equation"] == "baranov"
        else "Fleets fish together at mid-year, but in turn in reference points and projections.",
    ]
    if given := [f"'{name}'" for name in stock.fleets if name not in fishing["estimated"]]:
        sentences.append(
            f"The F of {', '.join(given)} is what lands its catch, up to {fishing['highest']:g}"
            + (", beyond which its prior falls away." if fishing["soft"] else ".")
        )
    for name, gear in structure.gears.items():
        forms = [f"{own.form} by {by}" for by, own in gear.items() if by in ("age", "length")]
        changes = " It changes over time." * (structure.periods(name)[0].size > 1)
        discards = " It discards by length, and its catch is its landings." * ("retention" in gear)
        sentences.append(
            f"The selectivity of '{name}' is {', times '.join(forms) or 'flat'}.{changes}{discards}"
        )
    sentences += [
        f"Index '{name}' follows {own['measure']}." for name, own in structure.indices.items()
    ]
    for own in structure.of("composition"):
        errors = "Dirichlet-multinomial" if own.dispersion else "multinomial"
        sentences.append(f"'{own.label}' of {listed(sorted(set(own.years)))} are {errors}.")
    return sentences


def cautions(structure: Integrated) -> list[str]:
    """Say where a catch is not in the unit of the advice."""
    if not (fleets := structure.fishing["in_numbers"]):
        return []
    return [
        f"The catch of {', '.join(fleets)} is in numbers, but MSY, the OFL and every catch option "
        "are in weight. The plotted catch mixes the two, so state each catch of a projection."
    ]
