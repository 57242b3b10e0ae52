"""Priors learnt from fully assessed stocks: status, initial depletion, MSY and process error."""

import difflib
import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w
from scipy import optimize, special

from bayes_assess.data.stock import Index, Stock
from bayes_assess.errors import InputError, InputWarning, located, number, unknown
from bayes_assess.files import PathLike, atomic, read_toml, shipped
from bayes_assess.priors import status_predictors
from bayes_assess.priors.multilevel import Multilevel
from bayes_assess.priors.prior import Prior, gamma, lognormal
from bayes_assess.priors.taxonomy import Taxon, lineage, require_placed

FORMAT = 1
FEWEST_YEARS = 10
#: The mean over 147 stocks in Thorson et al. (2012).
USUAL_BMSY_OVER_K = 0.4


@dataclass(frozen=True, repr=False)
class AssessedStocks:
    """A meta-analysis of assessed stocks, which predicts the status of another.

    `load` gives the one that ships, and `fit_status` makes one from your own region's stocks.

    Parameters
    ----------
    source : str
        The credit that its priors carry.
    regions : tuple of str
        The regions that it knows.
    regressions : mapping
        The fitted regressions, by name. docs/data-poor.md describes them.
    command : str
        What fitted it.

    Examples
    --------
    >>> assessed = ba.priors.AssessedStocks.load()
    >>> status = assessed.status(fit.model.stock, "Thunnus alalunga", "Atlantic Ocean")
    >>> bool(0.1 < status.cdf(1) < 0.9)
    True
    """

    source: str
    regions: tuple[str, ...]
    regressions: Mapping[str, Multilevel]
    command: str = ""

    def status(
        self,
        stock: Stock,
        taxon: Taxon | None = None,
        region: str | None = None,
        *,
        use_indices: bool = True,
    ) -> Prior:
        """Predict B/B_MSY at the start of the last year with a catch.

        Parameters
        ----------
        stock : Stock
            It needs a catch in each of 10 or more years.
        taxon : str or mapping, optional
            A scientific name, or names by rank.
        region : str, optional
            One of `regions`.
        use_indices : bool, optional
            Whether the indices that have 5 or more values are predictors too.

        Returns
        -------
        Prior
            A gamma distribution.
        """
        check_catch(stock)
        indices = stock.indices if use_indices else ()
        return self.of_series(stock.catch, indices, stock.years[-1], self.groups(taxon, region))

    def of_series(
        self, catch: np.ndarray, indices: Sequence[Index], last: int, groups: Mapping[str, str]
    ) -> Prior:
        """Internal: as `status`, for catches that end in the `last` year."""
        seen = status_predictors.of_indices(indices, last)
        name = "status_with_index" if seen and "status_with_index" in self.regressions else "status"
        return self.predicted(name, status_predictors.of_catch(catch) | seen, groups)

    def depletion(
        self,
        stock: Stock,
        taxon: Taxon | None = None,
        region: str | None = None,
        *,
        BMSY_over_K: float = USUAL_BMSY_OVER_K,
    ) -> Prior:
        """Return a depletion prior from the catches alone, so that a model can still fit an index.

        Parameters
        ----------
        stock : Stock
            As for `status`.
        taxon : str or mapping, optional
            A scientific name, or names by rank.
        region : str, optional
            One of `regions`.
        BMSY_over_K : float, optional
            The depletion at B_MSY in the model that is to use it.

        Returns
        -------
        Prior
            For the last year with a catch.
        """
        status = self.status(stock, taxon, region, use_indices=False)
        peak = number("BMSY_over_K", BMSY_over_K, above=0, at_most=1)
        return scaled(status, peak).replace(year=int(stock.years[-1]))

    def groups(self, taxon: Taxon | None, region: str | None) -> dict[str, str]:
        """Internal: return the names by level."""
        known = {name.lower(): name for name in self.regions}
        require_placed(names := lineage(taxon))
        return names | {"region": known.get(" ".join(str(region).lower().split()), "")}

    def check_region(self, region: object) -> None:
        """Internal: refuse what looks like a misspelling, and warn of any other unknown region."""
        if not isinstance(region, str | None):
            raise InputError(f"region is a name, such as 'New Zealand', not {region!r}.")
        if region is None or self.groups(None, region)["region"]:
            return
        if difflib.get_close_matches(region.lower(), [r.lower() for r in self.regions], 1, 0.9):
            raise unknown("region", region, self.regions)
        warnings.warn(
            f"No assessed stock is from '{region}', so it is taken to be like any region. Those "
            f"with stocks are: {', '.join(self.regions) or 'none'}.",
            InputWarning,
            stacklevel=4,
        )

    def predicted(
        self, name: str, values: Mapping[str, float], groups: Mapping[str, str], unit: float = 1.0
    ) -> Prior:
        """Internal: return one regression's prediction, times `unit`.

        Those of last status are on the scale of the cube root, and the others on that of the log.
        """
        regression = self.regressions[name]
        mean, sd = regression.predict(values, groups)
        alike = [groups[k] for k, known in regression.effects.items() if groups.get(k) in known]
        source = (
            f"Predicted from {regression.records} assessed stocks, by the shape of the catch"
            f"{' and index' * name.endswith('index')} series"
            f"{' and by ' * bool(alike)}{', '.join(alike)}. {self.source}"
        )
        if not name.startswith("status"):
            return lognormal(median=unit * math.exp(mean), log_sd=sd, source=source)
        return scaled(_gamma_of_cube_root(mean, sd), unit).replace(source=source)

    def to_dict(self) -> dict[str, Any]:
        """Return it as plain values that TOML and JSON can hold.

        Returns
        -------
        dict
            What `save` writes.
        """
        return {"format": FORMAT, **asdict(self), "regions": list(self.regions)}

    def save(self, path: PathLike) -> Path:
        """Write a TOML file, which a model takes as its `assessed_stocks`.

        Parameters
        ----------
        path : path
            The file to write.

        Returns
        -------
        pathlib.Path
            The same path.
        """
        with atomic(path) as scratch:
            scratch.write_text(tomli_w.dumps(self.to_dict()), encoding="utf-8")
        return Path(path)

    @classmethod
    def load(cls, source: "Source" = None) -> "AssessedStocks":
        """Read a file that `save` wrote.

        Parameters
        ----------
        source : path or mapping, optional
            The file, or the result of `to_dict`. By default, the meta-analysis that ships.

        Returns
        -------
        AssessedStocks
            The meta-analysis.
        """
        if source is None or isinstance(source, AssessedStocks):
            return source or _shipped()
        if not isinstance(source, Mapping | str | Path):
            raise InputError(f"assessed_stocks is a file from fit_status, not {source!r}.")
        fields = source if isinstance(source, Mapping) else read_toml(source)
        with located("assessed_stocks" if fields is source else source):
            if fields.get("format") != FORMAT or "regressions" not in fields:
                raise InputError(f"It is not a meta-analysis of status in format {FORMAT}.")
            try:
                catch, index = status_predictors.CATCH, status_predictors.INDEX
                regressions = {
                    name: Multilevel.checked(own, catch + index * name.endswith("index"))
                    for name, own in fields["regressions"].items()
                }
                regions, _ = tuple(map(str, fields["regions"])), regressions["status"]
                return cls(str(fields["source"]), regions, regressions, fields.get("command", ""))
            except (AttributeError, KeyError, TypeError, ValueError) as error:
                raise InputError(f"It is damaged or incomplete: {error}.") from None

    def __repr__(self) -> str:
        count = self.regressions["status"].records
        return f"AssessedStocks({count} stocks in {len(self.regions)} regions: {self.source})"


