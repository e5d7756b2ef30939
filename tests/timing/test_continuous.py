"""Continuous time, against KFAS and nlme (`kfas.R`), and closed forms of the covariances."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm, solve_continuous_lyapunov
from scipy.stats import multivariate_normal

import nilometer as nm

ACCELERATION = nm.datasets.load("mcycle")["acceleration"]
RNG = np.random.default_rng(0)
TIMES = np.r_[0.0, 0.0, np.sort(RNG.uniform(0, 30, 25)).round(2).repeat([1, 1, 2, 1, 1] * 5), 400]
Y = pd.Series(RNG.normal(size=TIMES.size), TIMES)
LAG, LESS = np.subtract.outer(TIMES, TIMES), np.minimum.outer(TIMES, TIMES)
SPLINE = LESS**2 * (abs(LAG) / 2 + LESS / 3)
NOISE = nm.Gaussian(0.5)


def test_the_cubic_spline_of_kfas():
    fit = nm.Model(nm.SmoothTrend(), continuous=True).fit(ACCELERATION)
    assert_allclose(fit.params, [48.1741, 509.721], rtol=1e-4)
    assert fit.loglik.value == pytest.approx(-622.51171, abs=1e-5)


def test_the_ornstein_uhlenbeck_process_of_nlme_in_any_unit():
    t = np.arange(1, 101)
    flow = nm.datasets.load("nile")["flow"][(t % 3 != 0) & (t % 7 != 0)]
    for y, year in ((flow, 1), (flow.set_axis(1000.0 * flow.index.year), 1000)):
        fit = nm.Model(nm.AR1(), family=nm.Gaussian(0), continuous=True).fit(y)
        assert fit.params["ar1.phi"] ** year == pytest.approx(0.61785, abs=1e-4)
        assert fit.loglik.value == pytest.approx(-367.58058, abs=1e-5)
    free = fit.model.with_params(dict.fromkeys(fit.params.index))
    for model in (free, free.restrict("ar1.phi <= 0.9")):
        with pytest.warns(nm.ConvergenceWarning, match="ar1.phi.*shorter unit"):
            model.fit(y.set_axis(y.index / 1e6))


# Each component, its covariance over time if its diffuse states start at zero, and its mean.
KERNELS = {
    "level": (nm.Level(0.3), 0.3 * LESS, 0),
    "trend": (nm.Trend(0.3, 0.01), 0.3 * LESS + 0.01 * SPLINE, 0),
    "ar1": (nm.AR1(0.6, 0.7, 2.0), 2 / 0.51 * 0.7 ** abs(LAG), 2),
    "cycle": (nm.Cycle(7, 0.9, 2.0), 2 / 0.19 * 0.9 ** abs(LAG) * np.cos(2 * np.pi * LAG / 7), 0),
    "seasonal": (
        nm.Seasonal(6, 0.1, harmonics=2),
        0.1 * LESS * (np.cos(np.pi * LAG / 3) + np.cos(2 * np.pi * LAG / 3)),
        0,
    ),
    "drifting": (nm.Regression(np.cos(TIMES), 0.2), 0.2 * LESS * np.outer(*[np.cos(TIMES)] * 2), 0),
    "white": (nm.WhiteNoise(0.7), 0.7 * np.eye(TIMES.size), 0),
}


@pytest.mark.parametrize("name", KERNELS)
def test_each_component_has_its_covariance_function(name):
    part, cov, mean = KERNELS[name]
    start = {"P1": 0.0} if np.any(part.start() == part.DIFFUSE) else {}
    model = nm.Model(part, family=NOISE, continuous=True, **start)
    V = cov + 0.5 * np.eye(TIMES.size)
    assert_allclose(model.loglik(Y).value, multivariate_normal(cov=V).logpdf(Y - mean), rtol=1e-9)
    right = mean + cov @ np.linalg.solve(V, Y - mean)
    assert_allclose(model.smooth(Y).signal.mean, right, atol=1e-7)


def test_a_simulation_takes_its_gaps_from_the_times():
    times = pd.Index(np.random.default_rng(1).exponential(size=4000).cumsum())
    y = nm.Model(nm.Level(2.0), family=nm.Gaussian(0), continuous=True).simulate(times).y
    assert np.mean(np.diff(y) ** 2 / np.diff(times)) == pytest.approx(2, abs=4 * 2 * 2000**-0.5)


def test_several_series_and_correlated_components():
    Q = np.array([[1.0, 0.6], [0.6, 2.0]])
    y = pd.DataFrame({"a": Y, "b": np.where(TIMES > 9, Y[::-1], np.nan)})
    model = nm.Model(nm.AR1(0.0, 0.7, Q), family=nm.Gaussian([0.5, 0.5]), continuous=True)
    V, flat = np.kron(Q, 0.7 ** abs(LAG) / 0.51) + 0.5 * np.eye(y.size), y.to_numpy().T.ravel()
    seen = ~np.isnan(flat)
    assert_allclose(
        model.loglik(y).value, multivariate_normal(cov=V[seen][:, seen]).logpdf(flat[seen])
    )

    roots, variances = np.array([0.9, 0.4]), np.array([1.0, 2.0])
    parts = (nm.AR1(0.0, *pair) for pair in zip(roots, variances, strict=True))
    model = nm.Model(*parts, family=NOISE, continuous=True, correlated={("ar1", "ar12"): -0.5})
    rates = -np.log(roots)
    sd = np.sqrt(2 * rates * variances / (1 - roots**2))
    P = np.outer(sd, sd) * [[1, -0.5], [-0.5, 1]] / np.add.outer(rates, rates)
    V = sum(root ** abs(LAG) * row.sum() for root, row in zip(roots, P, strict=True))
    right = multivariate_normal(cov=V + 0.5 * np.eye(len(V))).logpdf(Y)
    assert_allclose(model.loglik(Y).value, right)


@pytest.mark.parametrize("family", [nm.Poisson(), nm.StudentT(1.0, 5.0)], ids=repr)
def test_whole_gaps_are_missing_values_under_any_family(family):
    y = pd.Series(RNG.poisson(4, 30), dtype=float).where(np.arange(30) % 7 % 3 == 0)
    one, wave = [nm.AR1(0.3, 0.8, 0.1)], nm.Seasonal(4, 0.01, "trigonometric")
    for parts, method in ((one, nm.Grid()), ([*one, nm.Level(0.01), wave], nm.Laplace())):
        found = nm.Model(*parts, family=family, continuous=True).loglik(y.dropna(), method=method)
        right = nm.Model(*parts, family=family).loglik(y, method=method)
        assert found.value == pytest.approx(right.value, abs=1e-4)


def test_repeated_counts_agree_between_methods():
    counts = np.round(3 * abs(Y[:-1]))
    model = nm.Model(nm.AR1(0.2, 0.8, 0.1), family=nm.Poisson(), continuous=True)
    right = model.loglik(counts, method=nm.Bootstrap(5000))
    for found in (
        model.loglik(counts),
        model.filter(counts).loglik,
        model.online().update(counts).loglik,
    ):
        assert abs(found.value - right.value) < 4 * np.hypot(right.se, found.se)


def test_updates_forecasts_and_files_on_dates(tmp_path):
    dates = pd.Timestamp("2024-03-20", tz="Europe/Paris") + pd.to_timedelta(TIMES, "D")
    model = nm.Model(nm.Trend(0.3, 0.01), family=NOISE, continuous="D")
    y, plain = Y.set_axis(dates), nm.Model(nm.Trend(0.3, 0.01), family=NOISE, continuous=True)
    state = model.online()
    for row in range(5):
        state = state.update(y[row : row + 1])
    state.save(tmp_path / "early.json")
    fit = model.fit(y[:5])  # The next time is the same as its last.
    fit.save(tmp_path / "fit.json")
    fit.online().save(tmp_path / "late.json")
    opened = (nm.load_online(tmp_path / f"{name}.json") for name in ("early", "late"))
    assert_allclose(model.loglik(y).value, plain.loglik(Y).value)
    right = plain.smooth(pd.concat([Y, pd.Series(np.nan, [400.25, 403.0])])).signal
    for start in (*opened, nm.load_fit(tmp_path / "fit.json")):
        end = start.update(y[5:20]).update(y[20:])
        assert_allclose(end.loglik.value, plain.loglik(Y).value)
        forecast = end.forecast(times := dates[-1] + pd.to_timedelta([0.25, 3], "D"))
        assert (forecast.mean.index == times).all()
        assert_allclose(forecast.mean, right.mean.iloc[-2:])
        assert_allclose(forecast.variance, right.variance.iloc[-2:] + 0.5)


@pytest.mark.filterwarnings("ignore::nilometer.ConvergenceWarning")
def test_a_posterior_forecasts_at_the_times_asked():
    model = nm.Model(nm.Level(0.3), continuous=True)
    posterior = model.sample_posterior(Y, draws=20, burn_in=0, chains=1)
    forecast = posterior.forecast([401.0, 1401.0], draws=5)
    assert list(forecast.mean.index) == [401.0, 1401.0]
    assert forecast.variance.diff().iloc[1] == pytest.approx(0.3 * 1000, rel=0.1)


def test_a_backtest_forecasts_at_the_times_of_the_data():
    fit = nm.Model(nm.Level(0.3), family=NOISE, continuous=True).fit(Y)
    found = [fit.evaluate_forecasts(2, first=len(Y) - 4, refit=r).forecasts for r in (False, True)]
    assert_allclose(found[0]["upper"], found[1]["upper"])
    assert_allclose(found[0]["upper"].iloc[-1], fit.model.forecast(Y[:-1], [400]).upper)


def test_states_at_any_times_with_a_regressor_and_interventions():
    x = pd.Series(np.cos(np.arange(TIMES.size)), TIMES)  # It differs between rows of one time.
    parts = nm.Level(0.3), nm.Intervention(10.001), nm.Intervention(20.5, "slope")
    model = nm.Model(*parts, nm.Regression(x), family=NOISE, continuous=True)
    asked = [12.345, -1.0, TIMES[9], 500.0]
    found = model.fit(Y).smooth(at=asked)
    y = pd.concat([Y, pd.Series(np.nan, [-1.0, 12.345, 500.0])]).sort_index(kind="stable")
    X = np.column_stack([y.index >= 10.001, np.maximum(y.index - 20.5, 0), 0 * y])
    X[y.notna(), 2] = x
    right = nm.Model(nm.Level(0.3), nm.Regression(X), family=NOISE, continuous=True).smooth(y)
    assert list(found.mean.index) == asked
    assert found.mean.equals(model.smooth(Y, at=asked).mean)
    for name in ("mean", "sd"):
        assert_allclose(
            getattr(found, name), getattr(right, name).groupby(level=0).first().loc[asked]
        )
    assert list(found.signal.mean.notna()) == [False, False, True, False]
    for start in (model.fit(Y[:5]), model.online().update(Y[:5])):
        assert_allclose(start.update(Y[5:]).loglik.value, model.loglik(Y).value)
    first = nm.Model(*parts, nm.Regression(x[:5]), family=NOISE, continuous=True).fit(Y[:5])
    for start in (first, first.online()):
        assert_allclose(start.update(Y[5:], X=x[5:]).loglik.value, model.loglik(Y).value)


def test_drift_and_diffusion_against_van_loans_exponential():
    A, G = np.array([[0.0, 1.0], [-2.0, -0.4]]), np.diag([0.0, 1.5])
    y, x, D = Y[:-1], np.sin(TIMES[:-1]), np.array([0.3, 1.0])
    steps = {"T": [], "Q": [], "d": []}
    for gap, rate in zip(
        np.diff(TIMES).clip(0, 9), np.outer(x, D) + np.array([0, 0.5]), strict=True
    ):
        E = expm(gap * np.block([[-A, G], [0 * A, A.T]]))
        T, Q = E[2:, 2:].T, E[2:, 2:].T @ E[:2, 2:]
        for name, value in zip(
            "TQd", (T, (Q + Q.T) / 2, np.linalg.solve(A, (T - np.eye(2)) @ rate)), strict=True
        ):
            steps[name].append(value)
    start = {"a1": np.linalg.solve(-A, [0, 0.5]), "P1": solve_continuous_lyapunov(A, -G)}
    right = nm.LinearGaussian(Z=[1, 0], H=0.5, **steps, **start).loglik(y.to_numpy())
    model = nm.LinearSDE(
        Z=[1, 0], H=0.5, drift=A, diffusion=G, constant=[0, 0.5], D=D[:, None], inputs=x
    )
    assert_allclose(model.loglik(y).value, right.value)


def test_a_matrix_model_estimates_a_diffusion():
    def spline(q, h):
        return nm.LinearSDE(
            Z=[1, 0], H=h, drift=[[0, 1], [0, 0]], diffusion=np.diag([0, q]), diffuse=True
        )

    parameters = [(name, None, nm.Interval(0)) for name in "qh"]
    fit = nm.MatrixModel(spline, parameters, {"q": 10, "h": 100}, continuous=True).fit(ACCELERATION)
    assert fit.loglik.value == pytest.approx(-622.51171, abs=1e-5)
    with pytest.raises(ValueError, match="continuous=True"):
        nm.MatrixModel(spline, {"q": 1, "h": 1}).loglik(Y[2:4])


def test_mistakes_are_named():
    model, days = (
        nm.Model(nm.Level(1.0), family=NOISE, continuous=True),
        pd.to_datetime(TIMES, unit="D"),
    )
    for call, message in (
        (lambda: model.loglik(Y[::-1]), "must not decrease"),
        (lambda: model.loglik(Y.set_axis(days)), "name the unit"),
        (lambda: model.forecast(Y, [399.0]), "must not be before 400"),
        (lambda: model.forecast(Y, ["2020-01-01"]), "must be like those of y"),
        (lambda: nm.Model(nm.Level(), continuous="D").fit(Y), "needs dates"),
        (lambda: nm.Model(nm.Level(), continuous="fortnight"), "unit of time"),
        (lambda: nm.Model(nm.ARMA(2), continuous=True), "no form in continuous time"),
        (lambda: nm.Model(nm.Seasonal(12), continuous=True), "harmonics=3"),
        (lambda: nm.Model(nm.AR1(phi=-0.5), continuous=True), r"phi must lie in \(0, 1\)"),
        (lambda: nm.Model(nm.Seasonal(4, harmonics=2), continuous=True).fit(Y), "harmonics=1"),
    ):
        with pytest.raises(ValueError, match=message):
            call()


def test_a_cycle_that_is_too_short_for_the_unit_brings_a_warning():
    """In years, the search ends at an ordinary business cycle and cannot reach the yearly one."""
    front = np.log(nm.datasets.load("seatbelts")["front"]).to_timestamp()
    y, parts = (
        front[np.random.default_rng(0).random(len(front)) > 0.1],
        [nm.SmoothTrend(), nm.Cycle()],
    )
    with pytest.warns(nm.ConvergenceWarning, match=r"residuals have a period.*shorter unit"):
        assert nm.Model(*parts, continuous="Y").fit(y).params["cycle.period"] > 3
    assert nm.Model(*parts, continuous="M").fit(y).params["cycle.period"] == pytest.approx(12, 0.01)
    gdp = np.log(nm.datasets.load("us_macro")["real_gdp"]).to_timestamp()
    assert not nm.Model(*parts, continuous="Y").fit(gdp).convergence.doubtful


def test_the_check_of_the_unit_ignores_a_distant_empty_row():
    gdp = np.log(nm.datasets.load("us_macro")["real_gdp"].to_numpy())
    y = pd.Series([*gdp, np.nan], [*np.arange(gdp.size) / 4, 1e10])
    model = nm.Model(nm.SmoothTrend(), nm.Cycle(), continuous=True)
    assert model.fit(y).loglik.value == pytest.approx(model.fit(y.iloc[:-1]).loglik.value, abs=1e-4)


@pytest.mark.filterwarnings("ignore:not converged")
def test_the_check_of_the_unit_takes_no_correlation_for_a_root():
    y = np.log(nm.datasets.load("us_macro")["real_gdp"]).to_timestamp()
    parts, pairs = (nm.Level(), nm.AR1(phi=0.5, name="gamma")), [("level", "gamma")]
    model = nm.Model(*parts, continuous="Y", correlated=pairs)
    fit = model.restrict("correlation.level.gamma <= -0.5").fit(y)
    assert "shorter unit" not in fit.convergence.message
