"""A stock's traits and productivity, predicted from its name and whatever else is known."""

import difflib
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayes_assess.biology import Biology
from bayes_assess.errors import InputError, InputWarning, check_known, located
from bayes_assess.files import PathLike
from bayes_assess.priors.entries import Entry
from bayes_assess.priors.life_history import LifeHistory, describe, given
from bayes_assess.priors.prior import Prior, lognormal
from bayes_assess.priors.scales import PROBABILITIES, rounded
from bayes_assess.priors.taxonomy import UNNAMED, Taxon, is_fish, lineage, require_placed
from bayes_assess.priors.trait_model import QUANTITIES, TRAITS, TraitModel, read_trait_model
from bayes_assess.priors.trait_tree import LEVELS, Path, regression

#: Traits whose relations among fishes say nothing of a clam or a squid.
_BODILY = ("age_at_maturity", "linf", "max_length", "k")
#: A stated trait this many SDs from its prediction is more likely a slip than a discovery.
_SURPRISE = 3.5
_LISTED = 6
_SCHEDULES = (
    *("linf", "k", "t0", "weight_a", "weight_b"),
    *("age_at_maturity", "maturity_width", "age_at_selection", "selection_width"),
)


@dataclass(frozen=True, eq=False, repr=False)
class PredictedTraits:
    """The result of `predict_traits`: a joint lognormal distribution for one stock."""

    _history: LifeHistory
    _model: TraitModel
    _names: Mapping[str, str]
    #: The traits that can be predicted, and the mean and covariance of all the log traits.
    _traits: tuple[str, ...]
    _mean: np.ndarray
    _covariance: np.ndarray

    def __repr__(self) -> str:
        table = self.table.to_string(index=False, float_format="{:.3g}".format)
        return f"Traits of {self._subject()}\n{table}"

    @property
    def table(self) -> pd.DataFrame:
        """The 5%, 50% and 95% quantiles of each quantity, and whether it was stated."""
        stated, rows = given(self._history), []
        for quantity in (*self._traits, "r"):
            value = stated.get(quantity) or self._marginal(quantity)
            ends = value.quantile([0.05, 0.5, 0.95]) if isinstance(value, Prior) else [value] * 3
            rows.append((quantity, *ends, quantity in stated))
        return pd.DataFrame(rows, columns=["quantity", "q5", "q50", "q95", "stated"])

    @property
    def correlation(self) -> pd.DataFrame:
        """The correlations between the logs of the traits that were not stated."""
        free = [trait for trait in self._traits if trait not in given(self._history)]
        covariance = pd.DataFrame(self._covariance, index=TRAITS, columns=TRAITS).loc[free, free]
        sd = np.sqrt(np.diag(covariance))
        return covariance / np.outer(sd, sd)

    @property
    def relatives(self) -> pd.DataFrame:
        """The species that the prediction rests on, nearest first.

        Each row has the lowest rank that the species shares with the stock, and its number of
        records of each trait. The table reaches as far as the nearest records of every trait.
        """
        nearest = self._model.nearest(self._names)
        reach = min((self._with_records(trait)[0] for trait in self._traits), key=len)
        counts = self._model.recorded(reach)
        shared = {
            path: sum(path[:d] == nearest[:d] for d in range(1, len(LEVELS))) for path in counts
        }
        rows = [
            (path[-1], ("", *LEVELS)[shared[path]], *counts[path])
            for path in sorted(counts, key=lambda path: (-shared[path], path[-1]))
        ]
        return pd.DataFrame(rows, columns=["species", "shares", *TRAITS])

    def prior(self, quantity: str) -> Prior:
        """Return the prior on one quantity.

        Parameters
        ----------
        quantity : str
            A row of `table`, such as "M", "U_MSY" or "r".

        Returns
        -------
        Prior
            A lognormal, whose source names the species that it rests on. U_MSY is cut at 1, and r
            at 2. A trait that was stated as a prior is returned as it is.
        """
        check_known("predicted quantity", quantity, QUANTITIES)
        trait = _trait_behind(quantity)
        if isinstance(stated := given(self._history).get(trait), Prior):
            return stated
        if stated is not None:
            raise InputError(f"{trait} is stated as the number {stated:g}, so it has no prior.")
        if trait not in self._traits:
            raise InputError(
                f"There is no record of {trait} for such an invertebrate, and those of fishes do "
                "not hold for it. State it."
            )
        source = f"Predicted for {self._subject()}. {self._evidence(trait)}"
        if used := set(self._traits) & given(self._history).keys():
            source += f" {describe(self._history, used)}"
        if not is_fish(self._names) and not self._with_records(trait)[0]:
            caveat = (
                f"No animal of its class has a record of {trait}, so this prior leans on how "
                "traits go together in fishes."
            )
            warnings.warn(f"For {self._subject()}: {caveat}", InputWarning, 2)
            source += f" {caveat}"
        return self._marginal(quantity, f"{source} Data: {self._model.source}")

    def life_history(self) -> LifeHistory:
        """Return the life history with its missing traits filled.

        Growth and the ages take their medians, because a `LifeHistory` draws its traits
        independently, which would pair a large size with fast growth. M takes its prior.

        Returns
        -------
        LifeHistory
            The stated traits are unchanged.
        """
        stated = given(self._history).keys()
        wanted = {"max_age", "age_at_maturity", "linf", "k"} & set(self._traits) - stated
        if "length_at_maturity" in stated:
            wanted -= {"age_at_maturity"}
        filled: dict = {t: rounded(np.exp(self._mean[TRAITS.index(t)])) for t in sorted(wanted)}
        note = f"{', '.join(filled)} predicted for {self._subject()}" * bool(filled)
        if "M" not in stated:
            filled["M"] = self.prior("M")
        source = "; ".join(filter(None, [self._history.source, note]))
        with located("The predicted traits contradict those stated, so state more of them"):
            return replace(self._history, **filled, source=source)

    def biology(self) -> Biology:
        """Return schedules at age for `SRA` and the other age-structured models.

        They take the median of each trait of `life_history`, so they carry none of its
        uncertainty. They have no M: give the model ``prior("M")``.

        Returns
        -------
        Biology
            Length in cm, weight and maturity, and selectivity that by default follows maturity.
        """
        history = self.life_history()
        typical = {name: float(np.median(x)) for name, x in history.sample(1000).items()}
        if missing := [trait for trait in ("linf", "k") if trait not in typical]:
            raise InputError(f"The growth of an invertebrate is not predicted. State {missing[0]}.")
        if typical["max_age"] < 2:
            raise InputError("Yearly ages cannot describe a stock that lives less than two years.")
        return Biology.from_parameters(
            max_age=round(typical["max_age"]),
            **{name: typical[name] for name in _SCHEDULES if name in typical},  # type: ignore[arg-type]
        )

    def _marginal(self, quantity: str, source: str = "") -> Prior:
        i = TRAITS.index(_trait_behind(quantity))
        return _lognormal(quantity, self._mean[i], np.sqrt(self._covariance[i, i]), source)

    def _subject(self) -> str:
        rank, name = next(iter(self._names.items()))
        return name if rank == "species" else f"the {rank} {name}"

    def _with_records(self, trait: str) -> tuple[Path, list[str]]:
        """Return the lowest taxon where other species have records of a trait, and those."""
        nearest, i = self._model.nearest(self._names), TRAITS.index(trait)
        for depth in range(min(len(nearest), len(LEVELS) - 2), -1, -1):
            counts = self._model.recorded(nearest[:depth])
            paths = sorted((p for p in counts if counts[p][i]), key=lambda p: -counts[p][i])
            if [path for path in paths if path != nearest]:
                break
        return nearest[:depth], [path[-1] for path in paths if path != nearest]

    def _evidence(self, trait: str) -> str:
        """Say what is known of the species itself, and which relatives have the trait."""
        nearest = self._model.nearest(self._names)
        if len(nearest) == len(LEVELS) - 1:
            counts = self._model.recorded(nearest)[nearest]
            own = ", ".join(f"{t} ({n})" for t, n in zip(TRAITS, counts, strict=True) if n)
            text = f"Its own records: {own}."
        elif nearest[-1:] == (next(iter(self._names.values())),):
            text = "It is for any of its species."
        else:
            text = f"It has no records, so it falls back on {_named(nearest)}."
        taxon, species = self._with_records(trait)
        if not taxon:
            return f"{text} {len(species)} distant species have {trait}."
        more = f" and {len(species) - _LISTED} more" * (len(species) > _LISTED)
        listed = ", ".join(species[:_LISTED]) + more
        return f"{text} The nearest species with {trait}, among {_named(taxon)}: {listed}."


