import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.filters.hp_filter import hpfilter

import nilometer as nm

MACRO = 100 * np.log(nm.datasets.load("us_macro")[["real_gdp", "cpi"]])


@pytest.mark.parametrize("smoothing", [6.25, 1600, 129600])
def test_each_series_matches_statsmodels(smoothing):
    found = nm.hodrick_prescott(MACRO, smoothing)
    assert found.trend.index.equals(MACRO.index)
    for name, series in MACRO.items():
        cycle, trend = hpfilter(series - series.mean(), smoothing)
        assert_allclose(found.cycle[name], cycle, atol=1e-8)
        assert_allclose(found.trend[name], trend + series.mean(), atol=1e-8)


def test_gaps_leave_the_sum_of_squares():
    y = MACRO["cpi"].to_numpy()[:40].copy()
    y[[0, 7, 8]] = np.nan
    D = np.diff(np.eye(40), 2, axis=0)
    expected = np.linalg.solve(np.diag(y == y) + 1600 * D.T @ D, np.nan_to_num(y))
    assert_allclose(nm.hodrick_prescott(y).trend, expected, atol=1e-8, rtol=0)


def test_one_sided_is_the_end_of_each_shorter_sample():
    y = MACRO["real_gdp"].to_numpy()[:20]
    ends = [hpfilter(y[:n], 1600)[1][-1] for n in range(3, 21)]
    assert_allclose(nm.hodrick_prescott(y, one_sided=True).trend, [*y[:2], *ends], rtol=1e-10)


def test_bad_input():
    with pytest.raises(ValueError, match="smoothing must be a positive"):
        nm.hodrick_prescott([1.0, 2.0, 3.0], 0)
    with pytest.raises(ValueError, match="at least 2 observations"):
        nm.hodrick_prescott([1.0, np.nan])
