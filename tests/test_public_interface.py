"""The two promises: programs keep working, and saved fits keep opening."""

import gzip
import inspect
import re
from importlib import import_module
from itertools import takewhile
from pathlib import Path

import pandas as pd
import pytest

import bayes_assess as ba
from bayes_assess.models.base import FAMILIES
from tests import public_interface

ROOT = Path(__file__).parent.parent
SAVED = Path(__file__).parent / "saved"
RELEASED = Path(__file__).parent / "saved/release-0.1"
#: Second names, which the reference shows under the first.
TWICE = {"biology.Biology", "priors.Prior", "simulation.evaluate"}


def test_the_public_interface_is_the_recorded_one():
    recorded = public_interface.RECORD.read_text(encoding="utf-8").splitlines()
    assert list(public_interface.lines()) == recorded


def _parsed(record):
    """Map each entry's name to its arguments, members, options or keys."""
    entries = {}
    for line in record:
        if line[0] in "-$[":
            words = line.split()
            size = 1 if line[0] == "[" else 3 if line.startswith("$ prior") else 2
            entries[" ".join(words[:size])] = set(words[size:])
        else:
            name, _, arguments = line.removesuffix(")").partition("(")
            entries[name] = arguments.split(", ") if arguments else []
    return entries


def _by_position(arguments):
    return list(takewhile(lambda argument: argument[0] != "*", arguments))


def test_every_line_of_the_released_record_is_honoured():
    now = _parsed(public_interface.lines())
    for name, then in _parsed((RELEASED / "interface.txt").read_text("utf-8").splitlines()).items():
        # A required argument may have gained a default.
        assert all(own in now[name] or f"{own}=…" in now[name] for own in then), name
        if isinstance(then, list):
            positional = _by_position(then)
            assert _by_position(now[name])[: len(positional)] == positional, name
            added = set(now[name]) - set(then)
            assert all(argument[0] == "*" or argument.endswith("=…") for argument in added), name


def test_each_name_is_importable_from_where_it_was_released():
    now = dict(public_interface.public()) | {
        kind.__name__: kind for kind in public_interface.RETURNED
    }
    for line in (RELEASED / "modules.txt").read_text("utf-8").splitlines():
        name, module = line.split()
        assert getattr(import_module(module), name.rpartition(".")[2]) is now[name], line


def _section(doc, title):
    found = re.search(rf"^{title}\n-+\n(.*?)(?=^\w+\n-+\n|\Z)", doc, re.MULTILINE | re.DOTALL)
    return found[1] if found else ""


def test_every_public_callable_documents_its_parameters_and_result():
    items = {name: item for name, item in public_interface.public() if callable(item)}
    for name, item in list(items.items()):
        items |= {f"{name}.{key}": member for key, member in public_interface.members(item)}
    faults = []
    for name, item in items.items():
        doc = inspect.getdoc(item) or ""
        headings = re.findall(r"^(\S.*?)(?: : .*)?\n {4}\S", _section(doc, "Parameters"), re.M)
        documented = {word.strip("* ") for heading in headings for word in heading.split(",")}
        expected = {parameter.name for parameter in public_interface.parameters(item) or ()}
        if not doc or documented != expected:
            faults.append(f"{name}: {sorted(documented ^ expected) or 'no docstring'}")
        if (inspect.isfunction(item) or inspect.ismethod(item)) and not _section(doc, "Returns"):
            faults.append(f"{name}: no Returns")
    assert not faults, "\n".join(faults)


def test_the_api_reference_has_every_public_name():
    pages = "".join(page.read_text("utf-8") for page in ROOT.glob("docs/api/*.md"))
    listed = re.findall(r"^::: ba\.(\S+)", pages, re.MULTILINE)
    assert sorted(listed) == sorted(
        name for name, _ in public_interface.public() if name not in TWICE
    )


@pytest.mark.filterwarnings("ignore::bayes_assess.ConvergenceWarning")
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("folder", ["format-1", "format-2", "format-2-large"])
def test_a_saved_fit_opens_whole(folder, family, tmp_path):
    path = tmp_path / "fit.nc"
    path.write_bytes(gzip.decompress((SAVED / folder / f"{family}.nc.gz").read_bytes()))
    fit = ba.load(path)
    assert fit.model.family == family
    expected = pd.read_csv(SAVED / folder / "status.csv").query("family == @family")
    assert list(ba.status(fit)["probability"]) == pytest.approx(list(expected["probability"]))
    graph = fit.model.build()
    assert {variable.name for variable in graph.free_RVs} <= set(fit.posterior.data_vars)


def test_every_link_between_pages_leads_somewhere():
    pages = [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]
    for page in pages:
        for target, anchor in re.findall(
            r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")
        ):
            path = page.parent / target if target else page
            assert path.exists(), (page.name, target)
            if anchor:
                headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
                slugs = [
                    re.sub(r"[^\w\- ]", "", text).lower().replace(" ", "-") for text in headings
                ]
                assert anchor in slugs, (page.name, target, anchor)
    topics = [page for page in ROOT.glob("docs/*.md") if page.name != "index.md"]
    assert all(f"docs/{page.name}" in pages[0].read_text("utf-8") for page in topics)
