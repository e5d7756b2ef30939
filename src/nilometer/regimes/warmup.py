"""Compile the kernels of the regime models."""

import numpy as np


def warm() -> None:
    import nilometer as nm

    chain = ((0.9, 0.1), (0.2, 0.8))
    model = nm.Regimes(2, mean=(0, 1), variance=(1, 2), transition=chain)
    y = model.simulate(3).y
    model.smooth(y)
    model.viterbi(y)
    model.sample_regimes(y)
    nm.LocalScale(0.9).loglik(np.ones(3))
