import math

import numpy as np
import pytest
from scipy import stats

from nilometer import priors

PAIRS = [
    (priors.Normal(0.3, 2), stats.norm(0.3, 2)),
    (priors.StudentT(3, 0.2, 1.5), stats.t(3, 0.2, 1.5)),
    (priors.Uniform(-1, 3), stats.uniform(-1, 4)),
    (priors.Beta(20, 1.5, -1, 1), stats.beta(20, 1.5, -1, 2)),
    (priors.Gamma(2.5, 3), stats.gamma(2.5, scale=1 / 3)),
    (priors.InverseGamma(2.5, 3), stats.invgamma(2.5, scale=3)),
    (priors.Exponential(4), stats.expon(scale=0.25)),
    (priors.LogNormal(0.5, 2), stats.lognorm(2, scale=math.exp(0.5))),
    (priors.HalfNormal(2), stats.halfnorm(scale=2)),
    (priors.HalfCauchy(2), stats.halfcauchy(scale=2)),
    (priors.OnSD(priors.HalfNormal(2)), stats.chi2(1, scale=4)),
]


@pytest.mark.parametrize(("ours", "theirs"), PAIRS, ids=[repr(pair[0]) for pair in PAIRS])
def test_density_and_support_match_scipy(ours, theirs):
    for x in (-2.0, -0.5, 0.01, 0.7, 2.5, 40.0):
        assert ours.log_density(x) == pytest.approx(theirs.logpdf(x), rel=1e-12)
    assert (ours.support.lower, ours.support.upper) == theirs.support()


def test_joint_densities_match_scipy():
    mean, cov = [1.0, -2.0], [[2.0, 0.6], [0.6, 0.5]]
    expected = stats.multivariate_normal(mean, cov).logpdf([0.2, 0.1])
    assert priors.MultivariateNormal(mean, cov).log_density([0.2, 0.1]) == pytest.approx(expected)
    shares = priors.Dirichlet([2, 3, 0.5])
    assert shares.log_density([0.2, 0.1]) == pytest.approx(
        stats.dirichlet([2, 3, 0.5]).logpdf([0.2, 0.1, 0.7])
    )
    assert shares.log_density([0.6, 0.5]) == -np.inf


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: priors.Normal(0, 0), "Normal's sd must lie in"),
        (lambda: priors.Normal(np.nan, 1), "Normal's mean must lie in"),
        (lambda: priors.HalfCauchy(-1), "HalfCauchy's scale must lie in"),
        (lambda: priors.Uniform(1, 1), "lower must be below its upper"),
        (lambda: priors.Gamma("2", 1), "Gamma's shape must be a number"),
        (lambda: priors.MultivariateNormal([0, 0], [[1, 2], [2, 1]]), "positive definite"),
        (lambda: priors.MultivariateNormal([0, 0], [1, 1]), "k by k covariance"),
        (lambda: priors.Dirichlet([1, 0]), "positive counts"),
        (lambda: priors.OnSD(1.0), "OnSD takes a prior"),
    ],
)
def test_bad_settings_are_named(make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make()
