"""Weakly informative priors, from a parameter's range and the scale that the data give it."""

import math
from collections.abc import Sequence

from nilometer import priors
from nilometer.core.parameters import (
    Covariance,
    Interval,
    MeanReverting,
    Parameter,
    Polynomial,
    Simplex,
    Starts,
    joint_groups,
)

# Scales are this many times the size that the data suggest.
_GENEROUS = 2.5
# A parameter that starts above this is not taken for degrees of freedom.
_MOST_DEGREES = 200.0


def rounded(value: float) -> float:
    """To three digits, so that a prior reads well and a checkpoint survives rounding errors."""
    return float(f"{value:.3g}")


def for_variance(sd: float) -> priors.Prior:
    """A half t for the standard deviation (Gelman, 2006), which lets a variance be nearly zero."""
    return priors.OnSD(priors.StudentT(3, 0, rounded(sd)))


def for_location(centre: float, sd: float) -> priors.Prior:
    scale = rounded(_GENEROUS * sd)
    return priors.StudentT(3, round(centre, 2 - math.floor(math.log10(scale))), scale)


def by_range(parameters: Sequence[Parameter], starts: Starts | None) -> dict[str, priors.Prior]:
    """A prior for each free parameter. Without `starts`, only for those that need no scale."""
    ranges = {p.name: p.domain for p in parameters if isinstance(p.domain, Interval)}
    found: dict[str, priors.Prior] = {}
    for joint, positions in joint_groups(parameters):
        for member, name in enumerate(parameters[i].name for i in positions):
            ranges[name] = joint.marginal(member)
            if isinstance(joint, Polynomial | Simplex):  # bounded regions
                found[name] = priors.Flat()
            elif isinstance(joint, Covariance) and ranges[name].lower < 0:
                found[name] = priors.OnCorrelation(priors.Beta(2, 2, -1, 1))
            elif not isinstance(joint, Covariance | MeanReverting) and ranges[name] == Interval():
                found[name] = priors.Normal(0, 1)
    for name in (p.name for p in parameters if p.value is None and p.name not in found):
        lower, upper = ranges[name].lower, ranges[name].upper
        if upper - lower < math.inf:
            found[name] = priors.Uniform(lower, rounded(upper) if upper == 1 + 1e-12 else upper)
        elif starts is not None and _is_degrees_of_freedom(name, lower, starts):
            found[name] = priors.Gamma(2, 0.1)  # Juárez and Steel (2010)
        elif starts is not None and upper == math.inf:
            found[name] = _scaled(name, ranges[name], starts)
    return found


def _is_degrees_of_freedom(name: str, lower: float, starts: Starts) -> bool:
    """Decide by the name "nu", since the range cannot tell. Checkpoints rely on this rule."""
    guess = next((guess[name] for guess in starts.candidates if name in guess), 0.0)
    return name.rpartition(".")[2] == "nu" and lower >= 0 and guess <= _MOST_DEGREES


def _scaled(name: str, domain: Interval, starts: Starts) -> priors.Prior:
    guesses = [guess[name] for guess in (*starts.candidates, *starts.reserve) if name in guess]
    if domain.lower == -math.inf:
        centre = guesses[0] if guesses else 0.0
        return for_location(centre, 2 * (starts.scales.get(name) or 1.0))
    if domain.closed or "variance" in name:
        return for_variance(_GENEROUS * math.sqrt(max(guesses, default=0.0) or 1.0))
    centre = guesses[0] if guesses and guesses[0] > 0 else max(domain.lower, 0.0) + 1
    return priors.LogNormal(rounded(math.log(centre)), 2)
