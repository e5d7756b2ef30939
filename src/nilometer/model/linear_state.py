"""What all models with a linear Gaussian state can do, beyond the verbs of every model."""

from typing import Any

import numpy as np

from nilometer.limits import check_count, check_memory
from nilometer.linear import disturbances, filtering, noise, properties
from nilometer.linear.kalman import Kalman
from nilometer.linear.problem import Problem
from nilometer.matrices import shaped
from nilometer.method import Method, Moments
from nilometer.model.base import BaseModel, Params
from nilometer.numerics.random import generator, key_from
from nilometer.observations import Observations
from nilometer.results.forecast import Forecast, future_of, normal_forecast, sampled_forecast
from nilometer.results.records import Disturbances, LogLikelihood, Simulation, read_only
from nilometer.results.states import Loading, States

# Paths behind a forecast that has no closed form.
FORECAST_DRAWS = 20_000


class LinearStateModel(BaseModel):
    def _default_method(self, verb: str) -> Method:
        return _KALMAN

    def _blank(self, n: int) -> Observations:
        """n missing observations, for a simulation."""
        raise NotImplementedError

    def _disturbance_names(self, problem: Problem) -> list[str]:
        return [f"shock{k}" for k in range(problem.system.Q.shape[1])]

    def _gaussian(self, data: Observations, params: Params, what: str) -> Problem:
        problem = self._problem(data, self._values(self._parameters, params))
        if not problem.is_gaussian:
            raise ValueError(f"{what} need a model with Gaussian observations")
        return problem

    def residuals(
        self, y: Any, *, method: Method | None = None, seed: int = 0, params: Params = None
    ) -> Any:
        """Standardised one-step errors; NaN where an observation is missing or diffuse.

        With several series, each is predicted from the past and from the series before it.
        """
        data = self._observe(y)
        return data.like(self._run("residuals", data, method, seed, params))

    def smooth_disturbances(self, y: Any, *, params: Params = None) -> Disturbances:
        data = self._observe(y)
        problem = self._gaussian(data, params, "smoothed disturbances")
        found = disturbances.smooth_disturbances(problem.system, data)
        eps, eps_cov, eta, eta_cov, r, N, u, e = map(read_only, found)
        shocks, states = self._disturbance_names(problem), self._layout(problem).names
        return Disturbances(
            observation=data.table(eps, data.names()),
            observation_cov=eps_cov,
            state=data.table(eta, shocks),
            state_cov=eta_cov,
            r=data.table(r, states),
            N=N,
            auxiliary_observation=data.table(u, data.names()),
            auxiliary_state=data.table(e, shocks),
        )

    def sample_disturbances(
        self, y: Any, draws: int = 1, *, seed: int = 0, params: Params = None
    ) -> Simulation:
        """Joint draws of the states, ε and η given the data, with the draws on the first axis."""
        data, draws = self._observe(y), check_count("draws", draws)
        system = self._gaussian(data, params, "draws of the disturbances").system
        width = sum(system.R.shape[1:]) + data.values.shape[1]
        check_memory("sampling", draws=draws, times=len(data.values), numbers_a_step=2 * width)
        states, eps, eta = disturbances.sample_disturbances(system, data, key_from(seed), draws)
        return Simulation(data.like(data.values), states, observation_noise=eps, state_noise=eta)

    def weights(
        self, y: Any, at: int, *, kind: str = "smoother", params: Params = None
    ) -> np.ndarray:
        """(n, m, p): the weight of each observation in the estimate of the state at position `at`.

        `kind` is "smoother", "filter" or "prediction". Only the gaps of y matter.
        """
        data = self._observe(y)
        n, at = len(data.values), check_count("at", at, 0)
        until = {"smoother": n, "filter": at + 1, "prediction": at}.get(kind)
        if until is None:
            raise ValueError(f"kind must be 'smoother', 'filter' or 'prediction', not {kind!r}")
        if at >= n:
            raise ValueError(f"at must be a position from 0 to {n - 1}, but is {at}")
        system = self._gaussian(data, params, "observation weights").system
        return properties.weights(system, data.values, at, until)

    def steady_state(self, *, params: Params = None) -> properties.SteadyState:
        """The limits of the filter's variances and gain, when the matrices are constant."""
        model = self if params is None else self.with_params(params)
        return properties.steady_state(
            model._gaussian(model._blank(2), None, "steady states").system
        )

    def simulate(
        self, n: int, *, start: Any = None, seed: int = 0, params: Params = None
    ) -> Simulation:
        """n observations with their states. `start` fixes the first state; otherwise it is drawn,
        with diffuse states at zero, or at a₁ if that is given."""
        if params is not None:
            return self.with_params(params).simulate(n, start=start, seed=seed)
        check_memory("a simulation", times=check_count("n", n), numbers_a_step=10)
        data = self._blank(n)
        self._check(data)
        problem = self._problem(data, self._values(self._parameters, None))
        m, layout = problem.system.a1.size, self._layout(problem)
        check_memory("a simulation", times=n, numbers_a_step=m + data.values.shape[1], copies=4)
        first = None if start is None else shaped(start, "start", (m,), timed=False)[:, None]
        states, eps, eta = noise.simulate(problem.system, n, 1, key_from(seed), first)
        y, signal = _observations(problem, states, eps, seed)
        states, y, signal = states[:, :, 0], y[:, :, 0], signal[:, :, 0]
        parts = {name: z.mean(states)[:, 0] for name, z in (layout.components or {}).items()}
        errors = data.like(y - signal) if problem.is_gaussian else None
        return Simulation(data.like(y), states, data.like(signal), parts, errors, eta[:, :, 0])

    def _forecast(
        self, data: Observations, steps: int, level: float, X: Any, method: Method | None, seed: int
    ) -> Forecast:
        whole, ahead = data.extended(steps), slice(len(data.values), None)
        model = self._continued(data, whole, X)
        method, problem = model._pose("sample_last", whole, method, None)
        layout, future = model._layout(problem), future_of(data, steps)
        parts = {name: z.rows(ahead) for name, z in (layout.components or {}).items()}
        signal = Loading(problem.system.c, problem.system.Z).rows(ahead)
        layout = layout._replace(signal=signal, components=parts)
        if isinstance(method, Kalman):
            mean, cov, estimate, unknown = filtering.filtered(*method._linear(problem)[:2])[:4]
            unknown = None if unknown is None else unknown[ahead]
            moments = Moments(mean[ahead].copy(), cov[ahead].copy(), estimate, unknown)
            states = States(moments, future, layout, LogLikelihood(estimate.value))
            H = problem.system.rows(ahead).H.diagonal(axis1=1, axis2=2)
            variance = signal.variance(moments.cov, unknown) + H
            return normal_forecast(data, signal.mean(moments.mean), variance, level, states)

        n, m = len(data.values), problem.system.a1.size
        check_memory("a forecast", draws=FORECAST_DRAWS, steps=steps + 1, states=m + 2, copies=3)
        past, onward = problem.rows(slice(n)), problem.rows(slice(n - 1, None))
        last = method.sample_last(past, key_from(seed), FORECAST_DRAWS)
        key = key_from(seed, "ahead")
        paths, eps, _ = noise.simulate(onward.system, steps + 1, FORECAST_DRAWS, key, last.T)
        y = _observations(problem.rows(ahead), paths[1:], eps[1:], seed)[0]
        loglik = self.loglik(data, method=method, seed=seed)
        mean = paths[1:].mean(axis=2)
        centred = paths[1:] - mean[:, :, None]
        cov = centred @ centred.mT / (FORECAST_DRAWS - 1)
        moments = Moments(mean, cov, None, error_cov=cov / FORECAST_DRAWS)  # type: ignore[arg-type]
        return sampled_forecast(
            data, y.transpose(2, 0, 1), level, States(moments, future, layout, loglik)
        )


_KALMAN = Kalman()


def _observations(
    problem: Problem, states: np.ndarray, eps: np.ndarray, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """Observations and signals, (n, p, draws), for states (n, m, draws)."""
    signal = problem.system.c[:, :, None] + problem.system.Z @ states
    if problem.is_gaussian:
        return signal + eps, signal
    rng, x = generator(key_from(seed), "family"), problem.inputs[:, None, None]
    with np.errstate(over="ignore"):  # a far forecast of an explosive signal is infinite
        return problem.family.sample(rng, signal, x, problem.values), signal
