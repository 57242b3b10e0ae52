"""What is observed of the true stock, and the record that a procedure is given."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bayes_assess.errors import InputError, number, unknown, whole_number
from bayes_assess.simulation.fishery import AgeYear, TrueYear
from bayes_assess.simulation.operating import Start
from bayes_assess.simulation.random_streams import RandomStreams, Varying, check, error, log_sd

KINDS = ("spawning", "exploitable", "ages")


@dataclass(frozen=True, kw_only=True)
class Survey:
    """An index = bias · abundance^power · lognormal error with a mean of 1.

    Parameters
    ----------
    of : {"spawning", "exploitable", "ages"}, optional
        Spawning biomass at spawning time; or exploitable biomass, or numbers at all ages, at
        `timing`.
    cv : float, optional
        The CV of the error.
    timing : float, optional
        The fraction of the year, from 0 to 1.
    power : float, optional
        Under 1 is hyperstable. The index then equals abundance at the first survey.
    every : int, optional
        The years between surveys. One is in the year before management begins.
    past_years : int, optional
        The most years that the series goes back.
    bias : float, Prior or list, optional
        Catchability. It and the next two may differ between runs.
    scale_up : float, Prior or list, optional
        The ratio of mature to spawning fish, by which the index is divided.
    target_strength_error : float, Prior or list, optional
        The dB by which the true acoustic target strength is above the assumed one. The index
        is multiplied by 10^(error/10).
    """

    of: str = "spawning"
    cv: float = 0.2
    timing: float = 0.0
    power: float = 1.0
    every: int = 1
    past_years: int = 1000
    bias: Varying = 1.0
    scale_up: Varying = 1.0
    target_strength_error: Varying = 0.0

    def __post_init__(self) -> None:
        if self.of not in KINDS:
            raise unknown("kind of survey", self.of, KINDS)
        if number("timing", self.timing, at_least=0, at_most=1) and self.of == "spawning":
            raise InputError("A survey of spawning biomass is at spawning time, and has no timing.")
        number("cv", self.cv, at_least=0, at_most=3)
        number("power", self.power, above=0, at_most=5)
        whole_number("every", self.every, at_least=1)
        whole_number("past_years", self.past_years, at_least=0)
        check("bias", self.bias, above=0)
        check("scale_up", self.scale_up, above=0)
        check("target_strength_error", self.target_strength_error, above=-30, at_most=30)


@dataclass(frozen=True, kw_only=True)
class Observation:
    """The monitoring: surveys, the catch, and optionally its ages and mean length.

    Parameters
    ----------
    surveys : mapping of str to Survey, optional
        Each by its name.
    catch_cv : float, optional
        The CV of the lognormal error in reported catch.
    catch_bias : float, Prior or list, optional
        Reported catch over the truth. It may differ between runs.
    catch_at_age_cv : float, optional
        Switches the catch at age on, with this CV, which may be zero.
    discards_reported : bool, optional
        Whether the catch at age includes the operating model's discards.
    mean_length_cv : float, optional
        Switches the mean length of the catch on, with this CV, which may be zero.
    length_at_age : tuple of float, optional
        In any unit, if the operating model has none.
    """

    surveys: Mapping[str, Survey] = field(default_factory=dict)
    catch_cv: float = 0.0
    catch_bias: Varying = 1.0
    catch_at_age_cv: float | None = None
    discards_reported: bool = False
    mean_length_cv: float | None = None
    length_at_age: tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        surveys = self.surveys
        if not isinstance(surveys, Mapping) or not all(
            isinstance(s, Survey) for s in surveys.values()
        ):
            raise InputError("surveys must give a Survey for each name.")
        for name in ("catch_cv", "catch_at_age_cv", "mean_length_cv"):
            if getattr(self, name) is not None:
                number(name, getattr(self, name), at_least=0, at_most=3)
        check("catch_bias", self.catch_bias, above=0)
        if not isinstance(self.discards_reported, bool):
            raise InputError("discards_reported must be true or false.")


@dataclass(frozen=True, eq=False)
class Observed:
    """All that a procedure knows when it sets the TAC for `year`.

    Arrays are read-only, with the axes (run, year) or (run, year, age). NaN marks a year without
    a survey. They end with the last year that the lags allow, which is ``years[-1]``.

    Parameters
    ----------
    year : int
        The year of the TAC.
    years : numpy.ndarray
        The years of the data.
    tac : numpy.ndarray
        Each run's TAC of the year before `year`. At first it is the last reported catch.
    catch : numpy.ndarray
        The reported catch.
    indices : mapping of str to numpy.ndarray
        The values of each survey.
    samples : mapping of str to numpy.ndarray
        `catch_at_age` and `mean_length`, if they are monitored. With the first come
        `catch_weight` and `mature_weight`, without error, and `M`, `prop_f` and `prop_m` as
        means over runs.
    surveys : mapping of str to Survey
        The design of each survey.
    new_years : int
        How many of the years are new since the last decision.
    """

    year: int
    years: np.ndarray
    tac: np.ndarray
    catch: np.ndarray
    indices: Mapping[str, np.ndarray]
    samples: Mapping[str, np.ndarray]
    surveys: Mapping[str, Survey]
    new_years: int

    def index(self, name: str | None = None) -> np.ndarray:
        """Return a biomass index.

        Parameters
        ----------
        name : str, optional
            Needed if there are several.

        Returns
        -------
        numpy.ndarray
            Its values, as (run, year).
        """
        names = [key for key, survey in self.surveys.items() if survey.of != "ages"]
        if name is None and len(names) != 1:
            raise InputError(f"The rule needs one biomass index, or its name. There are: {names}.")
        if name is not None and name not in names:
            raise unknown("biomass index", name, names)
        return self.indices[names[0] if name is None else name]


class Monitor:
    """Observes each year once, and hands out the record up to a given year."""

    def __init__(
        self, design: Observation, start: Start, random: RandomStreams, years: int
    ) -> None:
        self._design, self._random, self._past = design, random, len(start.history)
        self.years = start.population.year + np.arange(-self._past, years)
        self._series: dict[tuple[str, str], np.ndarray] = {}
        self._streams: dict[tuple[str, str], np.random.Generator] = {}
        self._first: dict[str, np.ndarray] = {}
        self._length = start.length if design.length_at_age is None else design.length_at_age
        self._count = self._handed = 0
        #: What differs between the runs.
        self.parameters = {"catch_bias": random.draw("catch_bias", design.catch_bias)}
        self._bias = {}
        for name, survey in design.surveys.items():
            keys = ("bias", "scale_up", "target_strength_error")
            drawn = {
                f"{key}[{name}]": random.draw(f"{key} {name}", getattr(survey, key)) for key in keys
            }
            bias, scale_up, decibels = drawn.values()
            self._bias[name] = bias / scale_up * 10 ** (decibels / 10)
            self.parameters |= drawn
        self._allocate(start)
        for year in start.history:
            self.observe(year)

    def _allocate(self, start: Start) -> None:
        design = self._design
        ages: tuple[int, ...] = getattr(start.population, "numbers", np.empty(0)).shape[2:]
        shapes: dict[tuple[str, str], tuple[int, ...]] = {("", "catch"): ()}
        shapes |= {("index", k): ages * (v.of == "ages") for k, v in design.surveys.items()}
        if design.catch_at_age_cv is not None:
            names = ("catch_at_age", "catch_weight", "mature_weight", "M", "prop_f", "prop_m")
            shapes |= {("sample", name): ages for name in names}
        if design.mean_length_cv is not None:
            shapes["sample", "mean_length"] = ()
        by_age = any(v.of == "ages" for v in design.surveys.values())
        if not ages and (by_age or any(group == "sample" for group, _ in shapes)):
            raise InputError("Observations of age or length need an operating model with ages.")
        if design.mean_length_cv is not None and np.shape(self._length) != ages:  # type: ignore[arg-type]
            raise InputError(f"Mean length needs length_at_age, for each of {ages[0]} ages.")
        for key, shape in shapes.items():
            self._series[key] = np.full((self._random.runs, self.years.size, *shape), np.nan)
            self._streams[key] = self._random.stream(" ".join(key))

    def observe(self, truth: TrueYear) -> None:
        """Add the next year."""
        design, reported = self._design, self.parameters["catch_bias"]
        reported = reported * error(
            self._streams["", "catch"], log_sd(design.catch_cv), reported.shape
        )
        self._series["", "catch"][:, self._count] = truth.catch * reported
        since = self._count + 1 - self._past
        for name, survey in design.surveys.items():
            if since > -survey.past_years and since % survey.every == 0:
                self._survey(name, survey, truth)
        if isinstance(truth, AgeYear):
            self._samples(truth, reported)
        self._count += 1

    def _survey(self, name: str, survey: Survey, truth: TrueYear) -> None:
        bias = self._bias[name]
        if survey.of != "ages":
            value = truth.ssb if survey.of == "spawning" else truth.exploitable(survey.timing)
        elif isinstance(truth, AgeYear):
            value, bias = truth.alive(survey.timing).sum(axis=1), bias[:, None]
        else:
            return
        if not np.isnan(value).all():
            value = np.maximum(value, 1e-100)
            first = self._first.setdefault(name, value)
            self._put(("index", name), bias * first * (value / first) ** survey.power, survey.cv)

    def _samples(self, truth: AgeYear, reported: np.ndarray) -> None:
        design = self._design
        if design.catch_at_age_cv is None and design.mean_length_cv is None:
            return
        seen = 1.0 if design.discards_reported else truth.kept
        caught = truth.killed.sum(axis=1) * seen
        if design.mean_length_cv is not None:
            with np.errstate(invalid="ignore"):  # without a catch there is no sample
                mean = caught @ np.asarray(self._length) / caught.sum(axis=1)
            self._put(("sample", "mean_length"), mean, design.mean_length_cv)
        if design.catch_at_age_cv is not None:
            self._put(
                ("sample", "catch_at_age"), caught * reported[:, None], design.catch_at_age_cv
            )
            shares = (truth.numbers + 1e-300) / np.sum(
                truth.numbers + 1e-300, axis=1, keepdims=True
            )
            mature, prop_f, prop_m = np.moveaxis(truth.schedules.spawning, 1, 0)
            exact = {
                "catch_weight": np.sum(shares * truth.landed, axis=1) / np.maximum(seen, 1e-12),
                "mature_weight": shares[:, 0] * mature,
                "M": truth.schedules.M.mean(axis=(0, 1)),
                "prop_f": prop_f.mean(axis=0),
                "prop_m": prop_m.mean(axis=0),
            }
            for name, values in exact.items():
                self._series["sample", name][:, self._count] = values

    def _put(self, key: tuple[str, str], values: np.ndarray, cv: float) -> None:
        slot = self._series[key][:, self._count]
        slot[:] = values * error(self._streams[key], log_sd(cv), slot.shape)

    @property
    def last_catch(self) -> np.ndarray:
        """The latest reported catch."""
        return self._series["", "catch"][:, self._count - 1].copy()

    def record(self, lag: int, tac: np.ndarray) -> Observed:
        """Return what is known for next year's TAC, if the data are `lag` years older than it."""
        end = max(self._count + 1 - lag, 0)
        groups: dict[str, dict[str, Any]] = {"": {}, "index": {}, "sample": {}}
        for (group, name), values in self._series.items():
            groups[group][name] = view = values[:, :end]
            view.flags.writeable = False
        known = groups[""]["catch"], groups["index"], groups["sample"], self._design.surveys
        new, self._handed = end - self._handed, end
        return Observed(
            int(self.years[self._count]), self.years[:end].copy(), tac.copy(), *known, new
        )
