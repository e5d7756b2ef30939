"""Checks on matrices that a user supplies."""

from typing import Any

import numpy as np

from nilometer.observations import as_floats


def finite(value: Any, name: str) -> np.ndarray:
    array = as_floats(value, name)
    if not np.isfinite(array).all():
        where = tuple(np.argwhere(~np.isfinite(array))[0].tolist())
        raise ValueError(f"{name} must be finite, but is {array[where]} at position {where}")
    return array


def shaped(value: Any, name: str, shape: tuple[int, ...], timed: bool = True) -> np.ndarray:
    """The value with this shape, after a first axis for time (of length 1 or n) if `timed`.

    A number stands for a vector of equal entries, or for a multiple of a square identity. Where
    the shape has one entry, a vector is that entry over time.
    """
    array, size = finite(value, name), int(np.prod(shape))
    if array.ndim == 0 and (len(shape) == 1 or shape[0] == shape[1]):
        array = array * (np.ones(shape) if len(shape) == 1 else np.eye(shape[0]))
    elif array.ndim == 1 and size == 1 and timed:
        array = array.reshape(-1, *shape)
    elif array.ndim == 1 and array.size == size and 1 in shape:
        array = array.reshape(shape)
    if array.shape == shape:
        return array[None] if timed else array
    if timed and array.shape[1:] == shape and len(array):
        return array
    over_time = f", or {str(('n', *shape)).replace(chr(39), '')} if it varies over time"
    raise ValueError(f"{name} must have shape {shape}{over_time * timed}, not {array.shape}")


def covariance(value: Any, name: str, size: int, timed: bool = True) -> np.ndarray:
    """As `shaped`, for a symmetric positive semi-definite matrix."""
    array = shaped(value, name, (size, size), timed)
    stack = array.reshape(-1, size, size) if size else array
    variances = stack.diagonal(axis1=-2, axis2=-1)
    faults = {"has a negative variance": (variances < 0).any(axis=-1)}
    if np.count_nonzero(stack) > np.count_nonzero(variances):
        sd = np.sqrt(np.maximum(variances, 1e-300))
        scaled = np.clip(stack / sd[:, :, None] / sd[:, None, :], -1e6, 1e6)
        faults["is not symmetric"] = (abs(scaled - scaled.mT) > 1e-8).any(axis=(1, 2))
        faults["is not positive semi-definite"] = np.linalg.eigvalsh(scaled)[:, 0] < -1e-10
        array = (array + array.mT) / 2
    for fault, found in faults.items():
        if found.any():
            when = f" at time step {found.argmax()}" * (len(stack) > 1)
            raise ValueError(f"{name} must be a covariance matrix, but {fault}{when}")
    return array


def flags(value: Any, name: str, size: int) -> np.ndarray:
    """A boolean per state, from one for all or one for each."""
    array = np.asarray(False if value is None else value)
    if array.shape not in ((), (size,)) or not np.isin(array, (0, 1)).all():
        raise ValueError(f"{name} must be True, False, or one of those for each of {size} states")
    return np.broadcast_to(array.astype(bool), (size,))
