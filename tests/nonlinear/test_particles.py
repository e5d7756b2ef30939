"""A non-linear model under the particle filters, against the Kalman filter and quadrature."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import nilometer as nm
from nonlinear_models import autoregression, curved_log_density, linear_pair, non_additive, wobble

pytestmark = pytest.mark.filterwarnings("ignore::nilometer.DegeneracyWarning")

# More than one block of linearised particles, and a part of another.
FILTERS = [nm.Bootstrap(150), nm.Auxiliary(150), nm.Guided(150, proposal="ekf"), nm.Guided(150)]
Y = np.array([0.9, 1.4, np.nan, -0.2, 0.5, 2.0])


def assert_unbiased(model, y, method, exact):
    logs = [model.loglik(y, method=method, seed=seed).value for seed in range(300)]
    ratios = np.exp(np.subtract(logs, exact))
    error = ratios.std() / len(ratios) ** 0.5
    assert abs(ratios.mean() - 1) < 4 * error < 0.25


def wobble_log_density(new, x):
    variance = 0.25 * (1 + 0.2 * x * x)
    return -0.5 * (np.log(variance) + (new - wobble(x, 0.0)) ** 2 / variance)


def quadrature():
    """The log-likelihood of Y, and the smoothed means."""
    x = np.linspace(-8, 8, 401)
    moves = 0.04 * stats.norm.pdf(x, wobble(x, 0)[:, None], 0.5 * np.sqrt(1 + 0.2 * x**2)[:, None])
    density = np.nan_to_num(np.exp(curved_log_density(Y[:, None], x)), nan=1.0)
    alpha, beta = [0.04 * stats.norm.pdf(x, 0.2, 0.5**0.5) * density[0]], [np.ones(x.size)]
    for t in range(1, len(Y)):
        alpha.append(alpha[-1] @ moves * density[t])
        beta.insert(0, moves @ (density[-t] * beta[0]))
    return np.log(alpha[-1].sum()), np.multiply(alpha, beta) @ x / alpha[-1].sum()


@pytest.mark.parametrize("method", FILTERS, ids=lambda method: method._proposal)
def test_unbiased_with_one_shock_two_states_inputs_and_gaps(method):
    model, exact, y, _ = linear_pair(8)
    assert_unbiased(model, y, method, exact.loglik(y).value)


@pytest.mark.parametrize("method", FILTERS, ids=lambda method: method._proposal)
def test_unbiased_with_noise_that_is_not_additive(method):
    assert_unbiased(non_additive(log_density=curved_log_density), Y, method, quadrature()[0])


@pytest.mark.parametrize("proposal", ["ekf", "ukf"])
def test_proposals_are_optimal_for_a_linear_model(proposal):
    model, exact, y, _ = linear_pair(8)
    first = replace(model, inputs=0.0)
    found = first.filter(y[:1], method=nm.Guided(150, proposal=proposal))
    assert found.ess[0] == pytest.approx(150)
    assert found.loglik.value == pytest.approx(exact.loglik(y[:1]).value)
    sharp = autoregression(phi=0.8, q=1, h=1e-6)
    guided = sharp.loglik(Y[3:], method=nm.Guided(150, proposal=proposal)).value
    assert guided == pytest.approx(sharp.loglik(Y[3:]).value, abs=1e-3)


def test_smoothing_with_either_kind_of_transition_density():
    given = non_additive(log_density=curved_log_density, transition_log_density=wobble_log_density)
    additive = autoregression(phi=0.8, q=0.5, h=1)
    for model, exact in ((given, quadrature()[1]), (additive, additive.smooth(Y).mean[:, 0])):
        found = model.smooth(Y, method=nm.Bootstrap(3000))
        assert (abs(found.mean[:, 0] - exact) < 5 * found.se[:, 0]).all()


def test_a_particle_forecast_has_the_linear_models_moments():
    model, exact, y, push = linear_pair(8, ahead=2)
    ours = model.forecast(y, 2, X=push[8:10], method=nm.Guided(20_000))
    theirs = exact.forecast(y, 2)
    # The filter's own error adds at most as much again as the forecast's draws.
    assert (abs(ours.mean - theirs.mean) < 4 * 2**0.5 * ours.se).all()
    assert (abs(ours.variance / theirs.variance - 1) < 4 * (4 / 20_000) ** 0.5).all()


def test_what_is_lacking_or_wrong_is_named():
    with pytest.raises(ValueError, match="give the model a log_density"):
        non_additive().loglik(Y, method=nm.Bootstrap())
    model = non_additive(log_density=lambda y, x: np.log(y) - x * x)
    with pytest.raises(ValueError, match=r"log_density \(<lambda>\) returned NaN.* time step 3"):
        model.loglik(Y, method=nm.Bootstrap())
    with pytest.raises(ValueError, match="no 'adapted' proposal"):
        model.loglik(Y, method=nm.Adapted())
