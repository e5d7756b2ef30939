"""The approximating model, in which each log density is a quadratic b θ − ½ C θ² in the signal.

With p series, a vector over the observations has series i of time t at position t·p + i.
"""

import math

import numpy as np

from nilometer.core.lazy import cached_property
from nilometer.core.start_kinds import DIFFUSE
from nilometer.core.types import Array
from nilometer.data.observations import Observations
from nilometer.families.density import Densities, Density, density_of, log_densities
from nilometer.families.several import each_series
from nilometer.methods.linear import routes
from nilometer.methods.linear.filters.covariance import dot
from nilometer.methods.linear.filters.scalar import add_log
from nilometer.methods.linear.problem import Problem
from nilometer.methods.linear.smoothers.conditional import Smoother
from nilometer.methods.linear.system import System, at, first_state
from nilometer.numerics.compact import short_loops
from nilometer.numerics.compile import kernel, routine
from nilometer.numerics.matrices import compress, empty_sparse

# The least curvature, as a share of the mean. It lets a flat or convex log density through the
# Kalman filter, and changes no importance estimate, since the weights allow for it.
_FLOOR = 1e-10


class NoMode(ValueError):
    """The signal's posterior has no mode.

    If `lasting`, it has none at any values of the parameters.
    """

    def __init__(self, message: str, lasting: bool = False) -> None:
        super().__init__(message)
        self.lasting = lasting


def density_for(problem: Problem) -> Density | Densities:
    parts = [density_of(*series) for series in each_series(problem)]
    return parts[0] if len(parts) == 1 else Densities(problem.data.values.ravel(), tuple(parts))


def place(problem: Problem, position: int) -> str:
    """A position in a vector over the observations, as an error message names it."""
    t, i = divmod(position, p := problem.data.values.shape[1])
    return problem.data.place(t) + f" of the series {problem.data.names()[i]!r}" * (p > 1)


def log_densities_at(density: Density | Densities, signal: Array) -> Array:
    """The log density of each observation along one path of the signal."""
    out = np.empty((signal.size, 1))
    log_densities(density, signal.reshape(-1, 1), out)
    return out.ravel()


class ApproximatingModel:
    """The smoothed state when the log densities have this slope and curvature C at `centre`.

    `signal` is the smoothed signal, and `score` the slope of each quadratic there: b − C·signal.
    It saves time to give a model of the same problem as `like`.
    """

    smoother: Smoother

    def __init__(
        self,
        problem: Problem,
        density: Density | Densities,
        centre: Array,
        slope: Array,
        C: Array,
        like: "ApproximatingModel | None" = None,
    ) -> None:
        n, p = problem.data.values.shape
        self.problem, self.density, self.C = problem, density, C
        pseudo, noise = np.empty((n, p)), np.zeros((n, p, p))
        if (t := _as_data(density.y, centre, slope, C, pseudo, noise)) >= 0:
            raise NoMode(
                f"the density of y at {place(problem, t)} is not finite at the signal "
                f"{centre[t]:.6g}; check that the parameters suit the scale of the data"
            )
        self.system = System(problem.system.Z, noise, *problem.system[2:])
        self.data = Observations(pseudo, *problem.data[1:])
        try:
            self.smoother = routes.smoother(self.system, self.data, like.smoother if like else None)
        except ValueError as error:
            if np.isfinite(self.system.Q).all() and first_state(self.system)[2]:
                raise
            raise NoMode(str(error)) from None  # a search has left the stationary region
        self.signal, self.score = np.empty(n * p), np.empty(n * p)
        self._terms = self.smoother.signal_terms(self.system.Z)
        _read_signal(*self._terms, centre, slope, C, self.signal, self.score)

    @property
    def variance(self) -> Array:
        """The smoothed variance of the signal."""
        return self.smoother.signal_variance(self.system.Z)

    @cached_property
    def log_density(self) -> Array:
        return log_densities_at(self.density, self.signal)

    @cached_property
    def loglik(self) -> float:
        """The Laplace log-likelihood: each quadratic is shifted to equal the log density at
        `signal`.

        The prior's term is written as (signal − prior mean)·score, which stays accurate where C is
        nearly zero and the pseudo-observation is huge.
        """
        first = np.ascontiguousarray(self._terms[1][0])
        prior = _prior_term(self.system[:], first, self.signal, self.score)
        return _laplace_terms(self.log_density, self.C) - 0.5 * (prior + self.smoother.logs)


@routine
def _laplace_terms(log_density: Array, C: Array) -> float:
    """The sum over the observations of the log density less ½ log C."""
    short_loops()
    total, logs, product = 0.0, 0.0, 1.0
    for k in range(C.size):
        total += log_density[k]
        if C[k] > 0:
            logs, product = add_log(logs, product, C[k])
    return total - 0.5 * (logs + math.log(product))


@routine
def _as_data(y: Array, centre: Array, slope: Array, C: Array, pseudo: Array, noise: Array) -> int:
    """Bound C from below, and write the pseudo-observations. Return one that fails, or −1."""
    n, p = pseudo.shape
    for i in range(p):
        total = 0.0
        for t in range(n):
            k = t * p + i
            if not math.isfinite(slope[k] + C[k]):
                return k
            total += abs(C[k])
        least = _FLOOR * (total / n if total > 1e-200 else 1.0)
        for t in range(n):
            k = t * p + i
            seen, floored = y[k] == y[k], max(C[k], least)
            C[k] = floored if seen else 0.0
            noise[t, i, i] = 1.0 / floored
            pseudo[t, i] = centre[k] + slope[k] / floored if seen else np.nan
    return -1


@routine
def _read_signal(
    Z: Array, mean: Array, centre: Array, slope: Array, C: Array, signal: Array, score: Array
) -> None:
    p, m = Z.shape[1:]
    for t in range(len(mean)):
        for i in range(p):
            k, z, value = t * p + i, at(Z, t)[i], 0.0
            for j in range(m):
                value += z[j] * mean[t, j]
            signal[k], score[k] = value, slope[k] - C[k] * (value - centre[k])


@kernel
def _prior_term(matrices: tuple, first: Array, signal: Array, score: Array) -> float:
    """(signal − prior mean)·score, where the diffuse states start at their values in `first`."""
    system, total = System(*matrices), 0.0
    (p, m), a = system.Z.shape[1:], first_state(system)[0]
    T, spare = empty_sparse(m, m), np.empty(m)
    for i in range(m):
        a[i] = first[i] if system.start[i] == DIFFUSE else a[i]
    for t in range(signal.size // p):
        Z, d = at(system.Z, t), at(system.d, t)
        for k in range(p):
            gap = signal[t * p + k]
            for i in range(m):
                gap -= Z[k, i] * a[i]
            total += gap * score[t * p + k]
        if t == 0 or len(system.T) > 1:
            compress(system.T[t], False, T)
        for i in range(m):
            spare[i] = d[i] + dot(T, i, a)
        for i in range(m):
            a[i] = spare[i]
    return total
