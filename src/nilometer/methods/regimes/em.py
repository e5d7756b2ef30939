"""The Baum–Welch algorithm for a switching autoregression, run from several starts side by side.

The M step takes the means with the regressors, the lags and the variances in turn, each by weighted
least squares (Hamilton, 1990). In the intercept form the first two are one regression.
Values that are fixed, or common to the regimes, stay so.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from nilometer.core.types import Array
from nilometer.methods.regimes.batches import Batches
from nilometer.methods.regimes.switching import (
    Slots,
    Switching,
    filtered_states,
    lagged,
    run_filter,
    smooth_varying,
)
from nilometer.numerics.lanes import WIDTH

# The likelihood is unbounded as a regime collapses onto one value. A variance below this share of
# the data's typical squared change counts as collapsed.
_COLLAPSED = 1e-10
# A regime may be collapsing if its variance is below this share of the largest.
_CLOSING_IN = 1e-4
# A collapsing regime's observations outnumber its parameters by fewer than this.
_TO_SPARE = 3
# A regime can be spurious only if its variance is below this share of another's.
_NARROW = 1 / 25
# A regime can be spurious only if its mean duration is below this many steps.
_BRIEF = 4
_TINY = 1e-300
# A step changes the log odds of a move by at most this, in root mean square over time.
_LONGEST = 1.5


class Expectations(NamedTuple):
    """What the E step finds. With covariates, `moves` and `transition` are by time."""

    loglik: Array
    products: Array  # for each state, Σ_t P(state at t) x x', with the x of `_regression`
    moves: Array  # (K, K): the expected number of transitions
    first: Array  # (K,): the smoothed distribution of the first regime
    transition: Array
    initial: Array


class EM:
    """EM steps on rows of parameter values. `pose` makes the problem of one row."""

    def __init__(
        self,
        pose: Callable[[Array], Switching],
        example: Array,
        slots: Slots,
        free: Array,
        stationary_start: bool,
    ) -> None:
        problem = pose(example)
        self._pose, self._slots, self._free = pose, slots, free
        self._stationary_start = stationary_start
        # How many rows have been given up.
        self.lost = 0
        # The best row that was set aside as spurious, with its log-likelihood.
        self.set_aside: tuple[Array, float] = example, -np.inf
        self._regimes = problem.histories.regimes
        self.count = problem.mean.size
        self._indicators = np.eye(self.count)[self._regimes[:, 0]]
        y = problem.data.values
        steps = np.diff(y[~np.isnan(y)]) ** 2
        self._floor = _COLLAPSED * float(np.median(steps[steps > 0]))
        x, self._lags, self._levels = _regression(problem)
        self._usable = float(x[:, -1].sum())
        self._own = own = np.column_stack(slots[:4])
        self._own_count = (free[own] & (own[0] != own[-1])).sum(axis=1)
        products = (x[:, :, None] * x[:, None, :]).reshape(len(x), -1)
        self._products = np.pad(products, ((0, 0), (0, -products.shape[1] % WIDTH)))
        initial = None if stationary_start else problem.initial.tolist()
        self.batches = Batches(problem, slots, initial) if problem.moves is None else None
        self._covariates, self._jointly = problem.covariates, problem.intercept_form
        self._level_slots = np.column_stack([slots.mean, slots.coefficients]).ravel()
        tied = self._level_slots, slots.variance, slots.ar, np.append(self._level_slots, slots.ar)
        self._level, self._variance, self._ar, self._both = (self._ties(s.ravel()) for s in tied)

    def _ties(self, slots: Array) -> tuple[Array, Array]:
        """The free parameters among `slots`, and the 0/1 matrix that maps them to the slots."""
        chosen = np.unique(slots[self._free[slots] & (slots >= 0)])
        return chosen, (slots[:, None] == chosen).astype(float)

    def collapsed(self, values: Array) -> Any:
        return (values[..., self._variance[0]] <= self._floor).any(axis=-1)

    def _closing_in(self, values: Array, found: Expectations) -> Array:
        variance = values[:, self._slots.variance]
        tiny = variance < _CLOSING_IN * variance.max(axis=1, keepdims=True)
        if not tiny.any():
            return tiny[:, 0]
        few = found.products[..., -1, -1] @ self._indicators < self._own_count + _TO_SPARE
        return (tiny & few & self._free[self._slots.variance]).any(axis=1)

    def spurious(self, values: Array) -> bool:
        """Whether a regime is no more than scattered values that lie close together by chance.

        Any series has such clusters, and each makes a local maximum. The regime must be brief, far
        narrower than the one that best takes its place, and add less to the log-likelihood than
        the BIC charges for its parameters.
        """
        slots, own, variance = self._slots, self._own, values[self._slots.variance]
        suspect = (variance < _NARROW * variance.max()) & self._free[slots.variance]
        if not suspect.any():
            return False
        problem = self._pose(values)
        P = problem.transition if problem.moves is None else problem.moves.mean(axis=0)
        for k in np.flatnonzero(suspect & (P.diagonal() < 1 - 1 / _BRIEF)):
            wider = np.flatnonzero(variance > variance[k])
            merged = np.tile(values, (wider.size, 1))
            merged[:, own[k]] = values[own[wider]]
            losses = self._loglik(values) - np.array([self._loglik(row) for row in merged])
            moves = np.concatenate([part for a in slots[4:] for part in (a[k], a[:, k])], axis=None)
            size = self._own_count[k] + self._free[moves[moves >= 0]].sum()
            narrow = variance[k] < _NARROW * variance[wider[losses.argmin()]]
            if narrow and losses.min() < size / 2 * np.log(self._usable):
                return True
        return False

    def _loglik(self, values: Array) -> float:
        problem = self._pose(values)
        return run_filter(problem, problem.tiles())

    def run(self, values: Array, iterations: int, tolerance: float) -> tuple[Array, Array, Array]:
        """The rows after EM, their log-likelihoods, and which converged.

        A row that has collapsed or is spurious gets the log-likelihood −inf.
        """
        values, logliks = values.copy(), np.full(len(values), -np.inf)
        active = np.arange(len(values))
        for iteration in range(iterations + 1 if active.size else 0):
            found = self._expect(values[active])
            lost = self.collapsed(values[active]) | ~np.isfinite(found.loglik)
            lost |= self._closing_in(values[active], found)
            with np.errstate(invalid="ignore"):
                going = ~lost & (abs(found.loglik - logliks[active]) > tolerance)
            logliks[active] = np.where(lost, -np.inf, found.loglik)
            active, self.lost = active[going], self.lost + int(lost.sum())
            if iteration == iterations or not active.size:
                break
            if not going.all():
                found = Expectations(*(part[going] for part in found))
            values[active] = self._maximise(values[active], found)
        for i in np.flatnonzero(np.isfinite(logliks)):
            if self.spurious(values[i]):
                if logliks[i] > self.set_aside[1]:
                    self.set_aside = values[i].copy(), float(logliks[i])
                logliks[i] = -np.inf
        return values, logliks, ~np.isin(np.arange(len(values)), active)

    def _expect(self, rows: Array) -> Expectations:
        if self.batches is None:
            each = map(self._expect_with_covariates, rows)
            found = Expectations(*map(np.array, zip(*each, strict=True)))
        else:
            found = Expectations(*self.batches.expectations(rows, self._products))
        width = self._lags.shape[1]
        products = found.products[..., : width**2].reshape(len(rows), -1, width, width)
        return found._replace(products=products)

    def _expect_with_covariates(self, values: Array) -> tuple:
        problem: Any = self._pose(values)
        table, loglik = filtered_states(problem, problem.tiles())
        moves, first = smooth_varying(problem, problem.moves, table), table[0, :: problem.group]
        return loglik, table.T @ self._products, moves, first, problem.moves, problem.initial

    def _maximise(self, values: Array, found: Expectations) -> Array:
        slots, today, S = self._slots, self._regimes[:, 0], found.products
        runs, (states, lags, width, size) = len(values), self._levels.shape
        weighted = S / values[:, slots.variance[today], None, None]

        def polynomial() -> Array:
            return np.concatenate([np.ones((runs, states, 1)), -values[:, slots.ar[today]]], axis=2)

        def deviations() -> Array:
            levels = values[:, self._level_slots] @ self._levels.reshape(-1, size).T
            return self._lags - levels.reshape(runs, states, lags, width)

        def by_levels() -> Array:
            flat = polynomial()[:, :, None] @ self._levels.reshape(states, lags, -1)
            return flat.reshape(runs, states, width, size)

        def by_lags() -> Array:
            each = E.mT[..., None, 1:] * self._indicators[:, None, :, None]
            return each.reshape(runs, states, width, -1)

        def step(ties: tuple[Array, ...], design: Array) -> None:
            """A weighted least squares step.

            `design` is minus the derivative of the loadings on x.
            """
            left = (weighted @ design).reshape(runs, states * width, -1).mT
            errors = (polynomial()[:, :, None] @ E).reshape(runs, -1, 1)
            _newton_step(
                values, ties, left @ design.reshape(runs, states * width, -1), left @ errors
            )

        E = deviations()
        if self._jointly:
            step(self._both, np.concatenate([by_levels(), by_lags()], axis=3))
        else:
            step(self._level, by_levels())
        E = deviations()
        if lags > 1 and not self._jointly:
            step(self._ar, by_lags())

        errors, (chosen, expand) = polynomial()[:, :, None] @ E, self._variance
        residual = (errors @ S @ errors.mT)[..., 0, 0] @ expand[today]
        seen = S[..., -1, -1] @ expand[today]
        values[:, chosen] = np.maximum(residual / np.maximum(seen, _TINY), self._floor)
        if self._covariates is None:
            self._update_transition(values, found)
        else:
            self._update_log_odds(values, found, self._covariates)
        return values

    def _update_log_odds(self, values: Array, found: Expectations, z: Array) -> None:
        """A Newton step of a multinomial logit for the moves from each regime.

        It leaves out what the first regime tells, which the direct search then takes in.
        """
        for i, slots in enumerate(self._slots.log_odds):
            P, moves = found.transition[:, :, i], found.moves[:, :, i]
            expected = moves.sum(axis=2, keepdims=True) * P
            # A little curvature at every time keeps the step finite where a move is ruled out.
            cov = (expected + 1e-8)[..., None] * np.eye(self.count) - expected[..., None] * P[
                :, :, None
            ]
            curvature = np.einsum("rtjk,ta,tb->rjakb", cov, z, z, optimize=True)
            slope, before = (moves - expected).mT @ z, values.copy()
            ties = self._ties(slots.ravel())
            _newton_step(
                values,
                ties,
                curvature.reshape(len(P), slots.size, -1),
                slope.reshape(len(P), -1, 1),
            )
            change = ((values - before)[:, ties[0]] @ ties[1].T).reshape(slope.shape) @ z.T
            length = _LONGEST / np.maximum(np.sqrt((change**2).mean(axis=2)).max(axis=1), _LONGEST)
            values[:] = before + length[:, None] * (values - before)

    def _update_transition(self, values: Array, found: Expectations) -> None:
        slots, P, moves = self._slots.transition, found.transition, found.moves
        if self._stationary_start:
            # The first regime is informative about P too, through the stationary distribution π.
            # With dπ = π dP (I − P + 1π)⁻¹, this step has the right fixed point and stays positive.
            pi = found.initial
            ratio = (found.first / np.maximum(pi, _TINY))[..., None]
            inverse = (1 + 1e-12) * np.eye(len(slots)) - P + pi[:, None, :]
            score = np.linalg.solve(inverse, ratio).mT
            moves = moves + P * pi[..., None] * (score - score.min(axis=2, keepdims=True))
        estimated = self._free[slots] & (slots >= 0)
        shared = estimated | (slots < 0)
        moves = (moves + _TINY) * shared
        shares = moves / moves.sum(axis=2, keepdims=True) * (P * shared).sum(axis=2, keepdims=True)
        values[:, slots[estimated]] = shares[:, estimated]


def _regression(problem: Switching) -> tuple[Array, Array, Array]:
    """The vector x at each time, and how each state's deviations from its levels load on it.

    x has a value and its lags, the regressors at those times, and a one. It is centred, and zero
    if any of it is missing. A deviation at lag k has the weights `lags[k] − levels[state, k] @ b`,
    where b has each regime's mean and coefficients.
    """
    y, (count, order), regimes = problem.data.values, problem.ar.shape, problem.histories.regimes
    inputs = np.empty((len(y), 0)) if problem.regressors is None else problem.regressors
    reach, k = 1 if problem.intercept_form else order + 1, inputs.shape[1]
    x = np.column_stack(
        [lagged(y, order), *(lagged(u, reach - 1) for u in inputs.T), np.ones(len(y))]
    )
    whole = ~np.isnan(x).any(axis=1)
    centre = np.append(x[whole, :-1].mean(axis=0), 0.0)
    raw = np.eye(x.shape[1])
    raw[:, -1] += centre
    levels = np.zeros((len(regimes), order + 1, x.shape[1], count, 1 + k))
    for lag in range(reach):
        columns = [-1, *(order + 1 + lag + reach * np.arange(k))]
        levels[np.arange(len(regimes)), lag, :, regimes[:, lag]] = raw[columns].T
    x = np.where(whole[:, None], x - centre, 0.0)
    return x, raw[: order + 1], levels.reshape(*levels.shape[:3], -1)


def _newton_step(values: Array, ties: tuple[Array, ...], curvature: Array, slope: Array) -> None:
    """Move to the maximum of a quadratic. A direction without curvature is left as it is."""
    chosen, expand = ties
    if chosen.size:
        curvature = expand.T @ curvature @ expand
        diagonal = np.arange(chosen.size)
        curvature[:, diagonal, diagonal] = curvature[:, diagonal, diagonal] * (1 + 1e-12) + _TINY
        values[:, chosen] += np.linalg.solve(curvature, expand.T @ slope)[..., 0]
