"""The assessments inside a model-based procedure.

Each gives the stock at the start of the year after its data, as a `Population` that a harvest rule
can read. Only `Perfect` and `Shortcut` are ever shown the truth.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from bayes_assess.advice.population import AgePopulation, Noise, Population
from bayes_assess.dynamics.age.schedules import Schedules
from bayes_assess.errors import InputError, number
from bayes_assess.simulation.cohort_analysis import XSA, Inputs, averaged_ages, tuned
from bayes_assess.simulation.observation import Observed
from bayes_assess.simulation.random_streams import RandomStreams, log_sd


class Estimated(NamedTuple):
    """An assessment of every run. If the population has several draws a run, they are adjacent."""

    population: Population
    #: Whether each run's assessment failed its own check. Its last TAC then stands.
    failed: np.ndarray | bool = False


@dataclass(frozen=True)
class Perfect:
    """Knows the true numbers, mean schedules and reference points, but nothing of the future."""


@dataclass(frozen=True, kw_only=True)
class Shortcut:
    """The true stock, with abundance multiplied by `bias` and an autocorrelated lognormal error.

    F is divided by the same. It is quick, but cannot show an assessment's own feedback or lag.

    Parameters
    ----------
    cv : float, optional
        The CV of the error, whose mean is 1.
    autocorrelation : float, optional
        Of its logarithm, from one assessment to the next.
    bias : float, optional
        The mean ratio of assessed to true abundance.
    """

    cv: float = 0.2
    autocorrelation: float = 0.7
    bias: float = 1.0

    def __post_init__(self) -> None:
        number("cv", self.cv, at_least=0, at_most=3)
        number("autocorrelation", self.autocorrelation, at_least=0, at_most=0.999)
        number("bias", self.bias, above=0)


class ShortcutAssessment:
    """Carries the error of a `Shortcut` from year to year."""

    def __init__(self, settings: Shortcut, random: RandomStreams) -> None:
        self._rng, self._bias = random.stream("assessment"), settings.bias
        sd = np.full(random.runs, log_sd(settings.cv))
        first = sd * self._rng.standard_normal(random.runs) - sd**2 / 2
        self._noise = Noise.stationary(first, sd, 0 * sd + settings.autocorrelation, mean_one=True)

    def __call__(self, truth: Any) -> Estimated:
        self._noise = self._noise.following(self._rng)
        times = self._bias * np.exp(self._noise.last)
        changes: dict[str, Any] = {"recent_F": truth.recent_F / times}
        if isinstance(truth, AgePopulation):
            changes["numbers"] = truth.numbers * times[:, None, None]
            changes["earlier_ssb"] = tuple(ssb * times for ssb in truth.earlier_ssb)
        else:
            changes["depletions"] = tuple(value * times for value in truth.depletions)
        return Estimated(replace(truth, **changes))


class XSAAssessment:
    """Runs XSA, and sets up the short-term forecast of an ICES working group.

    Selectivity and weights are the means of the last three years, and future recruits are the
    geometric mean of the `recruitment_years` before the last two. There is no B0 or MSY.
    """

    def __init__(self, settings: XSA, first_age: int, averaged: np.ndarray) -> None:
        ages = first_age + np.arange(averaged.size)
        if settings.fbar_ages is not None:
            averaged = averaged_ages(ages, settings.fbar_ages)
        self._settings, self._first_age, self._averaged = settings, first_age, averaged

    def __call__(self, data: Observed) -> Estimated:
        samples, surveys = data.samples, {k: v for k, v in data.surveys.items() if v.of == "ages"}
        if "catch_at_age" not in samples or not surveys:
            raise InputError(
                'XSA needs catch_at_age_cv in the observation, and a survey of "ages".'
            )
        known = ~np.isnan(samples["catch_at_age"][0, :, 0])
        if known.sum() < 8:
            raise InputError("XSA needs an operating model with 8 or more past years at age.")
        catch, M = samples["catch_at_age"][:, known], samples["M"][0, known]
        index = np.stack([data.indices[name][:, known] for name in surveys], axis=1)
        timing = np.array([survey.timing for survey in surveys.values()], dtype=float)
        fits = [
            tuned(
                Inputs(caught.copy(), M, seen.copy(), timing), self._settings, self._first_age, 1e-6
            )
            for caught, seen in zip(catch, index, strict=True)
        ]
        numbers, F, residuals, iterations = map(np.array, zip(*fits, strict=True))
        recruits = np.exp(
            np.log(numbers[:, :-3, 0][:, -self._settings.recruitment_years :]).mean(axis=1)
        )
        numbers[:, -1, 0] = recruits
        recent, averaged = F[:, -3:], self._averaged
        mean_F = recent @ averaged / averaged.sum() if averaged.any() else recent.max(axis=2)
        # After a closure the last three years show no selectivity, so older ones take over.
        pattern = recent.mean(axis=1) + 1e-9 * F.mean(axis=1)
        pattern /= (pattern @ averaged / averaged.sum() if averaged.any() else pattern.max(axis=1))[
            :, None
        ]
        means = {name: values[:, -3:].mean(axis=1) for name, values in samples.items()}
        spawning = np.stack([means[name] for name in ("mature_weight", "prop_f", "prop_m")], axis=1)
        arrays = means["M"][:, None], pattern[:, None, None], means["catch_weight"][:, None, None]
        none = np.full(recruits.shape, np.nan)
        stock = AgePopulation(
            year=int(data.years[-1]) + 1,
            B0=none,
            B_MSY=none,
            F_MSY=none,
            recent_F=mean_F[:, -1].copy(),
            M=np.average(means["M"], axis=1, weights=pattern),
            noise=Noise(*np.zeros((4, recruits.size))),
            numbers=numbers[:, -1, None].copy(),
            schedules=Schedules.of(True, *arrays, spawning, averaged),
            highest_level=np.full(recruits.shape, 10.0),
            level=mean_F[:, -1].copy(),
            R0=recruits,
            stock_recruit=None,
            recruit_age=1,
            earlier_ssb=(),
        )
        return Estimated(stock, (iterations < 0) | np.isnan(residuals).all(axis=(1, 2, 3)))
