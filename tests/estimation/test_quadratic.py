"""The quadratic approximation at a maximum, against LAPACK and closed forms."""

import math

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import nilometer as nm
from nilometer.core.parameters import Parameter
from nilometer.estimation.objective import Objective
from nilometer.estimation.quadratic import _principal_axes, quadratic_at
from nilometer.estimation.space import Space


def curvature(k, roots):
    rng = np.random.default_rng(k)
    axes, sizes = np.linalg.qr(rng.normal(size=(k, k)))[0], 10 ** rng.uniform(0, 2, k)
    return (axes * roots) @ axes.T * np.outer(sizes, sizes)


def approximation(A, peak):
    space = Space([Parameter(f"x{k}") for k in range(len(A))], {})
    objective = Objective(lambda x: -(x - peak) @ A @ (x - peak) / 2, space, 0.0)
    return quadratic_at(objective, objective.at([0.0] * len(A)), [])


@pytest.mark.parametrize("k", [1, 2, 7, 40])
@pytest.mark.parametrize("least", [1.0, 1e-9, -0.1])
def test_the_principal_axes_are_those_of_lapack(k, least):
    A = curvature(k, np.r_[least, np.linspace(1, 5, k - 1)])
    size = np.sqrt(abs(A.diagonal()).clip(1e-2))
    scaled, roots, (vectors, axes) = A / np.outer(size, size), np.empty(k), np.empty((2, k, k))
    assert _principal_axes(A.copy(), roots, vectors, axes)
    assert_allclose(np.sort(roots), np.linalg.eigvalsh(scaled), atol=1e-13)
    assert_allclose(vectors @ vectors.T, np.eye(k), atol=1e-13)
    assert_allclose(axes @ A @ axes.T, np.diag(roots), atol=1e-13)


def test_the_newton_step_of_a_quadratic_reaches_its_peak():
    A, peak = curvature(5, np.linspace(1, 9, 5)), np.linspace(-0.01, 0.01, 5)
    found = approximation(A, peak)
    assert found.concave and not found.flat
    assert_allclose(found.steps[0][0], peak, atol=1e-9)
    assert_allclose(found.inverse, np.linalg.inv(A), rtol=1e-6)
    assert found.remaining == pytest.approx(peak @ A @ peak / 2)


def test_a_saddle_is_not_concave_and_a_ridge_is_flat():
    assert not approximation(np.array([[1.0, 2], [2, 1]]), np.zeros(2)).concave
    ridge = approximation(np.array([[1.0, 1, 0], [1, 1, 0], [0, 0, 4]]), np.zeros(3))
    assert ridge.flat == [0, 1]
    assert ridge.inverse[2, 2] == pytest.approx(0.25)


def test_a_likelihood_that_is_not_finite_nearby_leaves_everything_unknown():
    space = Space([Parameter("x")], {})
    objective = Objective(lambda x: -math.inf if x[0] > 0 else x[0], space, 0.0)
    assert quadratic_at(objective, objective.at([0.0]), []).remaining == math.inf


def test_a_variance_can_end_at_zero_where_another_would_make_the_data_impossible():
    times = np.repeat(np.arange(40.0), 2)
    y = np.tile([1.0, -1.0], 40) * np.repeat(np.random.default_rng(0).uniform(1, 2, 40), 2)
    fit = nm.Model(nm.Level(), continuous=True).fit(pd.Series(y, times))
    assert fit.convergence.boundary == ("level.variance",)
    assert fit.params["noise.variance"] == pytest.approx(y.var(ddof=1), rel=1e-5)