def predict_traits(stock: Taxon | LifeHistory, *, model: PathLike | None = None) -> PredictedTraits:
    """Predict a stock's traits, M and productivity together, from those of its relatives.

    The logs of max_age, age_at_maturity, linf, max_length, k, M and U_MSY are multivariate normal
    at each level: class, order, family, genus, species and stock. The prediction is for a new
    stock, so it includes the variation within a species. U_MSY is the catch at MSY as a share of
    total biomass, and r is the Schaefer model's, 2·U_MSY.

    Parameters
    ----------
    stock : str, mapping or LifeHistory
        A name, or a life history with a `taxon`. Its stated traits update the others, and one that
        is a prior passes its uncertainty on.
    model : path, optional
        A file from ``bayes-assess prior fit-traits``, in place of the library's.

    Returns
    -------
    PredictedTraits
        A `table`, the `prior` on each quantity, and the `relatives` that they rest on.

    References
    ----------
    The approach is that of FishLife: Thorson, Munch, Cope & Gao (2017).

    Examples
    --------
    >>> by_name = ba.priors.predict_traits("Sebastes")
    >>> aged = ba.priors.predict_traits(ba.priors.LifeHistory(taxon="Sebastes", max_age=120))
    >>> bool(aged.prior("M").quantile(0.5) < by_name.prior("M").quantile(0.5))
    True
    """
    history = stock if isinstance(stock, LifeHistory) else LifeHistory(taxon=stock)
    return predicted(history, read_trait_model(model))


