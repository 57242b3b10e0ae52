"""The result of fitting a model."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import pandas as pd
import xarray as xr

from bayes_assess.biology import agreed
from bayes_assess.display import Displayed
from bayes_assess.engine import compat
from bayes_assess.errors import InputError, InputWarning, unknown
from bayes_assess.inference import agreed_ratios, convergence, stockwise
from bayes_assess.inference.settings import Settings
from bayes_assess.models.base import Model
from bayes_assess.models.refitting import added_terms


def unlabelled(groups: Mapping[str, xr.Dataset]) -> dict[str, xr.Dataset]:
    """Drop labels that only some variables have: ArviZ 1 cannot summarise those."""
    bare = {k: v.reset_coords(drop=True) for k, v in groups.items() if k in ("posterior", "prior")}
    return {**groups, **bare}


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Displayed):
    """A model, its draws and how they were made. Status, checks and reports are functions of it.

    Parameters
    ----------
    model : Model
        The data, priors and options, with a description of any added terms.
    idata : arviz.InferenceData or xarray.DataTree
        The draws, in the installed ArviZ's own type.
    settings : Settings
        The sampler's settings, with the seed.
    versions : mapping
        The versions of Python and the libraries that made the draws.
    """

    model: Model
    #: The installed ArviZ's own type: `InferenceData` for ArviZ 0, `DataTree` for ArviZ 1.
    idata: Any
    settings: Settings
    #: The versions of Python and the libraries that made the draws.
    versions: Mapping[str, str]
    #: Internal: the multi-stock fit of which this is one stock's share.
    whole: "Fit | None" = field(default=None, kw_only=True)
    #: Internal: the reference points that `with_reference_points` gave each stock, by its name.
    stated_points: Mapping[str, Mapping[str, float]] = field(default_factory=dict, kw_only=True)

    @property
    def converged(self) -> bool:
        """Whether every convergence check passed. `bayes_assess.check` gives the details."""
        return all(check.passed for check in self.checks)

    @property
    def posterior(self) -> xr.Dataset:
        """The posterior draws, as a plain Dataset under either version of ArviZ."""
        return self.groups["posterior"]

    @property
    def stocks(self) -> Mapping[str, "Fit"]:
        """Each stock's own fit, by name. Their draws line up."""
        return self.shares or {self.model.name: self}

    @property
    def reference_points(self) -> dict[str, float]:
        """The agreed reference points, by name. Each of `stocks` has its own."""
        return agreed.checked(self._stated, self.model.options)

    def with_reference_points(self, stock: str | None = None, **points: float) -> "Fit":
        """Return the fit with agreed reference points, which status, advice and plots then use.

        An agreed F_MSY or B_MSY takes the place of the estimate in `F_over_FMSY` or `B_over_BMSY`,
        and in harvest rules. The estimates themselves, and `idata`, stay as they are.

        Parameters
        ----------
        stock : str, optional
            Which stock of a multi-stock fit they are for.
        **points
            Any of `F_MSY`, `F_MSY_lower`, `F_MSY_upper`, `F_pa` and `F_lim`, in the terms of the
            model's F; and `B_MSY`, `B_trigger`, `B_pa` and `B_lim`, in the unit of the catch. With
            ages those are of spawning biomass. They replace any that the stock had.

        Returns
        -------
        Fit
            The same draws. `save` keeps the points.

        Examples
        --------
        >>> agreed = fit.with_reference_points(F_MSY=0.15, B_lim=40)
        >>> bool(ba.status(agreed, thresholds=["biomass < B_lim"])["probability"].iloc[-1] < 0.05)
        True
        """
        if stock is None and len(self.stocks) > 1:
            raise InputError(f"Say which stock the points are for: one of {list(self.stocks)}.")
        if (name := stock or next(iter(self.stocks))) not in self.stocks:
            raise unknown("stock", name, self.stocks)
        own = self.stocks[name]
        checked = agreed.checked(points, own.model.options)
        for sentence in agreed_ratios.far_from(own.posterior, checked):
            warnings.warn(sentence, InputWarning, stacklevel=2)
        stated = {**self.stated_points, name: {key: checked[key] for key in points}}
        return _agreeing(self.estimated, stated_points={k: v for k, v in stated.items() if v})

    @property
    def _stated(self) -> Mapping[str, float]:
        is_one = not hasattr(self.model, "stocks")
        return self.stated_points.get(self.model.name, {}) if is_one else {}

    @cached_property
    def estimated(self) -> "Fit":
        """Internal: the fit with its ratios to its own F_MSY and B_MSY, as a refit has them."""
        return replace(self, stated_points={}) if self.stated_points else self

    def convergence_warning(self) -> str:
        """Return the sentence that goes with the numbers of an unconverged fit, or nothing.

        Returns
        -------
        str
            The sentence, which names the failed checks, or "" if the fit converged.
        """
        if failed := ", ".join(check.check for check in self.checks if not check.passed):
            return f"NOT CONVERGED: the fit failed on {failed}. Do not use its numbers for advice."
        return ""

    @cached_property
    def groups(self) -> dict[str, xr.Dataset]:
        """Internal: each group of draws, with the labels that ArviZ 1 cannot summarise."""
        if self.estimated is not self:
            groups = self.estimated.groups
            return groups | {
                "posterior": agreed_ratios.posterior(groups["posterior"], self._stated)
            }
        groups = compat.to_groups(self.idata)
        labels = groups.get("observed_data", xr.Dataset()).coords
        for name in {"posterior", "prior"} & groups.keys():
            known = {k: v for k, v in labels.items() if set(v.dims) <= set(groups[name].dims)}
            groups[name] = groups[name].assign_coords(known)
        return groups

    @cached_property
    def shares(self) -> dict[str, "Fit"]:
        """Internal: each stock's share of a multi-stock fit."""
        if self.estimated is not self:
            points = self.stated_points
            return {
                name: _agreeing(
                    share, whole=self, stated_points={share.model.name: points.get(name, {})}
                )
                for name, share in self.estimated.shares.items()
            }
        return {
            name: Fit(
                part, compat.to_idata(unlabelled(groups)), self.settings, self.versions, whole=self
            )
            for name, part in getattr(self.model, "stocks", {}).items()
            for groups in [stockwise.of_stock(self.groups, name)]
        }

    @cached_property
    def statistics(self) -> pd.DataFrame:
        """Internal: for a multi-stock fit, these are of the pools alone."""
        if self.estimated is not self:
            table = self.estimated.statistics
            return agreed_ratios.statistics(table, self.posterior, self._stated)
        return convergence.statistics(
            self.posterior, self.model.quantities, independent=bool(self.model.rejections)
        )

    def adopt_statistics(self, other: "Fit") -> None:
        """Internal: take those of a fit with the same posterior, to save time."""
        for own, same in zip(
            (self, *self.shares.values()), (other, *other.shares.values()), strict=True
        ):
            vars(own)["statistics"] = same.statistics

    @cached_property
    def checks(self) -> list[convergence.Check]:
        """Internal: the checks of convergence."""
        if self.whole:
            return self.whole.checks
        if self.estimated is not self:
            return self.estimated.checks
        tables = [
            share.statistics.assign(quantity=share.statistics["quantity"] + f" of {name}")
            for name, share in self.shares.items()
        ]
        tables.append(self.statistics)
        if added := [term.name for term in added_terms(self.model) if term.kind == "parameter"]:
            tables.append(
                convergence.statistics(self.posterior, added, bool(self.model.rejections))
            )
        table = pd.concat(filter(len, tables), ignore_index=True)
        return convergence.checks(table, self.groups["sample_stats"], self.settings)

    def __repr__(self) -> str:
        sizes = self.posterior.sizes
        return (
            f"<Fit of {self.model.name!r}, {self.model.family}: {sizes['chain']} chains of "
            f"{sizes['draw']} draws, {'converged' if self.converged else 'NOT CONVERGED'}>"
        )


def _agreeing(estimated: Fit, **changes: Any) -> Fit:
    """Return a copy with agreed points, which shares all that the original has worked out."""
    changed = replace(estimated, **changes)
    vars(changed)["estimated"] = estimated
    return changed
