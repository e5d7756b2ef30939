"""numba's compiler, less the work that does not make a kernel faster."""

from typing import Any, ClassVar

import llvmlite.binding as llvm
from numba import types
from numba.core import (
    codegen,
    compiler,
    compiler_machinery,
    interpreter,
    ir_utils,
    rewrites,
    ssa,
    typed_passes,
    untyped_passes,
)

from nilometer.numerics.direct import direct_call
from nilometer.numerics.lowering import DirectLower

# These serve parallel loops, listings of types, and the fusion of whole-array expressions, which
# kernels write as loops.
_UNUSED = (
    typed_passes.AnnotateTypes,
    typed_passes.DumpParforDiagnostics,
    typed_passes.NopythonRewrites,
)
# These serve only a function that has a closure, or a block for Python to run.
_FOR_INNER_CODE = (
    untyped_passes.IRProcessing,
    untyped_passes.WithLifting,
    untyped_passes.InlineClosureLikes,
)
# These tidy the code of a `with` block and of a dictionary.
_FOR_WITH_AND_DICT = ("peep_hole_delete_with_exit", "peep_hole_fuse_dict_add_updates")
# LLVM's passes: on each function, on a function with those that it calls, and after optimisation.
_TIDY = ("sroa", "simplify_cfg", "refprune")
_MERGE = ("always_inliner", "simplify_cfg", "refprune")
_TRIM = ("dead_arg_elimination", "dead_code_elimination")
# Beside the operators, these have a result that depends only on the types of simple arguments.
_PLAIN = (bool, range, "getiter", "iternext")
_SIMPLE = (
    types.Number,
    types.Boolean,
    types.Array,
    types.BaseTuple,
    types.RangeType,
    types.IteratorType,
)


class _Lean(codegen.JITCodeLibrary):
    """The machine code of one function, with private copies of those that it calls."""

    def _optimize_functions(self, module: Any) -> None:
        """Tidy the code enough to prune its reference counts. The whole is optimised later."""
        module.data_layout = self._codegen._data_layout
        self._run(module, _TIDY)

    def _optimize_final_module(self) -> None:
        module = self._final_module
        self._run(module, _MERGE)
        passes, builder = self._codegen._module_pass_manager()
        passes.run(module, builder)
        # Of functions with one name, the first to be loaded would serve every kernel. Each has been
        # optimised for its own caller, so that rounding could depend on the order of loading.
        for function in module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr:
                function.linkage = "internal"
        self._run(module, _TRIM)

    def _run(self, module: Any, names: tuple[str, ...]) -> None:
        passes = llvm.create_new_module_pass_manager()
        for name in names:
            getattr(passes, f"add_{name}_pass")()
        passes.run(module, self._codegen._pass_builder())


# Before 0.62, numba drove LLVM's passes through another interface.
_CAN_CHOOSE_PASSES = hasattr(codegen.CPUCodegen, "_pass_builder") and all(
    hasattr(llvm.ModulePassManager, f"add_{name}_pass") for name in _TIDY + _MERGE + _TRIM
)
Library: Any = _Lean if _CAN_CHOOSE_PASSES else codegen.JITCodeLibrary


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _DirectLowering(typed_passes.NativeLowering):
    _name = "nilometer_lowering"
    lowering_class = DirectLower


def _with_definitions(func_ir: Any) -> Any:
    """The code, with its table of each variable's definitions brought up to date."""
    func_ir._definitions = ir_utils.build_definitions(func_ir.blocks)
    return func_ir


class _Interpreter(interpreter.Interpreter):
    def post_process(self, peepholes: list[Any], func_ir: Any) -> Any:
        needed = [step for step in peepholes if step.__name__ not in _FOR_WITH_AND_DICT]
        return super().post_process(needed, func_ir)


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _Translate(untyped_passes.TranslateByteCode):
    _name = "nilometer_translate"

    def run_pass(self, state: Any) -> bool:
        if any(step.opname.endswith(("WITH", "MAP")) for step in state.bc):
            return bool(super().run_pass(state))
        state.func_ir = _Interpreter(state.func_id).interpret(state.bc)
        return True


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _Rewrite(untyped_passes.GenericRewrites):
    """This pass and the next two leave out numba's analysis of lifetimes, which is done last."""

    _name = "nilometer_rewrite"

    def run_pass(self, state: Any) -> bool:
        blocks = state.func_ir.blocks
        for kind in rewrites.rewrite_registry.rewrites["before-inference"]:
            rewrite = kind(state)
            for label in reversed(list(blocks)):
                while rewrite.match(state.func_ir, blocks[label], state.typemap, state.calltypes):
                    blocks[label] = rewrite.apply()
        return True


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _SingleAssignment(untyped_passes.ReconstructSSA):
    _name = "nilometer_ssa"

    def run_pass(self, state: Any) -> bool:
        state.func_ir = _with_definitions(ssa.reconstruct_ssa(state.func_ir))
        return True


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _StripPhis(typed_passes.PreLowerStripPhis):
    _name = "nilometer_strip_phis"

    def run_pass(self, state: Any) -> bool:
        state.func_ir = _with_definitions(self._strip_phi_nodes(state.func_ir))
        return True


_REPLACED = {
    untyped_passes.TranslateByteCode: _Translate,
    untyped_passes.GenericRewrites: _Rewrite,
    untyped_passes.ReconstructSSA: _SingleAssignment,
    typed_passes.PreLowerStripPhis: _StripPhis,
    typed_passes.NativeLowering: _DirectLowering,
}


class _Remembering:
    """numba's typing context, which then works out the result of a call only once."""

    _known: ClassVar[dict[tuple[Any, ...], Any]] = {}

    def __init__(self, context: Any) -> None:
        self._context = context
        self._own: dict[tuple[Any, ...], Any] = {}

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, arguments: Any, keywords: Any) -> Any:
        key = getattr(function, "typing_key", function)
        plain = getattr(key, "__module__", None) == "_operator" or key in _PLAIN
        if not keywords and (found := direct_call(function, arguments)):
            return found[0]
        if keywords:
            return self._context.resolve_function_type(function, arguments, keywords)
        # Other results may depend on the caller's options, and so are kept for it alone.
        known = (
            self._known if plain and all(isinstance(a, _SIMPLE) for a in arguments) else self._own
        )
        if (call := (function, *arguments)) not in known:
            known[call] = self._context.resolve_function_type(function, arguments, keywords)
        return known[call]


class Compiler(compiler.Compiler):
    library_class = Library

    def define_pipelines(self) -> list[Any]:
        state = self.state
        state.library = self.library_class(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        state.typingctx = _Remembering(state.typingctx)
        (pipeline,) = super().define_pipelines()
        unused: tuple[Any, ...] = _UNUSED
        code = state.func_id.code
        if "objmode" not in code.co_names and not any(
            hasattr(c, "co_code") for c in code.co_consts
        ):
            unused += _FOR_INNER_CODE
        if not state.flags.nrt:
            # This pass marks where each variable ends, which matters only to counted references.
            unused += (typed_passes.IRLegalization,)
        pipeline.passes = [
            (_REPLACED.get(step, step), description)
            for step, description in pipeline.passes
            if step not in unused
        ]
        pipeline.finalize()
        return [pipeline]
