"""EKF and UKF against the Kalman filter, filterpy, and the textbook's sums."""

import numpy as np
import pandas as pd
import pytest
from filterpy.kalman import ExtendedKalmanFilter, MerweScaledSigmaPoints, UnscentedKalmanFilter
from numpy.testing import assert_allclose

import nilometer as nm
from nonlinear_models import autoregression, curved, linear_pair, non_additive, wobble

METHODS = [nm.EKF(), nm.UKF(), nm.UKF(0.3, 2, 1, augmented=False), nm.UKF(1, 0, -2)]


@pytest.mark.parametrize("method", METHODS, ids=repr)
def test_a_linear_model_gives_the_kalman_filter(method):
    model, exact, y, push = linear_pair(30, ahead=3)
    assert_allclose(model.loglik(y, method=method).value, exact.loglik(y).value, rtol=1e-10)
    ours, theirs = model.filter(y, method=method), exact.filter(y)
    smoothed = model.smooth(y, method=method), exact.smooth(y)
    for a, b in ((ours, theirs), (ours.predicted, theirs.predicted), smoothed):
        assert_allclose(a.mean, b.mean, atol=1e-9)
        assert_allclose(a.cov, b.cov, atol=1e-9)
    assert_allclose(ours.innovations, theirs.innovations, atol=1e-9)
    assert_allclose(ours.innovation_cov, theirs.innovation_cov, atol=1e-9)
    assert_allclose(model.fit(y, method=method).residuals(), exact.residuals(y), atol=1e-9)
    ahead = model.forecast(y, 3, X=push[30:33], method=method)
    assert_allclose(ahead.to_frame(), exact.forecast(y, 3).to_frame(), atol=1e-9)


@pytest.mark.parametrize("method", [nm.EKF(), nm.UKF(), nm.UKF(augmented=True)], ids=repr)
def test_a_linear_fit_gives_the_kalman_fit(method):
    y = autoregression(phi=0.8, q=0.5, h=1).simulate(300, seed=2).y
    y = pd.Series(y, pd.period_range("1990-01", periods=300, freq="M"))
    ours, theirs = autoregression().fit(y, method=method), nm.Model(nm.AR1(intercept=0)).fit(y)
    assert_allclose(ours.params, theirs.params, rtol=1e-3)
    assert_allclose(ours.standard_errors, theirs.standard_errors, rtol=1e-2)
    assert_allclose(ours.sandwich_errors(), theirs.sandwich_errors(), rtol=1e-2)
    assert ours.forecast(2).mean.index.equals(theirs.forecast(2).mean.index)


def test_draws_have_the_joint_distribution_of_the_linear_model():
    model, exact, y, _ = linear_pair(6)
    draws = 40_000
    ours, theirs = (m.sample_states(y, draws, seed=1).reshape(draws, -1) for m in (model, exact))
    sd = theirs.std(axis=0)
    assert (abs(ours.mean(axis=0) - theirs.mean(axis=0)) < 4.5 * sd * (2 / draws) ** 0.5).all()
    assert (abs(np.cov(ours.T) - np.cov(theirs.T)) < 4.5 * np.outer(sd, sd) * 2 / draws**0.5).all()


def test_a_simulation_follows_the_equations():
    drawn = non_additive().simulate(5000, seed=3)
    x, w, u = drawn.states[:, 0], drawn.state_noise[:, 0], drawn.observation_noise
    assert_allclose(x[1:], wobble(x[:-1], w[:-1]), atol=1e-12)
    assert_allclose(drawn.y, curved(x, u[:, 0]), atol=1e-12)
    assert_allclose([w.var(), u.var()], [0.25, 0.3], rtol=4 * (2 / 5000) ** 0.5)


def swing(x):
    return np.array([x[0] + 0.1 * x[1], x[1] - 0.98 * np.sin(x[0])])


def swing_jacobian(x):
    return np.array([[1.0, 0.1], [-0.98 * np.cos(x[0]), 1.0]])


def position(x):
    return np.sin(x[0]), x[0] * x[1]


def position_jacobian(x):
    return (np.cos(x[0]), 0), (x[1], x[0])


PENDULUM = {
    "Q": np.array([[0.002, 0.001], [0.001, 0.01]]),
    "H": np.diag([0.05, 0.2]),
    "a1": np.array([1.0, 0.0]),
    "P1": np.diag([0.1, 0.2]),
}


def prepared(peer):
    peer.Q, peer.R, peer.x, peer.P = (a.copy() for a in PENDULUM.values())
    return peer


