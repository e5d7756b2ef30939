"""The conditional particle filter with ancestor sampling (Lindsten, Jordan and Schön, 2014).

One particle is held to a given path, and draws its ancestor anew at each step. The path that the
filter then picks has the smoothing distribution if the given one had, however few the particles.

A model need not state the density of its first state. Where that state is linear in its shocks, the
density follows. Otherwise the state is held by its shocks, which slows a chain on short data.
"""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from nilometer.core.limits import check_memory
from nilometer.core.start_kinds import DIFFUSE
from nilometer.core.types import Array
from nilometer.methods.linear.noise import square_roots
from nilometer.methods.linear.problem import Problem
from nilometer.methods.linear.system import first_state
from nilometer.methods.particle.dynamics import Context, Dynamics, call
from nilometer.methods.particle.engine import evaluate, weigh
from nilometer.methods.particle.levered import quick_dynamics
from nilometer.methods.particle.resampling import MULTINOMIAL, Workspace, choose, workspace_for
from nilometer.methods.particle.shocks import (
    STATES_ONLY,
    TO_SHOCKS,
    TO_STATES,
    follow,
    is_affine,
    solve_shocks,
)
from nilometer.methods.particle.twisting import quadratics
from nilometer.numerics.compile import kernel, routine
from nilometer.numerics.lanes import aligned
from nilometer.numerics.random import Key, fill_normal, substream, uniform


class Path(NamedTuple):
    shocks: Array  # (shocks, 1): those of the first state
    states: Array  # (n, m, 1)


class Shocks(NamedTuple):
    first: Array  # as in a `Path`
    later: Array  # (n, m, 1): those of the step to each time


class Posed:
    """A problem with its dynamics, and the cached images of its first state (see `shocks.py`)."""

    def __init__(self, problem: Any) -> None:
        self.problem, self.dynamics = problem, _dynamics(problem)
        self.images: Array | None = None  # of the first state


@routine
def _pick(weights: Array, count: int, u: float) -> int:
    left, last = 0.0, 0
    for j in range(count):
        left += weights[j]
    left *= u
    for j in range(count):
        last = j if weights[j] > 0.0 else last
        left -= weights[j]
        if left < 0.0:
            break
    return last


@kernel
def _sweep(
    addresses: tuple[int, int, int],
    context: Context,
    key: Key,
    held: bool,
    path: Array,
    clouds: Array,
    noise: Array,
    work: Array,
    room: Workspace,
) -> tuple[float, int]:
    """Replace `path`, given the first cloud and, in the first row of `work`, its log weights.

    Gives the estimate of the log-likelihood, and the particle from which the new path starts.
    """
    (step, transition, reweigh), (n, m, count) = addresses, clouds.shape
    logs, weights, backward = work[0], work[1], work[2]
    ancestors, old = np.empty((n, count), np.uint32), np.empty((m, count))
    parent, spare, weight = np.empty((m, 1)), np.empty((len(noise), 1)), np.empty(1)
    loglik = weigh(logs, weights, count)[0]
    for t in range(1, n):
        if not math.isfinite(loglik):
            return -np.inf, 0
        stream, before, new = substream(key, t), clouds[t - 1], clouds[t]
        choose(MULTINOMIAL, weights, substream(stream, 0), room, 0)
        # The ancestors are sorted, so the held path takes a random place to keep the others
        # independent.
        place = int(uniform(stream, 0) * count)
        if held:
            for i in range(m):
                for j in range(count):
                    new[i, j] = path[t, i, 0]
            call(transition, (t, before, new, noise, backward[:count], context))
            for j in range(count):
                backward[j] += logs[j]
            weigh(backward, weights, count)
            room.ancestors[place] = _pick(weights, count, uniform(stream, 1))
        for j in range(count):
            ancestors[t, j] = room.ancestors[j]
        for i in range(m):
            for j in range(count):
                old[i, j] = before[i, ancestors[t, j]]
            parent[i, 0] = old[i, place]
        for i in range(len(noise)):
            fill_normal(substream(stream, 1 + i), noise[i])
        call(step, (t, old, new, noise, logs[:count], context))
        if held:
            for i in range(m):
                new[i, place] = path[t, i, 0]
            call(reweigh, (t, parent, path[t], spare, weight, context))
            logs[place] = weight[0]
        loglik += weigh(logs, weights, count)[0]
    if not math.isfinite(loglik):
        return -np.inf, 0
    j = _pick(weights, count, uniform(key, 0))
    for t in range(n - 1, -1, -1):
        for i in range(m):
            path[t, i, 0] = clouds[t, i, j]
        j = np.int64(ancestors[t, j]) if t else j  # type: ignore[assignment]
    return loglik, j


