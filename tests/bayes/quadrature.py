"""Judges of the samplers and filters: sums over a grid, and Monte Carlo errors."""

import itertools

import numpy as np


def grid_moments(log_density, *axes):
    """Means and sds of a density, given on a product of increasing axes that covers it."""
    points = np.array(list(itertools.product(*axes)))
    cells = np.prod(list(itertools.product(*map(np.gradient, axes))), axis=1)
    heights = np.array([log_density(*point) for point in points.tolist()])
    weights = np.exp(heights - heights.max()) * cells
    mean = np.average(points, axis=0, weights=weights)
    return mean, np.sqrt(np.average((points - mean) ** 2, axis=0, weights=weights))


def assert_matches(posterior, mean, sd):
    """Each mean and variance lies within 4.5 Monte Carlo errors, which are themselves small."""
    from nilometer.bayes.diagnostics import summarize

    draws = posterior.draws.to_numpy().reshape(*posterior.draws.index.levshape, -1)
    for values, expected in [(draws, mean), ((draws - mean) ** 2, sd**2)]:
        table = summarize(values, posterior.names)
        assert (abs(table["mean"] - expected) < 4.5 * table["mcse"]).all(), (table, expected)
        assert (table["ess"] > 100).all(), table


def assert_unbiased(model, y, method, exact, runs=400):
    """The mean estimate of the likelihood is within 4.5 standard errors, each below 4%."""
    ratios = np.exp([model.loglik(y, method=method, seed=s).value - exact for s in range(runs)])
    error = ratios.std() / runs**0.5
    assert error < 0.04 and abs(ratios.mean() - 1) < 4.5 * error, (ratios.mean(), error)
