"""The particle filters. They differ only in how they propose, and in whether they look ahead."""

import math
import warnings
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import numpy as np

from nilometer.core.errors import DegeneracyWarning
from nilometer.core.limits import check_count, check_memory
from nilometer.core.method import Estimate, Method, Moments
from nilometer.core.parameters import UNIT, Parameter, check_value
from nilometer.core.types import Array
from nilometer.methods.importance.approximating import NoMode
from nilometer.methods.importance.methods import NAIS
from nilometer.methods.linear.problem import Problem
from nilometer.methods.particle.cloud import Cloud, finished
from nilometer.methods.particle.dynamics import dynamics_of
from nilometer.methods.particle.history import History, draw_positions
from nilometer.methods.particle.linear import has_opened
from nilometer.methods.particle.resampling import scheme_code
from nilometer.methods.particle.run import Run, WeightsVanished
from nilometer.numerics.random import generator, key_from

# With fewer distinct values than this, a state that cannot move is poorly represented.
_FEWEST_VALUES = 30


@dataclass(frozen=True, repr=False)
class ParticleFilter(Method):
    """The options and verbs that all particle filters share. `Bootstrap` documents the options."""

    particles: int = 1000
    resampling: str = "systematic"
    threshold: float = 1.0
    paths: bool = False
    quantiles: tuple[float, ...] = ()
    continuous: bool = False
    qmc: bool = field(default=False, kw_only=True)

    random = True
    roughness = 1e-5
    _proposal = "bootstrap"

    def __post_init__(self) -> None:
        check_memory(
            "a particle filter",
            particles=check_count("particles", self.particles, 2),
            numbers_each=11,
        )
        scheme_code(self.resampling)
        if not 0 <= check_value(Parameter("threshold"), self.threshold) <= 1:
            raise ValueError(f"threshold is a share from 0 to 1, not {self.threshold}")
        level = Parameter("a quantile", None, UNIT)
        levels = tuple(check_value(level, q) for q in np.ravel(self.quantiles).tolist())
        object.__setattr__(self, "quantiles", levels)
        if not isinstance(self.qmc, bool | np.bool_):
            raise TypeError(f"qmc must be True or False, not {self.qmc!r}")
        if self.qmc and self.resampling not in ("systematic", "stratified"):
            raise ValueError(
                f"qmc needs systematic or stratified resampling, not {self.resampling}, whose "
                "independent draws would undo its gain"
            )
        if self.continuous and self.paths:
            raise ValueError("continuous resampling leaves no ancestors, so there are no paths")

    def __repr__(self) -> str:
        """`qmc` shows only if it is set, since checkpoints know their method by this text."""
        names = [f.name for f in fields(self) if f.name != "qmc"] + ["qmc"] * bool(self.qmc)
        options = ", ".join(f"{name}={getattr(self, name)!r}" for name in names)
        return f"{type(self).__qualname__}({options})"

    def for_search(self) -> Self:
        return replace(self, continuous=True, paths=False)

    @property
    def _one_step_proposal(self) -> str:
        return "guided" if self._proposal == "nais" else self._proposal

    def _run(self, problem: Any, key: Any, one_step: bool = False) -> Run:
        """Start a run.

        With `one_step` the proposal uses no later data, so each cloud is a filtered one.
        """
        proposal = self._one_step_proposal if one_step else self._proposal
        return Run(dynamics_of(problem, proposal), problem.data, self, key)

    def _estimate(self, run: Run) -> Estimate:
        # Resampling recovers from a step with few effective particles, so a resampling filter warns
        # only if the weights collapse.
        if run.least_ess < min(2.0 if self.threshold else 25.0, 0.1 * self.particles):
            warnings.warn(
                f"the weights are degenerate at {run.data.place(run.worst_time)}: the effective "
                f"sample size is {run.least_ess:.1f} of {self.particles}. Use more particles, "
                f"{'nm.Bootstrap(), ' * (self.threshold == 0)}or nm.Guided(proposal='nais')",
                DegeneracyWarning,
                stacklevel=5,
            )
        return Estimate(run.loglik, None, run.least_ess)

    def objective(self, problem: Any, key: Any) -> float:
        try:
            return self._run(problem, key).finish().loglik
        except (WeightsVanished, NoMode) as error:
            if getattr(error, "lasting", False):
                raise
            return -math.inf

    def loglik(self, problem: Any, key: Any) -> Estimate:
        return self._estimate(self._run(problem, key).finish())

    def contributions(self, problem: Any, key: Any) -> Array:
        return self._run(problem, key, one_step=True).terms()

    def filter(self, problem: Any, key: Any) -> Moments:
        run = self._run(problem, key, one_step=True)
        n, m = run.n, run.dynamics.shown or run.dynamics.states
        check_memory("filtering", times=n, covariances=m * m)
        mean, cov, ess = np.zeros((n, m)), np.zeros((n, m, m)), np.full(n, np.nan)
        quantiles = np.full((len(self.quantiles), n, m), np.nan)
        history = History(run) if self.paths else None
        is_plain = not (self.quantiles or history)
        if is_plain:
            run.finish((mean, cov, ess))
        for t in () if is_plain else run.steps():
            run.note(t, (mean, cov, ess))
            x, w = run.particles, run.weights
            for i in range(m if self.quantiles else 0):
                order = x[i].argsort()
                edges = w[order].cumsum() - w[order] / 2
                quantiles[:, t, i] = np.interp(self.quantiles, edges, x[i, order])
            if history:
                history.note(t)
        unknown, early = None, len(run.first_paths) - 1
        if early > 0 and isinstance(problem, Problem):
            before = NAIS(min(self.particles, 1000)).filter(
                problem.rows(slice(early + 1)), key_from(key, "early")
            )
            mean[:early], cov[:early] = before.mean[:early], before.cov[:early]
            unknown = None if before.unknown is None else before.unknown[:early]
        paths = history.paths(np.arange(self.particles)) if history else None
        levels = dict(zip(self.quantiles, quantiles, strict=True)) or None
        return Moments(mean, cov, self._estimate(run), unknown, None, ess, paths, levels)

    def _backward(self, problem: Any, key: Any, draws: int) -> tuple[Array, Estimate]:
        run = replace(self, continuous=False)._run(problem, key)
        history, rng = History(run), generator(key, "backward")
        for t in run.steps():
            history.note(t)
        paths = history.paths(draw_positions(run.weights, rng, draws), rng)
        distinct = len(np.unique(paths[:, 0], axis=0))
        varied = np.ptp(history.first, axis=1).any()
        if varied and distinct < min(10, draws / 4, self.particles / 4):
            warnings.warn(
                f"the smoothed paths all start from {distinct} particles, as when a state has "
                "no disturbance of its own or the model has no transition density. Use more "
                "particles, or for a linear Gaussian state nm.NAIS()",
                DegeneracyWarning,
                stacklevel=5,
            )
        return paths, self._estimate(run)

    def smooth(self, problem: Any, key: Any) -> Moments:
        """Smooth by backward sampling, with as many draws as there are particles."""
        paths, estimate = self._backward(problem, key, self.particles)
        mean = paths.mean(axis=0)
        centred = paths - mean
        cov = np.einsum("kti,ktj->tij", centred, centred) / len(paths)
        levels = {q: np.quantile(paths, q, axis=0) for q in self.quantiles} or None
        return Moments(mean, cov, estimate, paths=paths if self.paths else None, quantiles=levels)

    def sample(self, problem: Any, key: Any, draws: int) -> Array:
        return np.ascontiguousarray(self._backward(problem, key, draws)[0])

    def sample_last(self, problem: Any, key: Any, draws: int) -> Array:
        """Draws of the last state, including the hidden states that a model's forecasts need."""
        run = self._run(problem, key).finish()
        return run.particles[:, draw_positions(run.weights, generator(key, "last"), draws)].T

    def advance(self, problem: Any, key: Any, state: Any = None, begin: int = 0) -> Cloud | None:
        method, is_linear = replace(self, continuous=False), isinstance(problem, Problem)
        if state is None and is_linear:
            if not has_opened(problem):
                return None
            if _noiseless(problem).any() and not problem.is_gaussian:
                return self._from_smoother(problem, key)
        elif (
            is_linear
        ):  # A guided filter's proposals depend on the distribution of the first state.
            problem, begin = problem.restarted(begin - 1, state.moments()), 1
        run = method._run(problem, key, one_step=True)
        if state is not None:
            run.resume(state.particles, state.logs, state.loglik, begin)
        cloud = finished(run, state)
        self._estimate(run)  # warns of degenerate weights
        if is_linear and state is not None:
            _check_renewed(cloud, _noiseless(problem))
        return cloud

    def _from_smoother(self, problem: Problem, key: Any) -> Cloud:
        """A start by importance sampling, since resampling would thin out the constant states."""
        sampler, count = NAIS(), self.particles
        particles = np.ascontiguousarray(sampler.sample_last(problem, key, count).T)
        value, se = sampler.loglik(problem, key)[:2]
        return Cloud(particles, np.zeros(count), value, np.arange(count), (se or 0.0) ** 2)


