"""The multi-stock model: its stocks, its pools and what it reports of them."""

import re
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from types import MappingProxyType
from typing import Any, Self

from bayes_assess.errors import InputError, InputWarning, unknown
from bayes_assess.models.base import Model, model_class
from bayes_assess.models.multi_stock.joined import Joined
from bayes_assess.models.multi_stock.members import members
from bayes_assess.models.multi_stock.pool import Pool
from bayes_assess.models.parameters import plain_priors
from bayes_assess.models.protocol import Quantity

MAX_STOCKS = 100

_TREND = {
    "": Quantity("Shared trend", "", "The pool's F as a multiple of its geometric mean"),
    "_sd": Quantity("Pool SD", "", "How far a typical stock's log F strays from the shared trend"),
    "_autocorrelation": Quantity("Pool autocorrelation", "", "Of a typical stock's departures"),
    "_step_sd": Quantity("Step SD", "", "Of the yearly change in the log of the shared trend"),
    "_own_sd": Quantity("Own SD", "", "How far this stock's log F strays from the shared trend"),
}
_VALUES = {
    "": Quantity("Pool median", "", "The value for a typical stock of the pool"),
    "_sd": Quantity("Pool SD", "", "Between stocks, on the log scale or the logit of steepness"),
}
_LEVEL = {
    "": Quantity(
        "Fishery's level", "", "The mean F/F_MSY of a typical stock, over the last ten pooled years"
    ),
    "_sd": Quantity("Pool SD", "", "Between stocks, of the log of their mean F/F_MSY"),
}
_RECRUITMENT = {
    "_correlation": Quantity("Correlation", "", "Between two typical stocks' year classes"),
    "_loading": Quantity("Loading", "", "Correlation of this stock's year classes with the factor"),
}


def _warn_of_repeated_prior(joined: Joined) -> None:
    """A stated prior is evidence about its own stock, so each copy of one counts again."""
    parameters = [member.parameter for member in joined.members if member.parameter]
    stated = [parameter.prior for parameter in parameters if not parameter.is_general]
    if not joined.pool.form and (copies := max(map(stated.count, stated), default=0)) > 1:
        warnings.warn(
            f"{copies} stocks of the pool of {joined.pool.what} state the same prior, which then "
            f"counts {copies} times. If it is one piece of evidence, state it for one stock.",
            InputWarning,
            stacklevel=3,
        )


