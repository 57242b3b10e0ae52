"""What every model offers to its user. `protocol` has what a family must provide."""

import inspect
from collections.abc import Callable, Mapping
from importlib import import_module
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from bayes_assess.data.age_stock import AgeStock
from bayes_assess.data.stock import Stock, listed
from bayes_assess.display import Displayed
from bayes_assess.errors import InputError, unknown
from bayes_assess.models import kept_defaults
from bayes_assess.models.assessed import Learnt
from bayes_assess.models.extension import Extension, Term
from bayes_assess.models.parameters import Parameter, StatedPriors, plain_priors
from bayes_assess.models.protocol import Family
from bayes_assess.priors import Prior

if TYPE_CHECKING:
    import pymc as pm

#: Each family's name in files, and its class. Loading a fit imports nothing but these.
FAMILIES = {
    "production": "production.Production",
    "sra": "sra.SRA",
    "db-sra": "dbsra.DBSRA",
    "catch-at-age": "catch_at_age.CatchAtAge",
    "multi-stock": "multi_stock.MultiStock",
}


class Model(Family, Displayed):
    """An immutable model of a stock: its data, priors and options, checked without PyMC."""

    stock: Stock
    #: The priors as stated. `parameters` adds the defaults.
    priors: Mapping[str, Any]
    #: The constructor's other arguments.
    options: Mapping[str, Any]
    extension = Extension()
    #: Those defaults of a saved model that differ from today's.
    kept_defaults: Mapping[str, Any] = MappingProxyType({})

    def __init__(
        self,
        stock: Stock,
        stated: StatedPriors,
        options: Mapping[str, Any],
        parameters: list[Parameter],
        depletion_priors: tuple[Prior, ...] = (),
        learnt: Learnt | None = None,
    ) -> None:
        vars(self).update(
            stock=stock,
            priors=MappingProxyType(stated.values),
            options=MappingProxyType(dict(options)),
            parameters=tuple(parameters),
            depletion_priors=(*depletion_priors, learnt.prior) if learnt else depletion_priors,
        )
        if learnt:
            vars(self).update(learnt_depletion=learnt.prior, regressed=learnt.regressed)

    @property
    def name(self) -> str:
        """What tables and reports call it."""
        return self.stock.name

    @property
    def is_melded(self) -> bool:
        """Internal: whether it has depletion priors, which replace those that the catches imply."""
        return bool(self.depletion_priors) and self.options.get("depletion_as") == "prior"

    def build(self) -> "pm.Model":
        """Return a new, ordinary PyMC model, to read, to extend, or to pass to `fit`.

        Returns
        -------
        pymc.Model
            Each reported quantity is a variable, such as ``graph["biomass"]``. Those by year run
            to the year after the last catch. In a multi-stock model, names start with
            ``stock::``.

        Examples
        --------
        >>> model = ba.read_assessment(ba.example("albacore")).model
        >>> with model.build() as graph:
        ...     _ = pm.Normal("acoustic", graph["biomass"][-2], 5, observed=150)
        >>> graph.observed_RVs
        [log_index, acoustic]
        """
        from bayes_assess.models.graph import Graph

        with Graph(check_bounds=False, model=None) as graph:
            self.add_to(graph)
        graph.seal(self)
        return graph

    def add_to(self, graph: "pm.Model", follows_trend: bool = False) -> None:
        """Internal: add the family's variables, and then the user's, to the graph in context."""
        self.extension.check_repeatable()
        self.add_variables(follows_trend)
        for function in self.extension.functions:
            function(graph)

    def extend(self, function: Callable[["pm.Model"], object]) -> Self:
        """Return a copy with terms of your own, which every refit then adds again.

        Parameters
        ----------
        function : callable
            Takes the graph of `build`, inside its context, and adds PyMC variables or potentials.

        Returns
        -------
        Model
            The extended model. A retrospective leaves out each added observation that depends on
            a year after its peel.

        Examples
        --------
        >>> def acoustic(graph):
        ...     pm.Normal("acoustic", graph["biomass"][-2], 5, observed=150)
        >>> model = ba.read_assessment(ba.example("albacore")).model.extend(acoustic)
        >>> model.build().observed_RVs
        [log_index, acoustic]
        """
        if not callable(function):
            raise InputError(f"extend takes a function of the graph, not {function!r}.")
        with self.build() as graph:
            function(graph)
        terms = graph.described().extension.terms
        if len(terms) == len(self.extension.terms):
            raise InputError("The function that was given to extend adds nothing to the graph.")
        return self.with_extension(Extension(terms, (*self.extension.functions, function)))

    def with_extension(self, extension: Extension) -> Self:
        """Internal: return a copy with this record of added terms."""
        return self.with_attributes(extension=extension)

    def with_attributes(self, **attributes: Any) -> Self:
        """Internal: return a copy with other attributes, which are not checked."""
        changed = object.__new__(type(self))
        vars(changed).update(vars(self), **attributes)
        return changed

    def replace(self, **changes: Any) -> Self:
        """Return a copy with other arguments.

        Parameters
        ----------
        **changes
            Arguments of the model's class, such as `stock`. Given `priors` add to the old ones,
            and one that is None goes back to its default. A saved model keeps the defaults that it
            was saved with, unless its catch or options change.

        Returns
        -------
        Model
            The changed model, with any added terms.
        """
        changed = type(self)(**self._arguments(changes)).with_extension(self.extension)
        if self.kept_defaults and np.array_equal(changed.stock.catch, self.stock.catch, True):
            kept = kept_defaults.restored(changed, self.kept_defaults)
            return changed.with_attributes(**kept) if changed.options == self.options else changed
        return changed

    def to_dict(self) -> dict[str, Any]:
        """Return the model as plain values that JSON can hold.

        Returns
        -------
        dict
            The family, data, priors and options, and the description of any added terms.
        """
        added = {"added_terms": [list(term) for term in self.extension.terms]}
        return {"family": self.family, **self._fields(), **(added if self.extension.terms else {})}

    @classmethod
    def from_dict(cls, fields: Mapping[str, Any]) -> Self:
        """Rebuild a model of this family.

        Parameters
        ----------
        fields : mapping
            The result of `to_dict`.

        Returns
        -------
        Model
            The same model. Added terms are described, but cannot be built again.
        """
        terms = tuple(Term(*map(str, term)) for term in fields.get("added_terms", ()))
        model = cls(**cls._from_fields(fields), **fields["options"])
        kept = kept_defaults.restored(model, fields.get("defaults", model._first_defaults()))
        return model.with_attributes(extension=Extension(terms), **kept)

    def units(self, quantity: str) -> str:
        """Return the units of a reported quantity.

        Parameters
        ----------
        quantity : str
            Such as "MSY".

        Returns
        -------
        str
            Such as "t" or "per year". A ratio has none.
        """
        return self.quantities[quantity].units.replace("{catch}", self.stock.units or "catch unit")

    def _arguments(self, changes: dict[str, Any]) -> dict[str, Any]:
        priors = {**self.priors, **changes.pop("priors", {})}
        priors = {name: value for name, value in priors.items() if value is not None}
        return {"stock": self.stock, **self.options, "priors": priors, **changes}

    def _fields(self) -> dict[str, Any]:
        stock, priors = self.stock.to_dict(), plain_priors(self.priors)
        defaults = kept_defaults.recorded(self)
        return {
            "stock": stock,
            "priors": priors,
            "options": dict(self.options),
            "defaults": defaults,
        }

    def _first_defaults(self) -> dict[str, Any]:
        """Return a record of the defaults that differed in the first release, which saved none."""
        return {}

    @classmethod
    def _from_fields(cls, fields: Mapping[str, Any]) -> dict[str, Any]:
        kind = AgeStock if "ages" in fields["stock"] else Stock
        arguments = {"stock": kind.from_dict(fields["stock"]), "priors": fields["priors"]}
        was_product = fields["priors"].get("depletion") and "depletion_as" not in fields["options"]
        can_meld = "depletion_as" in inspect.signature(cls).parameters
        return arguments | ({"depletion_as": "likelihood"} if was_product and can_meld else {})

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("A model cannot be changed. Use replace() for a changed copy.")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self.to_dict() == other.to_dict()

    def __reduce__(self) -> tuple[Any, ...]:
        members = getattr(self, "stocks", {}).values()
        return self.from_dict, (self.to_dict(),), [model.extension for model in (self, *members)]

    def __setstate__(self, extensions: list[Extension]) -> None:
        """The functions of extensions go with a model to its worker processes."""
        members = getattr(self, "stocks", {}).values()
        for model, extension in zip((self, *members), extensions, strict=True):
            vars(model)["extension"] = extension

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.stock!r}, priors={dict(self.priors)!r})"


