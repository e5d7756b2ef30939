"""State space models given by two plain Python functions."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import numpy as np

from nilometer.core.lazy import cached_property
from nilometer.core.limits import check_states
from nilometer.core.method import Method
from nilometer.core.parameters import REAL, VARIANCE, check_parameters
from nilometer.core.types import Params
from nilometer.data import inputs as known
from nilometer.data.matrices import covariance, finite
from nilometer.data.observations import Observations, blank
from nilometer.estimation.objective import guarded
from nilometer.methods.nonlinear.calls import FunctionError
from nilometer.methods.nonlinear.functions import (
    Compiled,
    Form,
    Function,
    bind,
    call_once,
    compiled,
)
from nilometer.methods.nonlinear.methods import UKF
from nilometer.methods.nonlinear.problem import Equation, Equations
from nilometer.methods.nonlinear.simulation import simulate
from nilometer.methods.particle import nonlinear  # noqa: F401 (registers the model with the engine)
from nilometer.models.catalogue.angles import declared, periods, warn_of_turns
from nilometer.models.declared import DeclaredModel
from nilometer.numerics.matrices import square_root
from nilometer.numerics.random import generator, key_from
from nilometer.results.prediction import Paths
from nilometer.results.protocol import Traits
from nilometer.results.states import Layout

_MATRICES = ("Q", "H", "a1", "P1")
# Each equation's function, Jacobian, density, noise covariance, and name for its noise.
_EQUATIONS = (
    ("transition", "transition_jacobian", "transition_log_density", "Q", "w"),
    ("observation", "observation_jacobian", "log_density", "H", "u"),
)
_UKF = UKF()


class _Numbers(NamedTuple):
    """The model's matrices at some parameter values, as the user shaped them."""

    Q: np.ndarray
    H: np.ndarray
    a1: np.ndarray
    P1: np.ndarray