def _noiseless(problem: Problem) -> Array:
    """Which states no disturbance ever reaches."""
    T, R, Q = (abs(a).max(axis=0, initial=0) > 0 for a in problem.system[2:5])
    reached = R[:, Q.diagonal()].any(axis=1)
    for _ in reached:
        reached |= T[:, reached].any(axis=1)
    return ~reached


def _check_renewed(cloud: Cloud, noiseless: Array) -> None:
    constant = cloud.particles[noiseless]
    if constant.size and 1 < (distinct := np.unique(constant.sum(axis=0)).size) < _FEWEST_VALUES:
        warnings.warn(
            f"only {distinct} distinct particles are left of the states that have no disturbance, "
            "so their spread is unreliable. Use more particles, or start again by fit.online()",
            DegeneracyWarning,
            stacklevel=6,
        )


@dataclass(frozen=True, repr=False)
class Bootstrap(ParticleFilter):
    """The bootstrap filter of Gordon, Salmond and Smith (1993).

    Particles move by the transition, and are weighted by the density of the observation.

    Parameters
    ----------
    particles : int
        The number of particles.
    resampling : str
        "systematic", "stratified", "residual" or "multinomial".
    threshold : float
        Resample when the effective sample size is below this share of the particles. 1 is always.
    paths : bool
        Whether `filter` and `smooth` also keep whole paths.
    quantiles : sequence of float
        Quantiles of the state for `filter` and `smooth` to report.
    continuous : bool
        Resample a scalar state from an interpolated distribution, as `fit` does. The likelihood is
        then continuous in the parameters, with a bias of order 1 / particles.
    qmc : bool
        Use the sequential quasi-Monte Carlo of Gerber and Chopin (2015). The likelihood stays
        unbiased, and with few states its variance is far lower. A power of 2 particles is best.

    Examples
    --------
    >>> import nilometer as nm
    >>> model = nm.Model(nm.AR1(0.0, 0.5, 0.3), family=nm.Poisson())
    >>> round(model.loglik([2, 0, 1, 4], method=nm.Bootstrap(50_000)).value)
    -7
    """


