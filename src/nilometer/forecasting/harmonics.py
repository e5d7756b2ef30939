"""The seasonal waves of a series: those that may change over time, and a fixed rest.

A filter's work grows with the square of its states, so long periods cannot have one for each
season. The strongest harmonics get states. The others make a fixed profile, in which each is shrunk
by its share of signal in its power (a Wiener filter). All is measured on the changes of the series,
which are free of its trend.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nilometer.core.types import Array

# The most harmonics that get states.
MOST = 26
# The harmonics of a long period that an intermittent series may have.
_INTERMITTENT = 6
# Seasons that lie further back than this many of the longest cycles are not measured.
_CYCLES = 12


class Harmonics(NamedTuple):
    """Each array but `profile` has an entry for each state."""

    frequency: Array  # in radians a step
    phase: Array  # zero for a cosine, and π/2 for a sine
    period: Array
    power: Array  # the squared amplitude, over the variance of the unexplained changes
    profile: Array  # the fixed effect of each season of each period, one period after another

    def loadings(self, clock: Array) -> Array:
        waves = np.cos(clock[:, None] * self.frequency - self.phase)
        return waves * np.where(self.frequency < np.pi - 1e-9, 1.0, 0.5**0.5)

    def fixed(self, clock: Array, periods: tuple[float, ...]) -> Array:
        return sum(self.fixed_parts(clock, periods), np.zeros(len(clock)))

    def fixed_parts(self, clock: Array, periods: tuple[float, ...]) -> Iterator[Array]:
        """The fixed effect of each period, if there is a profile."""
        first = 0
        for period in periods if self.profile.size else ():
            yield self.profile[first + seasons_on_clock(clock, period)]
            first += round(period)


def seasons_on_clock(clock: Array, period: float) -> Array:
    return np.rint(clock * (round(period) / period)).astype(int) % round(period)


def _running_mean(values: Array, width: int) -> Array:
    sums, at = np.r_[0, values.cumsum()], np.arange(len(values))
    low, high = np.maximum(at - width, 0), np.minimum(at + width + 1, len(values))
    return (sums[high] - sums[low]) / (high - low)


def find_harmonics(
    z: Array, clock: Array, periods: tuple[float, ...], intermittent: bool = False
) -> Harmonics:
    if not periods:
        return Harmonics(*np.empty((5, 0)))
    seen = ~np.isnan(z)
    last = clock[seen][-1]
    times = np.arange(max(clock[seen][0], last - int(_CYCLES * periods[-1])), last + 1)
    changes, times = np.diff(np.interp(times, clock[seen], z[seen])), times[1:]
    # A line bridges a short gap well enough. The changes within a long one are left out.
    after = np.searchsorted(observed := np.unique(clock[seen]), times)
    known = observed[after] - observed[after - 1] <= max(2, periods[0] / 8)
    known |= not known.any()
    changes = (changes - changes[known].mean()) * known
    spectra, frequencies = [], []
    for length in periods:
        seasons, size = seasons_on_clock(times, length), round(length)
        means = np.bincount(seasons, changes, size) / np.bincount(seasons, known, size).clip(1)
        changes -= means[seasons] * known
        spectra.append(np.fft.rfft(means)[1:] * 2 / size)
        frequencies.append(2 * np.pi * np.arange(1, size // 2 + 1) / length)
    n, sizes = len(changes), [len(spectrum) for spectrum in spectra]
    frequency, period = np.concatenate(frequencies), np.repeat(periods, sizes)
    freedom = max(known.sum() - sum(map(round, periods)), 1)
    variance = changes @ changes / freedom + 1e-14
    gain = 1 - np.exp(-1j * frequency)  # of a difference
    waves = np.concatenate(spectra) / gain
    power = abs(waves) ** 2

    # A harmonic that a shorter period has already is left to that one.
    own = np.ones(len(frequency), bool)
    for shorter in periods[:-1]:
        multiple = frequency * shorter / (2 * np.pi)
        own &= (period <= shorter) | (abs(multiple - np.rint(multiple)) * n > shorter / 2)
    chosen, profile = np.flatnonzero(own), np.empty(0)
    if len(chosen) > MOST and intermittent:
        # Strong waves would make each chance demand of an intermittent series recur a cycle later.
        slowest = (frequency * period)[chosen] < 2 * np.pi * (_INTERMITTENT + 0.5)
        chosen = chosen[slowest | (period[chosen] <= MOST)]
    elif len(chosen) > MOST:
        periodogram = abs(np.fft.rfft(changes)) ** 2 * 4 / (known.sum() * freedom)
        near = np.rint(frequency * n / (2 * np.pi)).astype(int).clip(0, n // 2)
        noise = _running_mean(periodogram, 12)[near] / abs(gain) ** 2 + 1e-30
        ratio = np.where(own, power / noise, 1.0)
        ratio = np.maximum(np.maximum(_running_mean(ratio.clip(0, 6), 8) - 1, ratio - 3), 0)
        worth = (noise * ratio + 1e-3 * power)[chosen]
        chosen = np.sort(chosen[np.argsort(-worth)[:MOST]])
        waves *= ratio / (1 + ratio)
        waves[chosen] = 0
        parts = zip(np.split(waves, np.cumsum(sizes)[:-1]), map(round, periods), strict=True)
        profile = np.concatenate([np.fft.irfft(np.r_[0, w], size) * size / 2 for w, size in parts])
    sines = chosen[frequency[chosen] < np.pi - 1e-9]
    states, phase = np.r_[chosen, sines], np.repeat([0, np.pi / 2], [len(chosen), len(sines)])
    power = power[states] / (2 * variance) + 1e-4
    return Harmonics(frequency[states], phase, period[states], power, profile)
