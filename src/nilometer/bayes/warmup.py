"""Compile the models that are made of per-particle functions. The samplers have no kernels."""

import nilometer as nm


def warm() -> None:
    leverage = nm.Leverage(0.0, 0.0, 0.1, 0.9, -0.5)
    for model in (leverage, nm.StockWatson(0.2, 0.2, 0.0, 0.0)):
        y = model.simulate(2).y
        model.loglik(y, method=nm.Bootstrap(100))
    leverage.loglik([1.0, 1.0], method=nm.Adapted(100))
