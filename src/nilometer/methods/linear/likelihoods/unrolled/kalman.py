"""The Kalman filter of a small system. Each pattern of missing and diffuse values has a program.

The start is the exact initial filter of Durbin and Koopman (2012, §5.2 and §6.4), with P∞ = A A′.
That loses digits sooner than the augmented filter does. So a lane is marked as in doubt if a
variance cancels, or if it is unclear whether an observation is diffuse.
"""

from functools import partial
from typing import Any

import numpy as np

from nilometer.core.start_kinds import DIFFUSE, STATIONARY
from nilometer.core.types import Array
from nilometer.methods.linear.filters.filtering import univariate_sums_and_errors
from nilometer.methods.linear.likelihoods.unrolled.recording import (
    Form,
    Recording,
    Structure,
    if_positive,
    is_zero,
)
from nilometer.methods.linear.status import Failure
from nilometer.methods.linear.system import System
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
    start, kinds, early = system.start.tolist(), (y == y).astype(np.int64), 0
    m, q = len(start), start.count(DIFFUSE)
    if max(m, y.shape[1]) > _MOST_STATES:
        return None
    if q:
        if (found := _diffuse_values(system, y, q)) is None:
            return None
        kinds[found], early = _IS_DIFFUSE, found[0][-1] + 1
    patterns = kinds @ 3 ** np.arange(1, y.shape[1] + 1)
    patterns[:early] += 1
    # In these units of the states, the largest loading on each is one.
    units = np.array([[1 / (size or 1.0) for size in abs(system.Z).max(axis=(0, 1)).tolist()]])
    constant = np.log(units[0, system.start == DIFFUSE]).sum()
    state = {"a": (m,), "P": (m, m), "A": (m, q), "peaks": (m,), "reach": (m,)}
    programs = partial(_programs, patterns, y.shape[1])
    return Form({"units": units}, state, start.count(STATIONARY), constant, programs)


def _diffuse_values(system: System, y: Array, q: int) -> tuple[Array, ...] | None:
    """The rows and the series of the q values that identify the diffuse states, if there are q."""
    for rows in dict.fromkeys((min(4 * q, len(y)), len(y))):  # They are mostly in the first rows.
        try:
            errors = univariate_sums_and_errors(system.rows(slice(rows)), y[:rows])[1]
        except Failure:
            return None
        if len((found := errors[:, 2].nonzero())[0]) == q:
            return found
    return None


def _programs(patterns: Array, series: int, structure: Structure) -> Array | None:
    """A pattern's digits to base 3 say whether the row is early, and then each value's kind."""
    if len(distinct := sorted(set(patterns.tolist()))) > _MOST_PATTERNS:
        return None
    found = []
    try:
        for digits in distinct:
            kinds = tuple(digits // 3**i % 3 for i in range(1, series + 1))
            found.append(program(_step, structure, kinds, bool(digits % 3)))
    except ZeroDivisionError:  # Some value has a variance of zero at every point.
        return None
    posing = STATIONARY in structure.start and program(_stationary_equations, structure)
    rows = np.array(found)[np.array(distinct).searchsorted(patterns)]
    return np.concatenate([rows, [posing, program(_first_state, structure)]])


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


def _first_state(structure: Structure) -> Recorded:
    """Start the filter, once the stationary mean and variance stand in the places of d and W."""
    now, own = Recording(structure), np.equal(structure.start, STATIONARY)
    a, P, zeros = now.given.a1, now.given.P1, np.zeros(own.size)
    a[own], P[np.ix_(own, own)] = now.state.d[:, 0], now.state.W
    A = np.diag(now.given.units)[:, np.equal(structure.start, DIFFUSE)]
    first = {"a": a, "P": _with_lower(now, P), "A": A, "peaks": zeros, "reach": zeros}
    return now.writing(first | {"sums": [1.0, 0.0, now.state.failed]})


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
        peaks[j] += 0.5 * if_positive(P[j, j] - peaks[j])
        reach[j] += sum(A[j] * A[j]) if is_early else 0.0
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
        if kinds[i] == _IS_DIFFUSE:
            K = A @ w * (1.0 / diffuse)
            P, A = P - np.outer(K, M) + np.outer(K * F - M, K), A - np.outer(K, w)
            product, doubt = product * diffuse, doubt + if_positive(_SURE * terms - diffuse)
        else:
            K, size = M * (precision := 1.0 / F), sizes[i] @ peaks + (0.0 if h is whole else whole)
            P, product, squares = P - np.outer(K, M), product * F, squares + v * v * precision
            doubt += if_positive(given.cancelled * size - F)
            doubt += if_positive(diffuse - _ROUNDING * terms) if is_early else 0.0
            out[2 * i : 2 * i + 2] = v, F
        a, P = a + K * v, _symmetric(P)
        if is_zero(h) and len(known := [j for j, x in enumerate(z) if not is_zero(x)]) == 1:
            P[known], P[:, known] = 0.0, 0.0
    changes = {"a": given.d + T @ a, "P": _with_lower(now, T @ P @ T.T + _state_noise(given))}
    changes |= {"A": T @ A if is_early else A, "peaks": peaks, "reach": reach}
    return now.writing(changes | {"sums": [product, squares, doubt]}, out)
