"""The finite-state smoother against hmmlearn, and Hamilton's fit against statsmodels.

hmmlearn runs its scaled recursions, which are its quickest. statsmodels climbs from one start, and
we sort ten. Both sides give standard errors.
"""

import numpy as np
from benchmarks.harness import Case
from hmmlearn.hmm import GaussianHMM
from statsmodels.tsa.regime_switching.markov_autoregression import MarkovAutoregression

import nilometer as nm


def smoother() -> Case:
    mean, variance = np.array([-2.0, 0.0, 1.0, 3.0]), np.array([1.0, 0.5, 2.0, 1.0])
    chain = 0.02 + 0.92 * np.eye(4)
    model = nm.Regimes(4, mean=mean, variance=variance, transition=chain)
    y = model.simulate(100_000, seed=1).y
    peer = GaussianHMM(4, implementation="scaling")
    peer.startprob_, peer.transmat_ = np.full(4, 0.25), chain
    peer.means_, peer.covars_ = mean[:, None], variance[:, None]
    return Case(
        "Finite-state smoother, 4 states, n 100,000",
        "hmmlearn",
        4,
        lambda: model.smooth(y).probabilities,
        lambda: peer.predict_proba(y[:, None]),
        lambda ours, theirs: abs(ours - theirs).max() < 1e-9,
    )


def hamilton() -> Case:
    y = nm.datasets.load("us_gnp_hamilton").to_numpy().ravel()

    def ours() -> tuple[float, np.ndarray]:
        fit = nm.Regimes(2, order=4, switching="mean").fit(y)
        return fit.loglik.value, fit.standard_errors.to_numpy()

    def theirs() -> tuple[float, np.ndarray]:
        fit = MarkovAutoregression(y, 2, order=4, switching_ar=False).fit()
        return fit.llf, np.roll(fit.bse, -2)

    def agree(a: tuple[float, np.ndarray], b: tuple[float, np.ndarray]) -> bool:
        return abs(a[0] - b[0]) < 1e-4 and np.allclose(a[1], b[1], rtol=0.01)

    return Case("Fit of Hamilton's model of GNP", "statsmodels", 30, ours, theirs, agree)


def cases() -> list[Case]:
    return [smoother(), hamilton()]
