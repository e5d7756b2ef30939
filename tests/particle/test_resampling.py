import numpy as np
import pytest

import nilometer as nm
from nilometer.methods.particle.quasi import quasi_for
from nilometer.methods.particle.resampling import choose_systematic, workspace_for
from nilometer.methods.particle.walk import interpolate
from nilometer.numerics.lanes import aligned

SCHEMES = ["systematic", "stratified", "residual", "multinomial"]
WEIGHTS = np.array([0, 0.3, 5.1, 0, 0, 1, 0.01, 2.2, 0.9, 1.49, 0])


def offspring(weights, scheme, runs):
    draws = (nm.resample(weights, scheme, seed) for seed in range(runs))
    return np.array([np.bincount(chosen, minlength=len(weights)) for chosen in draws])


@pytest.mark.parametrize("scheme", SCHEMES)
def test_each_is_unbiased_with_the_variance_of_its_definition(scheme):
    runs, ends = 4000, WEIGHTS.cumsum()
    counts, rest = offspring(WEIGHTS, scheme, runs), WEIGHTS % 1
    strata = np.arange(11)[:, None]
    overlaps = (ends - strata).clip(0, 1) - (ends - WEIGHTS - strata).clip(0, 1)
    variance = {
        "systematic": rest * (1 - rest),
        "stratified": (overlaps * (1 - overlaps)).sum(axis=0),
        "residual": rest * (1 - rest / rest.sum()),
        "multinomial": WEIGHTS * (1 - WEIGHTS / 11),
    }[scheme]
    assert (abs(counts.mean(axis=0) - WEIGHTS) <= 4.5 * np.sqrt(variance / runs) + 1e-9).all()
    squares = (counts - WEIGHTS) ** 2
    assert (
        abs(squares.mean(axis=0) - variance) <= 4.5 * squares.std(axis=0) / runs**0.5 + 1e-9
    ).all()


@pytest.mark.parametrize("size", [1, 2, 15, 16, 33, 41, 100, 1007])
def test_the_filters_systematic_draws_invert_the_distribution(size):
    rng, room, padded = np.random.default_rng(size), workspace_for(size), aligned(1, size)[0]
    weights, ancestors = padded[:size], room.ancestors[:size]
    for power in (0, 1, 30):
        weights[:] = rng.random(size) ** power * (rng.random(size) < 0.5)
        weights[-3:] = 0.0
        weights[rng.integers(size // 2 + 1)] += 1e-3
        choose_systematic(padded, weights.sum(), shift := rng.random(), room)
        points = (np.arange(size) + 1 - shift) / size * weights.sum()
        assert np.array_equal(ancestors, np.searchsorted(weights.cumsum(), points))
        # The sum may be off by rounding just when the uniform number is at an end of its range.
        for error, shift in ((1e-14, 2.0**-53), (-1e-14, 1 - 2.0**-53)):
            choose_systematic(padded, weights.sum() * (1 + error), shift, room)
            assert weights[ancestors].all() and not room.marks.any()


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("size", [1, 2, 8, 17, 100, 1003])
def test_a_particle_of_no_weight_is_never_chosen(scheme, size):
    rng = np.random.default_rng(size)
    for power in (0, 1, 30):
        weights = rng.random(size) ** power * (rng.random(size) < 0.5)
        weights[rng.integers(size)] += 1e-3
        counts = offspring(weights * 1e-200, scheme, 20)
        assert not counts[:, weights == 0].any()
        if scheme == "systematic":
            assert abs(counts - size * weights / weights.sum()).max() < 1 + 1e-9


@pytest.mark.parametrize("weights", [[], [0, 0], [1, -1], [1, np.nan], [[1, 2]]])
def test_bad_weights(weights):
    with pytest.raises(ValueError, match="weights must"):
        nm.resample(weights)


@pytest.mark.parametrize("spread", [1.0, 1e-9, 0.0])
def test_continuous_draws_invert_the_interpolated_distribution(spread):
    """A small spread puts each of two clusters in one cell of the sort."""
    rng, count = np.random.default_rng(1), 1001
    x, weights = rng.integers(2, size=count) + spread * rng.normal(size=count), rng.random(count)
    found, order = np.empty(count), x.argsort(kind="stable")
    interpolate(x[None], weights, 0.3, quasi_for(1, 0, count), found)
    points = (np.arange(count) + 0.3) * weights.mean()
    expected = np.interp(points, weights[order].cumsum() - weights[order] / 2, x[order])
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-11)
