"""Keeping compiled kernels on disk, so that no state of the cache can do more than cost time.

Numba's own cache raises an error if its folder is read-only or a file is damaged, and notices only
changes to a kernel's own source file. This one takes its place on each kernel. That goes beneath
Numba's public interface, so on any failure the kernel is simply compiled.
"""

import hashlib
import os
import pickle
import stat
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
import numpy as np
from numba.extending import is_jitted

from bayes_assess.files import atomic

_CHECKSUM = 32
_PACKAGE = __name__.partition(".")[0]


def folder() -> Path:
    """Return where compiled kernels are kept."""
    chosen = map(os.environ.get, ["NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA"])
    return Path(next(filter(None, chosen), None) or Path.home() / ".cache") / "bayes-assess"


def usable() -> bool:
    """Make the folder if need be, and say whether no one else can have put code in it."""
    try:
        (path := folder()).mkdir(mode=0o700, parents=True, exist_ok=True)
        if _is_private(path, path.stat()):
            return True
    except (OSError, RuntimeError):  # it cannot be written, or the user has no home
        return False
    _warn_of(path)
    return False


def _is_private(path: Path, status: os.stat_result) -> bool:
    if not hasattr(os, "geteuid"):  # Windows keeps a user's own profile private
        return path.resolve().is_relative_to(Path.home().resolve())
    return status.st_uid == os.geteuid() and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)


@cache
def _warn_of(path: Path) -> None:
    warnings.warn(
        f"{path} is not yours alone, so compiled code is neither read from it nor kept there, and "
        "every run is slower. Delete it, or set NUMBA_CACHE_DIR to a folder of your own.",
        stacklevel=2,
    )


class KernelCache:
    """One file for each signature of a kernel, named by all that its machine code depends on.

    The files are this machine's own executable code, in Numba's format, and never a user's data.
    """

    cache_path = ""

    def __init__(self, name: str) -> None:
        self._name = name

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the compiled kernel, or None."""
        if not usable():
            return None
        with suppress(Exception):
            from numba.core.compiler import CompileResult

            path = self._path(signature, context.codegen())
            with path.open("rb") as file:  # the open file is checked, as its folder may be swapped
                stored = file.read() if _is_private(path, os.fstat(file.fileno())) else b""
            if stored[:_CHECKSUM] == _checksum(path, stored[_CHECKSUM:]):
                context.refresh()
                return CompileResult._rebuild(context, *pickle.loads(stored[_CHECKSUM:]))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Keep the compiled kernel, unless it holds an address in this process."""
        with suppress(Exception):
            from numba.core.serialize import dumps

            if usable() and not compiled.library.has_dynamic_globals:
                path, content = self._path(signature, compiled.codegen), dumps(compiled._reduce())
                with atomic(path) as scratch:
                    scratch.write_bytes(_checksum(path, content) + content)
                    scratch.chmod(0o600)

    def _path(self, signature: Any, codegen: Any) -> Path:
        versions = sys.version, numba.__version__, np.__version__, numba.config.BOUNDSCHECK
        identity = repr((self._name, signature, codegen.magic_tuple(), versions))
        return folder() / hashlib.sha256(identity.encode()).hexdigest()[:32]


def source_digest(function: Callable[..., Any]) -> str:
    """Return a digest of the function's module, and of the kernels and numbers that it imports."""
    found: dict[str, bytes] = {}
    pending = [function.__globals__]
    while pending:
        names = pending.pop()
        if (file := names["__file__"]) in found:
            continue
        numbers = [item for item in names.items() if isinstance(item[1], int | float)]
        found[file] = hashlib.sha256(_source(file) + repr(numbers).encode()).digest()
        for item in names.values():
            if is_jitted(item):
                pending.append(item.py_func.__globals__)
            elif isinstance(item, ModuleType) and item.__name__.startswith(_PACKAGE):
                pending.append(vars(item))
    return hashlib.sha256(b"".join(sorted(found.values()))).hexdigest()[:12]


def _checksum(path: Path, content: bytes) -> bytes:
    """The name is part of it, so that one kernel's file cannot pass for another's."""
    return hashlib.sha256(path.name.encode() + content).digest()


@cache
def _source(file: str) -> bytes:
    return Path(file).read_bytes()
