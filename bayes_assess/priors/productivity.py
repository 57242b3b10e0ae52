"""Priors on a stock's productivity that follow from its life history."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from bayes_assess.biology import PerRecruit, StockRecruit, logistic, von_bertalanffy
from bayes_assess.errors import InputError
from bayes_assess.priors import demography, mortality
from bayes_assess.priors import life_history as lh
from bayes_assess.priors.joint import JointLognormal
from bayes_assess.priors.life_history import LifeHistory, Seed, Traits
from bayes_assess.priors.lookup import library
from bayes_assess.priors.prior import Derived, Prior, gamma
from bayes_assess.priors.scales import PROBABILITIES, Scale, rounded
from bayes_assess.priors.taxonomy import lineage, require_placed

_SCHEDULES = {"k", "t0", "weight_b", "age_at_maturity", "maturity_width", "steepness"}
_LITTERS = {"age_at_maturity", "litter_size", "breeding_interval"}
#: Draws at a time, which bounds the memory that schedules at age take.
_BLOCK = 2500


@dataclass(frozen=True, eq=False)
class Productivity(Derived):
    """Draws of a rate that follows from a life history, and the prior that they give."""

    #: Every draw, in one column or (r, shape) in two. NaN marks one with no solution.
    draws: np.ndarray = field(repr=False)
    source: str

    @cached_property
    def prior(self) -> Prior | JointLognormal:
        """The lognormal or gamma that is closer to the positive draws, or their joint lognormal."""
        columns = self.draws.reshape(len(self.draws), -1)
        faults = {
            "no solution": np.isnan(columns).any(axis=1),
            "a stock that declines even if unfished": (columns <= 0).any(axis=1),
        }
        keep = lh.kept(faults, len(columns))
        source = self.source
        if not keep.all():
            source += f" Draws left out for want of a positive solution: {np.mean(~keep):.2%}."
        parts = [Scale().from_draws(column, source) for column in columns[keep].T]
        if len(parts) == 1:
            return _closer(parts[0], columns[keep, 0])
        first, second = (part.arguments for part in parts)
        return JointLognormal(
            median=(first["median"], second["median"]),
            log_sd=(first["log_sd"], second["log_sd"]),
            correlation=rounded(np.corrcoef(np.log(columns[keep].T))[0, 1]),
            source=source,
        )


def _closer(lognormal: Prior, draws: np.ndarray) -> Prior:
    """Prefer a gamma where draws crowd towards zero, and a lognormal's upper tail is too long."""
    rival = gamma(mean=rounded(draws.mean()), sd=rounded(draws.std()), source=lognormal.source)
    values = np.quantile(draws, PROBABILITIES)
    return min(lognormal, rival, key=lambda prior: np.abs(prior.cdf(values) - PROBABILITIES).max())


def demographic_r(
    life_history: LifeHistory, *, draws: int = 10_000, seed: Seed = 0
) -> Productivity:
    """Return the intrinsic rate of increase r, per year, that steepness implies.

    It solves Σ l·m·exp(−r·age) = 1 from age 1, with survival l = exp(−M(age − 1)) and recruits
    per fish m = α̂ · weight · maturity / φ₀, where α̂ = 4h/(1 − h) and φ₀ = Σ l · weight · maturity.
    It is meant for a Schaefer model, but tends to exceed twice the U_MSY of assessed stocks, to
    which the r of `predict_traits` is fitted. Source: McAllister et al. (2001).

    Parameters
    ----------
    life_history : LifeHistory
        It needs k and age_at_maturity, and M or traits that predict it.
    draws : int, optional
        The number of random draws.
    seed : int or Generator, optional
        The seed of the random numbers.

    Returns
    -------
    Productivity
        The `draws` of r, per year, and the `prior` that they give.
    """
    method = "Demographic r of McAllister et al. (2001)."
    traits, source = _traits(life_history, _SCHEDULES, method, draws, seed)
    results = []
    for block in _blocks(traits):
        weight, maturity, _ = _schedules(block)
        compensation = StockRecruit(block["steepness"]).compensation
        results.append(
            demography.growth_at_low_density(block["M"], weight * maturity, compensation)
        )
    return Productivity(np.concatenate(results), source)


