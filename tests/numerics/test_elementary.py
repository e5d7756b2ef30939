import mpmath
import numpy as np
import pytest

from nilometer.numerics import elementary
from nilometer.numerics.compile import kernel
from nilometer.numerics.lanes import WIDTH, load, store


def vectorised(function):
    @kernel
    def loop(x):
        out = np.empty_like(x)
        for i in range(x.size):
            out[i] = function(x[i])
        return out

    return loop


rng = np.random.default_rng(0)
EVERY_MAGNITUDE = rng.integers(1, 0x7FF << 52, 2000).view(float)
SUBNORMAL = rng.integers(1, 1 << 52, 200).view(float)
NEAR_ZERO = rng.normal(size=1000) * 10 ** rng.uniform(-18, -0.7, 1000)
SPECIAL = np.array([0.0, -0.0, np.inf, -np.inf, np.nan, -1.0, -2.0, 710.0, -746.0, 1e308, -1e308])


@pytest.mark.parametrize(
    ("name", "x"),
    [
        ("exp", np.r_[rng.uniform(-708, 709.78, 3000), NEAR_ZERO, 709.782712893384, -708.0]),
        ("log", np.r_[EVERY_MAGNITUDE, SUBNORMAL, 1 + NEAR_ZERO, rng.uniform(0.5, 2, 2000)]),
        ("log1p", np.r_[EVERY_MAGNITUDE, NEAR_ZERO, rng.uniform(-1, 3, 1000)]),
    ],
)
def test_within_two_ulp_and_special_values_as_numpy(name, x):
    function = vectorised(getattr(elementary, name))
    with mpmath.workdps(40):
        exact = [getattr(mpmath, name)(mpmath.mpf(value)) for value in x]
        errors = [
            float(abs(mpmath.mpf(ours) - truth) / mpmath.mpf(np.spacing(abs(float(truth)))))
            for ours, truth in zip(function(x), exact, strict=True)
        ]
    assert max(errors) <= 2
    special = np.tile(SPECIAL, 16)
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(function(special), getattr(np, name)(special), rtol=5e-16)


def test_the_quick_exponential_keeps_thirteen_digits():
    @kernel
    def in_lanes(x):
        out = np.empty_like(x)
        for j in range(0, x.size, WIDTH):
            store(out, j, elementary.quick_exp(load(x, j)))
        return out

    x = np.r_[rng.uniform(-599, 700, 3000), rng.uniform(-1, 1, 3000), NEAR_ZERO, np.nan, 0.0]
    found = in_lanes(x := x[x.size % WIDTH :])
    assert not in_lanes(-np.geomspace(601, 1e15, WIDTH)).any()
    np.testing.assert_allclose(found, np.exp(x), rtol=1e-13)
    assert found[-1] == 1
