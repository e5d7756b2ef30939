"""Everything that the exact methods give, against dense algebra, over hard random systems."""

from functools import cache

import numpy as np
import pytest

import nilometer as nm
from dense_gaussian import Dense
from linear_systems import KINDS, case

pytestmark = pytest.mark.filterwarnings("error")
SEEDS = range(8)
# In standard deviations, or for a likelihood in its own size.
TOLERANCE = 1e-7
every_kind = pytest.mark.parametrize("kind", KINDS)


@cache
def solved(kind):
    cases = [case(kind, seed) for seed in SEEDS]
    return [(nm.LinearGaussian(**model), y, Dense(model, y)) for model, y in cases]


def rounding(kind):
    """What the last few bits of the data are worth, where that shows."""
    return 1e9 * 2.0**-48 if kind == "shifted" else 0.0


def assert_moments(mean, cov, expected, kind):
    true_mean, true_cov = expected
    variance, true_variance = (c.diagonal(axis1=1, axis2=2) for c in (cov, true_cov))
    assert (variance >= 0).all()
    finite = np.isfinite(true_variance)
    np.testing.assert_array_equal(np.isfinite(variance), finite)
    # What is known exactly, or not at all, is judged in the units of the system.
    unit = (
        np.sqrt(true_variance[finite].max(initial=0)) if kind in ("scaled", "uneven_series") else 1
    )
    sd = np.sqrt(np.where(finite & (true_variance > 0), true_variance, (unit or 1) ** 2))
    allowed = TOLERANCE * sd + 1e-12 * abs(true_mean) + 1e-12 * unit + rounding(kind)
    assert (abs(mean - true_mean) <= allowed).all()
    both = finite[:, :, None] & finite[:, None, :]
    allowed = TOLERANCE * sd[:, :, None] * sd[:, None, :] + 1e-12 * unit**2
    assert (abs(cov[both] - true_cov[both]) <= allowed[both]).all()


@every_kind
def test_likelihood_and_residuals(kind):
    for system, y, dense in solved(kind):
        close = {"rtol": 1e-9, "atol": 1e-8 + rounding(kind)}
        for result in (system.loglik(y), system.filter(y).loglik, system.smooth(y).loglik):
            np.testing.assert_allclose(result.value, dense.loglik, **close)
        np.testing.assert_allclose(system.loglik_terms(y), dense.terms.sum(axis=1), **close)
        np.testing.assert_allclose(system.residuals(y), dense.residuals, **close)


@every_kind
def test_filter_and_predictions(kind):
    for system, y, dense in solved(kind):
        now = system.filter(y)
        assert_moments(now.mean, now.cov, dense.moments("state", 1), kind)
        assert_moments(now.predicted.mean, now.predicted.cov, dense.moments("state", 0), kind)
        if kind != "uninformative":  # y − v rounds the prediction away
            mean, cov = dense.moments("y", 0)
            predicted = np.where(np.isnan(y), mean, y - now.innovations)
            assert_moments(predicted, now.innovation_cov, (mean, cov), kind)


@every_kind
def test_smoothers(kind):
    for system, y, dense in solved(kind):
        expected = dense.moments("state")
        # The square-root form carries the mean itself, which a first value of 1e24 swamps.
        for method in [nm.Kalman()] + [nm.RTS()] * (kind != "uninformative"):
            states = system.smooth(y, method=method)
            assert_moments(states.mean, states.cov, expected, kind)


@every_kind
def test_smoothed_disturbances(kind):
    for system, y, dense in solved(kind):
        found = system.smooth_disturbances(y)
        assert_moments(found.observation, found.observation_cov, dense.moments("eps"), kind)
        assert_moments(found.state, found.state_cov, dense.moments("eta"), kind)


@pytest.mark.parametrize("kind", ["general", "lags", "singular_H", "duplicated_series", "zero_H"])
def test_cumulants_and_auxiliary_residuals(kind):
    for system, y, dense in solved(kind):
        found, QR = system.smooth_disturbances(y), system.Q @ system.R.T
        eta, eta_cov = dense.moments("eta")
        np.testing.assert_allclose(found.r @ QR.T, eta, atol=1e-7)
        np.testing.assert_allclose(system.Q - QR @ found.N @ QR.T, eta_cov, atol=1e-7)
        for ours, prior, (mean, cov), seen in (
            (found.auxiliary_state, system.Q, (eta, eta_cov), True),
            (found.auxiliary_observation, system.H, dense.moments("eps"), ~np.isnan(y)),
        ):
            spread = (prior - cov).diagonal(axis1=1, axis2=2)
            judged = (spread > 1e-6) & seen
            expected = mean[judged] / np.sqrt(spread[judged])
            np.testing.assert_allclose(ours[judged], expected, atol=1e-6)


@pytest.mark.parametrize(
    "kind", ["general", "scalar", "time_varying", "unobserved_state", "singular_H", "first_missing"]
)
def test_forecasts(kind):
    for system, y, dense in solved(kind):
        for known in (1, 5):
            forecast, ahead = system.forecast(y[:known], 3, level=0.9), range(known, known + 3)
            for what, ours in (("y", forecast), ("state", forecast.states)):
                mean, cov = zip(*(dense.joint([(what, t)], known) for t in ahead), strict=True)
                np.testing.assert_allclose(ours.mean, mean, rtol=1e-8, atol=1e-8)
                variance = np.diagonal(cov, axis1=1, axis2=2)
                np.testing.assert_allclose(ours.variance, variance, rtol=1e-8, atol=1e-10)
            np.testing.assert_allclose(forecast.upper - forecast.mean, 1.6448536 * forecast.sd)


@pytest.mark.parametrize("kind", ["general", "scalar", "time_varying", "mixed_start"])
def test_weights_are_the_effects_of_the_observations(kind):
    for seed, (system, y, dense) in enumerate(solved(kind)[:3]):
        change = np.random.default_rng(seed).normal(size=y.shape)
        moved = Dense(case(kind, seed)[0], y + change)
        for name, until in (("smoother", np.inf), ("filter", 5), ("prediction", 4)):
            effect = moved.joint([("state", 4)], until)[0] - dense.joint([("state", 4)], until)[0]
            weights = system.weights(y, 4, kind=name)
            np.testing.assert_allclose(np.einsum("tmp,tp->m", weights, change), effect, atol=1e-8)
