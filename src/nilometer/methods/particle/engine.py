"""Select, move and weigh: the auxiliary particle filter, of which the others are special cases.

Chopin and Papaspiliopoulos (2020), algorithm 10.6. The product of the mean weights is an unbiased
estimate of the likelihood. Memory is that of two clouds, whatever the length of the data.
"""

import math
from typing import NamedTuple

import numpy as np

from nilometer.core.types import Array
from nilometer.methods.particle.dynamics import Context, call
from nilometer.methods.particle.quasi import Quasi, arrange, fill_shocks
from nilometer.methods.particle.resampling import SYSTEMATIC, Workspace, choose, choose_systematic
from nilometer.numerics.compile import inline, routine
from nilometer.numerics.elementary import quick_exp
from nilometer.numerics.lanes import WIDTH, gather, larger, largest, load, splat, store, total
from nilometer.numerics.random import Key, fill_normal, substream, uniform

# In place of a resampling scheme: `old` and `carried` are ready.
SELECTED = -1
# The fields of `Particles.sums`. The first three are from `weigh`, and the last two are the least
# effective sample size and its time.
LOG_MEAN_WEIGHT, ESS, MASS, LOGLIK, LEAST_ESS, WORST_TIME = range(6)


class Particles(NamedTuple):
    """The particles and their weights. Padding has a log weight of −inf and a weight of zero."""

    new: Array  # (states, particles)
    old: Array
    noise: Array  # (shocks and spare rows, particles)
    logs: Array  # the log weights of `new`
    weights: Array  # their exponentials, over the largest
    carried: Array  # the log weights that `old` carries into the step
    guesses: Array  # the look-ahead
    sums: Array


@routine
def weigh(logs: Array, weights: Array, count: int) -> tuple[float, float, float]:
    """Fill `weights`. Gives the log of their true mean, the effective sample size and their sum."""
    even, odd = load(logs, 0), splat(-np.inf)
    for j in range(logs.size % (2 * WIDTH), logs.size, 2 * WIDTH):
        even, odd = larger(even, load(logs, j)), larger(odd, load(logs, j + WIDTH))
    top = max(largest(larger(even, odd)), -1e308)
    sums = squares = splat(0.0)
    for j in range(0, logs.size, WIDTH):
        weight = quick_exp(load(logs, j) - top)
        store(weights, j, weight)
        sums += weight
        squares += weight * weight
    mass = total(sums)
    return top + math.log(mass / count), mass * mass / total(squares), mass


@routine
def evaluate(
    address: int, t: int, old: Array, new: Array, noise: Array, out: Array, context: Context
) -> None:
    """Call one of a model's functions from Python."""
    call(address, (t, old, new, noise, out, context))


@inline
def _note_ess(ess: float, t: int, sums: Array) -> None:
    if ess < sums[LEAST_ESS]:
        sums[LEAST_ESS], sums[WORST_TIME] = ess, t


@routine
def _gather(source: Array, places: Array, target: Array) -> None:
    whole = target.size - target.size % WIDTH
    for j in range(0, whole, WIDTH):
        store(target, j, gather(source, places, j))
    for j in range(whole, target.size):
        target[j] = source[places[j]]


@inline
def _select(
    t: int,
    look_ahead: int,
    context: Context,
    scheme: int,
    threshold: float,
    key: Key,
    cloud: Particles,
    room: Workspace,
    quasi: Quasi,
) -> tuple[float, bool]:
    """Choose the ancestors, by resampling if that is needed.

    Gives the look-ahead's term of the log-likelihood, and whether the particles carry unequal
    weights.
    """
    new, old, noise, logs, weights, carried, guesses, sums = cloud
    count, ancestors = new.shape[1], room.ancestors
    mean, ess, mass = sums[LOG_MEAN_WEIGHT], sums[ESS], sums[MASS]
    if look_ahead:
        call(look_ahead, (t, new, old, noise, guesses[:count], context))
        for j in range(count):
            carried[j] = logs[j] + guesses[j]
        mean, ess, mass = weigh(carried, weights, count)
        _note_ess(ess, t, sums)
    order, resamples = quasi.order, ess < threshold * count * (1 - 1e-12)
    if order.size:
        arrange(new, quasi)
    if not resamples:
        for j in range(count):
            ancestors[j] = order[j] if order.size else j
            carried[j] = logs[ancestors[j]] - sums[LOG_MEAN_WEIGHT]
    elif order.size:
        for j in range(count):
            quasi.weights[j] = weights[order[j]]
        choose(scheme, quasi.weights, key, room, quasi.ramp)
        for j in range(count):
            ancestors[j] = order[ancestors[j]]
    elif scheme == SYSTEMATIC:
        choose_systematic(weights, mass, uniform(key, 0), room)
    else:
        choose(scheme, weights, key, room, 0)
    if not resamples:
        return (0.0 if mean == mean else mean), True
    for j in range(count if look_ahead else 0):
        carried[j] = -guesses[ancestors[j]]
    for j in range(quasi.strata.size):
        carried[j] = quasi.strata[j] + (carried[j] if look_ahead else 0.0)
    return mean - sums[LOG_MEAN_WEIGHT], look_ahead != 0 or quasi.ramp != 0


@routine
def advance(
    addresses: tuple[int, int, int],
    shocks: int,
    begin: int,
    end: int,
    scheme: int,
    threshold: float,
    key: Key,
    records: tuple,
    terms: Array,
) -> int:
    """Filter from `begin` up to `end`. Gives the time at which the weights fail, or −1.

    Unless it is empty, `terms` gets each step's term of the log-likelihood. `records` are a
    `Context`, `Particles`, `Workspace` and `Quasi` as plain tuples, which numba takes far sooner.
    """
    context, cloud = Context(*records[0]), Particles(*records[1])
    room, quasi = Workspace(*records[2]), Quasi(*records[3])
    start, step, look_ahead = addresses
    new, old, noise, logs, weights, carried, _, sums = cloud
    count = new.shape[1]
    for t in range(begin, end):
        term, carries, step_number = 0.0, t > 0, context.offset + t
        if selects := t > 0 and scheme != SELECTED:
            stream = substream(key, 2 * step_number + 1)
            term, carries = _select(
                t, look_ahead, context, scheme, threshold, stream, cloud, room, quasi
            )
        if quasi.order.size:
            fill_shocks(substream(key, 2 * step_number), quasi, noise[:shocks])
        else:
            for i in range(shocks):
                fill_normal(substream(substream(key, 2 * step_number), i), noise[i])
        # The ancestors are copied last, so that the step finds them in the processor's cache.
        for i in range(len(new) if selects else 0):
            _gather(new[i], room.ancestors, old[i])
        call(step if t else start, (t, old, new, noise, logs[:count], context))
        for j in range(count if carries else 0):
            logs[j] += carried[j]
        sums[LOG_MEAN_WEIGHT], sums[ESS], sums[MASS] = weigh(logs, weights, count)
        sums[LOGLIK] += term + sums[LOG_MEAN_WEIGHT]
        if terms.size:
            terms[t] = term + sums[LOG_MEAN_WEIGHT]
        if not look_ahead or t == context.y.shape[0] - 1:
            _note_ess(sums[ESS], t, sums)
        if not math.isfinite(sums[LOGLIK]):
            return t
    return -1
