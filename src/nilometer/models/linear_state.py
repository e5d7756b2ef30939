"""What all models with a linear Gaussian state can do, beyond the verbs of every model."""

from functools import partial
from typing import Any

import numpy as np

from nilometer.core.limits import check_count, check_memory
from nilometer.core.method import Conditional, Method
from nilometer.core.parameters import VARIANCE, Starts
from nilometer.core.types import Data, Params
from nilometer.data.observations import Observations, blank
from nilometer.estimation.maximum import covariance_at
from nilometer.estimation.objective import Derivatives, Objective
from nilometer.estimation.score import Score
from nilometer.estimation.space import Space
from nilometer.methods.linear import noise, routes
from nilometer.methods.linear.derived import properties
from nilometer.methods.linear.derived.cells import LinearCells
from nilometer.methods.linear.derived.marginal import marginal_term
from nilometer.methods.linear.filters.identification import warn_of_unknown_signal
from nilometer.methods.linear.kalman import Kalman, RecordingKalman
from nilometer.methods.linear.problem import Problem
from nilometer.methods.linear.smoothers import disturbances
from nilometer.models.base import BaseModel
from nilometer.models.fitting import Aids
from nilometer.models.marginal import Term, moving_term
from nilometer.numerics.random import generator, key_from
from nilometer.results.prediction import Paths
from nilometer.results.protocol import Traits
from nilometer.results.records import Disturbances, LogLikelihood, Simulation, read_only

# The exact score costs about this many likelihoods, and a difference costs one for each parameter.
_WORTH_A_SCORE = 9
# Several series are searched by scoring up to these numbers. Beyond them, collapsing the series and
# the exact score save more.
_FEW_SERIES, _FEW_PARAMETERS = 8, 30


