"""Compile the particle engine and its functions for a linear state."""

import nilometer as nm


def warm() -> None:
    model = nm.Model(nm.AR1(0.0, 0.5, 0.1), family=nm.StochasticVolatility())
    for method in (nm.Bootstrap(100), nm.Guided(100, proposal="nais")):
        model.smooth([1.0, 1.0], method=method)
    nm.resample([1.0, 2.0])
