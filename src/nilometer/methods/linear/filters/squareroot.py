"""A square-root filter, with Rauch, Tung and Striebel's (1965) backward pass.

Every quantity is a mean plus loadings on independent variables, called *sources*. A source is
standard normal, or has a flat prior if it is diffuse. Givens rotations make each observation depend
on one source only, which it then determines. No variance is subtracted or inverted, so the results
stay accurate where some observations almost determine others.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nilometer.core.types import Array
from nilometer.methods.linear.filters.identification import rotated_start
from nilometer.methods.linear.status import NOT_STATIONARY, OVERFLOW, Failure
from nilometer.methods.linear.system import System, first_state
from nilometer.numerics.compact import short_loops
from nilometer.numerics.compile import inline, routine

# A loading this far below the terms that it sums is rounding error.
CANCELLED = 1e-10
# A conditional variance below this share of the unconditional one is rounding error.
_SINGULAR = 1e-13
# The relative tolerance for an observation that the others determine exactly.
MISS = 1e-8
_SMALLEST, _LARGEST = 1e-150, 1e150
# A diffuse direction that is identified by less than this share of its terms costs too many digits.
_BARELY = 1e-5


class Step(NamedTuple):
    """The filter's result at time t.

    Its columns are the state, ε, η and the last step's sources.
    """

    errors: Array  # (3, p): v, F or F∞, and 1 where the observation was diffuse
    mean: Array
    loadings: Array  # a row for each source: the flat ones, those that go on, and the rest
    flat: int
    onward: Array  # the next state's loadings on the first two kinds


class Smoothed(NamedTuple):
    """The smoother's result at time t, with the columns of a `Step`."""

    mean: Array
    root: Array  # loadings on standard normals
    unknown: Array  # loadings on what stays flat


def without_rounding(A: Array, B: Array) -> Array:
    """A B, with zero where its terms cancel."""
    product = A @ B
    product[abs(product) < CANCELLED * (abs(A) @ abs(B))] = 0.0
    return product


@routine
def _pivoted(rest: Array, scales: Array, roots: Array) -> int:
    """Fill in the roots of the matrices in `rest`, overwriting it. Return the highest rank."""
    short_loops()
    highest, size = 0, rest.shape[1]
    for t in range(len(rest)):
        for rank in range(size):
            k, largest = -1, _SINGULAR
            for i in range(size):
                if scales[t, i] > 0.0 and rest[t, i, i] / scales[t, i] > largest:
                    k, largest = i, rest[t, i, i] / scales[t, i]
            if k < 0:
                break
            highest = max(highest, rank + 1)
            for i in range(size):
                roots[t, rank, i] = rest[t, k, i] / math.sqrt(rest[t, k, k])
            for i in range(size):
                for j in range(size):
                    taken = roots[t, rank, i] * roots[t, rank, j]
                    left = rest[t, i, j] - taken
                    rest[t, i, j] = 0.0 if abs(left) < _SINGULAR * abs(taken) else left
    return highest


def factors(stack: Array) -> Array:
    """For each matrix, S with S'S equal to it and zero rows beyond its rank, by Cholesky's method
    with pivoting. Rows that are zero in all are left out."""
    roots = np.zeros(stack.shape)
    return roots[:, : _pivoted(stack.copy(), stack.diagonal(0, 1, 2).copy(), roots)].copy()


def factor(cov: Array) -> Array:
    return factors(cov[None])[0]


@inline
def _sum(a: float, b: float) -> float:
    return 0.0 if abs(a + b) < CANCELLED * abs(a) else a + b


@routine
def _gather(W: Array, column: int, first: int, end: int) -> bool:
    """Rotate rows so that only the first has an entry in this column. False if none has."""
    for i in range(first + 1, end):
        if W[i, column] != 0.0:
            length = math.sqrt(W[first, column] ** 2 + W[i, column] ** 2)
            if not _SMALLEST < length < _LARGEST:  # where the squares lose their range
                length = math.hypot(W[first, column], W[i, column])
            c, s = W[first, column] / length, W[i, column] / length
            for j in range(W.shape[1]):
                a, b = W[first, j], W[i, j]
                W[first, j], W[i, j] = _sum(c * a, s * b), _sum(c * b, -s * a)
    return first < end and W[first, column] != 0.0


@routine
def observe(
    W: Array, mean: Array, y: Array, idle: int, q: int, m: int, errors: Array
) -> tuple[int, int, int]:
    """Condition on the first columns, and rotate the next m onto as few sources as possible.

    The first q rows are diffuse, and the first `idle` of those move no observation. Return the
    first of the others that is left, and the range of the proper rows that the next state needs.
    """
    flat, proper, end = idle, q, W.shape[0]
    for i in range(y.size):
        if y[i] != y[i]:
            continue
        v = y[i] - mean[i]
        for k in range(idle):
            W[k, i] = 0.0
        if _gather(W, i, flat, q):
            fixed, errors[2, i] = flat, 1.0
            flat += 1
            for k in range(proper, end):
                share = W[k, i] / W[fixed, i]
                for j in range(W.shape[1]):
                    W[k, j] = _sum(W[k, j], -share * W[fixed, j])
        else:
            fixed, errors[0, i] = proper, v
            if not _gather(W, i, proper, end):
                continue
            proper += 1
        errors[1, i] = W[fixed, i] ** 2
        for j in range(W.shape[1]):
            mean[j] += v / W[fixed, i] * W[fixed, j]
    onward = proper
    for j in range(y.size, y.size + m):
        onward += _gather(W, j, onward, end)
    return flat, proper, onward


