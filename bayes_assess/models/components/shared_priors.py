"""The evidence that model families share: indices, depletion priors and recruitment priors."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bayes_assess.data.stock import Index, Stock, listed
from bayes_assess.errors import InputError, number, unknown
from bayes_assess.models.parameters import Parameter, StatedPriors, within
from bayes_assess.models.protocol import Quantity
from bayes_assess.priors import Prior, gamma, library, log_uniform, lognormal
from bayes_assess.priors.scales import as_ricker

PRIOR_NAMES = ("q", "obs_sd", "obs_df", "depletion")
ERRORS = ("lognormal", "student-t")

QUANTITIES = {
    "q": Quantity("Catchability", "index per {catch}", "Expected index divided by biomass"),
    "obs_sd": Quantity(
        "Extra index SD", "", "Log-scale SD of an index beyond its standard errors and fixed_obs_sd"
    ),
    "obs_df": Quantity("Degrees of freedom", "", "Of the Student-t errors in the log indices"),
}


def index_options(errors: str, fixed_obs_sd: float) -> dict[str, str | float]:
    """Check the options of the index likelihood."""
    if (kind := str(errors).lower().replace("_", "-")) not in ERRORS:
        raise unknown("errors option", errors, ERRORS)
    return {"errors": kind, "fixed_obs_sd": number("fixed_obs_sd", fixed_obs_sd, at_least=0)}


def default_catchability(index: Index, stock: Stock) -> Parameter:
    """Return 1 for an absolute index, and otherwise a prior that says nothing about stock size."""
    if index.absolute:
        return Parameter("q", 1.0, index.name, "The index is absolute")
    largest = np.nansum([*stock.fleets.values()] or [stock.catch], axis=0).max()
    unit = float(np.exp(np.log(index.values).mean()) / largest)
    return Parameter(
        "q",
        log_uniform(lower=1e-6 * unit, upper=1e4 * unit),
        index.name,
        "Flat on the log scale, from 1e-6 to 1e4 times the mean index over the largest catch",
        start=unit / 5,
    )


def default_obs_sd(index: Index) -> Parameter:
    """Return the prior on an index's error beyond what is known."""
    prior = lognormal(median=0.15, log_sd=0.7)
    return Parameter("obs_sd", prior, index.name, "Weakly informative", start=0.2)


def index_parameters(
    stock: Stock,
    stated: StatedPriors,
    options: Mapping[str, Any],
    q: list[Parameter] | None = None,
    obs_sd: list[Parameter] | None = None,
) -> list[Parameter]:
    """Return each index's catchability and extra SD. `q` and `obs_sd` replace the defaults."""
    if not stock.indices:
        for name in ("q", "obs_sd", "obs_df"):
            stated.refuse(name, "the stock has no index")
        return []
    q = stated.each(q or [default_catchability(index, stock) for index in stock.indices])
    obs_sd = stated.each(obs_sd or [default_obs_sd(index) for index in stock.indices])
    for index, extra in zip(stock.indices, obs_sd, strict=True):
        known = index.se is not None and index.se.all()
        if extra.value == 0 and options["fixed_obs_sd"] == 0 and not known:
            raise InputError(
                f"Index '{index.name}' would have no error at all. Give it standard errors, "
                "fixed_obs_sd or an obs_sd above zero."
            )
    if options["errors"] == "lognormal":
        stated.refuse("obs_df", 'it needs errors = "student-t"')
        return q + obs_sd
    tails = Parameter("obs_df", gamma(shape=2, rate=0.1, lower=2), default="Weakly informative")
    return [*q, *obs_sd, stated.one(tails)]


def depletion_priors(stock: Stock, stated: StatedPriors) -> tuple[Prior, ...]:
    """Return the stated beliefs about depletion. One without a year is for the last catch year."""
    given = stated.values.get("depletion", ())
    priors: list[Prior] = []
    for prior in given if isinstance(given, tuple) else (given,):
        if not isinstance(prior, Prior):
            raise InputError(
                "depletion follows from the catches, so it cannot be fixed. Give it a prior, or a "
                'list of them: { dist = "beta", mean = 0.4, sd = 0.1, year = 2009 }.'
            )
        year = int(stock.years[-1]) if prior.year is None else prior.year
        if not stock.years[0] <= year <= stock.years[-1] + 1:
            years = listed([*stock.years, stock.years[-1] + 1])
            raise InputError(f"The depletion prior is for {year}, but the model covers {years}.")
        if not 0 < prior.quantile(0.5) < 2:
            raise InputError(
                f"Depletion is a share of the unfished level, such as 0.4, but {prior} has a "
                f"median of {prior.quantile(0.5):.3g}."
            )
        if year in [earlier.year for earlier in priors]:
            raise InputError(f"There are two depletion priors for {year}.")
        priors.append(prior.replace(year=year))
    return tuple(priors)


