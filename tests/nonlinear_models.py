"""Models that several test files share, so that each function is compiled once."""

import numpy as np

import nilometer as nm

T = np.array([[0.8, 0.3], [-0.2, 0.6]])
R = np.array([[1.0], [0.5]])
Z = np.array([[1.0, 0.0], [0.7, -1.0]])
H = np.array([[0.9, 0.3], [0.3, 0.6]])
START = {"a1": [0.5, -0.3], "P1": [[1.0, 0.4], [0.4, 0.8]]}


def pushed(x, w, inputs):
    return 0.8 * x[0] + 0.3 * x[1] + w + inputs, -0.2 * x[0] + 0.6 * x[1] + 0.5 * w


def gauges(x):
    return np.array([x[0], 0.7 * x[0] - x[1]])


def linear_pair(n, ahead=0):
    """One shock drives two states, with an input; the data have whole and partial gaps."""
    push = np.sin(np.arange(n + ahead + 1))
    exact = nm.LinearGaussian(Z=Z, H=H, T=T, R=R, Q=0.4, d=np.outer(push[1:], [1, 0]), **START)
    y = np.array(exact.simulate(n, seed=1).y)
    y[2] = y[4, 0] = y[5, 1] = np.nan
    return nm.Nonlinear(pushed, gauges, Q=0.4, H=H, inputs=push[:n], **START), exact, y, push


def decay(x, phi):
    return phi * x


def same(x):
    return x


def autoregression(**values):
    domains = {"phi": nm.Interval(-1, 1), "q": nm.Interval(0), "h": nm.Interval(0)}
    parameters = [nm.Parameter(name, values.get(name), d) for name, d in domains.items()]
    return nm.Nonlinear(
        decay, same, Q="q", H="h", a1=0, P1=lambda q, phi: q / (1 - phi**2), parameters=parameters
    )


def wobble(x, w):
    return 0.7 * x + np.sin(x) / 2 + w * np.sqrt(1 + 0.2 * x * x)


def curved(x, u):
    return x + 0.1 * x**3 + u * np.exp(0.2 * x)


def curved_log_density(y, x):
    z = (y - x - 0.1 * x**3) * np.exp(-0.2 * x)
    return -0.5 * (np.log(2 * np.pi * 0.3) + z * z / 0.3) - 0.2 * x


def non_additive(**more):
    return nm.Nonlinear(wobble, curved, Q=0.25, H=0.3, a1=0.2, P1=0.5, **more)
