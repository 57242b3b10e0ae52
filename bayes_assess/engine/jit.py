"""The decorators that compile a kernel and keep it on disk."""

from collections.abc import Callable
from typing import Any

import numba

from bayes_assess.engine.cache import KernelCache, source_digest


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
    """As `loop`, but it need not be inlined, and keeps the order of its arithmetic."""
    return _cached(function, _nrt=False, fastmath=False)


def c_function(function: Callable[..., Any], signature: Any) -> Any:
    """Compile a function that C can call, and cache it."""
    options = {"error_model": "numpy"}
    try:
        from numba.core.ccallback import CFunc

        compiled = CFunc(function, (signature.args, signature.return_type), {}, options)
    except (ImportError, TypeError):  # `cfunc` compiles before our cache can be put in
        return numba.cfunc(signature, **options)(function)
    compiled._cache = _cache_of(function)
    compiled.compile()
    return compiled


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a function into its callers, so that it can take a kernel as an argument."""
    return numba.njit(inline="always", error_model="numpy")(function)


def _cached(function: Callable[..., Any], **options: Any) -> Any:
    cache = _cache_of(function)
    compiled = numba.njit(error_model="numpy", nogil=True, no_cfunc_wrapper=True, **options)(
        function
    )
    compiled._cache = cache
    return compiled


def _cache_of(function: Callable[..., Any]) -> KernelCache:
    """The digest also goes into the machine code's symbols, so that no two versions share one."""
    function.__qualname__ += "_" + source_digest(function)
    return KernelCache(f"{function.__module__}.{function.__qualname__} {source_digest(kernel)}")