def predicted(history: LifeHistory, model: TraitModel) -> PredictedTraits:
    """Do the work of `predict_traits` with a model that is already read."""
    if not (names := lineage(history.taxon)):
        raise InputError('Predicting traits needs a taxon, if only a group such as "teleost".')
    require_placed(names)
    nearest = model.nearest(names)
    _warn_of_spelling(names, nearest, model)
    traits: tuple[str, ...] = TRAITS
    if names["group"] == "Invertebrate":
        counts = np.sum(list(model.recorded(nearest[:1]).values()), axis=0) * bool(nearest)
        traits = tuple(t for t, n in zip(TRAITS, counts, strict=True) if n or t not in _BODILY)
    stated = {trait: value for trait, value in given(history).items() if trait in TRAITS}
    if unused := [trait for trait in stated if trait not in traits]:
        message = f"{', '.join(unused)} cannot update an invertebrate's traits. max_age or M can."
        warnings.warn(message, InputWarning, 3)
    known = {trait: value for trait, value in stated.items() if trait in traits}
    return PredictedTraits(history, model, names, traits, *_updated(*model.predict(names), known))


def library_entry(quantity: str, taxon: Taxon | None) -> Entry:
    """Return a prediction from a name as an entry of the library. Without one it is pooled."""
    model, names = read_trait_model(), lineage(taxon)
    if names:
        prior = predict_traits(LifeHistory(taxon=taxon)).prior(quantity)
    else:
        i = TRAITS.index(trait := _trait_behind(quantity))
        source = f"The spread of all {model.seen[:, i].sum()} records of {trait}."
        mean, sd = model.pooled[:, i]
        prior = _lognormal(quantity, mean, sd, f"{source} Data: {model.source}")
    return Entry(
        name=quantity,
        quantity=quantity,
        taxon=next(iter(names.values()), ""),
        source=prior.source,
        command=model.command,
        definition=prior,
    )


def _trait_behind(quantity: str) -> str:
    return "U_MSY" if quantity == "r" else quantity


def _lognormal(quantity: str, mean: float, sd: float, source: str) -> Prior:
    factor = 2 if quantity == "r" else 1
    meaning = {
        "U_MSY": "U_MSY is MSY as a share of total biomass. ",
        "r": "Schaefer r = 2·U_MSY, where U_MSY is MSY as a share of total biomass. ",
    }.get(quantity, "")
    return lognormal(
        median=rounded(factor * np.exp(mean)),
        log_sd=rounded(sd),
        upper=factor if meaning else None,
        source=meaning + source,
    )


def _named(taxon: Path) -> str:
    if len(taxon) == 1 and taxon[0] in ("Teleost", "Chondrichthyan", "Agnathan"):
        return f"all {taxon[0].lower()}s"
    return f"the {LEVELS[len(taxon) - 1]} {taxon[-1]}" if taxon else "all animals in the data"


def _updated(
    mean: np.ndarray, covariance: np.ndarray, stated: Mapping[str, float | Prior]
) -> tuple[np.ndarray, np.ndarray]:
    """Condition on the stated traits, and average over the priors of those that have one."""
    if not stated:
        return mean, covariance
    logs = []
    for trait, value in stated.items():
        values = np.atleast_1d(value.quantile(PROBABILITIES) if isinstance(value, Prior) else value)
        if values[0] <= 0:
            raise InputError(f"The prior on {trait} reaches below zero. Give it lower = 0.")
        logs.append(np.log(values))
    at = [TRAITS.index(trait) for trait in stated]
    uncertain = np.diag([values.var() for values in logs])
    gap = np.array([values.mean() for values in logs]) - mean[at]
    sd = np.sqrt(np.diag(covariance)[at] + np.diag(uncertain))
    for trait, i, z in zip(stated, at, gap / sd, strict=True):
        if abs(z) > _SURPRISE:
            message = f"The stated {trait} is far from the {np.exp(mean[i]):.3g} of its relatives."
            warnings.warn(f"{message} Check its units, and the taxon.", InputWarning, 4)
    slopes, left = regression(covariance, at)
    return mean + slopes @ gap, left + slopes @ uncertain @ slopes.T


def _warn_of_spelling(names: Mapping[str, str], nearest: Path, model: TraitModel) -> None:
    """Warn if a species without records is spelt nearly as one of its genus that has them."""
    genus, _, epithet = names.get("species", "").partition(" ")
    if len(nearest) == len(LEVELS) - 2 and epithet != UNNAMED:
        epithets = [path[-1].partition(" ")[2] for path in model.recorded(nearest)]
        for near in difflib.get_close_matches(epithet, epithets, 1, 0.85):
            message = f"'{genus} {epithet}' has no records. Did you mean '{genus} {near}'?"
            warnings.warn(message, InputWarning, 4)
