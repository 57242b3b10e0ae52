"""What is known of a stock's life history, as numbers or priors."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from scipy import special

from bayes_assess.errors import (
    InputError,
    InputWarning,
    check_known,
    located,
    whole_number,
)
from bayes_assess.priors.prior import Prior, unwrapped
from bayes_assess.priors.taxonomy import Taxon, lineage
from bayes_assess.priors.trait_limits import LIMITS, check_traits
from bayes_assess.priors.trait_model import TRAITS, read_trait_model

Trait = float | Prior | None
Traits = dict[str, np.ndarray]
Seed = int | np.random.Generator | None

MAX_DRAWS = 200_000
#: Table 1 of Pardo et al. gives no errors. That of k is its root mean square on Then et al.'s
#: database; the others are assumptions. That of maturity is on the logit of its share of linf.
FILL_SD = {"linf": 0.17, "k": 0.92, "length_at_maturity": 0.4}


@dataclass(frozen=True, kw_only=True)
class LifeHistory:
    """A stock's traits. Each is a number, a `Prior`, or left out.

    Where a length is given, missing traits are filled, with their error. If `taxon` names a fish's
    family, genus or species, linf and k come from its relatives, as in `predict_traits`. Otherwise,
    and for maturity and weight, the rules are those of Pardo et al. (2012), Table 1:

    - linf = 10^0.044 · max_length^0.9841, and weight = 0.01 · length³;
    - teleosts: k = 2.15 · linf^−0.46, and length at maturity = 0.64 · linf^0.95;
    - elasmobranchs: k = 0.97 − 0.17 ln(max_length), and length at maturity
      = 0.7 · max_length + 3.29.

    Parameters
    ----------
    taxon : str or mapping, optional
        A scientific or an English name, or names by rank.
    max_length : float or Prior, optional
        The greatest observed length, in cm.
    linf : float or Prior, optional
        Von Bertalanffy's asymptotic length, in cm.
    k : float or Prior, optional
        Von Bertalanffy's growth rate, per year.
    t0 : float or Prior, optional
        The age at length zero, in years. A missing one is zero.
    max_age : float or Prior, optional
        The greatest observed age, in years.
    age_at_maturity : float or Prior, optional
        The age at which half of the fish are mature, in years.
    length_at_maturity : float or Prior, optional
        The length at which half are mature, in cm.
    maturity_width : float or Prior, optional
        The years from 50% to 95% mature.
    age_at_selection : float or Prior, optional
        The age at which half are selected, in years. By default selection follows maturity.
    selection_width : float or Prior, optional
        The years from 50% to 95% selected.
    weight_a : float or Prior, optional
        In weight = weight_a × length^weight_b, with weight in g and length in cm.
    weight_b : float or Prior, optional
        The exponent of that relation.
    dry_fraction : float or Prior, optional
        Dry weight as a share of wet weight.
    temperature : float or Prior, optional
        The mean temperature of the water, in °C.
    M : float or Prior, optional
        Natural mortality, per year. A missing one comes from `natural_mortality`.
    steepness : float or Prior, optional
        Of the stock-recruit curve. A missing one is the library's for all fishes.
    litter_size : float or Prior, optional
        The young in a litter, of both sexes.
    breeding_interval : float or Prior, optional
        The years between litters.
    survival_to_maturity : float or Prior, optional
        The share of the young that live to mature.
    source : str, optional
        Where the traits come from.

    References
    ----------
    Pardo et al. (2012), Table 1.
    """

    taxon: Taxon | None = None
    max_length: Trait = None
    linf: Trait = None
    k: Trait = None
    t0: Trait = None
    max_age: Trait = None
    age_at_maturity: Trait = None
    length_at_maturity: Trait = None
    maturity_width: Trait = None
    age_at_selection: Trait = None
    selection_width: Trait = None
    weight_a: Trait = None
    weight_b: Trait = None
    dry_fraction: Trait = None
    temperature: Trait = None
    M: Trait = None
    steepness: Trait = None
    litter_size: Trait = None
    breeding_interval: Trait = None
    survival_to_maturity: Trait = None
    source: str = ""

    def __post_init__(self) -> None:
        names = lineage(self.taxon)
        if not isinstance(self.source, str):
            raise InputError(f"The source of a life history is text, not {self.source!r}.")
        vars(self).update({name: unwrapped(value) for name, value in given(self).items()})
        check_traits(given(self), names)

    @classmethod
    def from_dict(cls, table: Mapping[str, Any]) -> "LifeHistory":
        """Build a life history from plain values, in which a table stands for a prior.

        Parameters
        ----------
        table : mapping
            The arguments, by name.

        Returns
        -------
        LifeHistory
            The checked traits.
        """
        values = dict(table)
        for name, value in table.items():
            check_known("life-history trait", name, [field.name for field in fields(cls)])
            if name in LIMITS and isinstance(value, Mapping):
                with located(name):
                    values[name] = Prior.from_dict(value)
        return cls(**values)

    def sample(self, size: int = 10_000, seed: Seed = 0) -> Traits:
        """Return draws of the traits that were given, and of those that they can fill.

        Draws that no fish could have, such as maturity beyond linf, are left out with a warning.

        Parameters
        ----------
        size : int, optional
            The number of draws.
        seed : int or Generator, optional
            The seed of the random numbers.

        Returns
        -------
        mapping
            An array of draws for each trait, in the units of the arguments.
        """
        traits, _ = draw(self, size, np.random.default_rng(seed))
        return traits


def given(history: LifeHistory) -> dict[str, float | Prior]:
    """Return the traits that were stated."""
    return {name: value for name in LIMITS if (value := getattr(history, name)) is not None}


def is_teleost(history: LifeHistory) -> bool:
    """Say whether it is a teleost, as one without a taxon is taken to be."""
    return lineage(history.taxon).get("group", "Teleost") == "Teleost"


def describe(history: LifeHistory, used: set[str]) -> str:
    """Cite the traits named in `used`: their values, their sources, and which were filled."""
    stated = {name: value for name, value in given(history).items() if name in used}
    listed = [
        f"{name} {value}" + (f" [{value.source}]" if value.source else "")
        if isinstance(value, Prior)
        else f"{name} {value:g}"
        for name, value in stated.items()
    ]
    text = f"Traits: {'; '.join(listed)}" + (f" ({history.source})." if history.source else ".")
    filled = [name for name in FILL_SD if name in used and name not in stated]
    if borrowed := [name for name in _from_relatives(history) if name in filled]:
        text += f" Predicted from its relatives: {', '.join(borrowed)}."
    if filled := [name for name in filled if name not in borrowed]:
        text += f" Filled as in Pardo et al. (2012), Table 1: {', '.join(filled)}."
    return text


def with_origins(history: LifeHistory, names: set[str]) -> set[str]:
    """Return `names` with the traits from which the missing ones among them are filled."""
    origins = {
        "age_at_maturity": {"length_at_maturity", "linf", "k", "t0"},
        "length_at_maturity": {"linf", "k", "t0", "age_at_maturity"}
        if history.age_at_maturity is not None
        else {"linf"},
        "k": {"linf"},
        "linf": {"max_length"},
    }
    names = set(names)
    for name, needed in origins.items():
        if name in names and getattr(history, name) is None:
            names |= needed
    if names.intersection(_from_relatives(history)):
        names |= given(history).keys() & TRAITS
    if history.age_at_maturity is not None and history.length_at_maturity is None:
        names.discard("length_at_maturity")
    return names


def draw(history: LifeHistory, size: int, rng: np.random.Generator) -> tuple[Traits, int]:
    """Return the possible draws of the traits, and the number that were not."""
    size = whole_number("The number of draws", size, at_least=100, at_most=MAX_DRAWS)
    traits = {
        name: value.sample(size, rng) if isinstance(value, Prior) else np.full(size, float(value))
        for name, value in given(history).items()
    }
    faults = {
        f"{name} outside {LIMITS[name][0]:g} to {LIMITS[name][1]:g}": ~(
            (values > LIMITS[name][0]) & (values < LIMITS[name][1])
        )
        for name, values in traits.items()
    }
    with np.errstate(invalid="ignore", divide="ignore"):
        names = lineage(history.taxon)
        if borrowed := _from_relatives(history):
            predicted = read_trait_model().sample(names, traits, rng)
            traits |= {name: predicted[name] for name in borrowed}
        _fill(traits, names.get("group"), rng, size)
    for name in traits.keys() - given(history).keys() - {"t0"}:
        faults[f"no positive {name}"] = ~(np.isfinite(traits[name]) & (traits[name] > 0))
    if "age_at_maturity" in traits and "max_age" in traits:
        faults["maturity after max_age"] = traits["age_at_maturity"] > traits["max_age"]
    if "length_at_maturity" in traits and "linf" in traits:
        faults["maturity beyond linf"] = traits["length_at_maturity"] > traits["linf"]
    keep = kept({cause: faults[cause] for cause in sorted(faults)}, size)
    return {name: values[keep] for name, values in traits.items()}, size - int(keep.sum())


def kept(faults: Mapping[str, np.ndarray], size: int) -> np.ndarray:
    """Return which draws have no fault. Warn if over 1% have one, and refuse if over half do."""
    keep = np.ones(size, dtype=bool)
    for fault in faults.values():
        keep &= ~fault
    lost = 1 - keep.mean()
    causes = "; ".join(f"{cause} in {bad.mean():.1%}" for cause, bad in faults.items() if bad.any())
    if lost > 0.5:
        raise InputError(f"{lost:.0%} of the draws cannot be used: {causes}. Check the traits.")
    if lost > 0.01:
        warnings.warn(f"{lost:.1%} of the draws were left out: {causes}.", InputWarning, 4)
    return keep


def length_at(traits: Traits, age: Any) -> np.ndarray:
    """Return length at an age that may differ between draws. It is negative before t0."""
    return traits["linf"] * -np.expm1(-traits["k"] * (age - traits["t0"]))


def age_at(traits: Traits, length: np.ndarray) -> np.ndarray:
    """Invert the growth curve."""
    return traits["t0"] - np.log1p(-length / traits["linf"]) / traits["k"]


def typical_length_at_maturity(linf: Any) -> np.ndarray:
    """Return that of a teleost, in cm (Pardo et al. 2012, Table 1)."""
    return 0.64 * np.power(linf, 0.95)


def _from_relatives(history: LifeHistory) -> list[str]:
    """Return the traits of growth that relatives fill. Length alone says little of a fish's k."""
    names = lineage(history.taxon)
    is_placed_fish = "family" in names and names.get("group") not in (None, "Invertebrate")
    if not is_placed_fish or (history.linf is None and history.max_length is None):
        return []
    return [name for name in ("linf", "k") if getattr(history, name) is None]


