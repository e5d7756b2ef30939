"""How compiled functions call each other.

numba optimises each function and emits its machine code, with a wrapper for Python, and then does
both again in every caller, at every depth. Here a short function stops at LLVM's intermediate form,
and is optimised only as a part of its caller. A long one, which LLVM would not merge into a caller
anyway, is compiled and cached once, and called by its address (`deferred.py`).
"""

import inspect
import sys
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any, get_args, get_origin

import numba
from numba import types
from numba.core import (
    callconv,
    codegen,
    compiler,
    interpreter,
    lowering,
    registry,
    rewrites,
    serialize,
    ssa,
    typed_passes,
    typing,
)
from numba.core.runtime import rtsys

from nilometer.numerics.cache import USED, KernelCache
from nilometer.numerics.deferred import PENDING, Callee
from nilometer.numerics.pipeline import Compiler, Library
from nilometer.numerics.records import PassingRecords, call_whole
from nilometer.numerics.waiting import watched

# A function with this many lines is compiled apart from its callers. One that allocates needs
# fewer, since a call then costs little beside its work.
_LONG = {False: 16, True: 9}
# If it is annotated with one of these results or a tuple of them, its callers need not wait for it
# to be compiled.
_RESULTS = {None: types.none, bool: types.boolean, int: types.int64, float: types.float64}


class _Unfinished(Library):
    def _optimize_final_module(self) -> None:
        """Do nothing, since the code is optimised as a part of its caller."""

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _ForLinking(Compiler):
    library_class = _Unfinished

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self.state.flags.no_compile = True


class _Twin(registry.CPUDispatcher):
    """A function as compiled code calls it, with no wrapper for Python."""

    def add_overload(self, result: Any) -> None:
        # With no wrapper there is no entry point, and any unique key can stand for one.
        result = result._replace(entry_point=result.fndesc)
        arguments = result.fndesc.argtypes

        def emit_call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            context.add_linking_libs([result.library])
            function = PassingRecords(context).declare_function(builder.module, result.fndesc)
            return call_whole(context, builder, function, result.signature, values)

        self.targetctx.insert_func_defn([(emit_call, result.fndesc, arguments)])
        self.overloads[tuple(result.signature.args)] = result


class Linked(registry.CPUDispatcher):
    """A compiled function, with a twin for calls from compiled code."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        super().__init__(function, targetoptions=options, pipeline_class=Compiler)
        self._name = f"{function.__module__}.{function.__qualname__}"
        self._cache = KernelCache(self._name, function.__module__)
        self._callees: dict[tuple[Any, ...], Callee] = {}

    @cached_property
    def is_apart(self) -> bool:
        function = self.py_func
        lines = {line for _, _, line in function.__code__.co_lines() if line}
        named = getattr(sys.modules[function.__module__], function.__qualname__, None) is self
        return (
            named
            and len(lines) >= _LONG[self.targetoptions["_nrt"]]
            and not self.targetoptions["forceinline"]
        )

    @cached_property
    def _twin(self) -> _Twin:
        options = self.targetoptions | {"no_cpython_wrapper": True}
        # A short kernel is merged into its caller, where most counts of references then cancel.
        options["forceinline"] |= options["_nrt"] and not self.is_apart
        pipeline = Compiler if self.is_apart else _ForLinking
        twin = _Twin(self.py_func, targetoptions=options, pipeline_class=pipeline)
        if self.is_apart:
            twin._cache = KernelCache(f"{self._name}.called", self.py_func.__module__)
        return watched(twin)

    def compiled_apart(self, arguments: tuple[Any, ...], result: Any) -> Any:
        """numba's record of the machine code that compiled callers use."""
        self._twin.compile(arguments if self._declared is None else result(*arguments))
        return self._twin.overloads[arguments]

    @property
    def _declared(self) -> Any:
        result = self.py_func.__annotations__.get("return", Any)
        if get_origin(result) is tuple and all(part in _RESULTS for part in get_args(result)):
            return types.Tuple([_RESULTS[part] for part in get_args(result)])
        return _RESULTS.get(result)

    def get_call_template(self, args: Any, kws: Any) -> Any:
        # A literal argument, such as 0 or False, would have a copy compiled for it alone.
        args = tuple(map(types.unliteral, args))
        if not self.is_apart:
            return self._twin.get_call_template(args, kws)
        python_signature, args = self._compiler.fold_argument_types(args, kws)
        if (args := tuple(args)) not in self._callees:
            result = self._declared or self.compiled_apart(args, None).signature.return_type
            callee = self._callees[args] = Callee(self.__module__, self.__name__, args, result)
            self.targetctx.insert_func_defn([(callee.emit_call, callee, args)])
        signatures = [self._callees[args].result(*args)]
        template = typing.make_concrete_template(self._name, self.__name__, signatures)
        return template, python_signature, args, {}

    def get_overload(self, signature: Any) -> Any:
        if self.is_apart:
            return self._callees[tuple(signature)]
        return self._twin.get_overload(signature)


def compile_pending() -> set[Path]:
    while PENDING:
        PENDING.pop()()
    return USED


def check() -> None:
    """Raise unless each private function that this package relies on takes these arguments."""
    expected = {
        codegen.JITCodeLibrary._optimize_final_module: "self",
        codegen.JITCodeLibrary._finalize_final_module: "self",
        codegen.JITCodeLibrary._optimize_functions: "self ll_module",
        lowering.Lower._find_singly_assigned_variable: "self",
        callconv.CPUCallConv._get_arg_packer: "self argtypes",
        callconv.CPUCallConv._get_excinfo_argument: "self func",
        typed_passes.PreLowerStripPhis._strip_phi_nodes: "self func_ir",
        ssa.reconstruct_ssa: "func_ir",
        lowering.Lower.setup_function: "self fndesc",
        lowering.Lower.lower_normal_function: "self fndesc",
        interpreter.Interpreter.post_process: "self peepholes func_ir",
        rewrites.Rewrite.match: "self func_ir block typemap calltypes",
        lowering.Lower.extract_function_arguments: "self",
        lowering.Lower.fold_call_args: "self fnty signature pos_args vararg kw_args",
        lowering.Lower.incref: "self typ val",
        lowering.Lower.decref: "self typ val",
        lowering.Lower.lower_block: "self block",
        lowering.Lower.lower_assign: "self ty inst",
        lowering.Lower.storevar: "self value name argidx",
        lowering.Lower.lower_binop: "self resty expr op",
        lowering.Lower.lower_getitem: "self resty expr value index signature",
        lowering.Lower.lower_setitem: "self target_var index_var value_var signature",
        codegen.JITCPUCodegen.magic_tuple: "self",
        registry.CPUDispatcher.add_overload: "self cres",
        registry.CPUDispatcher.get_call_template: "self args kws",
        registry.CPUDispatcher.get_overload: "self sig",
        compiler.CompileResult._reduce: "self",
        compiler.CompileResult._rebuild: "target_context libdata",
        KernelCache.__base__.load_overload: "self sig target_context",
        KernelCache.__base__.save_overload: "self sig cres",
        serialize.dumps: "obj",
        rtsys.initialize: "ctx",
    }
    for function, names in expected.items():
        if not f"{' '.join(inspect.signature(function).parameters)} ".startswith(f"{names} "):
            raise TypeError(f"{function.__qualname__} takes other arguments")
    if not rewrites.rewrite_registry.rewrites.get("before-inference"):
        raise TypeError("the rewrites are registered in another way")
    if not hasattr(numba.njit(check), "_cache"):
        raise TypeError("a compiled function has no _cache")
