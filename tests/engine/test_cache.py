"""No state of the cache of kernels may do more than cost time."""

import importlib
import os
import sys
from types import SimpleNamespace

import pytest

from bayes_assess.engine import cache

INNER = """
from bayes_assess.engine.jit import kernel
from numbers_for_kernels import FACTOR

@kernel
def inner(x):
    return FACTOR * x + {added}
"""
OUTER = """
import numba
from bayes_assess.engine.jit import c_function, kernel
from inner_kernel import inner

@kernel
def outer(x):
    return inner(x) + 1

def negated(x):
    return -inner(x)

negated = c_function(negated, numba.float64(numba.float64))
"""
NAMES = ["numbers_for_kernels", "inner_kernel", "outer_kernel"]


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Import the kernels afresh, as a new process does. Return results, and if it compiled."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.syspath_prepend(tmp_path)

    def run(factor=2, added=0):
        sources = f"FACTOR = {factor}", INNER.format(added=added), OUTER
        for name, source in zip(NAMES, sources, strict=True):
            (tmp_path / f"{name}.py").write_text(source)
        importlib.invalidate_caches()
        cache._source.cache_clear()
        for name in NAMES:
            sys.modules.pop(name, None)
        module = importlib.import_module(NAMES[-1])
        results = module.outer(10.0), module.negated.ctypes(10.0)
        return results, bool(module.outer.stats.cache_misses) or not module.negated.cache_hits

    return run


def test_a_kernel_is_compiled_again_only_if_what_it_imports_changes(run):
    assert [run(), run()] == [((21, -20), True), ((21, -20), False)]
    assert run(added=5) == ((26, -25), True)
    assert run(factor=3) == ((31, -30), True)


@pytest.mark.parametrize("damage", ["emptied", "cut", "flipped", "swapped"])
def test_damage_is_mended(run, damage):
    run()
    stored = {path: path.read_bytes() for path in cache.folder().iterdir()}
    others = [*stored.values()][1:] + [*stored.values()][:1]
    for (path, own), other in zip(stored.items(), others, strict=True):
        flipped = own[:900] + bytes([own[900] ^ 1]) + own[901:]
        path.write_bytes({"emptied": b"", "cut": own[:-9], "flipped": flipped}.get(damage, other))
    assert [run(), run()] == [((21, -20), True), ((21, -20), False)]


def test_a_cache_that_cannot_be_written_is_done_without(run, tmp_path):
    (tmp_path / "cache").write_text("")  # permissions would not stop an administrator
    assert [run(), run()] == [((21, -20), True)] * 2


def test_a_change_in_numbas_insides_is_done_without(run, monkeypatch):
    run()
    monkeypatch.delattr("numba.core.compiler.CompileResult._rebuild")
    assert run() == ((21, -20), True)


@pytest.mark.skipif(not hasattr(os, "geteuid"), reason="needs POSIX permissions")
@pytest.mark.parametrize("fault", ["open folder", "another's folder", "open files"])
def test_code_that_others_could_have_written_is_never_loaded(run, monkeypatch, recwarn, fault):
    run()
    if fault == "another's folder":
        monkeypatch.setattr(os, "geteuid", lambda: cache.folder().stat().st_uid + 1)
    for path in {"open folder": [cache.folder()], "open files": cache.folder().iterdir()}.get(
        fault, []
    ):
        path.chmod(0o777)
    loaded = []
    monkeypatch.setattr(cache, "pickle", SimpleNamespace(loads=loaded.append))
    assert run() == ((21, -20), True)
    assert not loaded
    assert any("not yours alone" in str(w.message) for w in recwarn) == ("folder" in fault)