class MultiStock(Model):
    """Stocks fitted together, so that the data-poor borrow strength from the data-rich.

    A variable of a stock is named like ``ling::depletion``, and ``fit.stocks["ling"]`` is that
    stock's share of the fit.

    Parameters
    ----------
    stocks : mapping or list of Model
        `Production`, `SRA` and `CatchAtAge` models in any mix, by name.
    pools : list of Pool or mapping or str, optional
        Each is a `Pool`, or just what it pools, such as "f_trend".
    name : str, optional
        What reports call the whole. By default, the names of the stocks.

    References
    ----------
    After Punt, Smith & Smith (2011), with the strength of each pool estimated.
    """

    family = "multi-stock"
    title = "Multi-stock model"
    prior_draws = 500

    stocks: Mapping[str, Model]
    pools: tuple[Pool, ...]
    joined: list[Joined]

    def __init__(
        self,
        stocks: Mapping[str, Model] | Iterable[Model],
        pools: Iterable[Pool | Mapping[str, Any] | str] = (),
        *,
        name: str = "",
    ) -> None:
        named = _checked_stocks(stocks)
        given = [pools] if isinstance(pools, Pool | Mapping | str) else pools
        checked, joined = tuple(map(Pool.of, given)), list[Joined]()
        taken: set[tuple[object, ...]] = set()
        for pool in checked:
            alike = sum(other.pool.what == pool.what for other in joined)
            joined.append(
                Joined(pool.what + f"_{alike + 1}" * bool(alike), pool, members(pool, named))
            )
            for member in joined[-1].members:
                if taken & member.pooled():
                    raise InputError(f"'{member.stock}' is in two pools of the same {pool.what}.")
                taken |= member.pooled()
            _warn_of_repeated_prior(joined[-1])
        kinds = {"f_trend": _TREND, "f_level": _LEVEL, "recruitment": _RECRUITMENT}
        vars(self).update(
            stocks=MappingProxyType(named),
            pools=checked,
            joined=joined,
            priors=MappingProxyType({}),
            options=MappingProxyType({"name": str(name)}),
            parameters=tuple(parameter for pooled in joined for parameter in pooled.parameters),
            depletion_priors=(),
            quantities={
                pooled.label + ending: quantity
                for pooled in joined
                for ending, quantity in kinds.get(pooled.pool.what, _VALUES).items()
            },
        )

    @property
    def name(self) -> str:
        """The name that was given, or else those of the stocks."""
        return self.options["name"] or ", ".join(self.stocks)

    @property
    def stock(self) -> Any:  # type: ignore[override]
        """There is no one stock, so whatever needs one is told where to find it."""
        names = ", ".join(self.stocks)
        raise InputError(f"This takes the fit of one stock: use fit.stocks[name], for {names}.")

    def _arguments(self, changes: dict[str, Any]) -> dict[str, Any]:
        for key in changes.keys() - {"stocks", "pools", "name"}:
            raise unknown("argument of MultiStock:", key, ["stocks", "pools", "name"])
        return {"stocks": self.stocks, "pools": self.pools, **self.options, **changes}

    def _fields(self) -> dict[str, Any]:
        stocks = {name: model.to_dict() for name, model in self.stocks.items()}
        pools = [joined.pool.to_dict() for joined in self.joined]
        for fields, joined in zip(pools, self.joined, strict=True):  # whatever the defaults become
            if joined.pool.what == "f_trend" and not joined.pool.form:
                fields["follows"] = joined.follows or 1.0
            elif joined.pool.what == "f_level":
                fields["sd"] = plain_priors(joined.parameters[0].value)
        return {"stocks": stocks, "pools": pools, "options": dict(self.options)}

    @classmethod
    def _from_fields(cls, fields: Mapping[str, Any]) -> dict[str, Any]:
        stocks = {k: model_class(v["family"]).from_dict(v) for k, v in fields["stocks"].items()}
        pools = [  # in the first release, no stock could leave a trend
            {"follows": 1.0, **pool} if pool["what"] == "f_trend" and "form" not in pool else pool
            for pool in fields["pools"]
        ]
        return {"stocks": stocks, "pools": pools}

    def units(self, quantity: str) -> str:
        """Return the units of one of the pools' quantities.

        Parameters
        ----------
        quantity : str
            Its name.

        Returns
        -------
        str
            The units, which never depend on those of a stock's catch.
        """
        return self.quantities[quantity].units

    def assumptions(self) -> list[str]:
        """Describe the pools. Each stock's model describes itself.

        Returns
        -------
        list of str
            A description of each pool.
        """
        return [joined.describe() for joined in self.joined] or ["The stocks share nothing."]

    def add_variables(self, follows_trend: bool = False) -> None:
        from bayes_assess.models.multi_stock.graph import add_variables

        add_variables(self)

    def as_of(self, year: int) -> Self:
        pools = [
            replace(pool, years=(first, min(last, year))) if pool.what.startswith("f_") else pool
            for pool in self.pools
            for first, last in [pool.years or (0, year)]
        ]
        stocks = {name: model.as_of(year) for name, model in self.stocks.items()}
        return self.replace(stocks=stocks, pools=pools)

    def sampler_defaults(self) -> dict[str, Any]:
        first, *others = (model.sampler_defaults() for model in self.stocks.values())
        is_loose = all(joined.follows or joined.pool.level for joined in self.joined)
        if not others and is_loose and first.get("sampler") == "importance":
            return first  # one stock that borrows is sampled as it is alone
        usual = {"target_accept": 0.95, "tune": 300, "adaptation": "curvature"}
        depth = max(model.sampler_defaults().get("min_depth", 0) for model in self.stocks.values())
        if depth > 5:  # fewer, longer paths, as that stock has alone
            return usual | {"draws": 800, "target_accept": 0.98, "min_depth": depth}
        if all(m.family == "production" and not m.stock.indices for m in self.stocks.values()):
            # The posterior runs from a small, heavily fished stock to a large, lightly fished one.
            return usual | {"draws": 4000, "tune": 600, "target_accept": 0.995, "min_depth": 5}
        return usual | {"draws": 1500, "min_depth": 5}

    def __repr__(self) -> str:
        return f"MultiStock({list(self.stocks)}, pools={[joined.label for joined in self.joined]})"


def _checked_stocks(given: Any) -> dict[str, Model]:
    if not isinstance(given, Mapping | list | tuple) or not 1 <= len(given) <= MAX_STOCKS:
        raise InputError(f"MultiStock takes a mapping or a list of 1 to {MAX_STOCKS} models.")
    stocks = {}
    for key, model in given.items() if isinstance(given, Mapping) else enumerate(given):
        if not isinstance(model, Model) or isinstance(model, MultiStock) or model.rejections:
            raise InputError(
                f"Stock {key!r} must be a Production, SRA or CatchAtAge model, not a "
                f"{type(model).__name__}."
            )
        name = str(key) if isinstance(given, Mapping) else model.stock.name
        # The name becomes part of the names of variables, which a NetCDF file must be able to hold.
        if not re.fullmatch(r"\w[^/:\\\x00-\x1f]{0,79}", name) or name != name.strip():
            raise InputError(
                f"The stock name {name!r} must start with a letter or digit, and have at most 80 "
                "characters and no slash or colon."
            )
        if name in stocks:
            raise InputError(f"Two stocks are named '{name}'.")
        is_named = model.stock.name == name
        stocks[name] = model if is_named else model.replace(stock=replace(model.stock, name=name))
    return stocks
