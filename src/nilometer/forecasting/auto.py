"""Forecasts with no model named.

`Auto` averages where others select. On each scale that suits the data (`scales`) it averages over
a family of structural models (`prior`) by their posterior probabilities (`search`), running
hundreds of Kalman filters at once (`bank`). Where cycles are long, smoothed seasonal profiles make
one more member (`smoothing`). It then averages the quantiles of the members (`pool`). Calendar
effects and level shifts are found first (`discovery`), and join every model as regressors.

>>> import nilometer as nm
>>> fit = nm.Auto().fit(nm.datasets.load("seatbelts")["drivers"])
>>> fit.periods, fit.forecast(18).sample(100).shape
((12.0,), (100, 18))
"""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from nilometer.components.base import Component
from nilometer.components.regression import Regression
from nilometer.components.trends import Level
from nilometer.core.errors import NilometerWarning
from nilometer.core.limits import check_count, check_level, check_memory
from nilometer.core.method import Method
from nilometer.core.parameters import Parameter
from nilometer.core.types import Data, Inputs, Params
from nilometer.data import holders, inputs, names
from nilometer.data.cycles import calendar_periods
from nilometer.data.observations import Observations
from nilometer.estimation.maximum import Convergence
from nilometer.estimation.outliers import SHIFT
from nilometer.forecasting import periods, pool
from nilometer.forecasting.accounts import on_empty_seasons, on_unknown_holidays
from nilometer.forecasting.auto_fit import AutoFit, average_choices
from nilometer.forecasting.bank import first_value
from nilometer.forecasting.decomposition import decomposed
from nilometer.forecasting.discovery import check_country, discover
from nilometer.forecasting.member import Filtered, Known
from nilometer.forecasting.pool import Outlook, Pool, Shift
from nilometer.forecasting.scales import is_intermittent, scales_for
from nilometer.forecasting.search import find_members
from nilometer.forecasting.smoothing import find_smoothing
from nilometer.methods.linear.kalman import Kalman
from nilometer.models.base import GAUSSIAN_VERBS, BaseModel, refusing
from nilometer.models.fitting import Options
from nilometer.models.structural.model import Model
from nilometer.models.structural.weeks import with_likelier_weeks
from nilometer.results.forecast import Forecast
from nilometer.results.protocol import Traits
from nilometer.results.records import LogLikelihood, read_only
from nilometer.results.states import Loading, States
from nilometer.results.transformed import TransformedStates

