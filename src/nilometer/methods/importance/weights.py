"""Importance sampling from the approximating model: Durbin and Koopman (2012), chapter 11.

Paths are made in blocks, each from its own random stream, so that memory does not grow with the
number of draws and no result depends on the number of threads.
"""

import math
from typing import NamedTuple

import numpy as np

from nilometer.core.method import Estimate, Moments
from nilometer.core.types import Array
from nilometer.families.density import Density, across
from nilometer.methods.importance.approximating import ApproximatingModel
from nilometer.methods.linear.filters.filtering import symmetrised, whole_lanes
from nilometer.methods.linear.noise import mixed
from nilometer.methods.linear.smoothers.conditional import BLOCK
from nilometer.numerics.compile import routine
from nilometer.numerics.lanes import WIDTH, load, splat, store, total
from nilometer.numerics.random import Key, generator, key_from
from nilometer.numerics.threads import thread_map

# The number of values in a block of draws, if the series is short enough.
_SPAN = 60_000
# The number of blocks whose sums are held in memory at once.
_ROUND = 16
# If a smaller share of the draws is effective, their sample variance understates the error.
_TRUSTED = 0.25
# Above this effective share of draws, weighted and unweighted moments have nearly the same error.
_EVEN = 0.5


@routine
def _weigh(parts: tuple, i: int, quadratics: Array, errors: Array, work: Array, out: Array) -> None:
    """Add to `out` the log weights of signal i plus its errors and then, if there is room, of that
    signal minus them. `parts` is its `Density` as a plain tuple.
    """
    density, (n, p, width) = Density(*parts), errors.shape
    gaps, signals, values = work[0], work[1], work[2]
    for t in range(n):
        if density.y[t] != density.y[t]:
            continue
        k = t * p + i
        signal, log_density = quadratics[0, k], quadratics[1, k] - density.constant[t]
        score, C = quadratics[2, k], 0.5 * quadratics[3, k]
        for j in range(0, width, WIDTH):
            gap = load(errors, (t, i, j))
            store(gaps, j, gap)
            store(signals, j, signal + gap)
            if out.size > width:
                store(gaps, width + j, 0.0 - gap)
                store(signals, width + j, signal - gap)
        across(density.across, (density.y[t], signals, density.x[t], density.p, 0.0, values))
        for j in range(0, out.size, WIDTH):
            gap = load(gaps, j)
            store(out, j, load(out, j) + (load(values, j) - log_density - gap * (score - C * gap)))
    for j in range(out.size):
        out[j] = out[j] if out[j] == out[j] else -np.inf


class _Sums(NamedTuple):
    """Weighted sums over a group of simulation errors e, whose weights are w·exp(top).

    For an antithetic pair with weights w₊ and w₋, a = w₊ + w₋ and d = w₊ − w₋.
    """

    top: float
    first: Array  # Σ d e
    second: Array  # Σ a e e'
    cross: Array  # Σ a d e
    squared: Array  # Σ d² e e'

    def joined(self, other: "_Sums") -> "_Sums":
        low, high = sorted((self, other), key=lambda sums: sums.top)
        shrink = math.exp(low.top - high.top)
        factors = (shrink, shrink, shrink**2, shrink**2)
        return _Sums(
            high.top, *(a + f * b for a, b, f in zip(high[1:], low[1:], factors, strict=True))
        )


@routine
def _sum_up(errors: Array, a: Array, d: Array, out: tuple) -> None:
    """Fill the arrays of a `_Sums`."""
    first, second, cross, squared = out
    n, m, width = errors.shape
    for t in range(n):
        for i in range(m):
            one = other = splat(0.0)
            for j in range(0, width, WIDTH):
                moved = load(d, j) * load(errors, (t, i, j))
                one, other = one + moved, other + moved * load(a, j)
            first[t, i], cross[t, i] = total(one), total(other)
            for k in range(i + 1):
                one = other = splat(0.0)
                for j in range(0, width, WIDTH):
                    both = load(errors, (t, i, j)) * load(errors, (t, k, j))
                    one, other = one + both * load(a, j), other + both * (load(d, j) * load(d, j))
                second[t, i, k] = second[t, k, i] = total(one)
                squared[t, i, k] = squared[t, k, i] = total(other)


