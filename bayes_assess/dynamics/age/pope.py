"""Pope's (1972) catch equation: half of M, each fleet in turn, and then the other half of M.

A fleet with harvest rate u and selectivity s takes u·s of the fish that are left:

    catch = N · exp(−M/2) · Π_earlier (1 − u·s) · u·s,    survival = exp(−M) · Π (1 − u·s)
"""

from bayes_assess.dynamics.age.mortality import (
    Array,
    Gradient,
    Mortality,
    add_fleet,
    add_fleet_adjoint,
    exploitable,
    exploitable_adjoint,
)
from bayes_assess.engine.jit import loop


@loop
def _exposure(year: Mortality, f: int, a: int) -> float:
    """Return the share that is left for a fleet, once those before it have fished."""
    return year.half_survival[a] * (1 - year.fishing[a] if f and not year.together else 1.0)


@loop
def _exposure_adjoint(a: int, d_log_exposure: float, d: Gradient) -> None:
    d.M[a] -= d_log_exposure / 2
    d.F[a] -= d_log_exposure  # only the earlier fleets have yet to read it


@loop
def _fish_fleet(year: Mortality, f: int) -> None:
    rate = year.rates[f]
    for a in range(year.M.size):
        half, exposure = year.half_survival[a], _exposure(year, f, a)
        earlier = year.fishing[a] if f else 0.0
        fishing = add_fleet(earlier, rate * year.selectivity[f, a], year.together)
        year.exposure[f, a], year.fishing[a] = exposure, fishing
        year.survival[a] = half * half * (1 - fishing)


@loop
def fish(year: Mortality) -> None:
    """Fill the year's results from its rates."""
    for f in range(year.rates.size):
        _fish_fleet(year, f)


@loop
def fish_adjoint(year: Mortality, d: Gradient) -> None:
    """Pass `d.F` and `d.log_exposure` on to M, selectivity and the rates."""
    for f in range(year.rates.size - 1, -1, -1):
        add_fleet_adjoint(year, f, d)
        for a in range(year.M.size):
            _exposure_adjoint(a, d.log_exposure[f, a], d)
            if year.together:  # no fleet's exposure depends on another's catch
                d.F[a] += d.log_exposure[f, a]


@loop
def take(year: Mortality, numbers: Array, weight: Array, catch: Array, max_rate: float) -> bool:
    """Fill the year with the rates that take `catch`. Return False if one passes `max_rate`."""
    for f in range(catch.size):
        biomass = 0.0
        for a in range(numbers.size):
            biomass += numbers[a] * _exposure(year, f, a) * year.selectivity[f, a] * weight[a]
        year.rates[f] = catch[f] / biomass if catch[f] > 0 else 0.0
        if not year.rates[f] <= max_rate:
            return False
        _fish_fleet(year, f)
    return True


@loop
def take_adjoint(
    year: Mortality, numbers: Array, weight: Array, catch: Array, d_numbers: Array, d: Gradient
) -> None:
    """Differentiate `take`, turning `d.rates` into the gradient of the catch."""
    for f in range(year.rates.size - 1, -1, -1):
        rate = year.rates[f]
        biomass = catch[f] / rate if rate > 0 else exploitable(year, f, numbers, weight)
        add_fleet_adjoint(year, f, d)
        d.rates[f] = d.rates[f] / biomass if biomass > 0 else 0.0
        d_biomass = -d.rates[f] * rate
        for a in range(numbers.size):
            d_log = exploitable_adjoint(year, f, a, numbers, d_biomass * weight[a], d_numbers, d)
            _exposure_adjoint(a, d_log, d)
