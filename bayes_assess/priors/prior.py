"""A prior as data: a family, named arguments, truncation and a source."""

import json
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from bayes_assess.display import Displayed
from bayes_assess.errors import InputError, number, unknown, whole_number
from bayes_assess.priors import families, from_pymc

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Derived:
    """A result with a `prior`, which stands for that prior wherever one is taken."""


def unwrapped(value: Any) -> Any:
    """Return the prior of a `Derived` result, and anything else as it is."""
    return value.prior if isinstance(value, Derived) else value  # type: ignore[attr-defined]


class Prior(Displayed):
    """An immutable, serialisable distribution for one quantity.

    Build one with `lognormal`, `beta` and the other functions of `bayes_assess.priors`, or as
    ``Prior("lognormal", median=0.2, log_sd=0.5)``. Values are in the unit of the quantity.

    Parameters
    ----------
    dist : str
        The family, named like the function that builds it.
    *unnamed
        Refused, because packages disagree on what bare numbers mean.
    lower : float, optional
        Where to truncate it below. The other arguments describe the distribution before it is
        truncated.
    upper : float, optional
        Where to truncate it above.
    source : str, optional
        Where the numbers come from. Reports print it.
    year : int, optional
        The year that a depletion prior refers to.
    **arguments
        The family's own, as its function gives them.
    """

    dist: str
    arguments: Mapping[str, Any]
    lower: float | None
    upper: float | None
    source: str
    year: int | None
    #: The interval on which the density is positive.
    bounds: tuple[float, float]
    parameters: tuple[float, ...]
    _whole: Any
    _tail: float
    _mass: float

    def __init__(
        self,
        dist: str,
        *unnamed: object,
        lower: float | None = None,
        upper: float | None = None,
        source: str = "",
        year: int | None = None,
        **arguments: Any,
    ) -> None:
        dist = str(dist).strip().lower().replace("-", "_").replace(" ", "_")
        if dist not in (*families.FORMS, "pymc"):
            raise unknown("prior distribution", dist, families.FORMS)
        if unnamed:
            names = families.FORMS.get(dist, [()])[0] or ("lower", "upper")
            raise InputError(
                "Name the arguments of a prior, because packages disagree on what bare numbers "
                f"mean: {dist}({', '.join(f'{name}=…' for name in names)})."
            )
        is_own = dist != "pymc"
        arguments = (
            families.checked_arguments(dist, arguments) if is_own else from_pymc.checked(arguments)
        )
        if dist.endswith("uniform") and (lower is None or upper is None):
            raise InputError(f"A {dist} prior takes lower and upper.")
        floor = 0 if dist == "log_uniform" else -math.inf
        low = -math.inf if lower is None else number("A prior's lower", lower, above=floor)
        high = math.inf if upper is None else number("A prior's upper", upper, above=low)
        parameters = families.natural_parameters(dist, arguments) if is_own else ()
        if is_own:
            whole = families.distribution(dist, parameters, low, high)
        else:
            whole = from_pymc.Tabulated(json.dumps(arguments))
        start, end = whole.support()
        tail = float(whole.cdf(low))
        mass = float(whole.cdf(high)) - tail
        if not mass > 1e-9:
            raise InputError(
                f"This {dist} prior has almost no probability between {low:g} and {high:g}. "
                "Check the units of its arguments and bounds."
            )
        vars(self).update(
            dist=dist,
            arguments=arguments,
            lower=None if lower is None else low,
            upper=None if upper is None else high,
            source=str(source),
            year=None if year is None else whole_number("A prior's year", year),
            bounds=(max(low, float(start)), min(high, float(end))),
            parameters=parameters,
            _whole=whole,
            _tail=tail,
            _mass=mass,
        )

    @classmethod
    def from_dict(cls, fields: Mapping[str, Any]) -> "Prior":
        """Rebuild a prior from `to_dict`, or from a table of an assessment file.

        Parameters
        ----------
        fields : mapping
            The result of `to_dict`.

        Returns
        -------
        Prior
            The prior.
        """
        if "dist" not in fields:
            raise InputError(
                'A prior needs a dist, as in { dist = "lognormal", median = 0.2, log_sd = 0.5 }.'
            )
        return cls(**fields)

    @classmethod
    def from_pymc(cls, distribution: Any, **details: Any) -> "Prior":
        """Make a prior from a PyMC or PreliZ distribution. Models also take these directly.

        Parameters
        ----------
        distribution : PyMC or PreliZ distribution
            Any of PyMC's proper, continuous distributions of one number, truncated or in a
            mixture, such as ``pm.Weibull.dist(2, 0.3)``. Its parameters must be numbers.
        **details
            `source`, `year`, `lower` or `upper`.

        Returns
        -------
        Prior
            It is saved by name and numbers, never as code.

        Examples
        --------
        >>> prior = ba.Prior.from_pymc(pm.Weibull.dist(2, 0.3), source="A tagging study")
        >>> round(float(prior.quantile(0.5)), 4)
        0.2498
        """
        return cls(**from_pymc.described(distribution, details))

    @property
    def spread(self) -> float:
        """Internal: the SD of the normal with the same quartiles, before any truncation."""
        return float(np.ptp(self._whole.ppf([0.25, 0.75])) / 1.3489795003921634)

    def to_dict(self) -> dict[str, Any]:
        """Return the prior as plain values that TOML and JSON can hold.

        Returns
        -------
        mapping
            The `dist`, its arguments, and any bounds, year and source.
        """
        arguments = {
            name: list(value) if isinstance(value, tuple) else value
            for name, value in self.arguments.items()
        }
        optional = {"lower": self.lower, "upper": self.upper, "year": self.year}
        return {
            "dist": self.dist,
            **arguments,
            **{name: value for name, value in optional.items() if value is not None},
            **({"source": self.source} if self.source else {}),
        }

    def replace(self, **changes: Any) -> "Prior":
        """Return a copy with other arguments, bounds, year or source.

        Parameters
        ----------
        **changes
            Arguments of `Prior`.

        Returns
        -------
        Prior
            The changed prior.
        """
        return Prior.from_dict(self.to_dict() | changes)

    def logpdf(self, x: ArrayLike) -> np.ndarray:
        """Return the log density, normalised after truncation.

        Parameters
        ----------
        x : array_like
            Values, in the unit of the quantity.

        Returns
        -------
        numpy.ndarray
            The log density at each, which is −∞ outside the bounds.
        """
        x = np.asarray(x, dtype=float)
        inside = (x >= self.bounds[0]) & (x <= self.bounds[1])
        return np.where(inside, self._whole.logpdf(x) - math.log(self._mass), -np.inf)

    def cdf(self, x: ArrayLike) -> np.ndarray:
        """Return the probability of a value at or below `x`.

        Parameters
        ----------
        x : array_like
            Values, in the unit of the quantity.

        Returns
        -------
        numpy.ndarray
            The probability for each, after truncation.
        """
        return np.clip((self._whole.cdf(x) - self._tail) / self._mass, 0, 1)

    def quantile(self, probability: ArrayLike) -> np.ndarray:
        """Return the value below which the prior puts `probability`.

        Parameters
        ----------
        probability : array_like
            From 0 to 1.

        Returns
        -------
        numpy.ndarray
            The quantiles, in the unit of the quantity.
        """
        with np.errstate(divide="ignore", over="ignore"):
            values = self._whole.ppf(self._tail + np.asarray(probability) * self._mass)
        return np.clip(values, *self.bounds)

    def sample(
        self, size: int | tuple[int, ...], seed: int | np.random.Generator | None = None
    ) -> np.ndarray:
        """Return independent draws.

        Parameters
        ----------
        size : int or tuple of int
            The number of draws, or their shape.
        seed : int or numpy.random.Generator, optional
            The seed of the random numbers.

        Returns
        -------
        numpy.ndarray
            The draws, in the unit of the quantity.
        """
        return self.quantile(np.random.default_rng(seed).random(size))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the density, with its central 95% shaded.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. By default a new figure is made.

        Returns
        -------
        Axes
            The axes.
        """
        if ax is None:
            import matplotlib.pyplot as plt

            ax = plt.subplots(figsize=(5, 3), layout="constrained")[1]
        start, low, high, end = self.quantile([0.001, 0.025, 0.975, 0.995])
        if not math.isfinite(end):
            raise InputError(f"{self} is too wide to plot. Give it an upper bound.")
        x = np.linspace(start, end, 400)
        density = np.exp(self.logpdf(x))
        (line,) = ax.plot(x, density)
        ax.fill_between(
            x, density, where=(x >= low) & (x <= high), color=line.get_color(), alpha=0.2
        )
        ax.set(ylim=(0, None), ylabel="Density")
        ax.set_title(str(self), fontsize="medium")
        return ax

    def __repr__(self) -> str:
        def shown(value: Any) -> str:
            return f"[{', '.join(map(shown, value))}]" if np.ndim(value) else f"{value:.6g}"

        is_own, fields = self.dist != "pymc", self.to_dict()
        left_out = ("dist", "source", *(() if is_own else self.arguments))
        listed = [f"{key}={shown(value)}" for key, value in fields.items() if key not in left_out]
        listed = listed if is_own else [from_pymc.shown(self.arguments), *listed]
        return f"{self.dist}({', '.join(listed)})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Prior) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash((self.dist, self.parameters, self.bounds))

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("A Prior cannot be changed. Use replace() for a changed copy.")


def lognormal(*unnamed: object, **arguments: Any) -> Prior:
    """Lognormal, from `median` and `log_sd` or `cv`; `mean` and `sd` or `cv`; or `range95`.

    log_sd = sqrt(ln(1 + cv²)).

    Parameters
    ----------
    *unnamed
        Refused, because packages disagree on what bare numbers mean.
    **arguments
        Those named above, in the unit of the quantity, and any of `lower`, `upper`, `source` and
        `year`, as for `Prior`. ``range95=(low, high)`` gives the 2.5% and 97.5% quantiles.

    Returns
    -------
    Prior
        The checked distribution.

    Examples
    --------
    >>> prior = ba.priors.lognormal(range95=(0.1, 0.4))
    >>> round(float(prior.quantile(0.5)), 3)
    0.2
    """
    return Prior("lognormal", *unnamed, **arguments)


def normal(*unnamed: object, **arguments: Any) -> Prior:
    """Normal, from `mean` and `sd`, or `range95`.

    Parameters
    ----------
    *unnamed
        Refused, because packages disagree on what bare numbers mean.
    **arguments
        Those named above, in the unit of the quantity, and any of `lower`, `upper`, `source` and
        `year`, as for `Prior`. ``range95=(low, high)`` gives the 2.5% and 97.5% quantiles.

    Returns
    -------
    Prior
        The checked distribution.
    """
    return Prior("normal", *unnamed, **arguments)


def beta(*unnamed: object, **arguments: Any) -> Prior:
    """Beta, from `mean` and `sd`; `alpha` and `beta`; or `range95`.

    `support=(0.2, 1)` stretches it over another range than 0 to 1, whereas `lower` and `upper`
    cut its tails off. `mean`, `sd` and `range95` refer to the stretched quantity.

    Parameters
    ----------
    *unnamed
        Refused, because packages disagree on what bare numbers mean.
    **arguments
        Those named above, in the unit of the quantity, and any of `lower`, `upper`, `source` and
        `year`, as for `Prior`. ``range95=(low, high)`` gives the 2.5% and 97.5% quantiles.

    Returns
    -------
    Prior
        The checked distribution.
    """
    return Prior("beta", *unnamed, **arguments)


def gamma(*unnamed: object, **arguments: Any) -> Prior:
    """Gamma, from `shape` and `rate`; `mean` and `sd`; or `range95`.

    Parameters
    ----------
    *unnamed
        Refused, because packages disagree on what bare numbers mean.
    **arguments
        Those named above, in the unit of the quantity, and any of `lower`, `upper`, `source` and
        `year`, as for `Prior`. ``range95=(low, high)`` gives the 2.5% and 97.5% quantiles.

    Returns
    -------
    Prior
        The checked distribution.
    """
    return Prior("gamma", *unnamed, **arguments)


def inverse_gamma(*unnamed: object, **arguments: Any) -> Prior:
    """Inverse-gamma, from `shape` and `scale`; `mean` and `sd`; or `range95`.

    A gamma(shape, rate) prior on a precision is inverse_gamma(shape, scale=rate) on the variance.

    Parameters
    ----------
    *unnamed
        Refused, because packages disagree on what bare numbers mean.
    **arguments
        Those named above, in the unit of the quantity, and any of `lower`, `upper`, `source` and
        `year`, as for `Prior`. ``range95=(low, high)`` gives the 2.5% and 97.5% quantiles.

    Returns
    -------
    Prior
        The checked distribution.
    """
    return Prior("inverse_gamma", *unnamed, **arguments)


def half_normal(*unnamed: object, **arguments: Any) -> Prior:
    """The positive half of a normal with mean zero and SD `scale`.

    Parameters
    ----------
    *unnamed
        Refused, because packages disagree on what bare numbers mean.
    **arguments
        `scale`, in the unit of the quantity, and any of `lower`, `upper`, `source` and `year`, as
        for `Prior`.

    Returns
    -------
    Prior
        The checked distribution.
    """
    return Prior("half_normal", *unnamed, **arguments)


def uniform(*unnamed: object, **arguments: Any) -> Prior:
    """Uniform between `lower` and `upper`.

    Parameters
    ----------
    *unnamed
        Refused, because packages disagree on what bare numbers mean.
    **arguments
        `lower` and `upper`, in the unit of the quantity, and perhaps `source` and `year`, as for
        `Prior`.

    Returns
    -------
    Prior
        The checked distribution.
    """
    return Prior("uniform", *unnamed, **arguments)


def log_uniform(*unnamed: object, **arguments: Any) -> Prior:
    """Uniform on the log scale between `lower` and `upper`.

    Parameters
    ----------
    *unnamed
        Refused, because packages disagree on what bare numbers mean.
    **arguments
        `lower` and `upper`, in the unit of the quantity, and perhaps `source` and `year`, as for
        `Prior`.

    Returns
    -------
    Prior
        The checked distribution.
    """
    return Prior("log_uniform", *unnamed, **arguments)
