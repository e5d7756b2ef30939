import numpy as np
import pytest
from scipy import linalg, stats

import nilometer as nm
from non_gaussian import scalar_case


def prediction_errors(y, variance):
    """Of log y², by dense algebra: standardised, and their sds."""
    t = np.flatnonzero(~np.isnan(y))
    cov = 0.15 / (1 - 0.64) * 0.8 ** abs(t[:, None] - t) + variance * np.eye(t.size)
    root = np.linalg.cholesky(cov)
    centred = np.log(y[t] ** 2) + np.euler_gamma + np.log(2) - 0.25
    return linalg.solve_triangular(root, centred, lower=True), root.diagonal()


def test_both_criteria():
    model, y, _ = scalar_case("sv")
    e, sd = prediction_errors(y, 4.0)
    gaussian, student = nm.QML(variance=4.0), nm.QML("student", variance=4.0, nu=6.0)
    expected = stats.norm.logpdf(e * sd, 0, sd).sum()
    assert model.loglik(y, method=gaussian).value == pytest.approx(expected, abs=1e-9)
    expected = stats.t.logpdf(e * sd, 6, 0, sd * np.sqrt(4 / 6)).sum()
    assert model.loglik(y, method=student).value == pytest.approx(expected, abs=1e-9)


def test_a_fit_recovers_the_parameters():
    truth = {"ar1.intercept": 0.01, "ar1.phi": 0.95, "ar1.variance": 0.1}
    model = nm.Model(nm.AR1(), family=nm.StochasticVolatility())
    fit = model.fit(model.simulate(5000, seed=1, params=truth).y, method=nm.QML())
    expected = [*truth.values(), np.pi**2 / 2]
    assert (abs(fit.params - expected) < 4 * fit.sandwich_errors()).all()


def test_a_zero_return_is_missing_with_a_warning():
    model, y, _ = scalar_case("sv")
    method = nm.QML(variance=4.0)
    with pytest.warns(nm.NilometerWarning, match="2 zero returns.*time step 10"):
        found = model.loglik(np.nan_to_num(y), method=method)
    assert found.value == model.loglik(y, method=method).value


def test_another_family_is_refused():
    model, y, _ = scalar_case("poisson")
    with pytest.raises(ValueError, match=r"QML needs family=nm\.StochasticVolatility"):
        model.loglik(y, method=nm.QML(variance=1.0))
