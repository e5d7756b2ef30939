"""What the particle engine needs from a model: compiled functions that act on the whole cloud.

Each function takes `(t, old, new, noise, out, context)`. `old` and `new` are (states, particles),
`noise` is (shocks, particles) standard normals, and `out` has an entry per particle.

start        fills `new` with the first state, and `out` with its log weight
step         fills `new` with the state at t given `old`, and `out` with the log of
             transition × observation / proposal; a missing observation counts as 1
look_ahead   fills `out` with a guess of log p(y_t | `old`), by which ancestors are chosen; the
             engine divides it out again
transition   fills `out` with log p(`new` at t | `old`), column by column
observe      fills `out` with log p(y_t | `new`), or zero if that is missing
reweigh      fills `out` as `step` would, had it drawn `new`; only if that differs from `observe`

Each may overwrite `noise`.
"""

from collections.abc import Callable
from functools import singledispatch
from typing import Any, NamedTuple

import numba
import numpy as np

from nilometer.core.types import Array
from nilometer.numerics.callback import INTEGER, MATRIX, VECTOR, address_of, caller


class Context(NamedTuple):
    """All that the functions know. The engine passes it on unread."""

    y: Array  # (n, p)
    p: Array  # a vector of parameter values, or of any numbers
    table: Array = np.empty((0, 0))  # a matrix, such as a row of inputs for each time
    codes: Array = np.empty(0, np.int64)  # whole numbers, such as sizes and addresses
    offset: int = 0  # the number of the time step of the first row


SIGNATURE = (
    INTEGER,
    MATRIX,
    MATRIX,
    MATRIX,
    VECTOR,
    numba.typeof(Context(np.empty((1, 1)), np.empty(1))),
)
call = caller(*SIGNATURE)


def address(compiled: Any) -> int:
    """The address of one of these functions, valid for as long as `compiled` is kept alive."""
    return address_of(compiled, SIGNATURE)


class Dynamics(NamedTuple):
    """The functions by address, with zero for one that the model lacks."""

    states: int
    shocks: int
    context: Context
    start: int
    step: int
    look_ahead: int = 0
    transition: int = 0
    # In place of `start`: (key, particles, qmc) -> paths (k, states, particles) of the first k
    # states, and their log weights given the first k observations.
    first_paths: Callable[[Any, int, bool], tuple[Array, Array]] | None = None
    # How many of the states, from the first, a user sees. The rest are the model's own memory.
    shown: int | None = None
    observe: int = 0
    reweigh: int = 0
    # The number of rows of `noise`, after the shocks, that the functions use as workspace.
    spare: int = 0


@singledispatch
def dynamics_of(problem: Any, proposal: str) -> Dynamics:
    """The functions of a problem. Each kind of problem registers its own.

    `proposal` is "bootstrap", "auxiliary" (the bootstrap with `look_ahead`), "guided" (the model's
    best one-step proposal), "adapted" (exact proposal and `look_ahead`), "ekf", "ukf" or "nais".
    One that the model cannot supply raises a ValueError that names those that it can.
    """
    raise ValueError("a particle filter cannot run this kind of model; choose another method")
