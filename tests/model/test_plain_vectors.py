"""`Model.loglik` skips its checks for a vector like the last one. Nothing may slip through."""

import numpy as np
import pytest

import nilometer as nm


@pytest.mark.parametrize("parts", [[nm.AR1(0.1, 0.5, 1.0)], [nm.Level(1.0), nm.Seasonal(3, 0.1)]])
def test_the_quick_way_gives_the_same_answers_and_errors(parts):
    model, rng = nm.Model(*parts, family=nm.Gaussian(1.0)), np.random.default_rng(1)
    model.loglik(rng.normal(size=20))
    y, params = rng.normal(size=20), {"noise.variance": 2.0}
    y[4] = np.nan
    assert model.loglik(y, params=params).value == model.loglik(list(y), params=params).value
    with pytest.raises(ValueError, match="must lie in"):
        model.loglik(y, params={"noise.variance": -1.0})
    for t in (0, 1, 19):
        with pytest.raises(ValueError, match=f"infinite at time step {t}"):
            model.loglik(np.where(np.arange(20) == t, np.inf, y))
