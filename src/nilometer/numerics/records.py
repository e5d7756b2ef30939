"""Calls between our functions, which pass an array or a record of arrays as one value.

numba passes each field of each array as an argument of its own. To take a record of ten arrays
apart and put it together again is then more code than most functions have.
"""

from typing import Any

from numba import types
from numba.core import callconv, cgutils, imputils


class _Packer:
    """It has the methods of numba's `ArgPacker`, and leaves each value as it is."""

    def __init__(self, context: Any, kinds: Any) -> None:
        self.argument_types = [context.get_value_type(kind) for kind in kinds]

    def as_arguments(self, builder: Any, values: Any) -> Any:
        return values

    from_arguments = as_arguments

    def assign_names(self, values: Any, names: Any) -> None:
        """Leave the arguments with the names that LLVM gave them."""


class PassingRecords:
    """numba's target context, in which functions are then declared and called in this way."""

    def __init__(self, context: Any) -> None:
        self._context, self.call_conv = context, type(context.call_conv)(self)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def get_arg_packer(self, kinds: Any) -> _Packer:
        return _Packer(self._context, kinds)

    def declare_function(self, module: Any, description: Any) -> Any:
        return type(self._context).declare_function(self, module, description)


def call_whole(context: Any, builder: Any, function: Any, signature: Any, values: Any) -> Any:
    """Call a function that was declared in this way, and pass on what it raises."""
    convention, result = PassingRecords(context).call_conv, signature.return_type
    if isinstance(result, types.Optional) or hasattr(builder, "_in_try_block"):
        status, value = convention.call_function(builder, function, result, signature.args, values)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return imputils.fix_returning_optional(context, builder, signature, status, value)
    # The callee writes an exception straight to the place where the caller's caller looks for it.
    with builder.goto_entry_block():
        place = builder.alloca(convention.get_return_type(result).pointee)
    code = builder.call(
        function, [place, convention._get_excinfo_argument(builder.function), *values]
    )
    is_error = builder.and_(
        builder.icmp_signed("!=", code, callconv.RETCODE_OK),
        builder.icmp_signed("!=", code, callconv.RETCODE_NONE),
    )
    with cgutils.if_unlikely(builder, is_error):
        builder.ret(code)
    if result == types.none:
        return context.get_dummy_value()
    value = builder.load(place)
    # Only a flag has one form in memory and another as a value.
    if value.type == context.get_value_type(result):
        return value
    return context.get_returned_value(builder, result, value)