def check_informed(stock: Stock, has_belief: bool) -> None:
    """Refuse a model with nothing to say where the stock stands."""
    if not stock.indices and not has_belief:
        raise InputError(
            "Catch alone cannot show a stock's status. Add an index, or a depletion prior, or "
            'learn one from assessed stocks with preset = "assessed-stocks".'
        )


def depletion_option(depletion_as: str) -> dict[str, str]:
    """Check how depletion priors are to count."""
    if (kind := str(depletion_as).lower()) not in ("prior", "likelihood"):
        raise unknown("depletion_as option", depletion_as, ["prior", "likelihood"])
    return {"depletion_as": kind}


def index_assumptions(stock: Stock, errors: str, fixed_obs_sd: float) -> list[str]:
    """Describe the index likelihood."""
    if not stock.indices:
        return ["There is no abundance index: only the catches and the priors inform the result."]
    kind = "lognormal" if errors == "lognormal" else "Student-t on the log scale"
    fixed = f", a fixed SD of {fixed_obs_sd:g}" if fixed_obs_sd else ""
    sentences = [
        f"Each index is proportional to biomass. Its errors are {kind}, and combine its standard "
        f"errors{fixed} and an extra SD of its own."
    ]
    if has_interim_index(stock):
        sentences.append(
            f"The catch of {stock.years[-1] + 1} is not known. Until its index is taken, fishing "
            f"goes on at the rate of {stock.years[-1]}."
        )
    return sentences


def has_interim_index(stock: Stock) -> bool:
    """Say whether an index has a value from within the year after the last catch."""
    return any(index.timing and index.years[-1] > stock.years[-1] for index in stock.indices)


def index_biomass(
    stock: Stock, fleets: list[str], given: Mapping[str, str], gears: Sequence[str] = ()
) -> dict[str, str]:
    """Return what each index sees: "spawning", "total", or what a fleet or other gear selects."""
    indices = {index.name.lower(): index for index in stock.indices}
    valid = {name.lower(): name for name in ("spawning", "total", *fleets, *gears)}
    if given and {"spawning", "total"} & {name.lower() for name in (*fleets, *gears)}:
        raise InputError("index_biomass is ambiguous: a fleet is named 'spawning' or 'total'.")
    chosen = {}
    for name, what in given.items():
        if str(name).lower() not in indices:
            raise unknown("index under index_biomass:", name, [i.name for i in stock.indices])
        if str(what).lower() not in valid:
            raise unknown(f"biomass for index '{name}':", what, valid.values())
        chosen[str(name).lower()] = valid[str(what).lower()]
    for key, index in indices.items():
        if key not in chosen and (index.absolute or (len(fleets) > 1 and key not in valid)):
            raise InputError(
                f"Say under index_biomass which biomass index '{index.name}' measures: "
                f"{', '.join(valid.values())}."
            )
    return {i.name: chosen.get(key, valid.get(key, fleets[0])) for key, i in indices.items()}


def describe_index_biomass(chosen: Mapping[str, str]) -> list[str]:
    """Put the result of `index_biomass` in words."""
    seen = {"spawning": "spawning biomass", "total": "total biomass"}
    return [
        f"Index '{index}' sees the {seen.get(what, f'biomass selected by {what!r}')}."
        for index, what in chosen.items()
    ]


def recruitment_parameters(
    stated: StatedPriors, curve: str | None, varies: bool, taxon: Any
) -> list[Parameter]:
    """Return any curve's steepness, and the variation about it, by default from the library."""

    def parameter(name: str, lowest: float, highest: float) -> Parameter:
        if name in stated:
            return stated.one(Parameter(name, np.nan), lowest=lowest, highest=highest)
        if name == "steepness" and curve == "hockey-stick":
            why = "The hinge is flat on the log scale, from 1% of B0 to B0"
            return Parameter(name, log_uniform(lower=0.2, upper=20), default=why)
        prior = library(name, taxon)
        if name == "steepness" and curve == "ricker":
            prior = as_ricker(prior)  # the same number would mean another productivity
        prior = within(name, prior, lowest, highest)
        return Parameter(name, prior, default="From the prior library")

    highest = 1 if curve == "beverton-holt" else math.inf
    steepness = [parameter("steepness", 0.2, highest)] if curve else []
    if not varies:
        for name in ("recruitment_sd", "recruitment_autocorrelation"):
            stated.refuse(name, "recruitment_error is off")
        return steepness
    return [
        *steepness,
        parameter("recruitment_sd", 0, math.inf),
        parameter("recruitment_autocorrelation", -0.999, 0.999),
    ]