Source = AssessedStocks | Mapping[str, Any] | PathLike | None


def has_enough_catch(stock: Stock) -> bool:
    """Say whether the regressions can describe this stock."""
    fished = np.trim_zeros(stock.catch, "f")
    return fished.size >= FEWEST_YEARS and not np.isnan(fished).any()


def check_catch(stock: Stock) -> None:
    """Refuse a stock that they cannot describe."""
    if not isinstance(stock, Stock):
        raise InputError(f"It takes a Stock, from read_stock, not a {type(stock).__name__}.")
    if not has_enough_catch(stock):
        raise InputError(
            f"Learning status from assessed stocks needs a catch in each of {FEWEST_YEARS} or more "
            "years. State a depletion prior of your own."
        )


def scaled(prior: Prior, factor: float) -> Prior:
    """Return a gamma prior on `factor` times the quantity."""
    return prior.replace(rate=prior.arguments["rate"] / factor)


def _gamma_of_cube_root(mean: float, sd: float) -> Prior:
    """Return the gamma distribution whose cube root, which is nearly normal, has these moments."""

    def moment(shape: float, power: int) -> float:
        return math.exp(special.gammaln(shape + power / 3) - special.gammaln(shape))

    mean = max(mean, 1.5 * sd)
    wanted = 1 + max(sd / mean, 0.01) ** 2
    shape = optimize.brentq(lambda k: moment(k, 2) / moment(k, 1) ** 2 - wanted, 0.01, 1e4)
    return gamma(shape=round(shape, 6), rate=round((moment(shape, 1) / mean) ** 3, 6))


@cache
def _shipped() -> AssessedStocks:
    return AssessedStocks.load(shipped("priors") / "_assessed_stocks.toml")
