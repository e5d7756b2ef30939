"""The Kalman filter of a small system. Each pattern of missing and diffuse values has a program.

The start is the exact initial filter of Durbin and Koopman (2012, §5.2 and §6.4), with P∞ = A A′.
That loses digits sooner than the augmented filter does. So a lane is marked as in doubt if a
variance cancels, or if it is unclear whether an observation is diffuse.
"""

import math
from functools import partial
from typing import Any

import numpy as np

from nilometer.core.start_kinds import DIFFUSE, STATIONARY
from nilometer.core.types import Array
from nilometer.methods.linear.filters.filtering import univariate_sums_and_errors
from nilometer.methods.linear.likelihoods.unrolled.recording import (
    VANISHED,
    Form,
    Recording,
    Structure,
    first_parts,
    if_positive,
    is_zero,
)
from nilometer.methods.linear.status import Failure
from nilometer.methods.linear.system import System
from nilometer.numerics.compact import short_loops
from nilometer.numerics.compile import kernel
from nilometer.numerics.programs import Recorded, program

_MISSING, _ORDINARY, _IS_DIFFUSE = range(3)
# F∞ below this share of the size of its terms is rounding error.
_ROUNDING = 1e-24
# F∞ above this share of the size of its terms is certainly positive.
_SURE = 1e-8
# A system with more states or series, or with more patterns, would take long to compile.
_MOST_STATES, _MOST_PATTERNS = 8, 12


def form(system: System, y: Array) -> Form | None:
    """None for a large system, and unless the data identify the diffuse states."""
    start = system.start.tolist()
    m, q = len(start), start.count(DIFFUSE)
    if max(m, y.shape[1]) > _MOST_STATES or (errors := _first_errors(system, y, q)) is None:
        return None
    # In these units of the states, the largest loading on each is one.
    units = [1 / (size or 1.0) for size in abs(system.Z).reshape(-1, m).max(0).tolist()]
    constant = sum(math.log(u) for u, kind in zip(units, start, strict=True) if kind == DIFFUSE)
    state = first_parts(start.count(STATIONARY))
    state |= {"a": (m,), "P": (m, m), "A": (m, q), "peaks": (m,), "reach": (m,)}
    programs = partial(_programs, _runs(y, errors, q).tolist(), y.shape[1])
    return Form({"units": np.array([units])}, state, constant, programs)


def _first_errors(system: System, y: Array, q: int) -> Array | None:
    """The filter's errors in enough rows to hold the q diffuse values, if there are q."""
    if not q:
        return np.empty((0, 3, y.shape[1]))
    for rows in dict.fromkeys((min(4 * q, len(y)), len(y))):  # They are mostly in the first rows.
        try:
            errors = univariate_sums_and_errors(system.rows(slice(rows)), y[:rows])[1]
        except Failure:
            return None
        if np.count_nonzero(errors[:, 2]) == q:
            return errors
    return None


@kernel
def _runs(y: Array, errors: Array, diffuse: int) -> Array:
    """The pattern and the length of each run of rows that have the same pattern.

    A pattern's digits to base 3 say whether the row is early, and then give each value's kind.
    """
    short_loops()
    runs, count = np.zeros((len(y), 2), np.int64), 0
    for t in range(len(y)):
        pattern, digit = int(diffuse > 0), 3
        for i in range(y.shape[1]):
            if diffuse > 0 and errors[t, 2, i]:
                pattern, diffuse = pattern + _IS_DIFFUSE * digit, diffuse - 1
            elif y[t, i] == y[t, i]:
                pattern += _ORDINARY * digit
            digit *= 3
        count += count == 0 or runs[count - 1, 0] != pattern
        runs[count - 1, 0] = pattern
        runs[count - 1, 1] += 1
    return runs[:count]


