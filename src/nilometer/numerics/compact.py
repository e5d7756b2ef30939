"""A hint for kernels whose loops are only a few steps long."""

from typing import Any

from numba import types

from nilometer.numerics.compile import intrinsic


@intrinsic
def short_loops(typing_context: Any) -> Any:
    """Keep LLVM from unrolling or vectorising the calling function's loops.

    Over a handful of states that work gains little, and can double the time to compile.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.function.attributes.add("optsize")
        return context.get_dummy_value()

    return types.none(), generate
