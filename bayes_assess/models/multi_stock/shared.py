"""What was learnt from data-rich stocks, saved as a prior for any data-poor one."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import tomli_w

from bayes_assess.errors import InputError, InputWarning
from bayes_assess.files import PathLike, atomic, read_toml
from bayes_assess.models.base import Model
from bayes_assess.models.multi_stock import members
from bayes_assess.models.multi_stock.model import MultiStock
from bayes_assess.models.multi_stock.pool import Pool
from bayes_assess.models.parameters import plain_priors
from bayes_assess.priors import Prior, level

FORMAT = 1


@dataclass(frozen=True)
class Learnt:
    """The distribution of one parameter in a new stock."""

    what: str
    fleet: str | None
    #: The parameter's name, and the scale's, which tells Ricker steepness from Beverton-Holt.
    parameter: str
    scale: str
    prior: Prior


@dataclass(frozen=True)
class SharedPrior:
    """Trends in F, and priors on selectivity, steepness and catchability. See `shared_prior`.

    Parameters
    ----------
    trends : tuple of Pool
        Pools that each hold a trend or a level of F.
    values : tuple of Learnt
        The priors on selectivity, steepness and catchability.
    """

    trends: tuple[Pool, ...]
    values: tuple[Learnt, ...]

    def apply(self, model: Model, *, follows: float | None = None) -> Model:
        """Return the model with these priors in place of its own, and following these trends.

        With a trend or a level the result is a `MultiStock` of one stock. A warning names anything
        that the model cannot use, and a parameter that the model fixes stays fixed.

        Parameters
        ----------
        model : Model
            One `Production`, `SRA` or `CatchAtAge` model.
        follows : float, optional
            The prior probability that this stock follows the trends, as for `Pool`.

        Returns
        -------
        Model
            A changed copy.
        """
        if not isinstance(model, Model) or isinstance(model, MultiStock) or model.rejections:
            raise InputError("A shared prior applies to one Production, SRA or CatchAtAge model.")
        Pool("f_trend", follows=follows)  # checks it
        name, pools, unused = model.stock.name, [], []
        items: list[Learnt | Pool] = [*self.values, *self.trends]
        for item in items:
            try:
                if isinstance(item, Learnt):
                    model = _with_prior(model, item)
                else:
                    members.member(item, name, model)
                    is_stated = follows is not None and item.trend
                    pools.append(replace(item, follows=follows) if is_stated else item)
            except InputError as error:
                unused.append(f"{item.what}, because {str(error)[0].lower()}{str(error)[1:]}")
        if len(unused) == len(self.values) + len(self.trends):
            raise InputError(f"'{name}' can use nothing of the shared prior: {' '.join(unused)}")
        for reason in unused:
            warnings.warn(f"'{name}' does not use the shared {reason}", InputWarning, stacklevel=2)
        if follows is not None and not any(pool.trend for pool in pools):
            message = f"follows has no effect on '{name}', which borrows no trend in F."
            warnings.warn(message, InputWarning, stacklevel=2)
        for message in dict.fromkeys(doubt for pool in pools for doubt in _doubts(pool, model)):
            warnings.warn(message, InputWarning, stacklevel=2)
        return MultiStock([model], pools) if pools else model

    def save(self, path: PathLike) -> Path:
        """Write a TOML file, which an assessment file can name as its `shared_prior`.

        Parameters
        ----------
        path : path
            The file to write.

        Returns
        -------
        pathlib.Path
            The same path.
        """
        values = [
            {k: v for k, v in plain_priors(vars(value)).items() if v} for value in self.values
        ]
        content = {"format": FORMAT, "value": values, "pool": [p.to_dict() for p in self.trends]}
        with atomic(path) as scratch:
            scratch.write_text(tomli_w.dumps(content), encoding="utf-8")
        return Path(path)

    @classmethod
    def load(cls, path: PathLike) -> "SharedPrior":
        """Read a file that `save` wrote.

        Parameters
        ----------
        path : path
            The TOML file.

        Returns
        -------
        SharedPrior
            The same trends and priors.
        """
        content = read_toml(path)
        if content.get("format") != FORMAT:
            raise InputError(f"{path} is not a shared prior of format {FORMAT}.")
        try:
            values = [
                Learnt(value["what"], value.get("fleet"), value["parameter"], value["scale"], prior)
                for value in content["value"]
                for prior in [Prior.from_dict(value["prior"])]
            ]
            return cls(tuple(map(Pool.of, content["pool"])), tuple(values))
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"{path} is damaged or incomplete: {error}") from None


def _doubts(pool: Pool, model: Model) -> Iterator[str]:
    """Say why a learnt pool may not give this stock what it seems to."""
    name, known = model.stock.name, pool.level
    donors = pool.learnt.source.removeprefix("Learnt from ") if pool.learnt else ""
    if name.casefold() in donors.casefold().split("; "):
        yield f"'{name}' is among its own donors, so its data count twice. Leave it out of them."
    if not known:
        return
    if (last := members.member(pool, name, model).years[-1]) < model.stock.years[-1] - 5:
        yield f"The level of F that '{name}' borrows ends in {last}, long before its catch."
    if known.sd[last - known.first_year] >= level.BETWEEN_FISHERIES:
        yield (
            f"No donor has {level.FEWEST} values of F/F_MSY in the {level.YEARS} years to {last}, "
            f"so '{name}' borrows only the level of assessed stocks in general."
        )


def _with_prior(model: Model, learnt: Learnt) -> Model:
    arguments: dict[str, Any] = {"fleet": learnt.fleet} if learnt.fleet else {}
    found = members.member(Pool(learnt.what, **arguments), model.stock.name, model)
    name, owner = found.parameter.name, found.parameter.member
    if (name, members.scale(found).name) != (learnt.parameter, learnt.scale):
        raise InputError(f"its {name} is not the {learnt.parameter} that was learnt.")
    if owner is None:
        return model.replace(priors={name: learnt.prior})
    stated: Mapping[str, Any] = {
        p.member or "": p.value for p in model.named(name) if not p.default
    }
    return model.replace(priors={name: {**stated, owner: learnt.prior}})
