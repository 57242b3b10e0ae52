"""The examples in docstrings run, in a scratch folder, with the usual imports and a `fit`."""

import doctest
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pymc as pm
import pytest

import bayes_assess as ba

PACKAGE = Path(ba.__file__).parent


def _examples():
    for path in sorted(PACKAGE.rglob("*.py")):
        if ">>> " in path.read_text("utf-8"):
            parts = path.relative_to(PACKAGE.parent).with_suffix("").parts
            module = import_module(".".join(parts).removesuffix(".__init__"))
            found = doctest.DocTestFinder().find(module, globs={})
            yield from (docstring for docstring in found if docstring.examples)


@pytest.mark.parametrize("docstring", list(_examples()), ids=lambda docstring: docstring.name)
def test_the_example_runs(docstring, albacore_fit, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    docstring.globs = {"ba": ba, "np": np, "pd": pd, "pm": pm, "fit": albacore_fit}
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    report = []
    assert not runner.run(docstring, out=report.append).failed, "".join(report)