def r_and_shape(life_history: LifeHistory, *, draws: int = 10_000, seed: Seed = 0) -> Productivity:
    """Return the r and shape of the production curve that matches the age-structured stock.

    For each draw, an age-structured Beverton-Holt equilibrium gives MSY, and the exploitable
    biomass at the start of the year at MSY (B) and unfished (K). The Pella-Tomlinson shape m
    solves m^(1/(1 − m)) = B/K, and r = m · MSY/B, so both curves have the same peak. Give the
    result to `Production` as ``r_and_shape``, which keeps the correlation.

    Only the equilibrium is matched. A production model has no delay between spawning and
    recruitment, so it rebuilds a late-maturing stock far too fast. For rebuilding, use `SRA`.

    Parameters
    ----------
    life_history : LifeHistory
        As for `demographic_r`, with any age at selection.
    draws : int, optional
        The number of random draws.
    seed : int or Generator, optional
        The seed of the random numbers.

    Returns
    -------
    Productivity
        The `draws` of r, per year, and the shape, and the `prior` that they give.
    """
    method = "r and shape that match the MSY and B_MSY of an age-structured equilibrium."
    needs = _SCHEDULES | {"age_at_selection", "selection_width"}
    traits, source = _traits(life_history, needs, method, draws, seed)
    results, at_limit = [], 0
    for block in _blocks(traits):
        weight, maturity, selectivity = _schedules(block)
        curve = StockRecruit(block["steepness"])
        # With selectivity in place of maturity, "spawners" are the exploitable biomass.
        stock, exploitable = (
            PerRecruit(M=block["M"][:, None], weight=weight, maturity=m, selectivity=selectivity)
            for m in (maturity, selectivity)
        )
        peak = stock.msy(curve)
        F = peak["F_MSY"]
        per_recruit = exploitable.spawners(F)
        shape = demography.pella_tomlinson_shape(
            curve.equilibrium(stock.spr(F)) * per_recruit / exploitable.spawners()
        )
        results.append(np.column_stack([shape * stock.yields(F) / per_recruit, shape]))
        at_limit += int(peak["at_limit"].sum())
    delay = np.median(traits.get("age_at_selection", traits["age_at_maturity"]))
    source += (
        f" It matches the equilibrium only: it ignores the {delay:.3g} years from spawning to "
        "recruitment, so it rebuilds a depleted stock too fast. Take rebuilding times from SRA."
    )
    if at_limit:
        # They are the most productive draws, so leaving them out would bias the prior.
        share = at_limit / traits["M"].size
        source += (
            f" In {share:.1%} of the draws yield is greatest when all selected fish are taken."
        )
    return Productivity(np.concatenate(results), source)


def euler_lotka_r(
    life_history: LifeHistory, *, draws: int = 10_000, seed: Seed = 0
) -> Productivity:
    """Return r, per year, for a species whose litters can be counted, such as a shark.

    It solves Σ l·b·exp(−r·age) = 1 from maturity to max_age (or without end), where
    b = litter_size / (2 · breeding_interval). Survival l is `survival_to_maturity`, or else
    exp(−M · age_at_maturity), and then falls at rate M. Source: Pardo et al. (2012), eq. 36-38.

    Parameters
    ----------
    life_history : LifeHistory
        It needs age_at_maturity, litter_size and breeding_interval, and M or its predictors.
    draws : int, optional
        The number of random draws.
    seed : int or Generator, optional
        The seed of the random numbers.

    Returns
    -------
    Productivity
        The `draws` of r, per year, and the `prior` that they give.
    """
    method = "Euler-Lotka r, after Pardo et al. (2012)."
    needs = _LITTERS | {"max_age", "survival_to_maturity"}
    traits, source = _traits(life_history, needs, method, draws, seed)
    r = demography.euler_lotka(*_lifespan(traits), _recruits(traits))
    return Productivity(r, source)


def rebound_potential(
    life_history: LifeHistory, *, draws: int = 10_000, seed: Seed = 0
) -> Productivity:
    """Return the r, per year, at which a stock fished at Z = 2M grows when fishing stops.

    Juvenile survival is set so that the fished stock just replaces itself, and kept in
    `euler_lotka_r`. Fecundity cancels, unless it is too low for any survival to be enough.
    Source: Au & Smith (1997), as eq. 37 and 39 of Pardo et al. (2012).

    Parameters
    ----------
    life_history : LifeHistory
        It needs age_at_maturity, and M or traits that predict it.
    draws : int, optional
        The number of random draws.
    seed : int or Generator, optional
        The seed of the random numbers.

    Returns
    -------
    Productivity
        The `draws` of r, per year, and the `prior` that they give.
    """
    method = "Rebound potential of Au & Smith (1997)."
    traits, source = _traits(life_history, {"age_at_maturity", "max_age"}, method, draws, seed)
    M, maturity, last = _lifespan(traits)
    recruits = 1 / demography.spawnings(2 * M, last - maturity + 1)
    r = demography.euler_lotka(M, maturity, last, recruits)
    if "litter_size" in traits and "breeding_interval" in traits:
        r = np.where(recruits <= _daughters(traits), r, np.nan)
    return Productivity(r, source)


