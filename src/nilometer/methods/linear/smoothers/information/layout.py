"""The plan of a system, and the arrays that the passes share."""

from typing import Any

import numpy as np
from numba.core import cgutils

from nilometer.core.start_kinds import DIFFUSE
from nilometer.core.types import Array
from nilometer.methods.linear.filters.covariance import dot
from nilometer.methods.linear.system import at
from nilometer.numerics.compact import short_loops
from nilometer.numerics.compile import inline, intrinsic, kernel, routine
from nilometer.numerics.lanes import PAIR, aligned
from nilometer.numerics.matrices import compress, empty_sparse
from nilometer.numerics.pages import large_empty

Heads = tuple[tuple[int, ...], ...]
# Each head adds to the work on every row, and a copy of the kernels.
MOST_HEADS = 4
# The rows of a plan, which has whole pairs of lanes. The first five mark columns: the states that
# stay, the lags, the states that a lag copies, and the two extra columns. Then come the places of
# the heads, W, the rows of T, and those of E'.
STAYS, LAGS, COPIED, ONE, PROBE, HEADS, W_ROW, T_ROWS = range(8)
E_ROWS = T_ROWS + MOST_HEADS
PLAN_ROWS = E_ROWS + MOST_HEADS
# The room has the m rows of J and one of zeros. Its other rows are counted from that one: the
# sizes of the terms in J's diagonal, their peaks, the mean now and next, its peak squares, and K.
SIZES, PEAKS, NOW, NEXT, LARGEST, K_ROWS = range(1, 7)
ROOM_ROWS = K_ROWS + MOST_HEADS


@routine
def fill_plan(T: Array, R: Array, Q: Array, d: Array, plan: Array) -> int:
    """Fill a plan of zeros from constant matrices, and count the heads.

    The plan is whole only with at most `MOST_HEADS`. The count is zero if W is not diagonal.
    """
    short_loops()
    (m, q), r = R.shape[1:], 0
    plan[STAYS, m] = plan[STAYS, m + 1] = plan[ONE, m] = plan[PROBE, m + 1] = 1.0
    for i in range(m):
        links, W = 0, 0.0
        for j in range(m):
            links += T[0, i, j] != 0.0
        for a in range(q):
            for j in range(i + 1 if R[0, i, a] else 0):
                shared = 0.0
                for b in range(q):
                    shared += R[0, i, a] * Q[0, a, b] * R[0, j, b]
                if j < i and shared != 0.0:
                    return 0
                W += shared
        # The kernels need a head, so the last state is one if no other is.
        copies = links == 1 and W == 0.0 and d[0, i] == 0.0 and (r > 0 or i < m - 1)
        if copies and T[0, i, i] == 1.0:
            plan[STAYS, i] = 1.0
        elif copies and i > 0 and T[0, i, i - 1] == 1.0 and plan[STAYS, i - 1] == 0.0:
            plan[LAGS, i] = plan[COPIED, i - 1] = 1.0
        else:
            if r < MOST_HEADS:
                for j in range(m):
                    plan[T_ROWS + r, j] = T[0, i, j]
                plan[HEADS, r], plan[W_ROW, r] = i, W
                plan[T_ROWS + r, m], plan[E_ROWS + r, i] = d[0, i], 1.0
            r += 1
    return r


def heads_for(r: int, width: int) -> Heads:
    """An argument whose type tells a kernel r, and whether a row is one pair of lanes or more."""
    return ((0,) if width == PAIR else (0, 0),) * r


@intrinsic
def sized(typing_context: Any, rows: Any, heads: Any) -> Any:
    """The same rows. If `heads` says that each is one pair of lanes, LLVM then knows that too."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if len(heads.dtype) > 1:
            return values[0]
        shape = context.data_model_manager[rows].get_field_position("shape")
        return builder.insert_value(values[0], cgutils.intp_t(PAIR), [shape, 1])

    return rows(rows, heads), generate


def steps_for(n: int, m: int, r: int) -> Array:
    """Room for what the filter keeps. Each head has its row of Λ and then of the heads' variance,
    from the last time to the first. The first head's row ends with the first state's variance."""
    return large_empty(r, n * (m + 1 + r) + m * m + 2 * PAIR)


@kernel
def padded_loadings(loadings: Array, width: int) -> Array:
    """The loadings in whole lanes, and then a row of zeros for the times with no observation."""
    n, m = loadings.shape
    Z = aligned(n + 1, width)
    for t in range(n):
        for i in range(m):
            Z[t, i] = loadings[t, i]
    return Z


@inline
def observation(H: Array, c: Array, y: Array, Z: Array, t: int) -> tuple[int, float, float]:
    """The row of the padded Z, c − y and 1/h. They all give zero if y is missing."""
    if y[t] != y[t]:
        return len(Z) - 1, 0.0, 0.0
    return t * (len(Z) > 2), at(c, t)[0] - y[t], 1.0 / at(H, t)[0, 0]


@kernel
def hold_still(matrices: tuple, still: Array, moving: Array) -> int:
    """List and count the diffuse states with constant loadings that no disturbance reaches.

    `still` is a copy of T, in which these states are then made to stay.
    """
    short_loops()
    Z, _, T, R, Q, _, d, _, _, start = matrices
    m, count, found = start.size, 0, np.empty(start.size, np.bool_)
    for i in range(m):
        found[i] = start[i] == DIFFUSE and d[0, i] == 0.0
        for a in range(Q.shape[1]):
            found[i] &= R[0, i, a] * Q[0, a, a] == 0.0
        for t in range(1, len(Z)):
            found[i] &= Z[t, 0, i] == Z[0, 0, i]
    has_changed = True
    while has_changed:
        has_changed = False
        for i in range(m):
            for j in range(m):
                if found[i] != found[j] and T[0, i, j] != 0.0:
                    found[i], found[j], has_changed = False, False, True
    for i in range(m):
        if found[i]:
            moving[count], count = i, count + 1
            for j in range(m):
                still[0, i, j] = i == j
    return count


@kernel
def carry(T: Array, transposed: bool, moving: Array, X: Array) -> None:
    """X[t] = T X[t − 1] or the same with T', for the states that are `moving`."""
    short_loops()
    sparse = empty_sparse(len(T), len(T))
    compress(T, transposed, sparse)
    for t in range(1, len(X)):
        before, now = X[t - 1], X[t]
        for i in moving:
            now[i] = dot(sparse, i, before)