def _programs(runs: list[list[int]], series: int, structure: Structure) -> Array | None:
    if len(found := {pattern: 0 for pattern, _ in runs}) > _MOST_PATTERNS:
        return None
    try:
        for pattern in found:
            kinds = tuple(pattern // 3**i % 3 for i in range(1, series + 1))
            found[pattern] = program(_step, structure, kinds, bool(pattern % 3))
    except ZeroDivisionError:  # Some value has a variance of zero at every point.
        return None
    first = [(0, 0), (0, 0), (program(_first_state, structure), 1)]
    if k := structure.start.count(STATIONARY):
        first[:2] = (program(_stationary_equations, structure), 1), (program(_doubling, k), 1)
    return np.array(first + [(found[pattern], count) for pattern, count in runs])


def _symmetric(P: Array) -> Array:
    return np.where(np.tri(len(P), dtype=bool), P, P.T)


def _with_lower(now: Recording, P: Array) -> Array:
    """The state's P with this lower triangle, which is all that a program reads."""
    return np.where(np.tri(len(P), dtype=bool), P, now.state.P)


def _state_noise(given: Any) -> Array:
    return _symmetric(given.R @ _symmetric(given.Q) @ given.R.T)


def _stationary_equations(structure: Structure) -> Recorded:
    """Put T, d and W of the stationary states into the state."""
    now, own = Recording(structure), np.equal(structure.start, STATIONARY)
    block, given = np.ix_(own, own), now.given
    return now.writing({"T": given.T[block], "d": given.d[own], "W": _state_noise(given)[block]})


def _doubling(k: int) -> Recorded:
    """Turn T, d and W into those of two steps. Repeated, this gives the stationary moments."""
    now = Recording(Structure((), b"", tuple(first_parts(k).items()), ()))
    T, d, W = now.state.T, now.state.d, now.state.W
    twice = T @ T
    changes = {"T": twice, "d": d + T @ d, "W": W + T @ W @ T.T, "left": (twice * twice).sum()}
    return now.writing(changes)


def _first_state(structure: Structure) -> Recorded:
    """Start the filter, once the stationary mean and variance stand in the places of d and W."""
    now, own = Recording(structure), np.equal(structure.start, STATIONARY)
    a, P, zeros = now.given.a1, now.given.P1, np.zeros(own.size)
    # Near a repeated root, most of the rounding error is in the difference between W and W′.
    a[own], P[np.ix_(own, own)] = now.state.d, (now.state.W + now.state.W.T) * 0.5
    A = np.diag(now.given.units)[:, np.equal(structure.start, DIFFUSE)]
    first = {"a": a, "P": _with_lower(now, P), "A": A, "peaks": zeros, "reach": zeros}
    return now.writing(first | {"sums": [1.0, 0.0, if_positive(now.state.left - VANISHED)]})


def _step(structure: Structure, kinds: tuple[int, ...], is_early: bool) -> Recorded:
    """Take in a row whose values are of these kinds, and predict the next.

    It writes each series' v and F, or zeros for a value that is not ordinary. A row `is_early` if
    some state is still diffuse before it.
    """
    now = Recording(structure)
    given, (product, squares, doubt) = now.given, now.state.sums
    a, P, A = now.state.a, _symmetric(now.state.P), now.state.A
    Z, H, y, T = given.Z, _symmetric(given.H), given.y - given.c, given.T
    out, seen = [0.0] * (2 * len(y)), [i for i, kind in enumerate(kinds) if kind != _MISSING]
    # Rounding errors scale with each state's largest P so far, and with the sum of its P∞.
    peaks, reach, sizes = now.state.peaks, now.state.reach, Z * Z
    for j in (j for j in range(len(a)) if not all(map(is_zero, Z[:, j]))):
        peaks[j] = now.larger(P[j, j], peaks[j])
        reach[j] += sum(A[j] * A[j]) if is_early else 0.0
    gain = fall = 0.0
    for i in seen:
        z, h, whole = Z[i], H[i, i], given.H[i, i]
        # The later series lose the part of their noise that this one's explains.
        for k in (k for k in seen if k > i and not is_zero(H[k, i])):
            share, doubt = H[k, i] / h, doubt + if_positive(given.cancelled * whole - h)
            Z[k], H[k], y[k] = Z[k] - z * share, H[k] - H[i] * share, y[k] - y[i] * share
            sizes[k] += sizes[i] * (share * share)
        M, v = P @ z, y[i] - z @ a
        F = z @ M + h
        if is_early:
            w, terms = z @ A, sizes[i] @ reach
            diffuse = w @ w
        is_exact = is_zero(h) and sum(not is_zero(x) for x in z) == 1
        known = [is_exact and not is_zero(x) for x in z]
        if kinds[i] == _IS_DIFFUSE:
            K = A @ w * (1.0 / diffuse)
            P, A = P - np.outer(K, M) + np.outer(K * F - M, K), A - np.outer(K, w)
            product, doubt = product * diffuse, doubt + if_positive(_SURE * terms - diffuse)
        else:
            K, size = M * (precision := 1.0 / F), sizes[i] @ peaks + (0.0 if h is whole else whole)
            squares += v * v * precision
            doubt = now.larger(given.cancelled * size - F, doubt)
            doubt += if_positive(diffuse - _ROUNDING * terms) if is_early else 0.0
            out[2 * i : 2 * i + 2] = v, F
            if i == seen[-1]:
                # The last update follows the products with T, which then need not wait for 1 / F.
                moved = T @ np.where(known, 0.0, M)
                gain, fall = T @ M * (v * precision), np.outer(moved, moved) * precision
                P[known], P[:, known] = 0.0, 0.0
                break
            P = P - np.outer(K, M)
        a, P = a + K * v, _symmetric(P)
        P[known], P[:, known] = 0.0, 0.0
    P = T @ P @ T.T + _state_noise(given) - fall
    changes = {"a": given.d + T @ a + gain, "P": _with_lower(now, P)}
    changes |= {"A": T @ A if is_early else A, "peaks": peaks, "reach": reach}
    return now.writing(changes | {"sums": [product, squares, doubt]}, out)
