"""Auxiliary residuals: the t statistics of an outlier in a value, and of a shock to a factor.

For data x with covariance Σ, that of a value is (Σ⁻¹ x)_i over the root of (Σ⁻¹)_ii (de Jong and
Penzer, 1998). The whitened errors are U z + V x for the unknowns z, whose precision given the data
is A. So Σ⁻¹ = V'V − V'U A⁻¹ U'V.
"""

import numpy as np

from nilometer.core.types import Array
from nilometer.methods.factors.lagged import posterior_of
from nilometer.methods.factors.posterior import Posterior
from nilometer.methods.factors.problem import Factors

# A difference of variances below this share of the whole is rounding error.
_NOTHING = 1e-10


def auxiliary_residuals(problem: Factors) -> tuple[Array, Array]:
    """Those of the values, (n, N), and of the shocks from each time to the next, (n, r)."""
    posterior = posterior_of(problem)
    return _of_values(posterior), _of_shocks(posterior)


def _of_values(posterior: Posterior) -> Array:
    x, (U, V) = posterior.equations.x, posterior.whitened_errors()
    score, own = V.T @ (U @ posterior.mean + V @ np.nan_to_num(x).ravel()), (V * V).sum(axis=0)
    return _standardised(score, own, posterior.variances((V.T @ U).tocsr())).reshape(x.shape)


def _of_shocks(posterior: Posterior) -> Array:
    from scipy import sparse

    equations, values = posterior.equations, posterior.values
    later = equations.windows(equations.lead + np.arange(1, len(equations.x)), equations.p + 1)
    lags = sparse.eye_array(equations.size, format="csr")[later.ravel()]
    polynomial = np.hstack([np.eye(equations.r), -values.transition])
    shocks = sparse.kron(sparse.eye_array(len(later)), polynomial, "csr") @ lags
    prior = np.tile(values.shocks.diagonal(), len(later))
    found = _standardised(shocks @ posterior.mean, prior, posterior.variances(shocks))
    return np.append(found, np.full(equations.r, np.nan)).reshape(-1, equations.r)


def _standardised(mean: Array, whole: Array, part: Array) -> Array:
    """`mean` over the square root of the variance `whole` − `part`; NaN where that is zero."""
    return mean / np.sqrt(np.where(whole - part > _NOTHING * whole, whole - part, np.nan))
