"""The result of fitting a model."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd
import xarray as xr

from bayes_assess.display import Displayed
from bayes_assess.engine import compat
from bayes_assess.inference import convergence, stockwise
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
        groups = compat.to_groups(self.idata)
        labels = groups.get("observed_data", xr.Dataset()).coords
        for name in {"posterior", "prior"} & groups.keys():
            known = {k: v for k, v in labels.items() if set(v.dims) <= set(groups[name].dims)}
            groups[name] = groups[name].assign_coords(known)
        return groups

    @cached_property
    def shares(self) -> dict[str, "Fit"]:
        """Internal: each stock's share of a multi-stock fit."""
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
