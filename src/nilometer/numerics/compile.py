"""The three ways in which a function is compiled.

`kernel` may allocate. `routine` may not, and in exchange pays nothing for passing or slicing
arrays; it cannot assign to slices or return arrays either. `inline` is a routine that is merged
into its compiled callers, so that their loops can use vector instructions.

The only fast-math licence is fusing a multiply with an add: NaN and infinity keep their meaning,
and sums keep their order.
"""

import hashlib
from collections.abc import Callable
from typing import Any

import numba
import numba.extending

from nilometer.numerics.cache import KernelCache
from nilometer.numerics.linking import Linked

_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
}


def is_ours(function: Callable[..., Any]) -> bool:
    """Whether nilometer defines `function`; only then can its compiled form be kept on disk."""
    module = getattr(function, "__module__", None) or ""
    return module.startswith("nilometer.") and "<locals>" not in function.__qualname__


def _compile(function: Callable[..., Any], **options: Any) -> Any:
    if not is_ours(function):
        return numba.njit(**_OPTIONS, **options)(function)
    compiled = Linked(function, targetoptions={"nopython": True, **_OPTIONS, **options})
    name = f"{function.__module__}.{function.__qualname__}"
    compiled._cache = KernelCache(name, function.__module__)
    return compiled


def kernel(function: Callable[..., Any]) -> Any:
    return _compile(function, _nrt=True, forceinline=False)


def routine(function: Callable[..., Any]) -> Any:
    return _compile(function, _nrt=False, forceinline=False)


def inline(function: Callable[..., Any]) -> Any:
    return _compile(function, _nrt=False, forceinline=True)


def specialise(loop: Callable[..., Any], *inner: Any, allocates: bool = False) -> Any:
    """Compile a closure `loop` over the compiled functions `inner`, cached if they are all ours."""
    originals = [getattr(function, "py_func", function) for function in inner]
    names = [f"{function.__module__}.{function.__qualname__}" for function in originals]
    # Machine code is linked by name, so each specialisation needs a name of its own.
    loop.__qualname__ = ".".join([loop.__name__, *names])
    ours = all(is_ours(function) for function in originals)
    compiled = numba.njit(**_OPTIONS, _nrt=allocates or not ours, forceinline=False)(loop)
    if ours:
        modules = [function.__module__ for function in (loop, *originals)]
        tag = hashlib.sha256(loop.__qualname__.encode()).hexdigest()[:12]
        compiled._cache = KernelCache(f"{loop.__module__}.{loop.__name__}.{tag}", *modules)
    return compiled


def intrinsic(generate: Callable[..., Any]) -> Any:
    """numba's decorator, typed so that calls leave out its first argument, the typing context."""
    return numba.extending.intrinsic(generate)