@kernel
def _start_each(start: int, record: tuple, shocks: Array, states: Array, logs: Array) -> None:
    """One particle at a time, since the first shock seeds a function's own draws."""
    context, noise, new = Context(*record), np.empty((len(shocks), 1)), np.empty((len(states), 1))
    for j in range(logs.size):
        for i in range(len(noise)):
            noise[i, 0] = shocks[i, j]
        call(start, (0, new, new, noise, logs[j : j + 1], context))
        for i in range(len(new)):
            states[i, j] = new[i, 0]


def _dynamics(problem: Any) -> Dynamics:
    return quick_dynamics(problem, "bootstrap")


class ConditionalFilter:
    """For problems that differ from `usual` only in the values of their parameters."""

    def __init__(self, usual: Any, particles: int) -> None:
        dynamics, self._count = _dynamics(usual), particles
        self._is_linear, self._rows = not dynamics.start, dynamics.shocks + dynamics.spare
        self._shape = len(usual.data.values), dynamics.states
        check_memory(
            "particle Gibbs", particles=particles, times=self._shape[0], each=self._shape[1] + 1
        )
        if not dynamics.transition or (self._is_linear and not _has_density(usual)):
            raise ValueError(
                "particle Gibbs needs a transition density: a disturbance for every state, and in "
                "a model of your own functions transition_density or transition_log_density. Use "
                "sampler='metropolis' or 'smc'"
            )
        if self._is_linear:
            # Diffuse states are drawn around their smoothed values, and weighted to be flat.
            self._diffuse, smoother = usual.system.start == DIFFUSE, quadratics(usual).smoother
            smoother.require_identified()
            self._centre = smoother.mean[0][self._diffuse, None].copy()
            self._sd = 2 * np.sqrt(smoother.cov[0].diagonal()[self._diffuse, None])
        m = dynamics.states
        self._units = np.eye(m if self._is_linear else self._rows, m + 1, 1)
        self._is_affine = is_affine(
            lambda z: self._first(usual, dynamics, z)[0], len(self._units), m
        )
        first = self._first(usual, dynamics, self._units)[0][:, :1]
        # Whether a path can be held by its shocks. Those beyond the first m stay at zero.
        self.has_shocks = (
            self._shape[0] > 1
            and dynamics.shocks >= m
            and is_affine(partial(_second, dynamics, first), m, m)
        )

    def _held_shocks(self, posed: Posed, path: Path) -> tuple[Array, float]:
        """The shocks of the path's first state under these parameters, and its log density."""
        if not self._is_affine:
            return path.shocks, 0.0
        if posed.images is None:
            posed.images = self._first(posed.problem, posed.dynamics, self._units)[0]
        shocks, images = path.shocks.copy(), posed.images.copy()
        log_volume = solve_shocks(images, path.states[0], shocks)
        z = shocks[: len(images), 0]
        return shocks, -0.5 * float(z @ z) - log_volume

    def _first(self, problem: Any, dynamics: Dynamics, shocks: Array) -> tuple[Array, Array]:
        """The first states for these shocks, and their log weights."""
        logs, context = np.empty(shocks.shape[1]), dynamics.context
        if not self._is_linear:
            x = np.empty((dynamics.states, logs.size))
            _start_each(dynamics.start, context[:], shocks, x, logs)
            return x, logs
        (a1, P1, exists), z = first_state(problem.system), shocks[self._diffuse]
        if not exists:
            raise ValueError("a stationary start needs every root of T inside the unit circle")
        x, proper = np.empty_like(shocks), ~self._diffuse
        if proper.any():
            root = square_roots(P1[proper][:, proper][None].copy())[0]
            x[proper] = a1[proper, None] + root @ shocks[proper]
        x[self._diffuse] = self._centre + self._sd * z
        evaluate(dynamics.observe, 0, x, x, np.empty_like(x), logs, context)
        return x, logs + (0.5 * z * z + np.log(self._sd)).sum(axis=0)

    def _follow(self, posed: Posed, first: Array, states: Array, later: Array, mode: int) -> float:
        """Set the first state from its shocks, and give the log density given those."""
        d = posed.dynamics
        states[0], logs = self._first(posed.problem, d, first)
        addresses = d.step, d.transition, d.observe
        value = logs[0] + follow(addresses, d.context[:], self._rows, states, later, mode)
        return float(value) if value < math.inf else -math.inf

    def log_density(self, posed: Posed, path: Path) -> float:
        """The log density of the path and the data, up to a term free of the parameters."""
        states, (shocks, start) = path.states.copy(), self._held_shocks(posed, path)
        value = start + self._follow(posed, shocks, states, states, STATES_ONLY)
        return value if value < math.inf else -math.inf

    def shocks_of(self, posed: Posed, path: Path) -> tuple[Shocks, float]:
        """The shocks that make this path, and their log density together with the data."""
        shocks = Shocks(self._held_shocks(posed, path)[0], np.empty_like(path.states))
        return shocks, self._follow(
            posed, shocks.first, path.states.copy(), shocks.later, TO_SHOCKS
        )

    def path_of(self, posed: Posed, shocks: Shocks) -> tuple[Path, float]:
        """The inverse of `shocks_of`, with the same density."""
        path = Path(shocks.first, np.empty_like(shocks.later))
        return path, self._follow(posed, shocks.first, path.states, shocks.later, TO_STATES)

    def sweep(
        self, posed: Posed, path: Path | None, rng: np.random.Generator
    ) -> tuple[Path, float]:
        """The next path, and the filter's estimate of the log-likelihood.

        With no path to hold, the filter is an ordinary one, and may fail with an estimate of −inf.
        """
        problem, d, count = posed.problem, posed.dynamics, self._count
        shocks = rng.standard_normal((len(self._units), count))
        states = np.zeros((*self._shape, 1)) if path is None else path.states.copy()
        if path is not None:
            shocks[:, :1] = self._held_shocks(posed, path)[0]
        clouds, work = np.empty((*self._shape, count)), aligned(3, count)
        work[:] = -np.inf
        clouds[0], work[0, :count] = self._first(problem, d, shocks)
        addresses, key = (
            (d.step, d.transition, d.reweigh or d.observe),
            rng.integers(2**64, dtype=np.uint64),
        )
        room = np.empty((self._rows, count)), work, workspace_for(count)
        loglik, first = _sweep(addresses, d.context, key, path is not None, states, clouds, *room)
        return Path(shocks[:, first : first + 1].copy(), states), loglik


