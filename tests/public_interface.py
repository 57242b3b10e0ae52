"""Everything that users may rely on. ``python -m tests.public_interface`` rewrites its record.

A line may be added to the record, and an optional argument to a line. Nothing may be taken away.

A member without an underscore is public, unless its docstring or its ``#:`` comment starts with
"Internal:", in its own class or in a base. The methods of `Family` that users do not call count as
such too. The record and the API reference both follow `is_public`.
"""

import inspect
import re
from dataclasses import fields
from functools import cache, cached_property
from pathlib import Path
from types import ModuleType

import typer

import bayes_assess as ba
from bayes_assess.advice.catch_options import Advice
from bayes_assess.advice.ensembles import Ensemble
from bayes_assess.advice.joint import JointRisk
from bayes_assess.advice.outlook import Outlook
from bayes_assess.advice.projection import Projection
from bayes_assess.advice.stochastic import StochasticPoints
from bayes_assess.assessment import evaluation, schema
from bayes_assess.assessment.reader import Assessment
from bayes_assess.cli import app
from bayes_assess.diagnostics.changes import Changes
from bayes_assess.diagnostics.pooling import PoolingEffect
from bayes_assess.inference.settings import Settings
from bayes_assess.models.protocol import Family
from bayes_assess.priors.mortality import Mortality
from bayes_assess.priors.productivity import Productivity
from bayes_assess.priors.traits import PredictedTraits

RECORD = Path(__file__).with_suffix(".txt")
#: What functions return, besides exported classes. The last two hold the keys of `**settings`.
RETURNED = [
    *(Advice, Assessment, Ensemble, JointRisk, Mortality, PoolingEffect, Productivity, Projection),
    *(Settings, Outlook, PredictedTraits, Changes, StochasticPoints),
]


def public(module=ba, prefix=""):
    for name in module.__all__:
        item = getattr(module, name)
        if isinstance(item, ModuleType):
            yield from public(item, f"{name}.")
        else:
            yield prefix + name, item


@cache
def _internal(kind):
    """Return the members that one class marks as internal."""
    if kind is Family:
        return {name for name, member in vars(kind).items() if callable(member)} - {"assumptions"}
    if not kind.__module__.startswith("bayes_assess"):
        return set()
    attributes = re.findall(r"#: Internal:.*\n(?: *#:.*\n)* *(\w+)", inspect.getsource(kind))
    docs = {name: getattr(kind, name).__doc__ for name in vars(kind) if name[0] != "_"}
    return {*attributes, *(name for name, doc in docs.items() if str(doc).startswith("Internal:"))}


def is_public(owner, name):
    bases = owner.__mro__ if inspect.isclass(owner) else ()
    return name[0] != "_" and not any(name in _internal(base) for base in bases)


def members(kind):
    """Yield the name and object of each public method and property."""
    if inspect.isclass(kind) and not issubclass(kind, BaseException):
        for name, member in inspect.getmembers(kind, _is_method_or_property):
            if is_public(kind, name):
                yield name, member


def _is_method_or_property(member):
    is_method = inspect.isfunction(member) or inspect.ismethod(member)
    return is_method or isinstance(member, property | cached_property)


def parameters(item):
    """Return the public parameters of a function or class, or None if it has no signature."""
    try:
        found = inspect.signature(item).parameters
    except (TypeError, ValueError):
        return None
    return [found[name] for name in found if name != "self" and is_public(item, name)]


def arguments(item):
    if (found := parameters(item)) is None:
        return ""
    empty = inspect.Parameter.empty
    kept = [
        parameter.replace(
            annotation=empty, default=empty if parameter.default is empty else _Optional()
        )
        for parameter in found
    ]
    return str(inspect.Signature(kept))


class _Optional:
    def __repr__(self):
        return "…"


def lines():
    for name, item in public():
        yield name + arguments(item)
        for member, found in members(item):
            yield f"{name}.{member}{arguments(found)}"
    for kind in RETURNED:
        names = sorted({*(field.name for field in fields(kind)), *vars(kind)})
        yield f"-> {kind.__name__} " + " ".join(name for name in names if is_public(kind, name))
    for name, command in sorted(_commands(typer.main.get_command(app))):
        yield f"$ {name} " + " ".join(flag for option in command.params for flag in option.opts)
    evaluation_file = [("EvaluationFile", evaluation._File), ("Tuning", evaluation.Tuning)]
    for name, section in [*inspect.getmembers(schema), *evaluation_file]:
        if (
            inspect.isclass(section)
            and issubclass(section, schema.Section)
            and section.model_fields
        ):
            yield f"[{name}] " + " ".join(section.model_fields)


def _commands(group, prefix=""):
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from _commands(command, f"{name} ")
        else:
            yield prefix + name, command


if __name__ == "__main__":
    RECORD.write_text("\n".join(lines()) + "\n", encoding="utf-8")
