"""`sample_posterior(sampler="smc")`, and the update of its posterior."""

import dataclasses

import numpy as np

from nilometer.bayes.pilot import first_points
from nilometer.bayes.smc import FEWEST_PARTICLES, Learner, Learning
from nilometer.core.limits import check_count
from nilometer.data.observations import Observations
from nilometer.methods.particle.history import draw_positions
from nilometer.methods.particle.methods import Bootstrap, Guided
from nilometer.models.noisy_fit import layout_of
from nilometer.models.sampling import Sampling
from nilometer.numerics.random import generator, key_from
from nilometer.results.learned import Learned
from nilometer.results.posterior import Posterior
from nilometer.results.records import read_only

# The variance of the log-likelihood at which the number of particles is raised.
_VARIANCE = 0.7
# A return of zero is taken as this share of a typical one.
_ROUNDED = 0.01


@dataclasses.dataclass
class SequentialSampling(Sampling):
    def _check_screen(self) -> None:
        self._refuse("proposal", "steps", "screen")
        if self.path is not None:
            raise ValueError(
                "sampler='smc' takes no checkpoint; save its posterior, and update that later"
            )
        self._automatic, self.screen = False, None
        check_count("draws", self.lengths.draws, 50)

    def _check_method(self) -> None:
        model = self.model
        if self.method is None and model._choose(None, "loglik").random:
            # For one state a guided filter costs more than it gains, but several states need one.
            several = (
                model._choose(None, "loglik").chooses and len(layout_of(model, self.data).names) > 1
            )
            self.method = (Guided if several else Bootstrap)(FEWEST_PARTICLES, qmc=True)
            self.loglik_variance = (
                _VARIANCE if self.loglik_variance is None else self.loglik_variance
            )
        super()._check_method()

    def _without_zero_returns(self) -> Observations:
        """The data, with each return of exactly zero taken as a tiny one that was rounded.

        The density of a zero has no bound as the variance of the log-volatility grows. Chains never
        find that spike, but draws from the prior do, and it would take all their weight.
        """
        y = self.data.values
        if not ((y == 0).any() and layout_of(self.model, self.data).volatility):
            return self.data
        # Scale by each series' first 20 nonzero returns, so that later data do not change it.
        sizes = (abs(column[abs(column) > 0][:20]) for column in y.T)
        tiny = [_ROUNDED * np.median(some) if some.size else 0.0 for some in sizes]
        return self.data._replace(values=np.where(y == 0, tiny, y))

    def run(self, progress: bool | None, before: Learning | None = None) -> Posterior:
        """From the prior, or from what was learned `before` of the first dates."""
        target, wanted = self._target, self.loglik_variance
        learner = Learner(
            self.model, self._without_zero_returns(), target, self.method, wanted, self.seed
        )
        if before is None:
            learner.start(first_points(target, self._starts, self.start or {}), self.lengths.draws)
        else:
            learner.resume(before)
        learning, population = learner.run(progress), learner.population
        rng = generator(key_from(self.seed), "draws")
        chosen = draw_positions(population.weights, rng, population.logs.size)
        draws, loglik = (read_only(a[chosen][None]) for a in (population.values, learning.loglik))
        return Posterior(
            tuple(target.names),
            learner.method,
            self.seed,
            learner.loglik_variance,
            self.model,
            self.data,
            draws,
            loglik,
            np.full(len(target.names), np.nan),
            _priors=target.described(),
            _learned=Learned(learning, learning.tally.founders[chosen], target.given, wanted),
        )