def model_class(family: str) -> type[Model]:
    """Return the class of a family named in a file."""
    if family not in FAMILIES:
        raise unknown("model", family, FAMILIES)
    module, _, name = FAMILIES[family].rpartition(".")
    return getattr(import_module(f"bayes_assess.models.{module}"), name)


def checked_stock(stock: object) -> Stock:
    """Return `stock` if a model can be conditioned on its catches."""
    if not isinstance(stock, Stock):
        raise InputError(f"A model takes a Stock, from read_stock, not a {type(stock).__name__}.")
    if (gaps := np.isnan(stock.catch)).any():
        raise InputError(
            f"The catch is missing for {listed(stock.years[gaps])}. Only CatchAtAge allows gaps."
        )
    if not stock.catch.any():
        raise InputError("Every catch is zero, so nothing can show the size of the stock.")
    return stock


def on_a_grid(surplus: Any, size: Any, *parameters: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return a `yield_curve` from a kernel for production as a share of the draws of K."""
    grid, size = np.linspace(1e-6, 1, 101), np.ravel(size)
    shares = surplus(np.tile(grid, size.size), *(np.repeat(np.ravel(p), 101) for p in parameters))
    return grid, size[:, None] * shares.reshape(size.size, -1)


def switch(name: str, value: object) -> bool:
    """Return an option that must be true or false."""
    if not isinstance(value, bool):
        raise InputError(f"{name} must be true or false, not {value!r}.")
    return value
