"""Compile the kernels of the families and of importance sampling."""

import warnings

import nilometer as nm


def warm() -> None:
    families = [
        nm.Bernoulli(),
        nm.Poisson(),
        nm.NegativeBinomial(2.0),
        nm.Gamma(2.0),
        nm.StudentT(1.0, 5.0),
        nm.StochasticVolatility(),
        nm.StochasticVolatility("student", 5.0),
    ]
    with warnings.catch_warnings(action="ignore", category=nm.NilometerWarning):
        for family in families:
            nm.Model(nm.AR1(0.0, 0.5, 0.1), family=family).smooth([1.0, 1.0], method=nm.NAIS(16))
