"""Starts for a model that has two variances to estimate, and nothing else.

Their common factor can be concentrated out, as in `scoring.py`, which leaves a function of their
ratio. A scan shows its peaks for about the cost of one search.
"""

import math
from collections.abc import Sequence

import numpy as np

from nilometer.estimation.objective import Objective, Point
from nilometer.estimation.scoring import scaled_terms

# The neighbours in the scan differ by at most this factor.
_SPACING = 8.0
# A variance this far below its scale, which is the least that matters, counts as zero.
_FAINT = 0.1
# A peak this far below the highest cannot overtake it between two points of the scan.
_HOPELESS = 10.0


def peaks_of_ratio(objective: Objective, starts: Sequence[Point]) -> list[Point]:
    """The peaks, the highest first. There are none unless a factor can be concentrated out.

    The `starts` tell how large each variance can be.
    """
    if not len(objective.variances) == len(starts[0].x) == 2:
        return []
    one, other = (max(math.sinh(start.x[k]) ** 2 for start in starts) for k in (0, 1))
    span = math.log(max(one, 1.0) * max(other, 1.0) / _FAINT**2)
    count = math.ceil(span / math.log(_SPACING))
    ratios = [_FAINT / max(one, 1.0) * math.exp(span * k / count) for k in range(count + 1)]
    pairs = [(first := 1 / (1 / one + ratio / other), first * ratio) for ratio in ratios]
    # The last row doubles both variances of a middle row, for `scaled_terms`.
    rows = np.arcsinh(np.sqrt([*pairs, [2 * u for u in pairs[count // 2]]]))
    if (found := objective.with_squares(rows)) is None:
        return []
    terms = scaled_terms.py_func(found[count // 2][0], *found.pop())
    if not (terms and all(1e-6 < squares / terms < 1e6 for _, squares in found)):
        return []
    heights = [v + (s - terms * (1 + math.log(s / terms))) / 2 for v, s in found]
    beside, least = [-math.inf, *heights, -math.inf], max(heights) - _HOPELESS
    peaks = [
        Point(height, [math.asinh(math.sqrt(u * found[k][1] / terms)) for u in pairs[k]])
        for k, height in enumerate(heights)
        if max(beside[k], least) < height >= beside[k + 2]
    ]
    return sorted(peaks, reverse=True)
