"""Checking that a description of an animal is possible, which catches wrong units."""

import math
from collections.abc import Mapping

from bayes_assess.errors import InputError, number
from bayes_assess.priors.prior import Prior

#: The open range outside which a trait is a mistake, and the unit in which it is wanted.
LIMITS: dict[str, tuple[float, float, str]] = {
    "max_length": (0.5, 2200, "cm"),
    "linf": (0.5, 2200, "cm"),
    "k": (0.002, 10, "per year"),
    "t0": (-25, 5, "years"),
    "max_age": (0.1, 600, "years"),
    "age_at_maturity": (0.02, 200, "years"),
    "length_at_maturity": (0.2, 2000, "cm"),
    "maturity_width": (0, 100, "years"),
    "age_at_selection": (0, 200, "years"),
    "selection_width": (0, 100, "years"),
    "weight_a": (0, 10, "g per cm^weight_b"),
    "weight_b": (1.5, 4, "an exponent"),
    "dry_fraction": (0, 1, "a share"),
    "temperature": (-2.5, 40, "°C"),
    "M": (0, 60, "per year"),
    "steepness": (0.2, 1, "Beverton-Holt"),
    "litter_size": (0, 1000, "young of both sexes"),
    "breeding_interval": (0, 10, "years"),
    "survival_to_maturity": (0, 1, "a share"),
}
#: Generous limits on length in cm (model-labelled). That of a lineage's lowest taxon holds.
_LONGEST = {
    **{"Teleost": 320, "Agnathan": 150, "Malacostraca": 100, "Bivalvia": 50, "Gastropoda": 60},
    **{"Echinoidea": 35, "Cardiidae": 150, "Tridacnidae": 150, "Pinnidae": 150, "Inachidae": 400},
    **{"Rajiformes": 400, "Chimaeriformes": 200, "Squalidae": 220, "Triakidae": 280},
    **{"Scyliorhinidae": 220, "Carcharhinidae": 900, "Loliginidae": 110, "Sepiidae": 70},
    **dict.fromkeys(["Acipenseridae", "Polyodontidae", "Regalecidae"], 1200),
    **dict.fromkeys(["Istiophoridae", "Xiphiidae", "Scombridae", "Molidae", "Pleuronectidae"], 650),
    **dict.fromkeys(["Congridae", "Muraenidae", "Siluridae", "Pimelodidae", "Arapaimidae"], 650),
}


def check_traits(traits: Mapping[str, object], names: Mapping[str, str]) -> None:
    """Refuse traits, each a number or a prior, that no animal of a lineage could have."""
    typical = {name: _typical(name, value) for name, value in traits.items()}
    _check_together(typical, names.get("group") == "Invertebrate")
    _check_size(typical, names)


def _typical(name: str, value: object) -> float:
    typical = float(value.quantile(0.5)) if isinstance(value, Prior) else number(name, value)
    low, high, unit = LIMITS[name]
    if not low < typical < high:
        raise InputError(
            f"{name} must lie between {low:g} and {high:g} ({unit}), not at {typical:.4g}. "
            "Check its units."
        )
    return typical


def _check_size(typical: Mapping[str, float], names: Mapping[str, str]) -> None:
    """Catch a length in mm that only the kind of animal shows to be impossible."""
    if "family" not in names:
        return
    longest = next((_LONGEST[name] for name in names.values() if name in _LONGEST), math.inf)
    for name in ("linf", "max_length", "length_at_maturity"):
        if typical.get(name, 0) > longest:
            raise InputError(
                f"{name} is {typical[name]:.4g}, but none of the {names['family']} reaches "
                f"{longest} cm. Lengths are in cm, not mm."
            )


def _check_together(typical: Mapping[str, float], invertebrate: bool) -> None:
    """Catch wrong units that leave each trait plausible by itself."""
    size = typical.get("linf", typical.get("max_length"))
    for name, other, low, high in (
        ("max_length", "linf", 0.25, 4.0),
        ("length_at_maturity", "linf", 0.11, 1.0),
        ("length_at_maturity", "max_length", 0.11, 1.0),
        ("age_at_maturity", "max_age", 0.0, 1.0),
        ("age_at_selection", "max_age", 0.0, 1.0),
    ):
        if name not in typical or other not in typical:
            continue
        # An annual species may spawn once and die.
        dies_spawning = name == "age_at_maturity" and typical[name] == typical[other]
        if not (low < typical[name] / typical[other] < high or dies_spawning):
            raise InputError(
                f"{name} ({typical[name]:.4g}) should be {low:g} to {high:g} times {other} "
                f"({typical[other]:.4g}). Both are in {LIMITS[name][2]}."
            )
    # The fastest-growing billfishes reach about 5.
    if size and "k" in typical and (index := math.log10(typical["k"] * size**2)) > 5.3:
        raise InputError(
            f"No fish of {size:.4g} cm grows with k = {typical['k']:.3g}: log10(k·linf²) is "
            f"{index:.1f}. Lengths are in cm, not mm."
        )
    if ("weight_a" in typical) > ("weight_b" in typical):
        raise InputError("weight_a needs the weight_b that was estimated with it.")
    if size and "weight_a" in typical:
        grams = typical["weight_a"] * size ** typical["weight_b"]
        # A crab or an urchin is about as wide as it is long.
        if not 3e-4 < grams / size**3 < (2 if invertebrate else 0.15):
            raise InputError(
                f"weight_a and weight_b make an animal of {size:.4g} cm weigh {grams:.3g} g. "
                "They must turn cm into g."
            )
    if "selection_width" in typical and "age_at_selection" not in typical:
        raise InputError("selection_width needs age_at_selection.")
