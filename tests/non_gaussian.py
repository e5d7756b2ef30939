"""Oracles for non-Gaussian models that share no code with the methods: scipy's densities, a plain
dense grid, and importance sampling over all the disturbances at once."""

from types import SimpleNamespace

import numpy as np
from scipy import optimize, special, stats

import nilometer as nm

_T = np.sqrt(3 / 5)  # the scale of a t with 5 degrees of freedom and variance 1
FAMILIES = {
    "gaussian": (nm.Gaussian(0.5), lambda y, s: stats.norm.logpdf(y, s, np.sqrt(0.5))),
    "student": (nm.StudentT(0.5, 5.0), lambda y, s: stats.t.logpdf(y, 5, s, _T * np.sqrt(0.5))),
    "bernoulli": (nm.Bernoulli(), lambda y, s: stats.bernoulli.logpmf(y, special.expit(s))),
    "binomial": (nm.Binomial(20), lambda y, s: stats.binom.logpmf(y, 20, special.expit(s))),
    "poisson": (nm.Poisson(8.0), lambda y, s: stats.poisson.logpmf(y, 8 * np.exp(s))),
    "negative binomial": (
        nm.NegativeBinomial(4.0, 8.0),
        lambda y, s: stats.nbinom.logpmf(y, 4, 4 / (4 + 8 * np.exp(s))),
    ),
    "gamma": (nm.Gamma(3.0), lambda y, s: stats.gamma.logpdf(y, 3, scale=np.exp(s) / 3)),
    "sv": (nm.StochasticVolatility(), lambda y, s: stats.norm.logpdf(y, 0, np.exp(s / 2))),
    "sv-t": (
        nm.StochasticVolatility("student", 5.0),
        lambda y, s: stats.t.logpdf(y, 5, 0, _T * np.exp(s / 2)),
    ),
}


