"""The filtered signal while the data barely identify the diffuse states.

The states can then be a billion times less certain than their sum, which loses its digits. The
filter's own prediction errors keep theirs, and give the signal directly.
"""

import numpy as np

from nilometer.core.method import Moments
from nilometer.data.observations import Observations
from nilometer.methods.linear import routes
from nilometer.methods.linear.system import System

# The signal loses too many digits if a state's variance is this many times the noise.
_CANCELS = 1e8


def with_stable_signal(system: System, data: Observations, now: Moments) -> Moments:
    """For one series, recompute the signal, v and F from the prediction errors if cancellation has
    spoilt the values that come from the states.
    """
    if data.values.shape[1] > 1 or now.unknown is None or now.unknown.shape[2] < 2:
        return now
    terms = (system.Z[:, 0] ** 2 * now.cov.diagonal(0, 1, 2)).sum(axis=1)
    if not terms.max() > _CANCELS * (system.H.max() or terms[-1]):
        return now
    v, F, is_diffuse = routes.solve("prediction errors", system, data).transpose(1, 0, 2)
    F, H, y = np.where(is_diffuse, np.inf, F), system.H[:, 0], data.values
    seen, share = F > 0, H / np.where(F > 0, F, np.nan)
    assert now.innovations is not None and now.innovation_cov is not None
    return now._replace(
        signal=(y - share * v, H * (1 - share)),
        innovations=np.where(seen & np.isfinite(F), v, now.innovations),
        innovation_cov=np.where(seen[:, :, None], F[:, :, None], now.innovation_cov),
    )
