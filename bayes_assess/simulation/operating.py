"""The operating model: the truth that a procedure is tested against."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from bayes_assess.advice.population import AgePopulation, Noise, Population
from bayes_assess.biology.arrays import checked
from bayes_assess.errors import InputError, number, whole_number
from bayes_assess.simulation.equilibrium import with_msy
from bayes_assess.simulation.fishery import AgeFishery, Fishery, TrueYear
from bayes_assess.simulation.random_streams import RandomStreams, Varying, check

NOISE_LIMITS: dict[str, dict[str, float]] = {
    "recruitment_sd": {"at_least": 0, "at_most": 3},
    "recruitment_autocorrelation": {"above": -1, "at_most": 0.999},
}
_AT_AGE = {"selectivity_cv": 2.0, "weight_cv": 2.0, "discards": 1.0}


class Start(NamedTuple):
    """A block of runs as management begins."""

    population: Population
    #: The years before, oldest first.
    history: list[TrueYear]
    #: What differs between the runs, by name.
    parameters: dict[str, np.ndarray]
    #: Cautions, each with the number of runs that it applies to.
    notes: Mapping[str, int]
    #: Length at age, if it is known.
    length: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class OperatingModel:
    """A stock, from `from_fit`, `from_priors` or `from_numbers`, and how its future varies.

    Parameters
    ----------
    source : callable
        What draws the stock and its history. Those three functions supply it.
    recruitment_sd, recruitment_autocorrelation : float, Prior or list, optional
        Of log recruitment. They replace the source's from the first managed year. Without
        ages, they are of process error.
    regime_shifts : mapping of int to float, optional
        From each given year (1 is the first managed year), R0 and B0 are this multiple of the
        original. Status is then measured against the new B0.
    selectivity_cv, weight_cv : float or array_like, optional
        Of independent lognormal deviations in each year and age: a number, or one for each
        age.
    discards : float or array_like, optional
        The share of the fish killed at each age that is thrown back dead. A TAC limits
        landings.
    max_F : float, optional
        A cap on F, per year, in the model's own terms. A TAC that needs more is not fully
        taken.
    """

    source: Callable[[RandomStreams], Start] = field(repr=False)
    _: KW_ONLY
    recruitment_sd: Varying | None = None
    recruitment_autocorrelation: Varying | None = None
    regime_shifts: Mapping[int, float] = field(default_factory=dict)
    selectivity_cv: ArrayLike = 0.0
    weight_cv: ArrayLike = 0.0
    discards: ArrayLike = 0.0
    max_F: float | None = None

    def __post_init__(self) -> None:
        if not callable(self.source):
            raise InputError("Make an operating model with from_fit, from_priors or from_numbers.")
        for name, limits in NOISE_LIMITS.items():
            if getattr(self, name) is not None:
                check(name, getattr(self, name), **limits)
        for name, highest in _AT_AGE.items():
            checked(name, getattr(self, name), at_least=0, at_most=highest)
        if np.min(checked("discards", self.discards)) == 1:
            raise InputError("discards is 1 at every age, so nothing would be landed.")
        if self.max_F is not None:
            number("max_F", self.max_F, above=0)
        if not isinstance(self.regime_shifts, Mapping):
            raise InputError("regime_shifts maps a year to a multiple of R0, as in {1: 0.5}.")
        vars(self)["regime_shifts"] = {
            whole_number(
                "The year of a regime shift", int(k) if str(k).isdecimal() else k, at_least=1
            ): number("A regime's multiple of R0", times, above=0)
            for k, times in self.regime_shifts.items()
        }

    def replace(self, **changes: Any) -> Self:
        """Return a copy with another future.

        Parameters
        ----------
        **changes
            Arguments of `OperatingModel`.

        Returns
        -------
        OperatingModel
            The same stock and history.
        """
        return replace(self, **changes)

    def start(self, random: RandomStreams) -> Start:
        """Internal: draw a block of runs as management begins."""
        start = self.source(random)
        stock, parameters = start.population, dict(start.parameters)
        for name in _AT_AGE:
            values = checked(name, getattr(self, name))
            if not isinstance(stock, AgePopulation):
                if values.any():
                    raise InputError(f"{name} needs an operating model with ages.")
            elif values.shape not in ((), (ages := stock.numbers.shape[2],)):
                raise InputError(f"{name} must be one number, or one for each of {ages} ages.")
        if isinstance(stock, AgePopulation) and np.any(self.discards):
            landed = stock.schedules.landed * (1 - np.asarray(self.discards))
            stock = with_msy(replace(stock, schedules=stock.schedules._replace(landed=landed)))
        stated = {
            name: random.draw(name, getattr(self, name), **limits)
            for name, limits in NOISE_LIMITS.items()
            if getattr(self, name) is not None
        }
        if stated:
            old = stock.noise
            sd = stated.get("recruitment_sd", old.sd / np.sqrt(1 - old.autocorrelation**2))
            linked = stated.get("recruitment_autocorrelation", old.autocorrelation)
            noise = Noise.stationary(
                old.last, sd, linked, mean_one=isinstance(stock, AgePopulation)
            )
            stock = replace(stock, noise=noise)
        return start._replace(population=stock, parameters=parameters | stated)

    def without_source(self) -> Self:
        """Internal: a copy without the source, which may hold a whole fit, to send to a worker."""
        return replace(self, source=Start)  # type: ignore[arg-type]

    def fishery(self, stock: Population, random: RandomStreams) -> Fishery:
        """Internal: what steps a block of runs through this future."""
        if not isinstance(stock, AgePopulation):
            return Fishery(stock, random, self.max_F)
        varies = {"selectivity_cv": self.selectivity_cv, "weight_cv": self.weight_cv}
        return AgeFishery(stock, random, self.max_F, **varies, kept=1 - np.asarray(self.discards))  # type: ignore[arg-type]