class Paths:
    """`draws` paths; if `antithetic`, half are mirror images, and an odd number is rounded up."""

    def __init__(
        self, approximating: ApproximatingModel, key: Key, draws: int, antithetic: bool
    ) -> None:
        self._approximating, self._key, self._sides = approximating, key, 1 + antithetic
        self._count = -(-draws // self._sides)
        self._size = len(approximating.data.values) * approximating.system.a1.size
        self._width = BLOCK * min(max(_SPAN // (BLOCK * self._size), 1), 64)
        self._blocks = range(0, self._count, self._width)
        parts = (
            approximating.signal,
            approximating.log_density,
            approximating.score,
            approximating.C,
        )
        self._quadratics = np.array(parts)
        self._logs: Array | None = None

    def _stream(self, first: int) -> tuple[Key, int]:
        """The key of a block, and its width in whole lanes."""
        return key_from(self._key, first), whole_lanes(min(self._width, self._count - first))

    def _errors(self, first: int) -> Array:
        return self._approximating.smoother.errors(*self._stream(first))

    def _block(self, first: int, errors: Array | None = None) -> Array:
        """The log weights (sides, k) of one block, from the errors of its states if it has them."""
        model, Z = self._approximating, self._approximating.system.Z
        if errors is None:
            gaps = model.smoother.signal_errors(Z, *self._stream(first))
        else:
            gaps = mixed(Z, errors)
        logs = np.zeros(self._sides * gaps.shape[2])
        work = np.empty((3, logs.size))
        for i, density in enumerate(model.density.parts):
            _weigh(density[:], i, self._quadratics, gaps, work, logs)
        return logs.reshape(self._sides, -1)[:, : self._count - first]

    @property
    def log_weights(self) -> Array:
        """The log weights, (sides, draws / sides), relative to the approximating likelihood."""
        if self._logs is None:
            run = thread_map if self._count * self._size > 1e6 else map
            self._logs = np.hstack(list(run(self._block, self._blocks)))
        return self._logs

    def estimate(self) -> Estimate:
        top = float(self.log_weights.max())
        if not math.isfinite(top):
            return Estimate(-math.inf, math.inf, 0.0)
        w = np.exp(self.log_weights - top)
        pairs, ess = w.mean(axis=0), float(w.sum() ** 2 / (w * w).sum())
        mean = float(pairs.mean())
        trusted = pairs.size >= 20 and mean**2 > _TRUSTED * (pairs * pairs).mean()
        se = float(pairs.std(ddof=1)) / (mean * math.sqrt(pairs.size)) if pairs.size > 1 else 0.0
        return Estimate(
            self._approximating.loglik + top + math.log(mean), se if trusted else None, ess, se
        )

    def _sums(self, first: int, rows: slice) -> tuple[Array, _Sums, Array]:
        """A block's log weights, its weighted sums, and Σ e e' without weights."""
        logs = self._block(first, errors := self._errors(first))
        top = max(float(logs.max()), -1e300)
        w, (n, m, _) = np.zeros((2, errors.shape[2])), errors[rows].shape
        w[: len(logs), : logs.shape[1]] = np.exp(logs - top)
        out = np.empty((n, m)), np.empty((n, m, m)), np.empty((n, m)), np.empty((n, m, m))
        _sum_up(errors[rows], w[0] + w[1], w[0] - w[1], out)
        drawn = errors[rows, :, : logs.shape[1]]
        return logs, _Sums(top, *out), drawn @ drawn.mT

    def moments(self, rows: slice = slice(None)) -> Moments:
        """The weighted mean and covariance of the state at these times."""
        found, sums, unweighted = [], None, np.zeros(1)
        for start in range(0, len(self._blocks), _ROUND):
            blocks = self._blocks[start : start + _ROUND]
            for logs, part, squares in thread_map(lambda first: self._sums(first, rows), blocks):
                found.append(logs)
                unweighted = unweighted + squares
                sums = part if sums is None else sums.joined(part)
        assert sums is not None
        self._logs = np.hstack(found)
        estimate, smoother = self._checked_estimate(), self._approximating.smoother
        a = np.exp(self._logs - sums.top).sum(axis=0)
        shift = sums.first[:, :, None] / a.sum()
        cov = sums.second / a.sum() - shift @ shift.mT
        if (estimate.ess or 0) > _EVEN * self._logs.size and self._count > 10 * cov.shape[1]:
            # A control variate: the covariance of the unweighted paths is known exactly.
            cov += smoother.cov[rows] - unweighted / self._count
        cov = symmetrised(cov)
        error = sums.squared + shift @ ((a * a).sum() * shift - 2 * sums.cross[:, :, None]).mT
        error_cov = None if estimate.se is None else symmetrised(error / a.sum() ** 2)
        unknown = None if smoother.unknown is None else smoother.unknown[rows]
        mean = smoother.mean[rows] + shift[:, :, 0]
        return Moments(mean, cov, estimate, unknown, error_cov, estimate.ess)

    def _checked_estimate(self) -> Estimate:
        estimate = self.estimate()
        if not estimate.ess:
            raise ValueError(
                "every importance weight is zero; try a particle filter, nm.Bootstrap()"
            )
        return estimate

    def pick(self, chosen: Array, rows: slice = slice(None)) -> Array:
        """(len(chosen), times, m): the paths at these positions of the flattened weights."""
        mean = self._approximating.smoother.mean[rows]
        out, (side, column) = np.empty((len(chosen), *mean.shape)), np.divmod(chosen, self._count)

        def fill(first: int) -> None:
            here = np.flatnonzero(column // self._width == first // self._width)
            errors = self._errors(first)[rows][:, :, column[here] - first] * (1 - 2 * side[here])
            out[here] = mean + errors.transpose(2, 0, 1)

        thread_map(fill, (np.unique(column // self._width) * self._width).tolist())
        return out

    def resampled(self, draws: int, rows: slice = slice(None)) -> Array:
        """Equally weighted paths, in random order."""
        self._checked_estimate()
        rng, logs = generator(self._key, "resample"), self.log_weights.ravel()
        edges = np.exp(logs - logs.max()).cumsum()
        points = (rng.permutation(draws) + rng.random()) / draws * edges[-1]
        return self.pick(np.searchsorted(edges, points).clip(max=edges.size - 1), rows)