class LinearStateModel(BaseModel):
    """A model whose state is linear and Gaussian, whatever its observations are."""

    def _default_method(self, verb: str) -> Method:
        return _KALMAN

    def _refusals(self) -> dict[str, str]:
        return {}

    def _aids(self, data: Observations, method: Method, starts: Starts) -> Aids:
        score, errors, term = None, None, None
        if getattr(method, "marginal", True) and self._may_move_diffuse_states():
            term = self._moving_term(data, starts)
        free = {i: p.name for i, p in enumerate(self._parameters) if p.value is None}
        if type(method) is Kalman and len(free) >= _WORTH_A_SCORE:
            scales = [starts.scales.get(name, 1.0) for name in free.values()]
            score = Score(partial(self._problem, self._centred(data)), list(free), scales)
        most = _FEW_SERIES if len(free) <= _FEW_PARAMETERS else 1
        if type(method) is Kalman and data.values.shape[1] <= most:
            method = RecordingKalman()
            errors = method.last.copy
        return Aids(method, Derivatives(score, errors, method.traceable), term)

    def _moving_term(self, data: Observations, starts: Starts) -> Term | None:
        return moving_term(partial(self._problem, data), self._parameters, starts)

    def _covariance(self, data: Observations, names: list[str]) -> np.ndarray:
        """The covariance of the estimates, which a fit of many parameters leaves until now."""
        free = self._fixed_at(dict.fromkeys(names))
        starts = free._starts(data, _KALMAN)
        space = Space(free._parameters, starts.scales, starts.shares)
        method, derivatives, _ = free._aids(data, Kalman(marginal=False), starts)
        objective = Objective(free._objective(data, method, 0), space, 0.0, derivatives)
        return covariance_at(objective, {name: value or 0.0 for name, value in self.params.items()})

    def _may_move_diffuse_states(self) -> bool:
        """Whether a free parameter could change the diffuse states' design.

        This quick test spares most fits the exact one.
        """
        domains = [p.domain for p in self._parameters if p.value is None]
        return domains.count(VARIANCE) < len(domains) and self._diffuse_count() > 0

    def _disturbance_names(self, problem: Problem) -> list[str]:
        return [f"shock{k}" for k in range(problem.system.Q.shape[1])]

    def _gaussian(self, data: Observations, params: Params, what: str) -> Problem:
        problem = self._problem(data, self._values(self._parameters, params))
        if not problem.is_gaussian:
            raise ValueError(f"{what} need a model with Gaussian observations")
        return problem

    def marginal_loglik(
        self, y: Data, *, method: Method | None = None, seed: int = 0, params: Params = None
    ) -> LogLikelihood:
        """The marginal log-likelihood of Francke, Koopman and de Vos (2010).

        It is `loglik` plus ½ log det X'X, where X is the design of the diffuse states, and so does
        not depend on their units.

        Parameters
        ----------
        y : Series, DataFrame or array
            The observations, with time along the first axis. NaN is missing.
        method : Method, optional
            How to compute, such as `nm.NAIS()`. By default the model chooses.
        seed : int
            The seed of a random method. The same seed gives the same result.
        params : dict, optional
            Values of parameters by name, for this call only.

        Returns
        -------
        LogLikelihood
            The `value`, with its Monte Carlo error `se`.

        Examples
        --------
        >>> import nilometer as nm
        >>> model = nm.Model(nm.Level(1.0), family=nm.Gaussian(2.0))
        >>> round(model.marginal_loglik([1.0, 2.0, 4.0]).value, 4)
        -4.5155
        """
        data = self._observe(y)
        found = self.loglik(data, method=method, seed=seed, params=params)
        term = self._bound(data)._marginal_term(data, method, params)
        return LogLikelihood(found.value + term, found.se, found.ess)

    def _marginal_term(self, data: Observations, method: Method | None, params: Params) -> float:
        problem = self._pose("loglik", data, method, params)[1]
        return marginal_term(problem.system, problem.data.values)

    def _conditional(self, data: Observations) -> Conditional:
        return LinearCells(*self._gaussian(data, None, "nowcasts and news")[:2])

    def smooth_disturbances(self, y: Data, *, params: Params = None) -> Disturbances:
        """The disturbances ε and η given all the data, for a Gaussian model.

        Parameters
        ----------
        y : Series, DataFrame or array
            The observations, with time along the first axis. NaN is missing.
        params : dict, optional
            Values of parameters by name, for this call only.

        Returns
        -------
        Disturbances
            Their means and covariances, and the auxiliary residuals.

        Examples
        --------
        >>> import nilometer as nm
        >>> model = nm.Model(nm.Level(1.0), family=nm.Gaussian(2.0))
        >>> model.smooth_disturbances([1.0, 2.0, 4.0]).observation[:, 0].round(2)
        array([-0.86, -0.29,  1.14])
        """
        data = self._observe(y)
        model = self._bound(data)
        problem = model._gaussian(data, params, "smoothed disturbances")
        disturbances.check_size(problem.system, data.values)
        found = routes.solve("disturbances", problem.system, problem.data)
        found.auxiliary_observation[np.isnan(data.values)] = np.nan
        eps, eps_cov, eta, eta_cov, r, N, u, e = map(read_only, found)
        shocks, states = model._disturbance_names(problem), model._layout(problem).names
        return Disturbances(
            observation=data.table(eps, data.names()),
            observation_cov=data.own(eps_cov),
            state=data.table(eta, shocks),
            state_cov=data.own(eta_cov),
            r=data.table(r, states),
            N=data.own(N),
            auxiliary_observation=data.table(u, data.names()),
            auxiliary_state=data.table(e, shocks),
        )

    def _auxiliary_residuals(self, data: Observations) -> tuple[Any, Any, tuple[str, ...]]:
        found: Any = self.smooth_disturbances(data)
        return found.auxiliary_observation, found.auxiliary_state, tuple(found.r.columns)

    def sample_disturbances(
        self, y: Data, draws: int = 1, *, seed: int = 0, params: Params = None
    ) -> Simulation:
        """Draw the states, ε and η jointly given all the data, for a Gaussian model.

        Parameters
        ----------
        y : Series, DataFrame or array
            The observations, with time along the first axis. NaN is missing.
        draws : int
            The number of independent draws.
        seed : int
            The seed of a random method. The same seed gives the same result.
        params : dict, optional
            Values of parameters by name, for this call only.

        Returns
        -------
        Simulation
            `states`, `observation_noise` and `state_noise`, with the draws on their first axis.

        Examples
        --------
        >>> import nilometer as nm
        >>> model = nm.Model(nm.Level(1.0), family=nm.Gaussian(2.0))
        >>> model.sample_disturbances([1.0, 2.0, 4.0], draws=10).state_noise.shape
        (10, 3, 1)
        """
        data = self._observe(y)
        model = self._bound(data)
        draws = check_count("draws", draws)
        system, own = model._gaussian(data, params, "draws of the disturbances")[:2]
        width = sum(system.R.shape[1:]) + data.values.shape[1]
        check_memory("sampling", draws=draws, times=len(data.values), numbers_a_step=2 * width)
        disturbances.check_size(system, data.values)
        sampler = routes.solve("disturbance sampler", system, own)
        states, eps, eta = (
            data.own(a, 1) for a in disturbances.sample(sampler, key_from(seed), draws)
        )
        return Simulation(data.like(data.values), states, observation_noise=eps, state_noise=eta)

    def weights(
        self, y: Data, at: int, *, kind: str = "smoother", params: Params = None
    ) -> np.ndarray:
        """The weight of each observation in the estimate of the state at one time.

        Parameters
        ----------
        y : Series, DataFrame or array
            The observations. Only their gaps matter.
        at : int
            The position of that time among the rows of `y`.
        kind : str
            "smoother", "filter" or "prediction".
        params : dict, optional
            Values of parameters by name, for this call only.

        Returns
        -------
        ndarray
            The weights, of shape (times, states, series).

        Examples
        --------
        >>> import nilometer as nm
        >>> model = nm.Model(nm.Level(1.0), family=nm.Gaussian(2.0))
        >>> model.weights([1.0, 2.0, 4.0], at=1).ravel().round(3)
        array([0.286, 0.429, 0.286])
        """
        data = self._observe(y)
        model = self._bound(data)
        n, at = len(data.values), check_count("at", at, 0)
        if at >= len(steps := data.own(np.arange(n))):
            raise ValueError(f"at must be a position from 0 to {len(steps) - 1}, but is {at}")
        at = int(steps[at])
        until = {"smoother": n, "filter": at + 1, "prediction": at}.get(kind)
        if until is None:
            raise ValueError(f"kind must be 'smoother', 'filter' or 'prediction', not {kind!r}")

        system = model._gaussian(data, params, "observation weights").system
        return data.own(properties.weights(system, data.values, at, until))

    def steady_state(self, *, params: Params = None) -> properties.SteadyState:
        """The limits of the Kalman filter's variances and gain, when the matrices are constant.

        Parameters
        ----------
        params : dict, optional
            Values of parameters by name, for this call only.

        Returns
        -------
        SteadyState
            `P`, `filtered_cov`, `F` and `K`.

        Examples
        --------
        >>> import nilometer as nm
        >>> model = nm.Model(nm.Level(1.0), family=nm.Gaussian(2.0))
        >>> model.steady_state().P.round(6)
        array([[2.]])
        """
        model = self if params is None else self.with_params(params)
        return properties.steady_state(
            model._gaussian(blank(2, model._series(2)), None, "steady states").system
        )

    _traits = Traits(takes_start=True)

    def _propagate(self, problem: Problem, origin: int, state: Any, seed: int) -> Paths:
        ahead, onward = (
            problem.rows(slice(origin, None)),
            problem.rows(slice(max(origin - 1, 0), None)),
        )
        key, draws = (
            key_from(seed, *["ahead"] * (origin > 0)),
            1 if state is None else state.shape[1],
        )
        drawn = noise.simulate(onward.system, len(onward.data.values), draws, key, state)
        states, eps, eta = (a[origin > 0 :] for a in drawn)
        if origin and not problem.data.offset:
            warn_of_unknown_signal(problem.system, problem.data, origin)
        signal = ahead.system.c[:, :, None] + ahead.system.Z @ states
        if problem.is_gaussian:
            return Paths(signal + eps, states, eps[:, 0] if problem.data.flat else eps, eta)
        rng, x = generator(key_from(seed), "family"), ahead.inputs.reshape(len(signal), -1, 1)
        with np.errstate(over="ignore"):  # a far forecast of an explosive signal is infinite
            return Paths(problem.family.sample(rng, signal, x, problem.values), states, None, eta)


_KALMAN = Kalman()