@dataclass(frozen=True, eq=False, repr=False)
class Nonlinear(DeclaredModel):
    """A model of two functions: x_t = transition(x_{t−1}, w_t) and y_t = observation(x_t, u_t).

    Each function takes the state first: a number if `a1` is one, and otherwise an array. Its other
    arguments are filled by name: any of the `parameters`, the time step `t`, that step's `inputs`,
    and the noise `w` or `u`. If a function does not take its noise, that is added to its value.

    Parameters
    ----------
    transition, observation : callable
        The two functions, in plain Python. They are compiled if numba can.
    a1, P1, Q, H : float, array, str or callable
        The mean and covariance of the first state, and the covariances of w and u. Each may be the
        name of a parameter, or a function of parameters. A vector of variances is a diagonal
        matrix.
    parameters, start : optional
        As in `MatrixModel`.
    inputs : Series, DataFrame or array, optional
        Values that are known at each time.
    names : sequence of str, optional
        A name for each state.
    transition_jacobian, observation_jacobian : callable, optional
        The derivatives by the state, and then by any noise that is not additive. They take the
        arguments of their function.
    log_density, transition_log_density : callable, optional
        `log_density(y, x, ...)` for particle filters, and `transition_log_density(new, x, ...)` for
        their smoother. Additive noise needs neither.
    angles : dict, optional
        The "observations" and the "states" that wrap: for each a list of positions or names, in
        radians, or a dict of periods, as in `{"observations": [1], "states": {"heading": 360}}`.

    Examples
    --------
    >>> import nilometer as nm
    >>> model = nm.Nonlinear(lambda x: 0.9 * x, lambda x: x**2, a1=1.0, P1=0.1, Q=0.1)
    >>> model.filter([1.2, 0.7, 0.9]).mean[:, 0].round(2)
    array([1.01, 0.86, 0.8 ])
    """

    transition: Callable[..., Any]
    observation: Callable[..., Any]
    _: KW_ONLY
    a1: Any
    P1: Any
    Q: Any = 1.0
    H: Any = 1.0
    parameters: Sequence[Any] = ()
    start: Mapping[str, float] | None = None
    inputs: Any = None
    names: Any = None
    transition_jacobian: Callable[..., Any] | None = None
    observation_jacobian: Callable[..., Any] | None = None
    log_density: Callable[..., Any] | None = None
    transition_log_density: Callable[..., Any] | None = None
    angles: Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        variances = [value for value in (self.Q, self.H, self.P1) if isinstance(value, str)]
        parameters = tuple(
            p._replace(domain=VARIANCE) if p.name in variances and p.domain == REAL else p
            for p in self.parameters
        )
        check_parameters(parameters)
        vars(self).update(parameters=parameters)
        if taken := {"t", "inputs", "w", "u"} & set(self.params):
            raise ValueError(f"{taken.pop()!r} cannot name a parameter: it has its own meaning")
        for name in _MATRICES:
            value = getattr(self, name)
            if isinstance(value, str):
                self._check_names({value: None}, self._parameters)
            elif not callable(value):
                vars(self)[name] = array = finite(value, name)
                array.flags.writeable = False
        if self.inputs is not None:
            vars(self).update(inputs=known.keep(self.inputs, "inputs"))
        if self.names is not None:
            vars(self).update(
                names=(self.names,) if isinstance(self.names, str) else (*self.names,)
            )
        if self.angles is not None:
            vars(self).update(angles=declared(self.angles))
        self._functions  # noqa: B018 (checks their arguments)

    def __repr__(self) -> str:
        labels = [self._functions[role].label for role in ("transition", "observation")]
        return f"Nonlinear({', '.join([*labels, *(f'{k}={v}' for k, v in self.params.items())])})"

    _traits = Traits(takes_start=True)

    def _series(self, n: int) -> int:
        """The number of series is that of the observation function's values."""
        values = self._values(self._parameters, None)
        held = None if self.inputs is None else known.rows_of(self.inputs, 0, 1)
        numbers, inputs = self._numbers(values), known.table_of(held, blank(1))
        form = self._form(numbers, "H", ())
        noise, observation = np.zeros(form.second or 1), self._functions["observation"]
        return np.size(
            call_once(observation, form, 0, numbers.a1.ravel(), noise, values, inputs[0])
        )

    @cached_property
    def _functions(self) -> dict[str, Function]:
        names, bound = list(self.params), {}
        timed = {"t": "t"} | ({} if self.inputs is None else {"inputs": "inputs"})
        for role, jacobian, density, _, noise in _EQUATIONS:
            bound[role] = bind(role, getattr(self, role), 1, names, {noise: "second"} | timed)
            if (function := getattr(self, jacobian)) is not None:
                bound[jacobian] = bind(jacobian, function, 1, names, {noise: "second"} | timed)
            if (function := getattr(self, density)) is not None:
                bound[density] = bind(density, function, 2, names, timed)
        for name in _MATRICES:
            if callable(function := getattr(self, name)):
                bound[name] = bind(name, function, 0, names, {})
        return bound

    def _numbers(self, values: list[float]) -> _Numbers:
        found = []
        for name in _MATRICES:
            value = getattr(self, name)
            if isinstance(value, str):
                value = np.array(values[list(self.params).index(value)])
            elif callable(value):
                value = finite(self._functions[name](dict(enumerate(values))), name)
            found.append(value)
        numbers = _Numbers(*found)
        if numbers.a1.ndim > 1 or not numbers.a1.size:
            raise ValueError(f"a1 must be a number or a vector, but has shape {numbers.a1.shape}")
        return numbers

    def _form(self, numbers: _Numbers, noise: str, result: tuple[int, ...]) -> Form:
        sizes = [len(a) if a.ndim else None for a in (numbers.a1, getattr(numbers, noise))]
        inputs = np.shape(self.inputs)[1] if np.ndim(self.inputs) == 2 else None
        return Form(sizes[0], sizes[1], inputs, result)

    def _compile(
        self, data: Observations, numbers: _Numbers, values: list[float], inputs: np.ndarray
    ) -> dict[str, Compiled]:
        """Try each function in Python, where a mistake gives a clear error, and then compile it."""
        (n, p), a1, made = data.values.shape, numbers.a1.ravel(), {}
        check_states(a1.size)
        for (role, jacobian, density, noise, _), size in zip(_EQUATIONS, (a1.size, p), strict=True):
            form, moves = self._form(numbers, noise, (size,)), role == "transition"
            shocks = np.zeros(form.second or 1)
            columns = a1.size + ("second" in self._functions[role].sources) * shocks.size
            drawn, value = (form.first, a1) if moves else (None if p == 1 else p, None)
            if value is None and density in self._functions:
                value = np.nan_to_num(data.values[np.isnan(data.values).any(1).argmin()], nan=1.0)
            trials = {
                role: (form, a1, shocks),
                jacobian: (form._replace(result=(size, columns)), a1, shocks),
                density: (Form(drawn, form.first, form.inputs, (1,)), value, a1),
            }
            for name in filter(self._functions.__contains__, trials):
                function, (form, first, second) = self._functions[name], trials[name]
                t = min(int(moves), n - 1)
                example = call_once(
                    function, form, data.offset + t, first, second, values, inputs[t]
                )
                if "t" in function.sources:
                    _try_last_step(
                        function, form, data.offset + n - 1, first, second, values, inputs[-1]
                    )
                made[name] = compiled(function, form, example)
        return made

    def _poser(self, data: Observations) -> Callable[[list[float]], Equations]:
        """Problems for these data. The functions are checked once, and constants factored once."""
        inputs, made, roots = known.table_of(self.inputs, data), {}, {}  # type: ignore[var-annotated]
        turns: dict[int, tuple[np.ndarray, np.ndarray]] = {}

        def root(name: str, value: np.ndarray, size: int | None) -> np.ndarray:
            if value is not getattr(self, name):
                return _root(value, name, size)
            if name not in roots:
                roots[name] = _root(value, name, size)
            return roots[name]

        def pose(values: list[float]) -> Equations:
            numbers = self._numbers(values)
            m, shapes = numbers.a1.size, tuple(a.shape for a in numbers)
            if shapes not in made:
                try:
                    made[shapes] = self._compile(data, numbers, values, inputs)
                except FunctionError as error:
                    raise error.placed(data) from error.__cause__
            equations, sizes = [], (m, data.values.shape[1])
            if m not in turns:
                turns[m] = self._periods(data, m)
            for (*roles, noise, _), size, wraps in zip(_EQUATIONS, sizes, turns[m], strict=True):
                additive = "second" not in self._functions[roles[0]].sources
                address, *more = (made[shapes].get(role, Compiled(0)).address for role in roles)
                factor = root(noise, getattr(numbers, noise), size if additive else None)
                equations.append(Equation(address, additive, factor, wraps, *more))
            start = numbers.a1.flatten(), root("P1", numbers.P1, m)
            return Equations(data, *equations, *start, np.array(values, float), inputs, made)  # type: ignore[call-arg, arg-type]

        return pose

    def _periods(self, data: Observations, m: int) -> tuple[np.ndarray, np.ndarray]:
        """The angular periods of the states and of the observations.

        A simulation needs only the first.
        """
        angles: Any = self.angles or {}
        names, wrapped = data.names(), angles.get("observations", {})
        is_bare = len(names) == 1 and not (data.columns and isinstance(data.columns[0], str))
        if is_bare and len(wrapped) == 1 and isinstance(next(iter(wrapped)), str):
            names = list(wrapped)  # A single unnamed series takes the name that is given.
        elif np.isnan(data.values).all():
            known = {k: v for k, v in wrapped.items() if k in [*names, *range(len(names))]}
            angles = {**angles, "observations": known}
        states = periods(angles, "states", self._state_names(m))
        return states, periods(angles, "observations", names)

    def _pose(
        self, verb: str, data: Observations, method: Method | None, params: Params
    ) -> tuple[Method, Any]:
        method, problem = super()._pose(verb, data, method, params)
        if verb != "objective" and not data.offset:
            warn_of_turns(problem, thorough=verb in ("filter", "smooth"))
        return method, problem

    def _problem(self, data: Observations, values: list[float]) -> Equations:
        return self._poser(data)(values)

    def _objective(self, data: Observations, method: Method, seed: int) -> Any:
        pose, key = self._poser(data), key_from(seed)
        return guarded(lambda values: method.objective(pose(values), key))

    def _default_method(self, verb: str) -> Method:
        return _UKF

    def _layout(self, problem: Equations) -> Layout:
        return Layout(self._state_names(problem.a1.size))

    def _state_names(self, m: int) -> tuple[str, ...]:
        if self.names is not None and len(self.names) != m:
            raise ValueError(f"names has {len(self.names)} entries, but a1 has {m}")
        return self.names or tuple(f"state{k}" for k in range(m))

    def _propagate(self, problem: Equations, origin: int, state: Any, seed: int) -> Paths:
        rng = generator(key_from(seed), *["ahead"] * (origin > 0))
        if state is None:
            state = (problem.a1 + problem.root @ rng.standard_normal(problem.a1.size))[:, None]
        return Paths(*(a[origin > 0 :] for a in simulate(problem, max(origin - 1, 0), state, rng)))


def _root(value: np.ndarray, name: str, size: int | None) -> np.ndarray:
    """The triangular square root of a covariance. A `size` of None is taken from `value`."""
    if size is None:
        size = len(value) if value.ndim else 1
    if value.ndim == 1 and value.size != size:
        raise ValueError(f"{name} has {value.size} variances, but {size} are needed")
    if value.ndim < 2 and value.size and value.min() >= 0:
        return np.eye(size) * np.sqrt(value)
    return square_root(covariance(np.diag(value) if value.ndim == 1 else value, name, size, False))


def _try_last_step(*arguments: Any) -> None:
    """Compiled code checks no bounds, so catch an array that `t` would run past."""
    try:
        call_once(*arguments)
    except FunctionError as error:
        if isinstance(error.__cause__, IndexError):
            raise
