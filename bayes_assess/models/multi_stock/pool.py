"""What a user asks stocks to share."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any

from bayes_assess.errors import InputError, number, unknown, whole_number
from bayes_assess.models.parameters import Parameter, StatedPriors, plain_priors
from bayes_assess.priors import Prior, beta, lognormal
from bayes_assess.priors.level import Level, within_fishery
from bayes_assess.priors.trend import Trend

#: Each kind of pool, with the keys that it takes besides `stocks`.
KEYS = {
    "f_trend": ("fleet", "years", "sd", "form", "follows", "trend"),
    "f_level": ("years", "sd", "level"),
    "selectivity": ("fleet", "sd", "form"),
    "steepness": ("sd",),
    "catchability": ("fleet", "sd"),
    "recruitment": ("years", "correlation"),
}
_DEFAULT_SD = {"f_trend": 0.2, "selectivity": 0.15, "steepness": 0.5, "catchability": 0.5}
#: The prior probability that a stock follows its fleet. `python -m benchmarks.pooling priors`
#: estimates it from real fisheries.
FOLLOWS = 0.8
_WEAK = "Weakly informative"
_ASSESSED = "Between the assessed stocks of a region"
FROM_TREND = "From the shared prior"


@dataclass(frozen=True)
class Pool:
    """One thing that some stocks have in common. docs/multi-stock.md gives the densities.

    Parameters
    ----------
    what : str
        "f_trend", "f_level", "selectivity", "steepness", "catchability" or "recruitment".
    stocks : list of str, optional
        The names of the members. By default all stocks join.
    fleet : str or mapping, optional
        The fleet or the survey, for all stocks or in a mapping by stock.
    years : list of int, optional
        The first and the last year.
    sd : Prior or float, optional
        How far stocks stray, on the log scale (the logit, for steepness): a prior, or a number that
        fixes it.
    correlation : Prior or float, optional
        For recruitment, this takes the place of `sd`.
    form : str, optional
        "punt" gives equation 3 or 2 of Punt et al. (2011), which needs a number for `sd`.
    follows : float or mapping, optional
        For a trend, the prior probability that a stock follows it, for all stocks or by stock. The
        default is learnt from real fisheries. With 1, no stock has an F of its own to turn to.
    trend : Trend, optional
        A trend learnt from other stocks, which `SharedPrior` sets.
    level : Level, optional
        Likewise, a level.

    Examples
    --------
    >>> ba.Pool("f_trend", ["ling", "dory"], fleet="trawl").stocks
    ('ling', 'dory')
    """

    what: str
    stocks: Sequence[str] | None = None
    _: KW_ONLY
    fleet: str | Mapping[str, str] | None = None
    years: Sequence[int] | None = None
    sd: Prior | float | None = None
    correlation: Prior | float | None = None
    form: str | None = None
    follows: float | Mapping[str, float] | None = None
    trend: Trend | None = None
    level: Level | None = None

    def __post_init__(self) -> None:
        what = str(self.what).lower().replace("-", "_")
        if what not in KEYS:
            raise unknown("pool", self.what, KEYS)
        for field in fields(self)[2:]:
            if getattr(self, field.name) is not None and field.name not in KEYS[what]:
                raise InputError(f"A pool of {what} takes no {field.name}.")
        if self.form not in (None, "punt"):
            raise unknown("form of pool", self.form, ["punt"])
        given = {key: v for key in ("sd", "correlation") if (v := getattr(self, key)) is not None}
        checked: dict[str, Any] = {"what": what, **StatedPriors(given, list(given)).values}
        if self.stocks is not None:
            if not isinstance(self.stocks, list | tuple):
                raise InputError(f"A pool's stocks must be a list of names, not {self.stocks!r}.")
            checked["stocks"] = tuple(dict.fromkeys(map(str, self.stocks)))
        if self.years is not None:
            if not isinstance(self.years, list | tuple) or len(self.years) != 2:
                raise InputError(f"A pool's years are the first and the last, not {self.years!r}.")
            first = whole_number("A pool's first year", self.years[0])
            checked["years"] = (
                first,
                whole_number("Its last year", self.years[1], at_least=first + 1),
            )
        if isinstance(self.fleet, Mapping):
            checked["fleet"] = {str(stock): str(fleet) for stock, fleet in self.fleet.items()}
        elif not isinstance(self.fleet, str | None):
            raise InputError(f"A pool's fleet is a name, or a name for each stock: {self.fleet!r}.")
        if isinstance(self.trend, Mapping):
            checked["trend"] = Trend.from_dict(self.trend)
        if isinstance(self.level, Mapping):
            checked["level"] = Level.from_dict(self.level)
        if self.follows is not None:
            if self.form:
                raise InputError('form = "punt" binds every stock, so it takes no follows.')
            checked["follows"] = _probabilities(self.follows)
        vars(self).update(checked)
        if self.form and not isinstance(self.sd, float):
            raise InputError('form = "punt" is a fixed penalty, so it needs a number for sd.')
        if isinstance(self.correlation, float):
            number("A pool's correlation", self.correlation, at_most=0.99)
        if isinstance(self.sd, float):
            number("A pool's sd", self.sd, above=0)
        self.strength("")

    @classmethod
    def of(cls, given: Any) -> "Pool":
        """Internal: return a pool, given one, its name, or a table of its arguments."""
        if isinstance(given, cls | str):
            return given if isinstance(given, cls) else cls(str(given))
        if not isinstance(given, Mapping) or "what" not in given:
            raise InputError(f'A pool needs a "what", such as "f_trend", but is {given!r}.')
        for key in given.keys() - (valid := {field.name for field in fields(cls)}):
            raise unknown("key of a pool:", key, sorted(valid))
        return cls(**given)

    def fleet_of(self, stock: str) -> str | None:
        """Internal: return what one stock calls the pool's fleet."""
        return self.fleet.get(stock) if isinstance(self.fleet, Mapping) else self.fleet

    def follows_of(self, stock: str) -> float:
        """Internal: return the prior probability that one stock follows the trend."""
        given = self.follows.get(stock) if isinstance(self.follows, Mapping) else self.follows
        return 1.0 if self.form else FOLLOWS if given is None else given

    @property
    def learnt(self) -> Trend | Level | None:
        """Internal: what it has from stocks that are not members."""
        return self.trend or self.level

    @property
    def common_fleet(self) -> str | None:
        """Internal: the fleet's name, if all stocks use the same."""
        return self.fleet if isinstance(self.fleet, str) else None

    def strength(self, label: str) -> Parameter:
        """Internal: return the parameter for how alike the stocks are, named after `label`."""
        if self.what == "recruitment":
            key, prior = "correlation", beta(alpha=1.5, beta=3)
        elif self.what == "f_level":
            key, prior = "sd", within_fishery()
        else:
            key, prior = "sd", lognormal(median=_DEFAULT_SD[self.what], log_sd=0.6)
        stated = getattr(self, key)
        default = Parameter(key, prior, default=_ASSESSED if self.what == "f_level" else _WEAK)
        if self.trend:
            default = Parameter(key, self.trend.sd, default=FROM_TREND)
        limits = {"highest": 1.0} if key == "correlation" else {}
        chosen = StatedPriors({} if stated is None else {key: stated}, [key]).one(default, **limits)
        why = self.level.source if self.level and isinstance(stated, float) else chosen.default
        return Parameter(f"{label}_{key}", chosen.value, default=why)

    def to_dict(self) -> dict[str, Any]:
        """Return the arguments that were given, as plain values.

        Returns
        -------
        mapping
            Lists, numbers and text, by the name of each argument.
        """
        given = {key: plain_priors(v) for key, v in vars(self).items() if v is not None}
        key = "trend" if self.trend else "level"
        return given | ({key: self.learnt.to_dict()} if self.learnt else {})


def _probabilities(given: Any) -> Any:
    if isinstance(given, Mapping):
        return {str(stock): _probabilities(value) for stock, value in given.items()}
    return number("A pool's follows", given, above=0, at_most=1)
