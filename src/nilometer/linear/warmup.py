"""Compile the kernels of the linear Gaussian methods."""

import numpy as np

import nilometer as nm


def warm() -> None:
    y = np.array([[0.0, 1.0], [2.0, 1.0], [1.0, 3.0]])
    scalar = nm.LinearGaussian(Z=1, H=1, T=0.5, Q=1)
    general = nm.LinearGaussian(Z=1 + np.eye(2), H=1 + np.eye(2), T=np.eye(2), Q=1, diffuse=True)
    one_factor = nm.LinearGaussian(Z=[[1], [2]], H=1, T=0.5, Q=1)
    nm.LinearGaussian(Z=np.eye(2), H=1, T=0.5 * np.eye(2), Q=1)  # compiles the check of T
    for system, data in ((scalar, y[:, 0]), (general, y), (one_factor, y)):
        system.loglik(data)
        system.filter(data)
        system.smooth(data)
        system.sample_states(data)
        system.simulate(3)
    general.smooth(y, method=nm.RTS())