def _fill(traits: Traits, group: str | None, rng: np.random.Generator, size: int) -> None:
    shark = group == "Chondrichthyan"
    error = {name: sd * rng.standard_normal(size) for name, sd in FILL_SD.items()}
    for name, value in {"t0": 0.0, "weight_b": 3.0, "weight_a": 0.01}.items():
        # The default coefficient belongs to a fish's shape, and is wrong beside any other exponent.
        if name != "weight_a" or (np.all(traits["weight_b"] == 3) and group != "Invertebrate"):
            traits.setdefault(name, np.full(size, value))
    if "linf" not in traits and "max_length" in traits:
        traits["linf"] = 10**0.044 * traits["max_length"] ** 0.9841 * np.exp(error["linf"])
    if "linf" not in traits:
        return
    if group == "Invertebrate":
        if "k" not in traits:
            return
        if not traits.keys() & {"length_at_maturity", "age_at_maturity"}:
            message = "This invertebrate's maturity is filled by a rule for teleosts. Give it."
            warnings.warn(message, InputWarning, 4)
    linf = traits["linf"]
    longest = traits.get("max_length", (linf / 10**0.044) ** (1 / 0.9841))
    if "k" not in traits:
        if shark:
            _check_shark_size(float(np.nanmedian(longest)))
        centre = 0.97 - 0.17 * np.log(longest) if shark else 2.15 * linf**-0.46
        traits["k"] = centre * np.exp(error["k"])
        # In Then et al.'s database k × max_age is typically near 3.
        if "max_age" in traits and np.nanmedian(centre * traits["max_age"]) > 15:
            warnings.warn(
                f"The k that length implies, {np.nanmedian(centre):.2g}, is far too fast for a "
                "fish that lives so long, and overstates its productivity. Give k.",
                InputWarning,
                4,
            )
    if "length_at_maturity" not in traits and "age_at_maturity" in traits:
        traits["length_at_maturity"] = length_at(traits, traits["age_at_maturity"])
    if "length_at_maturity" not in traits:
        # As a share of the linf that this size implies, so that it cannot exceed the drawn one.
        share = (
            (0.7 * longest + 3.29) / (10**0.044 * longest**0.9841)
            if shark
            else typical_length_at_maturity(linf) / linf
        )
        sd, centre = FILL_SD["length_at_maturity"], special.logit(share)
        logit = centre + error["length_at_maturity"]
        if "max_age" in traits:
            # Truncated, because a fish that lives to max_age has matured by then.
            limit = (special.logit(length_at(traits, traits["max_age"]) / linf) - centre) / sd
            below = special.log_ndtr((logit - centre) / sd) + special.log_ndtr(limit)
            logit = centre + sd * special.ndtri_exp(below)
        traits["length_at_maturity"] = linf * special.expit(logit)
    traits.setdefault("age_at_maturity", age_at(traits, traits["length_at_maturity"]))


def _check_shark_size(max_length: float) -> None:
    limit = math.exp(0.97 / 0.17)
    rule = f"The elasmobranch rule for k falls to zero at a maximum length of {limit:.1f} cm"
    if max_length >= limit:
        raise InputError(
            f"{rule}, so it cannot serve for {max_length:.4g} cm. Give k, or name the species."
        )
    if max_length > 220:
        warnings.warn(f"{rule}; distrust it at {max_length:.4g} cm.", InputWarning, 5)
