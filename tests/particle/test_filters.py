import numpy as np
import pytest

import nilometer as nm
from non_gaussian import assert_centred, assert_unbiased, quadrature, scalar_case

pytestmark = pytest.mark.filterwarnings("ignore::nilometer.DegeneracyWarning")

FILTERS = {
    "bootstrap": nm.Bootstrap(100),
    "stratified": nm.Bootstrap(100, "stratified"),
    "residual": nm.Bootstrap(100, "residual"),
    "multinomial": nm.Bootstrap(100, "multinomial"),
    "by ESS": nm.Bootstrap(100, threshold=0.5),
    "SIS": nm.SIS(3000),
    "guided": nm.Guided(100),
    "auxiliary": nm.Auxiliary(100),
    "auxiliary by ESS": nm.Auxiliary(100, threshold=0.7),
    "adapted": nm.Adapted(100),
    "nais": nm.Guided(20, proposal="nais"),
}


def two_series(diffuse=False):
    """Full H, intercepts, a Z that varies, fewer shocks than states, and gaps of both kinds."""
    rng = np.random.default_rng(1)
    model = nm.LinearGaussian(
        Z=rng.normal(size=(8, 2, 3)) / 2,
        H=[[2.0, 0.5], [0.5, 1.5]],
        T=[[0.7, 0.2, 0], [-0.2, 0.6, 0.1], [0, 0, 0.9]],
        R=[[1, 0], [0.5, 1], [0, 0.3]],
        Q=[[0.3, 0.1], [0.1, 0.2]],
        c=[1, -2],
        d=[0.1, 0, -0.2],
        P1=np.eye(3) / 2,
        diffuse=[False, False, diffuse],
    )
    y = model.simulate(8, seed=2).y.copy()
    y[0], y[4, 1] = np.nan, np.nan
    return model, y


@pytest.mark.parametrize("name", FILTERS)
def test_the_likelihood_is_unbiased(name):
    model, y, density = scalar_case("sv", n=15)
    cases = [(model, y, quadrature(model, y, density).loglik)]
    cases += [(m, y, m.loglik(y).value) for m, y in (two_series(), two_series(diffuse=True))]
    for model, y, exact in cases:
        runs = [model.loglik(y, method=FILTERS[name], seed=seed).value for seed in range(150)]
        assert_unbiased(runs, exact)


def test_the_adapted_filter_leaves_equal_weights_and_the_nais_filter_no_error():
    model, y = two_series()
    assert model.filter(y, method=nm.Adapted(50)).ess == pytest.approx(50)
    found = model.loglik(y, method=nm.Guided(10, proposal="nais"))
    assert found.value == pytest.approx(model.loglik(y).value, abs=1e-9)


@pytest.mark.parametrize("kind", [nm.Bootstrap, nm.Guided, nm.Auxiliary, nm.Adapted])
def test_filtered_moments_are_kalmans(kind):
    model, y = two_series(diffuse=True)
    exact = model.filter(y)
    runs = [model.filter(y, method=kind(4000), seed=seed) for seed in range(30)]
    assert np.isinf(runs[0].variance[0, 2])
    assert_centred([run.mean[1:] for run in runs], exact.mean[1:])
    assert_centred([run.cov[1:] for run in runs], exact.cov[1:])


def test_filtered_quantiles_and_reported_errors():
    model, y, density = scalar_case("sv", n=12)
    exact, method = quadrature(model, y, density), nm.Bootstrap(2000, quantiles=(0.1, 0.5))
    runs = [model.filter(y, method=method, seed=seed) for seed in range(60)]
    for level in method.quantiles:
        expected = [np.interp(level, w.cumsum() - w / 2, exact.x) for w in exact.filter.w]
        assert_centred([run.quantiles[level][:, 0] for run in runs], expected)
    # Sds from 60 and from 5 × 20 runs differ by 12%.
    claimed = np.sqrt(np.mean([run.loglik.se**2 for run in runs[:5]]))
    assert claimed / np.std([run.loglik.value for run in runs]) == pytest.approx(1, abs=0.48)
    assert (runs[0].se / np.std([run.mean for run in runs], axis=0)).mean() == pytest.approx(
        1, abs=0.3
    )


@pytest.mark.parametrize("name", ["bootstrap", "by ESS", "adapted", "nais"])
def test_backward_sampling_smooths(name):
    method = FILTERS[name].__class__(**vars(FILTERS[name]) | {"particles": 2000})
    for model, y in (scalar_case("gaussian", n=12)[:2], two_series(diffuse=True)):
        exact = model.smooth(y)
        runs = [model.smooth(y, method=method, seed=seed) for seed in range(25)]
        assert_centred([run.mean for run in runs], exact.mean)
        assert_centred([run.variance for run in runs], exact.variance)


def test_ancestral_lines_merge_and_backward_draws_do_not():
    model, y, _ = scalar_case("gaussian", n=200)
    states = model.filter(y, method=nm.Bootstrap(100, paths=True), seed=1)
    assert states.paths.shape == (100, 200, 1)
    assert np.unique(states.paths[:, 0]).size < 5
    assert np.unique(model.sample_states(y, 100, method=nm.Bootstrap(100))[:, 0]).size > 25
    assert states.loglik.value == model.loglik(y, method=nm.Bootstrap(100), seed=1).value


@pytest.mark.parametrize("kind", [nm.Bootstrap, nm.Adapted])
def test_continuous_resampling_gives_a_continuous_likelihood(kind):
    model, y, density = scalar_case("sv", n=40)

    def largest_step(method):
        phis = 0.8 + 1e-4 * np.arange(20)
        values = [model.loglik(y, method=method, params={"ar1.phi": phi}).value for phi in phis]
        return abs(np.diff(values, 2)).max()

    assert largest_step(kind(200, continuous=True)) < largest_step(kind(200)) / 100
    runs = [model.loglik(y, method=kind(1000, continuous=True), seed=s).value for s in range(40)]
    assert_unbiased(runs, quadrature(model, y, density).loglik)


def test_vanishing_weights_name_the_time():
    model, y, _ = scalar_case("sv")
    y[7] = 1e200
    with pytest.raises(ValueError, match="zero weight at time step 7"):
        model.loglik(y, method=nm.Bootstrap())


@pytest.mark.parametrize(
    "options",
    [{"particles": 1}, {"resampling": "best"}, {"threshold": 2}, {"quantiles": [1.5]}],
)
def test_bad_options(options):
    with pytest.raises(ValueError, match=next(iter(options)).rstrip("s")):
        nm.Bootstrap(**options)
