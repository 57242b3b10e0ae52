"""The decorator that compiles a kernel and keeps it on disk."""

import hashlib
import inspect
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.extending import is_jitted


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function with Numba on first use, and cache it on disk.

    Division by zero gives infinity or NaN, as in NumPy: a sampler treats that as zero density.
    """
    # Both are named because a kernel would otherwise inherit them from a `loop` that calls it.
    return _cached(function, _nrt=True, fastmath=False)


def loop(function: Callable[..., Any]) -> Any:
    """As `kernel`, for an inner loop that neither makes nor returns an array.

    It is inlined and skips reference counting, which outweighs the arithmetic on short arrays. It
    may add terms in any order.
    """
    return _cached(function, _nrt=False, forceinline=True, fastmath={"reassoc"})


def exact_loop(function: Callable[..., Any]) -> Any:
    """As `loop`, but for a long one, which is not inlined and keeps the order of its arithmetic."""
    return _cached(function, _nrt=False, fastmath=False)


def _cached(function: Callable[..., Any], **options: Any) -> Any:
    # Numba notices a change in the kernel's own file only. The cache is named after the function,
    # so a digest in the name also retires it when a kernel that it imports changes.
    function.__qualname__ += "_" + source_digest(function)
    return numba.njit(cache=True, error_model="numpy", nogil=True, **options)(function)


def c_function(function: Callable[..., Any], signature: Any, own_file: bool = True) -> Any:
    """Compile a function that C can call, and cache it. One made from text has no `own_file`."""
    if own_file:
        function.__qualname__ += "_" + source_digest(function)
    return numba.cfunc(signature, cache=True, error_model="numpy")(function)


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a function into its callers, so that it can take a kernel as an argument."""
    return numba.njit(inline="always", error_model="numpy")(function)


def source_digest(function: Callable[..., Any]) -> str:
    """Return a digest of the function's file and the files of the kernels that it imports."""
    files: set[str] = set()
    pending = [function]
    while pending:
        current = pending.pop()
        if (file := inspect.getfile(current)) not in files:
            files.add(file)
            pending += [item.py_func for item in current.__globals__.values() if is_jitted(item)]
    return hashlib.sha256(b"".join(sorted(map(_file_digest, files)))).hexdigest()[:12]


@cache
def _file_digest(file: str) -> bytes:
    return hashlib.sha256(Path(file).read_bytes()).digest()
