"""Initialisation: which part of the first state is carried as the unknown vector δ."""

from typing import NamedTuple

import numpy as np

from nilometer.core.start_kinds import DIFFUSE
from nilometer.core.types import Array
from nilometer.methods.linear.filters.diffuse import DiffuseFactor
from nilometer.methods.linear.system import System, first_state, state_noise
from nilometer.numerics.compact import short_loops
from nilometer.numerics.compile import kernel
from nilometer.numerics.lanes import aligned
from nilometer.numerics.matrices import ldl

# A variance this many times the noise is carried in δ, where it costs no digits.
LARGE_VARIANCE = 1e4
# The filter's code in `System.start` for a diffuse state that is collinear with earlier ones.
REDUNDANT = -DIFFUSE


class Extremes(NamedTuple):
    """The largest loadings and smallest noise variances over time, which set the tolerances."""

    state: Array  # the largest loading on each state
    series: Array  # the largest loading of each series
    noise: Array  # the least noise variance of each series
    correlated: bool  # whether H has an entry off its diagonal


@kernel
def extremes(Z: Array, H: Array) -> Extremes:
    short_loops()
    _, p, m = Z.shape
    room, correlated = np.zeros(m + 2 * p), False
    state, series, noise = room[:m], room[m : m + p], room[m + p :]
    for t in range(Z.shape[0]):
        for i in range(p):
            for j in range(m):
                state[j], series[i] = (
                    max(state[j], abs(Z[t, i, j])),
                    max(series[i], abs(Z[t, i, j])),
                )
    for t in range(H.shape[0]):
        for i in range(p):
            noise[i] = min(noise[i], H[t, i, i]) if t else H[t, i, i]
            for j in range(i):
                correlated |= H[t, i, j] != 0.0
    for i in range(p):
        series[i] = series[i] or 1.0
    # A state with no loading acts through the others, as a slope does, and is weighed like them.
    least = np.inf
    for j in range(m):
        least = min(least, state[j] or np.inf)
    for j in range(m):
        state[j] = state[j] or least
    return Extremes(state, series, noise, correlated)


@kernel
def initialise(system: System, scales: Extremes) -> tuple[Array, Array, DiffuseFactor, bool]:
    """The columns [A, −a], the variance given δ, the prior of δ, and whether the start exists."""
    short_loops()
    a, P1, exists = first_state(system)
    m = a.size
    W = np.empty((m, m))
    state_noise(system.R[0], system.Q[0], W)
    largest_W, largest_P1, h, q = 0.0, 0.0, np.inf, 0
    for j in range(m):
        largest_W, largest_P1 = max(largest_W, W[j, j]), max(largest_P1, P1[j, j])
        q += abs(system.start[j]) == DIFFUSE
    for i in range(scales.noise.size):
        h = min(h, scales.noise[i] / scales.series[i] ** 2)
    D = np.zeros(m)
    if largest_P1 > LARGE_VARIANCE * (largest_W + h):
        ldl(P1, m, W, D)
        for j in range(m):
            q += D[j] > 0.0
            for k in range(m):
                P1[j, k] = 0.0
    X, s, redundant, k = aligned(m, q + 1), np.empty(q), np.zeros(q), 0
    for j in range(m):
        X[j, q] = -a[j]
        if abs(system.start[j]) == DIFFUSE:
            X[j, k], s[k], redundant[k] = 1.0, np.inf, system.start[j] == REDUNDANT
            k += 1
    for j in range(m):
        if D[j] > 0.0:
            for i in range(m):
                X[i, k] = W[i, j]
            s[k] = D[j]
            k += 1
    return X, P1, DiffuseFactor(aligned(q, q + 1), s, np.zeros(q + 1), redundant), exists