def _loadings(system: System, t: int) -> tuple[Array, Array, Array]:
    """y, the next state, the state, ε and η: by the state, by new sources, and as a constant."""
    Z, H, T, R, Q, c, d = (a[t % len(a)] for a in system[:7])
    (p, m), r = Z.shape, len(Q)
    noise, shock = factor(H), factor(Q)
    new = np.zeros((len(noise) + len(shock), 2 * (p + m) + r))
    of_noise, of_shock = new[: len(noise)], new[len(noise) :]
    of_noise[:, :p] = of_noise[:, p + 2 * m : 2 * (p + m)] = noise
    of_shock[:, p : p + m], of_shock[:, 2 * (p + m) :] = without_rounding(shock, R.T), shock
    by_state = np.hstack([Z.T, T.T, np.eye(m, m + p + r)])
    return by_state, new, np.concatenate([c, d, np.zeros(m + p + r)])


def forward(system: System, y: Array, flat_rows: Array | None = None) -> Iterator[Step]:
    """Yield a `Step` for each time.

    `flat_rows`, if given, replace the first state's loadings on the diffuse sources.
    """
    a, P1, exists = first_state(system)
    if not exists:
        raise Failure(NOT_STATIONARY)
    p, m = y.shape[1], a.size
    diffuse, idle = rotated_start(system, y) if flat_rows is None else (flat_rows, 0)
    onward, q = np.vstack([diffuse, factor(P1)]), len(diffuse)
    varies, size = any(len(matrix) > 1 for matrix in system[:7]), np.zeros(p)
    for t, values in enumerate(y):
        if t == 0 or varies:
            by_state, new, constant = _loadings(system, t)
        k, width = len(onward), len(constant)
        W, mean, errors = (
            np.eye(k + len(new), width + k, width),
            np.zeros(width + k),
            np.zeros((3, p)),
        )
        with np.errstate(over="ignore", invalid="ignore"):
            W[:k, :width], W[k:, :width] = without_rounding(onward, by_state), new
            mean[:width] = constant + a @ by_state
            size = np.fmax(size, abs(values) + abs(a) @ abs(by_state[:, :p]))
        flat, proper, end = observe(W, mean, values, idle, q, m, errors)
        if not (np.isfinite(errors).all() and abs(W).max(initial=0) < _LARGEST):
            raise Failure(OVERFLOW)
        if not errors[1].all() and (abs(errors[0]) > MISS * size)[errors[1] == 0].any():
            raise Failure(t)
        W, q = np.concatenate([W[:idle], W[flat:q], W[proper:]]), idle + q - flat
        a, onward = mean[p : p + m], W[: q + end - proper, p : p + m]
        yield Step(errors, mean[p + m :], W[:, p + m :], q, onward)


def loses_diffuse_start(system: System, y: Array) -> bool:
    """Whether the first observations are too nearly collinear to resolve the diffuse states."""
    flat, idle = rotated_start(system, y)
    for t, step in enumerate(forward(system, y) if len(flat) > idle + 1 else ()):
        terms = abs(system.Z[t % len(system.Z)]) @ np.linalg.norm(flat[idle:], axis=0)
        if (step.errors[1] < (_BARELY * terms) ** 2)[step.errors[2] > 0].any():
            return True
        if step.flat == idle:
            break
        flat = step.onward[: step.flat]
    return False


def backward(steps: list[Step], width: int) -> list[Smoothed]:
    """The smoother at each time. Columns from `width` on are the sources that came in."""
    sources = np.eye(len(steps[-1].onward))
    mean, (unknown, root) = np.zeros(len(sources)), np.split(sources, [steps[-1].flat])
    found = []
    for step in reversed(steps):
        carried, rest = step.loadings[: len(mean)], step.loadings[len(mean) :]
        now = Smoothed(
            step.mean + mean @ carried,
            np.concatenate([root @ carried, rest]),
            without_rounding(unknown, carried),
        )
        mean, root, unknown = (part[..., width:] for part in now)
        if len(root) > len(mean):
            root = np.asarray(np.linalg.qr(root, "r"))
        found.append(now)
    return found[::-1]


def sample_errors(steps: list[Step], width: int, draws: int, rng: np.random.Generator) -> Array:
    """(n, width, draws): the state, ε and η less their smoothed means, by backward sampling."""
    out, last = np.empty((len(steps), width, draws)), steps[-1]
    sources = rng.standard_normal((len(last.onward), draws))
    sources[: last.flat] = 0.0
    for t in reversed(range(len(steps))):
        loadings = steps[t].loadings
        rest = rng.standard_normal((len(loadings) - len(sources), draws))
        values = loadings.T @ np.concatenate([sources, rest])
        out[t], sources = values[:width], values[width:]
    return out
