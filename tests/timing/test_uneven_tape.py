"""One tape of a model in continuous time gives the likelihood at any times."""

import numpy as np
import pandas as pd
import pytest

import nilometer as nm
from nilometer.methods.uneven import Equation
from nilometer.models.structural.recorded import Recorded
from nilometer.numerics.batches import NO_ERRORS
from nilometer.numerics.lanes import WIDTH

RNG = np.random.default_rng(0)
GAPS = {
    "even": np.ones(39),
    "repeated": np.r_[2, RNG.choice([0, 0.5, 3], 49)],
    "all distinct": RNG.exponential(size=59) + 0.01,
    "far apart": np.r_[1, 1, RNG.choice([1, 25], 29)],
}
WAVES = nm.Seasonal(8, harmonics=2)
MODELS = {
    "spline": [nm.SmoothTrend()],
    "a mean": [nm.AR1()],
    "a fixed root": [nm.Level(), nm.AR1(phi=0.5)],
    # Over one unit, the cosine of this cycle's turn is zero.
    "a quarter turn": [nm.Trend(), nm.Cycle(period=4)],
    "waves": [nm.Level(), WAVES, nm.Cycle()],
}


def recorded(model, gaps):
    y = pd.Series(np.random.default_rng(1).normal(size=gaps.size + 1), np.r_[0, gaps.cumsum()])
    data = model._observe(y.mask(np.arange(len(y)) % 7 == 5))
    return Recorded(model._stand_in(data), data, data)


@pytest.mark.parametrize("lanes", [1, WIDTH])
@pytest.mark.parametrize("name", [*MODELS, "correlated"])
def test_the_tape_of_an_equation_serves_any_gaps(name, lanes):
    pairs = None if name in MODELS else [("level", "ar1")]
    model = nm.Model(*MODELS.get(name, [nm.Level(), nm.AR1()]), correlated=pairs, continuous=True)
    rows = np.random.default_rng(2).uniform(0.3, 0.9, (5, len(model.params)))
    rows[:, [name.endswith("period") for name in model.params]] *= 20
    for k, value in enumerate(model.params.values()):
        rows[:, k] = rows[:, k] if value is None else value
    for gaps in GAPS.values():
        own, values = recorded(model, gaps), np.empty((len(rows), 2))
        compiled = own.by_values(10**9 * (lanes > 1))
        assert type(own.model._tapes[None]) is Equation
        assert compiled.lanes == lanes
        compiled.function(compiled.table, rows, values, NO_ERRORS)
        given = (dict(zip(model.params, row, strict=True)) for row in rows.tolist())
        right = [model.loglik(own.data, params=params).value for params in given]
        np.testing.assert_allclose(values[:, 0], right, rtol=1e-8)


def test_a_stationary_start_before_a_repeated_time_is_left_to_python():
    model = nm.Model(nm.Level(), nm.AR1(), correlated=[("level", "ar1")], continuous=True)
    assert recorded(model, np.r_[0, GAPS["even"]]).by_values(1) is None
    assert recorded(model, GAPS["even"]).by_values(1) is not None