def F_extinct(life_history: LifeHistory, *, draws: int = 10_000, seed: Seed = 0) -> Productivity:
    """Return the F, per year, beyond which a female cannot replace herself.

    It solves l·b = exp(F(age_at_maturity − age_at_selection + 1)) · (1 − exp(−M − F)), with l
    and b as in `euler_lotka_r`. Selection must begin by maturity, and begins then unless it is
    given. Source: Myers & Mertz (1998), as eq. 40-41 of Pardo et al. (2012).

    Parameters
    ----------
    life_history : LifeHistory
        As for `euler_lotka_r`, with any age at selection.
    draws : int, optional
        The number of random draws.
    seed : int or Generator, optional
        The seed of the random numbers.

    Returns
    -------
    Productivity
        The `draws` of F, per year, and the `prior` that they give.
    """
    method = "F_extinct of Myers & Mertz (1998)."
    needs = _LITTERS | {"age_at_selection", "survival_to_maturity"}
    traits, source = _traits(life_history, needs, method, draws, seed)
    maturity = traits["age_at_maturity"]
    selection = traits.get("age_at_selection", maturity)
    if np.median(selection) > np.median(maturity):
        raise InputError("F_extinct needs age_at_selection at or before age_at_maturity.")
    F = demography.extinction_F(
        traits["M"], maturity, np.minimum(selection, maturity), _recruits(traits)
    )
    return Productivity(np.where(selection <= maturity, F, np.nan), source)


def _traits(
    history: LifeHistory, needs: set[str], method: str, size: int, seed: Seed
) -> tuple[Traits, str]:
    """Draw the traits with M and, if it is needed, steepness; and cite them all."""
    if "steepness" in needs and history.steepness is None:
        require_placed(names := lineage(history.taxon))
        if not lh.is_teleost(history):
            raise InputError(
                f"The library's steepness does not hold for {names['group'].lower()}s. Give "
                "steepness, use euler_lotka_r with litter_size and breeding_interval, or take r "
                "from predict_traits."
            )
        # Not the taxon's: most such entries rest on a few stocks, and r is so sensitive to them
        # that they swamp the life history. They do not predict assessed stocks' productivity.
        history = replace(history, steepness=library("steepness"))
    rng = np.random.default_rng(seed)
    traits, rejected = lh.draw(history, size, rng)
    if missing := sorted(needs & {"k", *_LITTERS} - traits.keys()):
        fillable = {"k", "age_at_maturity"}.intersection(missing)
        hint = f" linf or max_length can fill {' and '.join(sorted(fillable))}." * bool(fillable)
        hint *= lineage(history.taxon).get("group") != "Invertebrate"
        raise InputError(f"The life history lacks {', '.join(missing)}.{hint}")
    used = lh.with_origins(history, needs) | {"M"}
    if history.M is None:
        estimated = mortality.combine(history, traits, rng)
        traits["M"] = estimated.draws
        method += f" {estimated.method.rstrip('.')}, giving {estimated.prior}."
        used |= estimated.estimators_used
    source = f"{method} {lh.describe(history, used)}"
    return traits, source + f" Impossible draws left out: {rejected}." * bool(rejected)


def _blocks(traits: Traits) -> list[Traits]:
    starts = range(0, traits["M"].size, _BLOCK)
    return [{name: x[start : start + _BLOCK] for name, x in traits.items()} for start in starts]


def _schedules(traits: Traits) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return relative weight, maturity and selectivity, for each draw at each age from 1."""
    column = {name: values[:, None] for name, values in traits.items()}
    if np.median(traits["age_at_maturity"]) < 0.5:
        raise InputError("Yearly steps cannot describe a stock that matures within six months.")
    # The plus group starts where nearly all draws have stopped growing, or have no fish left.
    latest = np.maximum(traits["age_at_maturity"], traits.get("age_at_selection", 0))
    widths = traits.get("maturity_width", 0) + traits.get("selection_width", 0)
    settled = latest + 2 * widths + np.minimum(5 / traits["k"], 7 / traits["M"])
    last = min(max(np.quantile(settled, 0.98), latest.max() + 2), 600)
    age = np.arange(1, math.ceil(last) + 1)

    def ogive(midpoint: str, width: str) -> np.ndarray:
        if width in column:
            return logistic(age, midpoint=column[midpoint], width=column[width])
        # A knife edge, shared between the two ages beside it so that r is continuous.
        return np.clip(age - np.minimum(column[midpoint], age[-1]) + 1, 0, 1)

    length = von_bertalanffy(age, linf=1.0, k=column["k"], t0=column["t0"])
    maturity = ogive("age_at_maturity", "maturity_width")
    selected = "age_at_selection" in traits
    selectivity = ogive("age_at_selection", "selection_width") if selected else maturity
    return length ** column["weight_b"], maturity, selectivity


def _lifespan(traits: Traits) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    M = traits["M"]
    return M, traits["age_at_maturity"], traits.get("max_age", np.full(M.size, np.inf))


def _daughters(traits: Traits) -> np.ndarray:
    return traits["litter_size"] / traits["breeding_interval"] / 2


def _recruits(traits: Traits) -> np.ndarray:
    """Return the daughters a year of one female that live to mature."""
    survival = np.exp(-traits["M"] * traits["age_at_maturity"])
    return _daughters(traits) * traits.get("survival_to_maturity", survival)
