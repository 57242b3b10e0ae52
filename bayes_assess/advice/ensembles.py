"""Several fits of one stock, combined with weights."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from types import MappingProxyType

import numpy as np
import pandas as pd
import xarray as xr
from scipy import optimize, special

from bayes_assess.advice.plan import (
    check_combinable,
    check_points_mean_the_same,
    defined_apart,
    incomparable_series,
)
from bayes_assess.advice.summary import marked, single_stock
from bayes_assess.errors import InputError, check_all_known, number, unknown
from bayes_assess.inference import pointwise
from bayes_assess.inference.convergence import MAX_PARETO_K
from bayes_assess.inference.result import Fit
from bayes_assess.models.base import Model

COMPARED = ("B_over_BMSY", "F_over_FMSY", "depletion", "MSY")
COMBINED = "Ensemble"
_LEVELS = [0.025, 0.5, 0.975]


@dataclass(frozen=True, eq=False, repr=False)
class Ensemble:
    """Named fits and their weights. `status`, `project` and the risk tables take one as a fit.

    Attributes
    ----------
    fits : mapping
        The fits, by name.
    weights : mapping
        Each fit's weight. They add up to 1.
    notes : tuple of str
        What a reader should know about the weights.
    """

    fits: Mapping[str, Fit]
    weights: Mapping[str, float]
    notes: tuple[str, ...] = ()
    #: Internal: whether the weights come from the data, by stacking.
    is_stacked: bool = False
    #: Internal: the name of the fit whose data the tables show, if not the first.
    base_name: str | None = None

    @property
    def converged(self) -> bool:
        """Whether every fit converged."""
        return not self.convergence_warning()

    def convergence_warning(self) -> str:
        """Return the sentence that goes with the numbers if a fit did not converge, or nothing.

        Returns
        -------
        str
            The sentence, or "" if every fit converged.
        """
        if len(self.fits) == 1:
            return self.base_fit.convergence_warning()
        if failed := ", ".join(name for name, fit in self.fits.items() if not fit.converged):
            return f"NOT CONVERGED: {failed}. Do not use the ensemble's numbers for advice."
        return ""

    @property
    def base_fit(self) -> Fit:
        """Internal: the fit that names the stock, and gives its catches. By default, the first."""
        return self.fits[self.base_name or next(iter(self.fits))]

    def based_on(self, model: Model) -> "Ensemble":
        """Internal: return the ensemble whose `base_fit` is the fit most like a base case."""

        def likeness(name: str) -> tuple[bool, ...]:
            own = self.fits[name].model
            return own == model, own.stock == model.stock, _same_catch(own, model)

        return replace(self, base_name=max(self.fits, key=likeness))

    def mixtures(self) -> list[str]:
        """Internal: say where the fits differ in ways that one table cannot show."""
        models, base = [fit.model for fit in self.fits.values()], self.base_fit.model
        found = []
        if not all(_same_catch(model, base) for model in models):
            found.append(
                "The scenarios have different past catches, but take the same future ones. Those "
                f"shown, and any default, are of '{self.base_name or next(iter(self.fits))}'."
            )
        if unlike := defined_apart(models):
            names = " and ".join("biomass" if letter == "B" else letter for letter in unlike)
            found.append(
                f"The scenarios define {names} differently, so such values here are mixtures. "
                "Rely on their ratios to reference points."
            )
        return found

    def flagged(self, table: pd.DataFrame) -> pd.DataFrame:
        """Internal: label a table with the stock and its convergence."""
        return marked(table, self.base_fit.model.stock.name, self.convergence_warning())

    def draw_rows(self, draws: int | None = None) -> dict[str, np.ndarray]:
        """Internal: return evenly spaced draws of each fit, in proportion to its weight.

        By default they are as many as can be had without repeating any.
        """
        sizes = np.array([fit.posterior["F_MSY"].size for fit in self.fits.values()])
        weights = np.array(list(self.weights.values()))
        total = draws or round(1 / np.max(weights / sizes))
        counts = np.diff(np.round(np.r_[0, weights.cumsum()] * total)).astype(int)
        return {
            name: np.arange(count) * size // count
            for name, size, count in zip(self.fits, sizes, counts, strict=True)
            if count
        }

    def mixed(self, name: str) -> xr.DataArray:
        """Internal: return the `draw_rows` of a quantity together, in the years that all have.

        Without ages, biomass stands for ssb.
        """
        parts = []
        for member, rows in self.draw_rows().items():
            posterior = self.fits[member].posterior
            draws = posterior["biomass" if name == "ssb" and name not in posterior else name]
            values = draws.to_numpy().reshape(-1, *draws.shape[2:])[rows]
            labels = {dim: draws[dim].to_numpy() for dim in draws.dims[2:]}
            parts.append(xr.DataArray(values, labels, ("draw", *labels)))
        return xr.concat(parts, "draw", join="inner")

    def has(self, name: str) -> bool:
        """Internal: say whether every fit has a quantity."""
        return all(name in fit.posterior for fit in self.fits.values())

    def __repr__(self) -> str:
        weights = ", ".join(f"{name!r} {weight:.2f}" for name, weight in self.weights.items())
        return f"<Ensemble of {weights}: {'converged' if self.converged else 'NOT CONVERGED'}>"


def ensemble(fits: Mapping[str, Fit], weights: str | Mapping[str, float] = "equal") -> Ensemble:
    """Combine named fits of one stock, which may be of different model families.

    Stacking maximises the ensemble's leave-one-out predictive density, so every fit must have the
    same observations. It rewards the fit to those, and cannot judge assumptions that they do not
    inform, such as steepness. It leaves out compositions whose likelihood differs between the fits.

    Parameters
    ----------
    fits : mapping
        The fits, by name. If their catches differ, tables of advice show those of the first.
    weights : str or mapping, optional
        "equal", a number for each name, or "stacking".

    Returns
    -------
    Ensemble
        The fits with weights that add up to 1.

    References
    ----------
    Yao et al. (2018), for stacking.
    """
    fits = _named_fits(fits)
    if COMBINED in fits:
        raise InputError(f"'{COMBINED}' names the combined result. Give the scenario another name.")
    check_combinable([fit.model.stock for fit in fits.values()])
    stated = [fit.stated_points.get(fit.model.name, {}) for fit in fits.values()]
    if any(points != stated[0] for points in stated):
        raise InputError("An ensemble's fits must have the same agreed reference points.")
    check_points_mean_the_same([fit.model for fit in fits.values()], stated[0])
    notes: list[str] = []
    if isinstance(weights, Mapping):
        values = _given(weights, list(fits))
    elif weights == "equal":
        values = np.ones(len(fits))
    elif weights == "stacking":
        values = _stacked(fits, notes)
    else:
        raise unknown("weights", weights, ["equal", "stacking"])
    shares = dict(zip(fits, (values / values.sum()).tolist(), strict=True))
    is_stacked = weights == "stacking"
    return Ensemble(MappingProxyType(fits), MappingProxyType(shares), tuple(notes), is_stacked)


def compare(fits: Mapping[str, Fit] | Ensemble) -> pd.DataFrame:
    """Return each named fit's status in its last catch year, and then any ensemble's.

    Parameters
    ----------
    fits : mapping or Ensemble
        Fits by name, or their ensemble.

    Returns
    -------
    pandas.DataFrame
        ``stock, scenario, weight, converged, quantity, year, q2.5, q50, q97.5``.
    """
    members, rows = fits.fits if isinstance(fits, Ensemble) else _named_fits(fits), []
    for quantity in COMPARED:
        draws = {name: _last(fit, quantity) for name, fit in members.items()}
        for name, fit in members.items():
            weight = fits.weights[name] if isinstance(fits, Ensemble) else np.nan
            stock, levels = fit.model.stock, np.quantile(draws[name], _LEVELS)
            rows.append(
                (stock.name, name, weight, fit.converged, quantity, stock.years[-1], *levels)
            )
        if isinstance(fits, Ensemble):
            mixed = np.concatenate([draws[name][kept] for name, kept in fits.draw_rows().items()])
            levels = np.quantile(mixed, _LEVELS)
            rows.append(
                (stock.name, COMBINED, 1, fits.converged, quantity, stock.years[-1], *levels)
            )
    columns = ["stock", "scenario", "weight", "converged", "quantity", "year"]
    return pd.DataFrame(rows, columns=[*columns, "q2.5", "q50", "q97.5"])


def _named_fits(fits: Mapping[str, Fit]) -> dict[str, Fit]:
    if not isinstance(fits, Mapping) or not fits:
        raise InputError("This takes a mapping of names to fits.")
    return {str(name): single_stock(fit) for name, fit in fits.items()}


def as_ensemble(source: Fit | Ensemble) -> Ensemble:
    """Treat one fit as an ensemble of one."""
    if isinstance(source, Ensemble):
        return source
    name = single_stock(source).model.stock.name
    return Ensemble({name: source}, {name: 1.0})


def stacking_weights(densities: np.ndarray) -> np.ndarray:
    """Return the weights that maximise Σ log(densities · weights), from logs (point, model)."""
    relative = np.exp(densities - densities.max(axis=1, keepdims=True))

    def cost(logits: np.ndarray) -> tuple[float, np.ndarray]:
        weights = special.softmax(logits)
        mixed = relative @ weights
        return -np.log(mixed).sum(), weights * (len(mixed) - relative.T @ (1 / mixed))

    best = optimize.minimize(cost, np.zeros(relative.shape[1]), jac=True, tol=1e-9)
    return special.softmax(best.x)


def _same_catch(one: Model, other: Model) -> bool:
    return np.array_equal(one.stock.catch, other.stock.catch, equal_nan=True)


def _last(fit: Fit, quantity: str) -> np.ndarray:
    draws = fit.posterior[quantity]
    last = draws.sel(year=fit.model.stock.years[-1]) if "year" in draws.dims else draws
    return last.to_numpy().ravel()


def _given(weights: Mapping[str, float], names: list[str]) -> np.ndarray:
    check_all_known("scenario under weights:", weights, names)
    if missing := [name for name in names if name not in weights]:
        raise InputError(f"Give a weight for every scenario. None is given for {missing}.")
    values = np.array([number(f"The weight of '{n}'", weights[n], at_least=0) for n in names])
    if not values.any():
        raise InputError("Every weight is zero.")
    return values


def _stacked(fits: Mapping[str, Fit], notes: list[str]) -> np.ndarray:
    (first, base), *others = fits.items()
    for name, fit in fits.items():
        if "observed_data" not in fit.groups:
            raise InputError(f"Stacking needs observations, and '{name}' fits none.")
    for name, fit in others:
        if not (_same_catch(fit.model, base.model) and pointwise.same_observations(fit, base)):
            raise InputError(
                f"Stacking compares fits of the same data, but those of '{name}' and '{first}' "
                "differ. Use equal or given weights."
            )
    scores = {name: pointwise.leave_one_out(fit) for name, fit in fits.items()}
    if unlike := incomparable_series([fit.model for fit in fits.values()]):
        notes.append(
            f"The stacking weights leave out {', '.join(unlike)}, whose likelihoods or fixed "
            "weights differ between the fits, so that their densities are not comparable."
        )
        scores = {name: score[~score["series"].isin(unlike)] for name, score in scores.items()}
    for name, score in scores.items():
        if count := int((score["pareto_k"] > MAX_PARETO_K).sum()):
            notes.append(
                f"The stacking weights are unreliable: in '{name}', {count} of {len(score)} "
                f"observations have a Pareto k above {MAX_PARETO_K}."
            )
    return stacking_weights(np.column_stack([score["elpd"] for score in scores.values()]))
