"""Matching a pool with the stocks' fleets, years and parameters. Nothing here imports PyMC."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayes_assess.data.age_stock import FLEET
from bayes_assess.errors import InputError, unknown
from bayes_assess.models.base import Model
from bayes_assess.models.catch_at_age import CatchAtAge
from bayes_assess.models.catch_at_age.blocks import owner
from bayes_assess.models.multi_stock.pool import Pool
from bayes_assess.models.parameters import Parameter
from bayes_assess.priors import level
from bayes_assess.priors.scales import RICKER_STEEPNESS, STEEPNESS, Scale

FEWEST_YEARS = 3
#: No fleet can have this name.
_ALL_FLEETS = "\0"


@dataclass(frozen=True, eq=False)
class Member:
    """One stock's share in a pool."""

    stock: str
    model: Model
    #: For a trend: the fleet. For a trend or recruitment: the years of catch, or of birth.
    fleet: str = ""
    years: np.ndarray = None  # type: ignore[assignment]
    #: For the other pools: the parameter.
    parameter: Parameter = None  # type: ignore[assignment]

    def pooled(self) -> set[tuple[object, ...]]:
        """Return a key for each thing that the pool takes over."""
        if self.parameter:
            return {(self.stock, self.parameter.name, self.parameter.member)}
        return {(self.stock, self.fleet, year) for year in self.years}


def members(pool: Pool, stocks: Mapping[str, Model]) -> list[Member]:
    """Return the members of a pool, or say why a stock cannot be one."""
    found = []
    for name in set(pool.fleet) - stocks.keys() if isinstance(pool.fleet, Mapping) else ():
        raise unknown("stock under a pool's fleet:", name, stocks)
    for name in set(pool.follows) - stocks.keys() if isinstance(pool.follows, Mapping) else ():
        raise unknown("stock under a pool's follows:", name, stocks)
    for name in pool.stocks or stocks:
        if name not in stocks:
            raise unknown(f"stock in the pool of {pool.what}:", name, stocks)
        try:
            found.append(member(pool, name, stocks[name]))
        except InputError as error:
            raise InputError(f"'{name}' cannot join the pool of {pool.what}: {error}") from None
    if len(found) < 2 and not pool.learnt:
        raise InputError(f"The pool of {pool.what} needs at least two stocks.")
    if found[0].parameter and len({(member.parameter.name, scale(member)) for member in found}) > 1:
        kinds = ", ".join(f"{member.parameter.name} of '{member.stock}'" for member in found)
        raise InputError(f"The pool of {pool.what} mixes different quantities or curves: {kinds}.")
    if pool.what == "f_trend" and not pool.trend:
        for joiner in found:
            others = np.concatenate([other.years for other in found if other is not joiner])
            if np.isin(joiner.years, others).sum() < FEWEST_YEARS:
                raise InputError(
                    f"'{joiner.stock}' shares too few years with the rest of its pool."
                )
    return found


def member(pool: Pool, name: str, model: Model) -> Member:
    """Return one stock's share in a pool."""
    if pool.what == "f_trend":
        fleet = _fleet(pool.fleet_of(name), model)
        catch = model.stock.fleets.get(fleet, model.stock.catch)
        return Member(name, model, fleet, within(pool, model.stock.years[catch != 0]))
    if pool.what == "f_level":
        return Member(name, model, _ALL_FLEETS, within(pool, model.stock.years)[-level.YEARS :])
    if pool.what == "recruitment":
        if not model.named("recruitment_sd"):
            raise InputError("it has no recruitment deviations.")
        # The first value of a series is no innovation.
        years = model.stock.years[1:] - recruit_age(model)
        if isinstance(model, CatchAtAge) and (own := model.setup.integrated):
            first, last = own.recruitment.get("years", (0, 0))
            years = np.intersect1d(years, np.arange(first + 1, last + 1) - recruit_age(model))
        return Member(name, model, years=within(pool, years))
    names, whose = ["steepness"], None
    if pool.what == "selectivity":
        names, whose = (
            ["length_at_selection", "age_at_selection"],
            _selector(pool.fleet_of(name), model),
        )
    elif pool.what == "catchability":
        names, whose = ["q", "survey_q"], pool.fleet_of(name)
    choices = [p for p in model.parameters if p.name in names and whose in (None, p.member)]
    if not choices:
        raise InputError(f"it has no {' or '.join(names)}" + f" for '{whose}'" * bool(whose) + ".")
    if len({choice.member for choice in choices}) > 1:
        raise InputError("it has several surveys. Name one as the pool's fleet.")
    if choices[0].name == "steepness" and model.options["recruitment"] == "hockey-stick":
        raise InputError("the steepness of a hockey stick is not that of other curves.")
    if not choices[0].prior:
        raise InputError(f"its {choices[0].name} is fixed. Give it a prior.")
    return Member(name, model, parameter=choices[0])


def scale(member: Member) -> Scale:
    """Return the scale on which a parameter is pooled."""
    if member.parameter.name != "steepness":
        return Scale()
    return RICKER_STEEPNESS if member.model.options["recruitment"] == "ricker" else STEEPNESS


def recruit_age(model: Model) -> int:
    """Return the first age of an age-structured model."""
    return int(
        model.stock.ages[0] if isinstance(model, CatchAtAge) else vars(model)["biology"].age[0]
    )


def _fleet(named: str | None, model: Model) -> str:
    """A stock whose catch is not split counts as wholly caught by the pool's fleet."""
    fleets = list(model.stock.fleets) or [FLEET]
    if named in fleets:
        return str(named)
    if len(fleets) == 1 and (named is None or fleets == [FLEET]):
        return fleets[0]
    if named is None:
        raise InputError(
            f"it has several fleets. Name one as the pool's fleet: {', '.join(fleets)}."
        )
    raise unknown("fleet", named, fleets)


def _selector(named: str | None, model: Model) -> str:
    """Return the name under which the fleet's or survey's latest selectivity has its parameters."""
    if not isinstance(model, CatchAtAge):
        return _fleet(named, model)
    if model.setup.integrated:
        raise InputError("the curves of an integrated model cannot be pooled.")
    option = model.options["selectivity"]
    gear = str(named) if named in option else _fleet(named, model)
    gear = owner(option, gear)
    return [block.name for block in model.setup.gears.blocks if block.gear == gear][-1]


def within(pool: Pool, years: np.ndarray) -> np.ndarray:
    """Return those of the years that the pool covers."""
    for span in (pool.years, pool.learnt and pool.learnt.years[[0, -1]].tolist()):
        if span:
            years = years[(years >= span[0]) & (years <= span[1])]
    if years.size < FEWEST_YEARS:
        raise InputError(f"it has under {FEWEST_YEARS} years in the pool.")
    return years


def fitted_F(member: Member, posterior: Any) -> np.ndarray:
    """Return draws (draw, year) of the F that a trend pools, from the stock's own posterior."""
    if member.model.family == "production":
        F = posterior["F"].sel(year=member.years).to_numpy() * catch_share(member)
    else:
        F = posterior["fleet_F"].sel(catch_year=member.years, fleet=member.fleet).to_numpy()
        F = -np.log1p(-F) if member.model.options["catch_equation"] == "pope" else F
    return F.reshape(-1, member.years.size)


def catch_share(member: Member) -> np.ndarray:
    """Return the pooled fleet's share of the catch in each pooled year."""
    stock = member.model.stock
    steps = member.years - stock.years[0]
    return stock.fleets.get(member.fleet, stock.catch)[steps] / stock.catch[steps]
