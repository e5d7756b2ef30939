"""LLVM code that reads the fields of an array in place, where numba would first copy it."""

from functools import reduce
from typing import Any

import numpy as np
from numba.core import cgutils


def field(context: Any, builder: Any, numba_type: Any, value: Any, name: str) -> Any:
    position = context.data_model_manager[numba_type].get_field_position(name)
    return builder.extract_value(value, position)


def item_pointer(context: Any, builder: Any, array_type: Any, array: Any, index: list[Any]) -> Any:
    """The address of `array[index]`, for an array in C order and an index that is not negative."""
    position = context.data_model_manager[array_type].get_field_position("shape")
    offset = index[0]
    for axis in range(1, array_type.ndim):
        length = builder.extract_value(array, [position, axis])
        offset = builder.add(builder.mul(offset, length), index[axis])
    return builder.gep(field(context, builder, array_type, array, "data"), [offset])


def array_of(
    context: Any, builder: Any, kind: Any, owner: Any, data: Any, shape: Any, strides: Any
) -> Any:
    """An array of these items, in memory that belongs to the same objects as the array `owner`."""
    model, array = context.data_model_manager[kind], context.get_constant_null(kind)
    item = np.dtype(kind.dtype.name).itemsize
    fields = {"data": data, "nitems": reduce(builder.mul, shape), "itemsize": shape[0].type(item)}
    for name in ("meminfo", "parent"):
        fields[name] = builder.extract_value(owner, model.get_field_position(name))
    for name, values in (("shape", shape), ("strides", strides)):
        fields[name] = cgutils.pack_array(builder, values)
    for name, value in fields.items():
        array = builder.insert_value(array, value, model.get_field_position(name))
    return array
