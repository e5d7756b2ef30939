"""The three ways in which a function is compiled.

`kernel` may allocate. `routine` may not, and in exchange pays nothing for passing or slicing
arrays; it cannot assign to slices or return arrays either. `inline` is a routine that is merged
into its compiled callers, so that their loops can use vector instructions.

The only fast-math option is the fused multiply-add: NaN and infinity keep their meaning, and sums
keep their order.
"""

import hashlib
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numba.extending

from nilometer.core.errors import NilometerWarning
from nilometer.numerics.waiting import watched

_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
}


if numba.config.DISABLE_JIT:
    raise RuntimeError(
        "nilometer cannot run with NUMBA_DISABLE_JIT set, since its kernels use vector "
        "instructions that have no form in Python; unset that variable"
    )


def _private_api() -> Any:
    """The module `linking`, if numba's internals are as it and `cache` expect them."""
    try:
        from nilometer.numerics import linking

        linking.check()
    except Exception as error:  # a change in numba could show as any kind of error
        warnings.warn(
            f"the internals of numba {numba.__version__} are not as nilometer expects ({error}). "
            "It uses numba's public interface instead: results are the same, but kernels are "
            "compiled more slowly and in every new process. An older numba avoids that",
            NilometerWarning,
            stacklevel=2,
        )
        return None
    return linking


_LINKING = _private_api()


def is_ours(function: Callable[..., Any]) -> bool:
    """Whether nilometer defines `function`; only then can its compiled form be kept on disk."""
    module = getattr(function, "__module__", None) or ""
    return module.startswith("nilometer.") and "<locals>" not in function.__qualname__


def _compile(function: Callable[..., Any], **options: Any) -> Any:
    if not (_LINKING and is_ours(function)):
        return watched(numba.njit(**_OPTIONS, **options)(function))
    return watched(_LINKING.Linked(function, {"nopython": True, **_OPTIONS, **options}))


def kernel(function: Callable[..., Any]) -> Any:
    return _compile(function, _nrt=True, forceinline=False)


def routine(function: Callable[..., Any]) -> Any:
    return _compile(function, _nrt=False, forceinline=False)


def inline(function: Callable[..., Any]) -> Any:
    return _compile(function, _nrt=False, forceinline=True)


def apart(compiled: Any) -> Any:
    """Compile a short kernel or routine apart from its callers, as a long one always is.

    It is for one that is seldom reached, or that has many callers and much work in each call.
    """
    compiled.is_apart = True
    return compiled


def specialise(loop: Callable[..., Any], *inner: Any, allocates: bool = False) -> Any:
    """Compile a closure `loop` over the compiled functions `inner`, cached if they are all ours."""
    originals = [getattr(function, "py_func", function) for function in inner]
    names = [f"{function.__module__}.{function.__qualname__}" for function in originals]
    # Machine code is linked by name, so each specialisation needs a name of its own.
    loop.__qualname__ = ".".join([loop.__name__, *names])
    ours = all(is_ours(function) for function in originals)
    options: dict[str, Any] = {"_nrt": allocates or not ours, "forceinline": False}
    if ours and _LINKING:
        options["pipeline_class"] = _LINKING.Compiler
    compiled = watched(numba.njit(**_OPTIONS, **options)(loop))
    if ours and _LINKING:
        modules = [function.__module__ for function in (loop, *originals)]
        tag = hashlib.sha256(loop.__qualname__.encode()).hexdigest()[:12]
        compiled._cache = _LINKING.KernelCache(f"{loop.__module__}.{loop.__name__}.{tag}", *modules)
    return compiled


def compile_branches() -> set[Path]:
    """Compile all that the kernels used so far may call, and give the files that hold them all."""
    return _LINKING.compile_pending() if _LINKING else set()


def intrinsic(generate: Callable[..., Any]) -> Any:
    """numba's decorator, typed so that calls leave out its first argument, the typing context."""
    return numba.extending.intrinsic(generate)
