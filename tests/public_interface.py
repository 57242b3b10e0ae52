"""Everything that users may rely on. ``python -m tests.public_interface`` rewrites its record.

A line may be added to the record, and an optional argument to a line. Nothing may be taken away.
"""

import inspect
from dataclasses import fields
from functools import cached_property
from pathlib import Path
from types import ModuleType

import typer

import bayes_assess as ba
from bayes_assess.advice.catch_options import Advice
from bayes_assess.advice.ensembles import Ensemble
from bayes_assess.advice.joint import JointRisk
from bayes_assess.advice.outlook import Outlook
from bayes_assess.advice.projection import Projection
from bayes_assess.assessment import evaluation, schema
from bayes_assess.assessment.reader import Assessment
from bayes_assess.cli import app
from bayes_assess.diagnostics.pooling import PoolingEffect
from bayes_assess.inference.settings import Settings
from bayes_assess.priors.mortality import Mortality
from bayes_assess.priors.productivity import Productivity

RECORD = Path(__file__).with_suffix(".txt")
REFERENCE = Path(__file__).parent.parent / "docs/api.md"
CONSTANTS = {"screening.STOBUTZKI": "Criteria for `psa`, made for the bycatch of prawn trawls."}
#: What functions return, besides exported classes. The last two hold the keys of `**settings`.
RETURNED = [
    *(Advice, Assessment, Ensemble, JointRisk, Mortality, PoolingEffect, Productivity, Projection),
    *(Settings, Outlook),
]


def public(module=ba, prefix=""):
    for name in module.__all__:
        item = getattr(module, name)
        if isinstance(item, ModuleType):
            yield from public(item, f"{name}.")
        else:
            yield prefix + name, item


def arguments(function):
    try:
        found = inspect.signature(function)
    except (TypeError, ValueError):
        return ""
    kept = [
        one.replace(
            annotation=one.empty, default=one.empty if one.default is one.empty else _Optional()
        )
        for one in found.parameters.values()
        if one.name != "self" and not one.name.startswith("_")
    ]
    return str(inspect.Signature(kept))


class _Optional:
    def __repr__(self):
        return "…"


def lines():
    for name, item in public():
        yield name + arguments(item)
        if inspect.isclass(item) and not issubclass(item, BaseException):
            for member, found in inspect.getmembers(item):
                is_method = inspect.isfunction(found) or inspect.ismethod(found)
                is_property = isinstance(found, property | cached_property)
                if member[0] != "_" and (is_method or is_property):
                    yield f"{name}.{member}{arguments(found) if is_method else ''}"
    for kind in RETURNED:
        members = {*(field.name for field in fields(kind)), *vars(kind)}
        yield f"-> {kind.__name__} " + " ".join(sorted(name for name in members if name[0] != "_"))
    for name, command in sorted(_commands(typer.main.get_command(app))):
        yield f"$ {name} " + " ".join(option for one in command.params for option in one.opts)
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


def reference():
    text = (
        "# API reference\n\nWith `import bayes_assess as ba`, these are all the public names. "
        "`help()` gives each one's\narguments, equations and source. "
        "`python -m tests.public_interface` writes this page.\n"
    )
    groups = {}
    for name, item in public():
        doc = inspect.getdoc(item) if callable(item) else CONSTANTS[name]
        summary = " ".join(doc.split("\n\n")[0].split()).replace("|", "\\|")
        groups.setdefault(name.rpartition(".")[0], []).append(
            f"| `{name.rpartition('.')[2]}` | {summary} |"
        )
    for group, rows in sorted(groups.items()):
        title = ".".join(filter(None, ["ba", group]))
        text += "\n".join([f"\n## `{title}`\n", "| Name | What it is |", "|---|---|", *rows, ""])
    return text


if __name__ == "__main__":
    RECORD.write_text("\n".join(lines()) + "\n", encoding="utf-8")
    REFERENCE.write_text(reference(), encoding="utf-8")
