"""Non-Gaussian observations of a linear Gaussian state, by way of a Gaussian approximation.

Each log density is replaced by a parabola in the signal, which makes the model linear Gaussian.
`Laplace` stops there. `SPDK` and `NAIS` draw paths from it, and weigh them by what the parabolas
left out.

>>> import nilometer as nm
>>> model = nm.Model(nm.AR1(intercept=0, phi=0.5, variance=0.3), family=nm.Poisson())
>>> round(model.loglik([2, 0, 1, 4], method=nm.NAIS(draws=2000), seed=1).value, 1)
-7.5
"""