def scalar_case(name, n=30, seed=1, component=None):
    """A model, data with gaps, and its log density."""
    family, density = FAMILIES[name]
    model = nm.Model(component or nm.AR1(0.05, 0.8, 0.15), family=family)
    y = model.simulate(n, seed=seed).y.copy()
    y[[n // 3, n // 3 + 1]] = np.nan
    return model, y, density


def quadrature(model, y, density, low=-9, high=9, points=701):
    """The filter and smoother of an AR(1) or a diffuse level."""
    p, (x, h) = model.params, np.linspace(low, high, points, retstep=True)
    if "ar1.phi" in p:
        d, T, W = p["ar1.intercept"], p["ar1.phi"], p["ar1.variance"]
        predicted = h * stats.norm.pdf(x, d / (1 - T), np.sqrt(W / (1 - T * T)))
    else:
        d, T, W = 0.0, 1.0, p["level.variance"]
        predicted = np.full(points, h / np.sqrt(2 * np.pi))
    moves = h * stats.norm.pdf(x, d + T * x[:, None], np.sqrt(W))
    logs = np.where(np.isnan(y)[:, None], 0.0, density(np.nan_to_num(y, nan=1)[:, None], x))
    tops = logs.max(axis=1)
    fits, filtered, terms = np.exp(logs - tops[:, None]), [], []
    for fit, top in zip(fits, tops, strict=True):
        terms.append(top + np.log(predicted @ fit))
        filtered.append(predicted * fit / (predicted @ fit))
        predicted = filtered[-1] @ moves
    smoothed, later = np.array(filtered), np.ones(points)
    for t in range(len(y) - 2, -1, -1):
        later = moves @ (later * fits[t + 1])
        later /= later.max()
        smoothed[t] *= later / (smoothed[t] @ later)

    def moments(w):
        mean = w @ x
        return SimpleNamespace(mean=mean, variance=(w * (x - mean[:, None]) ** 2).sum(axis=1), w=w)

    found = {"filter": moments(np.array(filtered)), "smooth": moments(smoothed)}
    return SimpleNamespace(loglik=sum(terms), terms=np.array(terms), x=x, ahead=predicted, **found)


def signal_map(model, n):
    """The signal as offset + A·(diffuse states) + L·(standard normals)."""
    system = nm.Model(*model.components, family=nm.Gaussian(1.0)).system(np.zeros(n))
    m, T, stationary = len(system.T), system.T, system.stationary
    a, P, S = system.a1.copy(), system.P1.copy(), system.R @ np.sqrt(system.Q)
    for _ in range(500 * stationary.any()):
        a = np.where(stationary, system.d + T @ a, a)
        P = np.where(np.outer(stationary, stationary), T @ P @ T.T + S @ S.T, P)
    A, cross, rows = np.eye(m)[:, system.diffuse], np.zeros((m, 0)), []
    cov = np.zeros((n, n))
    for t, z in enumerate(np.broadcast_to(system.Z, (n, 1, m))[:, 0]):
        rows.append((z @ a, z @ A))
        cross = np.column_stack([cross, P @ z])
        cov[t, : t + 1] = cov[: t + 1, t] = z @ cross
        a, A, cross, P = system.d + T @ a, T @ A, T @ cross, T @ P @ T.T + S @ S.T
    roots, axes = np.linalg.eigh(cov)
    L = (axes * np.sqrt(roots.clip(0)))[:, roots > 1e-12]
    return np.array([r[0] for r in rows]), np.array([r[1] for r in rows]), L


def dense_posterior(model, y, density, draws=20_000):
    """The mode, Laplace's likelihood, and the likelihood and mean signal with their errors."""
    offset, A, L = signal_map(model, len(y))
    B, seen = np.hstack([A, L]), ~np.isnan(y)
    proper, k, step = np.arange(B.shape[1]) >= A.shape[1], B.shape[1], 1e-4

    def fits(signal):
        return density(np.where(seen, y, 1), signal) * seen

    def height(u):
        return fits(offset + u @ B.T).sum(-1) - (u * u @ proper + k * np.log(2 * np.pi)) / 2

    def slope(u):
        up, down = fits(offset + B @ u + np.array([[step], [-step]]))
        return (up - down) / (2 * step) @ B - proper * u

    u = optimize.minimize(lambda u: -height(u), np.zeros(k), jac=lambda u: -slope(u), tol=1e-9).x
    mode = offset + B @ u
    up, here, down = fits(mode + np.array([[step], [0], [-step]]))
    precision = B.T * ((2 * here - up - down) / step**2).clip(0) @ B + np.diag(proper * 1.0)
    laplace = height(u) + (k * np.log(2 * np.pi) - np.linalg.slogdet(precision)[1]) / 2
    proposal = stats.multivariate_t(u, np.linalg.inv(precision), df=12, seed=1)
    sample = proposal.rvs(draws).reshape(draws, k)
    w = np.exp(height(sample) - proposal.logpdf(sample) - laplace)
    signals = offset + sample @ B.T
    mean = w @ signals / w.sum()
    return SimpleNamespace(
        mode=mode,
        laplace=laplace,
        loglik=laplace + np.log(w.mean()),
        se=w.std() / w.mean() / np.sqrt(draws),
        mean=mean,
        mean_se=np.sqrt(w**2 @ (signals - mean) ** 2) / w.sum(),
    )


def assert_unbiased(logliks, exact):
    """The mean likelihood is within four of its standard errors, and those are small."""
    ratios = np.exp(np.array(logliks) - exact)
    se = ratios.std(ddof=1) / np.sqrt(ratios.size)
    assert se < 0.05
    assert abs(ratios.mean() - 1) < 4 * se + 1e-9


def assert_centred(estimates, exact):
    """The mean over runs is within five standard errors at every time."""
    estimates = np.array(estimates)
    se = estimates.std(axis=0, ddof=1) / np.sqrt(len(estimates))
    assert (abs(estimates.mean(axis=0) - exact) <= 5 * se + 1e-9).all()