@pytest.mark.parametrize("options", [(1.0, 2.0, 0.0), (0.1, 2.0, 1.0), (1.0, 0.0, 1.0)])
def test_unscented_filter_and_smoother_agree_with_filterpy(options):
    model = nm.Nonlinear(swing, position, **PENDULUM)
    y, points = model.simulate(40, seed=1).y, MerweScaledSigmaPoints(2, *options)
    peer = prepared(UnscentedKalmanFilter(2, 2, 1, position, lambda x, dt: swing(x), points))
    peer.sigmas_f = points.sigma_points(peer.x, peer.P)
    means, covs, loglik = [], [], 0.0
    for row in y:
        peer.update(row)
        means.append(peer.x), covs.append(peer.P)
        loglik += peer.log_likelihood
        peer.predict()
    filtered, smoothed = (verb(y, method=nm.UKF(*options)) for verb in (model.filter, model.smooth))
    assert_allclose(filtered.loglik.value, loglik, rtol=1e-9)
    assert_allclose(filtered.mean, means, atol=1e-9)
    assert_allclose(filtered.cov, covs, atol=1e-9)
    mean, cov, _ = peer.rts_smoother(np.array(means), np.array(covs))
    assert_allclose(smoothed.mean, mean, atol=1e-9)
    assert_allclose(smoothed.cov, cov, atol=1e-9)


@pytest.mark.parametrize("given", [False, True])
def test_extended_filter_agrees_with_filterpy(given):
    jacobians = {"transition_jacobian": swing_jacobian, "observation_jacobian": position_jacobian}
    model = nm.Nonlinear(swing, position, **PENDULUM, **(jacobians if given else {}))
    y, peer = model.simulate(40, seed=1).y, prepared(ExtendedKalmanFilter(2, 2))
    ours = model.filter(y, method=nm.EKF())
    for t, row in enumerate(y):
        peer.update(row, lambda x: np.array(position_jacobian(x)), lambda x: np.array(position(x)))
        assert_allclose(ours.mean[t], peer.x, atol=1e-12 if given else 1e-8)
        assert_allclose(ours.cov[t], peer.P, atol=1e-12 if given else 1e-8)
        peer.F, moved = swing_jacobian(peer.x), swing(peer.x)
        peer.predict()
        peer.x = moved


def test_augmented_filter_equals_the_weighted_sums():
    """Equations (1.38) to (1.56) of the filtering chapter, as they stand."""
    model, (alpha, beta, kappa) = non_additive(), (0.8, 2.0, 1.0)
    y, scale = model.simulate(25, seed=2).y, alpha**2 * (3 + kappa)
    weights = np.array([1 - 3 / scale, *[0.5 / scale] * 6])
    for_cov = weights + np.eye(7)[0] * (1 - alpha**2 + beta)
    ours, a, P = model.filter(y, method=nm.UKF(alpha, beta, kappa)), 0.2, 0.5
    for t, value in enumerate(y):
        steps = np.diag(np.sqrt(scale * np.array([P, 0.25, 0.3])))
        x, w, u = np.vstack([np.zeros(3), steps, -steps]).T
        x = wobble(a + x, w) if t else a + x
        points = np.array([x, curved(x, u)])
        mean = points @ weights
        (P, C), (_, F) = (points.T - mean).T * for_cov @ (points.T - mean)
        a, P = mean[0] + C / F * (value - mean[1]), P - C**2 / F
        assert_allclose([ours.mean[t, 0], ours.cov[t, 0, 0]], [a, P], rtol=1e-10)


def curved_jacobian(x, u):
    return 1 + 0.3 * x**2 + 0.2 * u * np.exp(0.2 * x), np.exp(0.2 * x)


@pytest.mark.parametrize("jacobian", [None, curved_jacobian])
def test_extended_filter_linearises_the_noise_too(jacobian):
    model = non_additive(observation_jacobian=jacobian)
    y = model.simulate(25, seed=2).y
    ours, a, P = model.filter(y, method=nm.EKF()), 0.2, 0.5
    for t, value in enumerate(y):
        H, U = curved_jacobian(a, 0)
        K = P * H / (H * P * H + U * 0.3 * U)
        a, P = a + K * (value - curved(a, 0)), (1 - K * H) * P
        assert_allclose([ours.mean[t, 0], ours.cov[t, 0, 0]], [a, P], atol=1e-8)
        a, P = wobble(a, 0), (0.7 + np.cos(a) / 2) ** 2 * P + (1 + 0.2 * a * a) * 0.25


@pytest.mark.parametrize("method", [nm.EKF(), nm.UKF(1e-3), nm.UKF(1, -3, -1.5)], ids=repr)
def test_covariances_stay_positive_with_exact_data_and_negative_weights(method):
    model = nm.Nonlinear(swing, position, Q=[0, 0.01], H=[1e-20, 5], a1=[1, 0], P1=[0, 1e4])
    y = nm.Nonlinear(swing, position, **PENDULUM).simulate(200, seed=1).y
    for cov in (model.filter(y, method=method).cov, model.smooth(y, method=method).cov):
        assert (cov == cov.mT).all()
        assert (np.linalg.eigvalsh(cov)[:, 0] >= -1e-15 * np.trace(cov, axis1=1, axis2=2)).all()
