"""Compile the kernels for non-linear models, with those that the particle filters use."""

import nilometer as nm


def warm() -> None:
    model = nm.Nonlinear(lambda x: x, lambda x: x, a1=0, P1=[[1.0]])
    y = model.simulate(3).y
    model.smooth(y)
    model.loglik(y, method=nm.Auxiliary(4))
