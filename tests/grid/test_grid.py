import numpy as np
import pytest
from scipy import integrate, stats

import nilometer as nm
from non_gaussian import FAMILIES, quadrature, scalar_case

GRID = nm.Grid()


def assert_same(states, mean, variance, rows=slice(None)):
    assert states.mean[rows, 0] == pytest.approx(mean[rows], abs=1e-6)
    assert states.variance[rows, 0] == pytest.approx(variance[rows], abs=1e-6)


@pytest.mark.parametrize("name", FAMILIES)
def test_agrees_with_a_plain_dense_grid(name):
    model, y, density = scalar_case(name)
    exact = quadrature(model, y, density)
    assert model.loglik(y, method=GRID).value == pytest.approx(exact.loglik, abs=1e-6)
    assert model.loglik_terms(y, method=GRID) == pytest.approx(exact.terms, abs=1e-6)
    assert_same(model.filter(y, method=GRID), exact.filter.mean, exact.filter.variance)
    assert_same(model.smooth(y, method=GRID), exact.smooth.mean, exact.smooth.variance)


@pytest.mark.parametrize("seed", range(8))
def test_is_the_kalman_filter_for_any_scalar_gaussian_system(seed):
    rng, n = np.random.default_rng(seed), 12
    start = [{"diffuse": True}, {"a1": 2.0, "P1": 0.0}, {"a1": -1.0, "P1": 9.0}][seed % 3]
    times = (n,) * (seed % 2)
    model = nm.LinearGaussian(
        Z=rng.uniform(0.5, 2, (*times, 2, 1)),
        H=[[1.0, 0.3], [0.3, 0.5]],
        T=rng.uniform(-1.1, 1.1, (*times, 1, 1)),
        Q=rng.uniform(0.1, 2, (*times, 1, 1)),
        c=rng.normal(size=2),
        d=rng.normal(size=(*times, 1)),
        **start,
    )
    y = model.simulate(n, seed=seed).y.copy()
    y[3], y[5, 0] = np.nan, np.nan
    assert model.loglik(y, method=GRID).value == pytest.approx(model.loglik(y).value, abs=1e-6)
    for verb in (model.filter, model.smooth):
        exact = verb(y)
        assert_same(verb(y, method=GRID), exact.mean[:, 0], exact.variance[:, 0])


def test_a_diffuse_level_is_unknown_until_both_outcomes_are_seen():
    model, y, density = scalar_case("bernoulli", component=nm.Level(0.1))
    y[:4] = 1, 1, 1, 0
    exact, found = quadrature(model, y, density, -30, 30, 1201), model.filter(y, method=GRID)
    assert np.isinf(found.variance[:3]).all()
    assert_same(found, exact.filter.mean, exact.filter.variance, slice(3, None))
    assert found.loglik.value == pytest.approx(exact.loglik, abs=1e-6)


def test_a_constant_state_is_one_integral():
    y = np.array([3.0, 0.0, 5.0, 2.0])
    area = integrate.quad(lambda s: stats.poisson.pmf(y, np.exp(s)).prod(), -5, 5, epsabs=0)[0]
    found = nm.Model(nm.Level(0.0), family=nm.Poisson()).loglik(y, method=GRID).value
    assert found == pytest.approx(np.log(area / np.sqrt(2 * np.pi)), abs=1e-6)


def test_draws_have_the_smoothed_moments():
    model, y, density = scalar_case("sv")
    exact, draws = quadrature(model, y, density).smooth, 4000
    paths = model.sample_states(y, draws, method=GRID, seed=1)[:, :, 0]
    assert (abs(paths.mean(axis=0) - exact.mean) < 4.5 * np.sqrt(exact.variance / draws)).all()
    assert abs(paths.var(axis=0) / exact.variance - 1).max() < 4.5 * np.sqrt(2.5 / draws)


def test_what_it_cannot_do_is_an_error():
    with pytest.raises(ValueError, match="scalar state, and this model has 2"):
        nm.Model(nm.Trend(1.0, 1.0), family=nm.Poisson()).loglik([1, 2, 3], method=GRID)
    with pytest.raises(ValueError, match="more than 10,000 points"):
        nm.Model(nm.Level(1e-14), family=nm.Poisson()).loglik([1, 2, 3], method=GRID)


def test_the_default_filter_leaves_the_grid_when_densities_are_sharp():
    model = nm.Model(nm.Level(1e-3), family=nm.Gamma(1e9))
    y = model.simulate(30, seed=1).y
    assert model.filter(y).mean[:, 0] == pytest.approx(np.log(y), abs=1e-5)
    assert np.nanstd(model.residuals(y)) == pytest.approx(1, abs=4 / np.sqrt(60))