@dataclass(frozen=True, repr=False)
class SIS(ParticleFilter):
    """Sequential importance sampling: the bootstrap filter with no resampling.

    The weights degenerate within a few dozen steps.

    Parameters
    ----------
    particles, resampling, threshold, paths, quantiles, continuous, qmc
        As in `Bootstrap`, with a threshold of zero.

    Examples
    --------
    >>> import nilometer as nm
    >>> model = nm.Model(nm.AR1(0.0, 0.5, 0.3), family=nm.Poisson())
    >>> model.filter([2, 0, 1, 4], method=nm.SIS(500)).ess.shape
    (4,)
    """

    threshold: float = 0.0


@dataclass(frozen=True, repr=False)
class Auxiliary(ParticleFilter):
    """The auxiliary particle filter of Pitt and Shephard (1999).

    Particles are resampled by how well they predict the next observation.

    Parameters
    ----------
    particles, resampling, threshold, paths, quantiles, continuous, qmc
        As in `Bootstrap`.

    Examples
    --------
    >>> import nilometer as nm
    >>> model = nm.Model(nm.AR1(0.0, 0.5, 0.3), family=nm.Poisson())
    >>> model.filter([2, 0, 1, 4], method=nm.Auxiliary(500)).mean.shape
    (4, 1)
    """

    _proposal = "auxiliary"


@dataclass(frozen=True, repr=False)
class Adapted(ParticleFilter):
    """The fully adapted filter, which resamples and moves given the next observation.

    For Gaussian noise that is exact and leaves equal weights. For another family it is done with a
    quadratic in place of the log density, and the weights make up the difference.

    Parameters
    ----------
    particles, resampling, threshold, paths, quantiles, continuous, qmc
        As in `Bootstrap`.

    Examples
    --------
    >>> import nilometer as nm
    >>> model = nm.Model(nm.AR1(0.0, 0.5, 0.3), family=nm.Poisson())
    >>> model.filter([2, 0, 1, 4], method=nm.Adapted(500)).mean.shape
    (4, 1)
    """

    _proposal = "adapted"


@dataclass(frozen=True, repr=False)
class Guided(ParticleFilter):
    """A particle filter whose proposal moves the particles towards the data.

    Parameters
    ----------
    particles, resampling, threshold, paths, quantiles, continuous, qmc
        As in `Bootstrap`.
    proposal : str, optional
        None for the model's own, "ekf" or "ukf" for a step of that filter, or "nais" to be led by
        all future data through the approximating model of `NAIS`. The last serves series that are
        too long for plain importance sampling.

    Examples
    --------
    >>> import nilometer as nm
    >>> model = nm.Model(nm.AR1(0.0, 0.5, 0.3), family=nm.Poisson())
    >>> round(model.loglik([2, 0, 1, 4], method=nm.Guided(5000, proposal="nais")).value, 1)
    -7.5
    """

    proposal: str | None = None

    def __post_init__(self) -> None:
        if self.proposal not in (None, "ekf", "ukf", "nais"):
            raise ValueError(
                f"proposal must be None, 'ekf', 'ukf' or 'nais', not {self.proposal!r}"
            )
        super().__post_init__()

    @property
    def _proposal(self) -> str:  # type: ignore[override]
        return self.proposal or "guided"