def _second(dynamics: Dynamics, first: Array, shocks: Array) -> Array:
    """The second states that these shocks lead to from the `first`."""
    count = shocks.shape[1]
    old, noise = np.repeat(first, count, 1), np.zeros((dynamics.shocks + dynamics.spare, count))
    noise[: len(shocks)], new = shocks, np.empty_like(old)
    evaluate(dynamics.step, 1, old, new, noise, np.empty(count), dynamics.context)
    return new


def _has_density(problem: Problem) -> bool:
    R, Q = problem.system.R, problem.system.Q
    noise = R @ Q @ R.mT
    sd = np.sqrt(noise.diagonal(axis1=1, axis2=2))
    return bool(sd.all() and np.linalg.eigvalsh(noise / sd[:, None] / sd[:, :, None]).min() > 1e-12)


def excess_mass(problem: Any, other: Any, path: Path, rng: np.random.Generator) -> float:
    """By how many standard errors the transition density of `other` integrates to more than that
    of `problem`. Both integrate to one, unless a term in the parameters has been left out."""
    ours, theirs, count = _dynamics(problem), _dynamics(other), 4096
    if ours.reweigh or (t := len(path.states) // 2) == 0:  # the step is then not the transition
        return 0.0
    old, logs = np.repeat(path.states[t - 1], count, axis=1), np.empty((3, count))
    new, noise = np.empty_like(old), rng.standard_normal((ours.shocks + ours.spare, count))
    calls = (ours.step, ours), (ours.transition, ours), (theirs.transition, theirs)
    for (address, dynamics), out in zip(calls, logs, strict=True):
        evaluate(address, t, old, new, noise, out, dynamics.context)
    ratios = np.exp(logs[2] - logs[1])
    return float((ratios.mean() - 1) / (ratios.std() / math.sqrt(count) + 1e-6))