# Data with no season are mostly yearly, and there a recent level shift seldom lasts. A shift within
# this many of the last values is left to the filters.
_UNSETTLED = 8


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Auto(BaseModel):
    """A forecaster that needs no model: an average over many, on several scales.

    Parameters
    ----------
    *effects : Component
        Effects with fixed coefficients, such as `nm.Holidays("US")` or `nm.Intervention("2020")`.
    period : float or sequence of float, optional
        The number of time steps in each seasonal cycle, or 1 for none. By default the periods come
        from the dates. Data with no dates are tested for the usual ones.
    X : DataFrame, Series or array, optional
        Regressors, as for `nm.Regression`.
    country : str, optional
        Whose public holidays the data may keep: an ISO code such as "US", or with a region "DE-BY".
        For days and shorter steps it is otherwise detected, if the evidence is plain.
    search : bool
        Whether to search for calendar effects and outliers.
    components : sequence of Component
        More effects, as a list.
    pool : optional
        What a fit has learnt. `fit` sets it.

    Notes
    -----
    The point forecast, in `Forecast.mean`, is the predictive median; for small counts and
    intermittent data it is the mean. `Forecast.point` says which. The intervals allow for the error
    of the estimates and for doubt about the model.

    Examples
    --------
    >>> import nilometer as nm
    >>> fit = nm.Auto().fit(nm.datasets.load("seatbelts")["drivers"])
    >>> fit.forecast(2).mean.round(-2).tolist()
    [1400.0, 1200.0]
    """

    components: tuple[Component, ...]
    period: tuple[float, ...] | None
    pool: Pool | None
    _restrictions: tuple[Any, ...] = field(default=(), init=False)
    country: str | None = None
    search: bool = True

    _traits = Traits(fit=AutoFit)

    def __init__(
        self,
        *effects: Component,
        period: float | Sequence[float] | None = None,
        X: Data | None = None,
        country: str | None = None,
        search: bool = True,
        components: Sequence[Component] = (),
        pool: Any = None,
    ) -> None:
        given = (*effects, *components, *(() if X is None else [Regression(X)]))
        for part in given:
            if not (isinstance(part, Component) and part.has_coefficients) or part.disturbances():
                raise TypeError(
                    "Auto chooses its own trend and seasonal, and takes only effects with constant "
                    f"coefficients, such as nm.Regression(X), not {part!r}. A period is period="
                )
            if part.label in ("trend", "seasonal", "level_shifts"):
                raise ValueError(f"the name {part.label!r} is taken by a component of Auto's own")
        if country is not None and not search:
            raise ValueError("country= needs the search; without it, give nm.Holidays(country)")
        vars(self).update(
            country=check_country(country),
            search=bool(search),
            components=Model(Level(name="trend"), *given).components[1:] if given else (),
            period=None if period is None else periods.check_periods(period),
            pool=pool if pool is None or isinstance(pool, Pool) else Pool.of(pool),
        )

    def __repr__(self) -> str:
        more = f", country={self.country!r}" * bool(self.country)
        more += ", search=False" * (not self.search)
        effects = "".join(f"{part!r}, " for part in self.components)
        return f"Auto({effects}period={self.period}{more})"

    def fit(
        self,
        y: Data,
        *,
        method: Method | None = None,
        seed: int = 0,
        start: Params = None,
        tries: int | None = None,
    ) -> AutoFit:
        """Weigh the models by the data.

        Parameters
        ----------
        y : Series or array
            The observations. NaN is missing.
        method : None
            `Auto` has no choice of method.
        seed : int
            Not used, since the fit draws no random numbers.
        start, tries : None
            `Auto` searches for no maximum, so it needs no starts.

        Returns
        -------
        Fit
            It also has the `periods` that were used, and a table of the `members`.

        Examples
        --------
        >>> import nilometer as nm
        >>> fit = nm.Auto().fit(nm.datasets.load("nile")["flow"])
        >>> sorted(fit.members.index)
        ['levels', 'logs', 'square roots']
        """
        return self._fit(self._to_fit(y), Options(method, seed, start, 0))

    def _fit(self, data: Observations, options: Options) -> AutoFit:
        return with_likelier_weeks(self, data, lambda model: model._averaged(data, options))

    def _averaged(self, data: Observations, options: Options) -> AutoFit:
        method, seed = self._choose(options.method, "fit"), options.seed
        self._check_names(options.start or {}, ())
        own, members = self._learnt(data)
        model = replace(self, pool=own)
        model._latest[0] = data, (own, members)
        done = Convergence(True, "averaged over models, with no search for a maximum")
        loglik = model.loglik(data)
        estimates, cov = average_choices([found.member for found in members])
        fit = AutoFit(model, method, seed, loglik, done, data, estimates, cov)
        for warning in on_unknown_holidays(own.found) + on_empty_seasons(data, fit.periods):
            warnings.warn(warning, NilometerWarning, stacklevel=6)
        return fit

    def _learnt(self, data: Observations) -> tuple[Pool, list[Filtered]]:
        y = data.values[:, 0]
        seen = np.flatnonzero(~np.isnan(y))
        if not seen.size:
            raise ValueError("nothing can be forecast, since every value of y is missing")
        wanted = calendar_periods(data) if self.period is None else self.period
        wanted = periods.detected_periods(y) if wanted is None else wanted
        used = periods.long_enough(wanted, periods.clock(data)[seen])
        intermittent = is_intermittent(y, used)
        own = Pool((), intermittent, {}, wanted[len(used) :], steps=len(y))
        if self.search and not intermittent:
            X = np.reshape([*self._columns(data, own).values()], (-1, len(y))).T
            found = discover(data, np.nan_to_num(X), used, self.country, self.components)
            latest = seen[-1] - (0 if used else _UNSETTLED)
            shifts = (e.step for e in found.events if e.kind == SHIFT and e.step <= latest)
            own = own._replace(found=found, shifts=tuple(Shift.at(t, data) for t in shifts))
        # The trend is that after the last level shift, so a shift's usual value is its last.
        for name, x in self._columns(data, own).items():
            usual = 1.0 if name in own.shift_names else float(np.median(x[seen]))
            own.regressors[name] = usual, float(np.ptp(x[seen])) or 1.0
        known = self._known(data, own)
        members = find_members(y, known, scales_for(y, intermittent), used, intermittent)
        smoothing = find_smoothing(members, y, known)
        own = own._replace(members=tuple(found.member for found in members), smoothing=smoothing)
        return own, pool.ranked(members)

    def _effects(self, own: Pool | None) -> tuple[Component, ...]:
        """The components that were given, and the calendar effects that were found."""
        return (*self.components, *(own.found.components if own else ()))

    def _names(self, own: Pool | None) -> dict[str, list[str]]:
        """The names of the coefficients, by component."""
        names = {
            part.label: [f"{part.label}.{name}" if name else part.label for name in part.states()]
            for part in self._effects(own)
        }
        return names | ({"level_shifts": own.shift_names} if own and own.shift_names else {})

    def _columns(self, data: Observations, own: Pool) -> dict[str, np.ndarray]:
        y = data.values[:, 0]
        columns = [x for part in self._effects(own) for x in part.loadings(data).T]
        names = (name for names in self._names(own).values() for name in names)
        return dict(zip(names, [*columns, *(s.regressor(y) for s in own.shifts)], strict=True))

    def _known(self, data: Observations, own: Pool) -> Known:
        n, columns, usual = len(data.values), self._columns(data, own), own.regressors
        X = np.array([(x - usual[k][0]) / usual[k][1] for k, x in columns.items()])
        steps = np.arange(n) - first_value(data.values[:, 0])
        return Known(steps, periods.clock(data), np.nan_to_num(X.reshape(-1, n).T))

    def _pool_for(self, data: Observations) -> Pool:
        return self._work(data)[0]

    def _filtered(self, data: Observations) -> list[Filtered]:
        return self._work(data)[1]

    @cached_property
    def _latest(self) -> list[Any]:
        return [(None, None)]

    def _work(self, data: Observations) -> tuple[Pool, list[Filtered]]:
        """The pool, and its members run over the data. It is learnt now if there is none, or if
        later values have outdated it.
        """
        last, found = self._latest[0]
        if last is not data:
            if own := self.pool:
                found = own, own.filtered(data.values[:, 0], self._known(data, own))
            if not own or own.is_outdated(found[1]):
                found = self._learnt(data)
            self._latest[0] = data, found
        return found

    def loglik(
        self, y: Data, *, method: Method | None = None, seed: int = 0, params: Params = None
    ) -> LogLikelihood:
        """The sum of the log densities of the one-step forecasts, in the units of the data.

        Parameters
        ----------
        y : Series or array
            The observations. NaN is missing.
        method, seed, params
            As for other models. `Auto` has no use for them.

        Returns
        -------
        LogLikelihood
            The first observation is taken as given.

        Examples
        --------
        >>> import nilometer as nm
        >>> round(nm.Auto().loglik(nm.datasets.load("nile")["flow"]).value, -1)
        -630.0
        """
        terms = self._run("contributions", self._observe(y), method, seed, params)
        return LogLikelihood(float(terms.sum()))

    def forecast(
        self,
        y: Data,
        steps: int,  # type: ignore[override]
        *,
        level: float = 0.95,
        X: Inputs = None,
        method: Method | None = None,
        seed: int = 0,
        params: Params = None,
    ) -> Forecast:
        """Forecast the observations that follow the data, after a fit if there has been none.

        Parameters
        ----------
        y : Series or array
            The observations. NaN is missing.
        steps : int
            The number of time steps ahead.
        level : float
            The probability that each interval covers, between 0 and 1.
        X : DataFrame, Series, array or dict, optional
            The future values of the regressors, unless the model has them already.
        method, seed, params
            As for other models. `Auto` has no use for them.

        Returns
        -------
        Forecast
            Points and intervals, on the index of the data continued. It has no `states`.

        Examples
        --------
        >>> import nilometer as nm
        >>> nm.Auto(period=1).forecast([3.0, 3.0, 3.0], 2).mean
        array([3., 3.])
        """
        self._check_options(method, params)
        data, steps, level = self._observe(y), check_count("steps", steps), check_level(level)
        check_memory("a forecast", steps=steps, numbers_a_step=2000)
        whole, ahead = data.extended(steps, holders.dated(self, X)), slice(-steps, None)
        future, (own, members) = holders.continued(self, data, whole, X), self._work(data)
        inputs.check_ahead(future._known_inputs(), whole, len(data.values))
        known = future._known(whole, own)
        past, later = known.rows(slice(-steps)), whole.rows(ahead)
        outlook = Outlook(own, members, data.values[:, 0], past, known.rows(ahead))
        mean, variance, lower, upper, se, median = (
            later.like(read_only(np.asarray(part))) for part in outlook.summary(level)
        )
        return Forecast(
            mean, variance, lower, upper, se, level, None, data, outlook, median, outlook.point
        )

    def _check_options(self, method: Method | None, params: Params) -> None:
        self._choose(method, "fit")
        self._check_names(params or {}, ())

    def _run(
        self, verb: str, data: Observations, method: Method | None, seed: int, params: Params
    ) -> Any:
        self._check_options(method, params)
        if verb == "residuals":
            return pool.residuals(self._filtered(data))[:, None]
        return pool.log_densities(self._filtered(data), data.values[:, 0])

    def _states(
        self, verb: str, data: Observations, method: Method | None, seed: int, params: Params
    ) -> States:
        loglik = self.loglik(data, method=method, params=params)
        own, (heaviest, *_) = self._work(data)
        known, scale = self._known(data, own), heaviest.member.form.scale
        moments, layout = decomposed(heaviest, known, self._names(own), verb == "smooth")
        # Convert the states to the units of the data, at their usual size, and of the regressors.
        ranges = [own.regressors.get(name, (0, 1))[1] for name in layout.names]
        units = scale.unit / np.array(ranges)
        moments = moments._replace(
            mean=moments.mean * units, cov=moments.cov * np.outer(units, units)
        )
        parts = {k: Loading(z.offset, z.Z / units) for k, z in (layout.components or {}).items()}
        # What the search found joins the trend or the seasonal, so that the data do not decide
        # which components there are.
        homes = {"level_shifts": "trend"} | {p.label: "seasonal" for p in own.found.components}
        for label, home in homes.items():
            if label in parts and home in parts:
                parts[home] = parts[home]._replace(Z=parts[home].Z + parts.pop(label).Z)
        signal = Loading(np.zeros((1, 1)), np.sum([z.Z for z in parts.values()], axis=0))
        layout = layout._replace(signal=signal, components=parts)
        return TransformedStates(moments, data, layout, loglik, None, scale, "trend")  # type: ignore[arg-type]

    def _choose(self, method: Method | None, verb: str) -> Method:
        if method is not None and method != Kalman():
            raise ValueError(f"Auto runs its own Kalman filters, and cannot use {method!r}")
        return Kalman()

    @cached_property
    def _parameters(self) -> tuple[Parameter, ...]:
        return ()

    def _fixed_at(self, values: Mapping[str, float | None]) -> Self:
        return self

    def _refusals(self) -> dict[str, str]:
        averaged = "is not defined for Auto, which is an average of many models"
        found = refusing(
            ("sample_states", "simulate", "online", *GAUSSIAN_VERBS),
            f"{averaged}; name a model. Auto's own fit can forecast(...).sample() and update(...)",
        )
        del found["outliers"]
        return found | {
            "sample_posterior": "Auto has no parameters to sample: its fit averages over them",
            "sandwich_errors": f"sandwich_errors {averaged}, and maximises no likelihood",
        }

    def sample_posterior(self, *given: Any, **options: Any) -> Any:
        """Refuse, since `Auto` averages over its own posterior in `fit`.

        Parameters
        ----------
        *given, **options
            As for other models.

        Examples
        --------
        >>> import nilometer as nm
        >>> nm.Auto().sample_posterior([1.0, 2.0])
        Traceback (most recent call last):
        ValueError: Auto has no parameters to sample: its fit averages over them
        """
        self._require("sample_posterior")

    def _check(self, data: Observations) -> None:
        data.single("Auto (for several, see fit_each)")

    @cached_property
    def _design(self) -> Model:
        """A model that holds the effects, and knows how to continue and to split their inputs."""
        return Model(Level(name="trend"), *self.components)

    def _known_inputs(self) -> list[names.Known]:
        return self._design._known_inputs() if self.components else []

    def _with_inputs(self, values: Mapping[str, Any]) -> Self:
        return replace(self, components=self._design._with_inputs(values).components[1:])

    def _known_at(self, data: Observations, origin: int) -> Self:
        return replace(self, components=self._design._known_at(data, origin).components[1:])

    def _diffuse_count(self) -> int:
        return 1 + sum(map(len, self._names(self.pool).values()))

    def _coefficient_states(self) -> list[int]:
        return list(range(1 - self._diffuse_count(), 0))

    def _title(self) -> str:
        return " + ".join(["Auto", *self._names(self.pool)])
