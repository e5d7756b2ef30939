"""A model with two variances is searched from each peak of their ratio."""

import numpy as np
import pytest

import nilometer as nm


def by_dense_algebra(y, ratios):
    """The log-likelihood of a smooth trend at each ratio, with the scale at its best."""
    w, second = np.diff(y, 2), np.diff(np.eye(len(y)), 2, axis=0)
    roots, axes = np.linalg.eigh(second @ second.T)
    variances = roots + ratios[:, None]
    scale = ((axes.T @ w) ** 2 / variances).mean(axis=1)
    logs = np.log(variances).sum(axis=1) + w.size * (1 + np.log(scale))
    return -0.5 * (logs + len(y) * np.log(2 * np.pi))


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_the_highest_of_several_peaks_is_reached(unit):
    """A wave gives a stiff and a flexible trend a maximum each, and its size picks the higher."""
    ratios, winners = np.geomspace(1e-12, 1e4, 2000), set()
    noise = np.random.default_rng(0).normal(size=150)
    for size in np.linspace(1, 3, 9):
        y = unit * (noise + size * np.sin(np.arange(150) / 2))
        heights, fit = by_dense_algebra(y, ratios), nm.Model(nm.SmoothTrend()).fit(y)
        assert fit.loglik.value == pytest.approx(heights.max(), abs=1e-3)
        assert fit.convergence.tries <= 2
        winners.add(ratios[heights.argmax()] > 1e-2)
    assert winners == {False, True}


def test_a_third_variance_that_is_fixed_rules_the_scan_out():
    flow = nm.datasets.load("nile")["flow"]
    model = nm.Model(nm.Trend(), family=nm.Gaussian(15000))
    fit = model.fit(flow)
    assert fit.convergence.tries > 2
    assert fit.loglik.value > model.fit(flow, tries=30).loglik.value - 1e-4
