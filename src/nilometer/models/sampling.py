"""From a model, its data and priors to a `Posterior`: the work behind `sample_posterior`."""

import dataclasses
import hashlib
import os
import warnings
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from nilometer.bayes import checkpoint, running
from nilometer.bayes.chain import Chain, Lengths, Snapshot
from nilometer.bayes.default_priors import by_range
from nilometer.bayes.diagnostics import unmixed
from nilometer.bayes.gibbs import Gibbs
from nilometer.bayes.mixture import Mixture, adapted_mixture
from nilometer.bayes.pilot import Pilot, exact_pilot, first_points, noisy_pilot
from nilometer.bayes.proposals import MOVES, Fitted
from nilometer.bayes.restricted import RestrictedTarget
from nilometer.bayes.screening import SETTLING, Screen, Trial, trials
from nilometer.bayes.target import Likelihood, Target
from nilometer.core.errors import ConvergenceWarning
from nilometer.core.lazy import cached_property
from nilometer.core.limits import check_count, check_memory
from nilometer.core.method import Method
from nilometer.core.parameters import POSITIVE, REAL, Interval, Parameter, Starts, check_value
from nilometer.data.observations import Observations
from nilometer.estimation.objective import guarded
from nilometer.methods.importance.methods import SPDK, Laplace
from nilometer.methods.importance.warm import Anchored, has_quadratics
from nilometer.methods.linear.kalman import Kalman
from nilometer.models import screened
from nilometer.models.restrictions import ties_of
from nilometer.numerics.random import check_seed, generator, key_from
from nilometer.results.posterior import Posterior
from nilometer.results.records import read_only


@dataclasses.dataclass
class Sampling:
    """One call, with its arguments checked and put in their standard form."""

    model: Any
    data: Observations
    priors: Mapping[Any, Any] | None
    lengths: Lengths
    chains: int
    sampler: str
    method: Any
    loglik_variance: float | None
    proposal: str | None
    steps: Mapping[str, float] | None
    start: Mapping[str, float] | None
    seed: int
    screen: Any
    path: str | os.PathLike[str] | None

    def __post_init__(self) -> None:
        draws, burn_in, thin = self.lengths
        self.lengths = Lengths(
            check_count("draws", draws),
            check_count("burn_in", burn_in, 0),
            check_count("thin", thin),
        )
        self.chains, self.seed = check_count("chains", self.chains), check_seed(self.seed)
        if np.isnan(self.data.values).all():
            raise ValueError("nothing can be learned, since every value of y is missing")
        self._anchored: Anchored | None = None
        self._saved = None if self.path is None else checkpoint.load(self.path)
        priors = {} if self.priors is None else self.priors
        keys = priors if isinstance(priors, Mapping) else ()
        names = [name for key in keys for name in (key if isinstance(key, tuple) else (key,))]
        self.model = self.model._with_coefficients(names)
        self._check_screen()
        self._check_method()
        parameters = self.model._parameters + self.method.parameters
        target = (
            partial(RestrictedTarget, ties_of(self.model)) if self.model._restrictions else Target
        )
        self._target: Target = target(
            parameters, priors, self.steps is not None, self._default_priors
        )
        size = len(self._target.names)
        check_memory("sampling", chains=self.chains, draws=draws + burn_in, numbers=4 * size + 2)
        self.start = self._by_name("start", self.start or {}, REAL)
        self._check_proposal()

    @cached_property
    def _starts(self) -> Starts:
        return self.method.starts(self.model._starts(self.data, self.screen or self.method))

    def _default_priors(self) -> dict[str, Any]:
        own = self.model._default_priors(self.data)
        parameters = self.model._parameters + self.method.parameters
        return by_range(parameters, None if own is None else self._starts) | (own or {})

    def _refuse(self, *options: str) -> None:
        for name in options:
            if getattr(self, name) not in (None, False):
                raise ValueError(f"sampler={self.sampler!r} takes no {name}")

    def _check_screen(self) -> None:
        """Check and set the screen.

        With no method named, the model's own screen is used, and the pilot run picks the exact
        method.
        """
        by_hand = self.method, self.loglik_variance, self.steps
        usable = self.proposal != "single" and self.sampler != "gibbs"
        # A run that began without a screen goes on without one.
        wanted = self._saved is None or self._saved.settings.get("screen") is not None
        self._automatic = self.screen is None and by_hand == (None,) * 3 and usable and wanted
        if self._automatic:
            # A model that has no screen names its usual method.
            screen = self.model._choose(None, "screen")
            self._automatic = screen != self.model._choose(None, "posterior")
            self.screen = screen if self._automatic else None
        elif self.screen is None or self.screen is False:
            self.screen = None
        elif not isinstance(self.screen, Method) or self.screen.random or self.screen.parameters:
            raise ValueError(
                "screen must be False, or a method with no random numbers and no parameters of its "
                f"own, such as nm.Laplace(), not {self.screen!r}"
            )
        elif not usable:
            raise ValueError("a screen needs sampler='metropolis', and a proposal but 'single'")

    def _check_method(self) -> None:
        is_default = self.method is None
        chosen = not is_default or self._automatic
        self.method = self.model._choose(self.method, "posterior")
        if self._saved is not None and getattr(self.method, "qmc", False):
            # Resume a checkpoint that was made without QMC with the same method.
            plain = dataclasses.replace(self.method, qmc=False)
            if is_default and self._saved.settings.get("method") == repr(plain):
                self.method = plain
        if self.sampler == "gibbs" and not isinstance(self.method, Kalman):
            raise ValueError(
                "Gibbs sampling needs a linear Gaussian model under the Kalman filter; use "
                "sampler='metropolis'"
            )
        if getattr(self.method, "continuous", False):
            raise ValueError("continuous resampling biases the likelihood; use continuous=False")
        if self.screen is not None and self.method.parameters:
            raise ValueError("a method with parameters of its own takes no screen")
        has_particles = hasattr(self.method, "particles")
        if self.loglik_variance is None:
            self.loglik_variance = 1.0 if has_particles and not chosen else None
        elif has_particles:
            wanted = Parameter("loglik_variance", None, POSITIVE)
            self.loglik_variance = check_value(wanted, self.loglik_variance)
        else:
            raise ValueError(
                "loglik_variance sets a number of particles, so it needs a particle filter"
            )

    def _check_proposal(self) -> None:
        if self.proposal is None:
            self.proposal = "block" if self.steps else "fitted" if self.screen else "mixed"
        if self.proposal not in MOVES:
            raise ValueError(
                f"proposal must be 'fitted', 'mixed', 'block' or 'single', not {self.proposal!r}"
            )
        if self.steps is not None:
            if self.proposal in ("fitted", "mixed"):
                raise ValueError("steps fix a random walk, so proposal must be 'block' or 'single'")
            self.steps = self._by_name("step", self.steps, POSITIVE)
            if lacking := [name for name in self._target.names if name not in self.steps]:
                raise ValueError(f"steps has no entry for {', '.join(lacking)}")

    def _by_name(self, what: str, given: Any, domain: Interval) -> dict[str, float]:
        names, given = self._target.names, dict(given)
        if unknown := [name for name in given if name not in names]:
            raise ValueError(
                f"a {what} is given for {unknown[0]!r}, but the free parameters are: "
                f"{', '.join(names)}"
            )
        return {
            name: check_value(Parameter(f"the {what} for {name}", None, domain), given[name])
            for name in names
            if name in given
        }

    def _method_with(self, particles: int) -> Method:
        return dataclasses.replace(self.method, particles=particles) if particles else self.method

    def _at_mode(self, pilot: Pilot) -> list[float]:
        return self._target.completed(self._target.at(pilot.centre, lambda *_: 0.0).values)

    def _candidates(self, pilot: Pilot) -> list[Method]:
        problem = self.model._problem(self.data, self._at_mode(pilot))
        return screened.candidates(problem, self.method)

    def _anchor(self, pilot: Pilot) -> None:
        """From here on, the Laplace screen and `SPDK` begin from the approximation at the mode."""
        if type(self.screen) is Laplace:
            pose = partial(self.model._problem, self.model._centred(self.data))
            plain = getattr(self.model, "transform", None) is None  # with no Jacobian to add
            if plain and has_quadratics(pose(values := self._at_mode(pilot))):
                self._anchored = Anchored(pose, values)

    def _exact(self, pilot: Pilot) -> Method:
        """The method whose posterior the chains draw from."""
        if self._automatic:
            return self._candidates(pilot)[pilot.choice]
        return self._method_with(pilot.particles)

    def _likelihood(self, method: Method) -> Likelihood:
        if self._anchored and type(method) in (Laplace, SPDK):
            return self._anchored.likelihood(method)
        if not method.random:
            objective = self.model._objective(self.data, method, 0)
            return lambda values, key: objective(values)

        def estimate(call: Any) -> float:
            return self.model._objective(self.data, method, call[1])(call[0])

        # Each key makes a new objective, so the guard against a user's errors must lie outside it.
        with_guard = guarded(estimate)
        return lambda values, key: with_guard((values, key))

    def _pilot(self) -> Pilot:
        target, key = self._target, key_from(self.seed, "pilot")
        points, first = (
            first_points(target, self._starts, self.start or {}),
            self.screen or self.method,
        )
        if first.random:
            return noisy_pilot(
                target,
                lambda particles: self._likelihood(self._method_with(particles)),
                points,
                key,
                getattr(self.method, "particles", 0),
                self.loglik_variance,
            )
        likelihood = self._likelihood(first)
        pilot = exact_pilot(target, likelihood, points, self._starts.tries)
        if self.screen is None:
            return pilot
        self._anchor(pilot)
        compare = trials(target, self._likelihood(self.screen), pilot, key)

        def trial(method: Method) -> Trial:
            return compare(self._likelihood(method), method.random)

        if self._automatic:
            return screened.choose(pilot, self._candidates(pilot), trial, self.data.values.size)
        return screened.size(pilot, self.method, self.loglik_variance, trial)

    def _near(self, pilot: Pilot, number: int) -> Any:
        """A reproducible point next to the mode, with its posterior density."""
        key = key_from(self.seed, "near", number)
        offset = (
            0.1 * np.sqrt(pilot.cov.diagonal()) * generator(key).standard_normal(len(pilot.cov))
        )
        likelihood = self._likelihood(self._exact(pilot))
        centre = self._target.at(pilot.centre, likelihood, key)
        found = self._target.at(pilot.centre + offset, likelihood, key)
        return found if found.log_posterior > -np.inf else centre

    def _slack(self, saved: checkpoint.Saved) -> float:
        """The tolerance for a checkpoint's test likelihoods.

        It is wider for format 1, whose random numbers differ.
        """
        method = self._exact(saved.pilot)
        if saved.version > 1 or not (method.random or method.roughness):
            return 1e-8
        likelihood, values = self._likelihood(method), self._at_mode(saved.pilot)
        logliks = np.array([likelihood(values, key_from(self.seed, "slack", k)) for k in range(20)])
        return 0.2 + 10 * float(logliks.std()) if np.isfinite(logliks).all() else np.inf

    def _screen(self, pilot: Pilot) -> Screen | None:
        if not pilot.screened:
            return None
        return Screen(self._likelihood(self.screen), screened.steps_for(self._exact(pilot)), pilot)

    def _pooled(self, pilot: Pilot) -> Mixture | None:
        """One proposal for all chains, fitted with the evaluations that burn-in would take."""
        if self.screen is None or self.proposal != "fitted":
            return None
        screen, exact = self._screen(pilot), self._likelihood(self._exact(pilot))
        rng = generator(key_from(self.seed), "proposal")

        def log_posterior(point: np.ndarray) -> float:
            if screen is not None:
                return screen.at(self._target, point).log_posterior
            return self._target.at(point, exact, rng.integers(2**64, dtype=np.uint64)).log_posterior

        each = (self.lengths.burn_in - SETTLING) * (screen.steps if screen else 1)
        return adapted_mixture(log_posterior, pilot.centre, pilot.cov, each * self.chains, rng)

    def _chains(self, pilot: Pilot, mixture: Mixture | None) -> list[Chain]:
        target, gibbs, active = self._target, None, list(range(len(self._target.names)))
        if self.sampler == "gibbs":
            data = self.model._centred(self.data)
            gibbs = Gibbs(
                target, lambda x: self.model._problem(data, x), self._near(pilot, 0).values
            )
            active = sorted(set(active) - {variance.k for variance in gibbs.variances})
        steps = None if self.steps is None else np.array(list(self.steps.values()))
        method, chains, screen = self._exact(pilot), [], self._screen(pilot)
        likelihood = self._likelihood(method)
        # The first stage of delayed acceptance is deterministic.
        learning = pilot._replace(variance=0.0) if screen else pilot
        # After one call that works, a model's ValueError counts as a likelihood of zero.
        likelihood(target.completed(self._near(pilot, 0).values), key_from(self.seed))
        for number in range(self.chains):
            move = MOVES[str(self.proposal)](learning, active, steps) if active else None
            if mixture is not None and isinstance(move, Fitted):
                move.adopt(mixture)
            rng = generator(key_from(self.seed), "chain", number)
            chains.append(
                Chain(target, likelihood, method.random, move, gibbs, self.lengths, rng, screen)
            )
        return chains

    def _settings(self) -> dict[str, Any]:
        own = ("chains", "sampler", "loglik_variance", "proposal", "steps", "start", "seed")
        return {
            "data": hashlib.sha256(self.data.values.tobytes()).hexdigest(),
            "parameters": self._target.names,
            "method": repr(self.method),
            "screen": None if self.screen is None else repr(self.screen),
            "burn_in": self.lengths.burn_in,
            "thin": self.lengths.thin,
        } | {name: getattr(self, name) for name in own}

    def run(self, progress: bool | None) -> Posterior:
        saved, path = self._saved, self.path
        if saved is not None:
            checkpoint.check(path or "", saved, self._settings())
            self._anchor(saved.pilot)
        pilot = self._pilot() if saved is None else saved.pilot
        if (mixture := self._pooled(pilot) if saved is None else None) is not None:
            pilot = pilot._replace(pooled=True)
        probes = (
            [] if path is None else [float(self._near(pilot, i).log_posterior) for i in range(3)]
        )
        if saved is not None and not np.allclose(probes, saved.probes, 1e-10, self._slack(saved)):
            raise checkpoint.refusal(path or "", "is from a run with another model or other priors")
        chains = self._chains(pilot, mixture)
        for number, chain in enumerate(chains):
            if saved is None:
                chain.begin(pilot)
            else:
                chain.restore(saved.chains[number])

        def save(snapshots: list[Snapshot]) -> None:
            if saved is not None:  # A saved chain may be longer than this run asks for.
                pairs = zip(snapshots, saved.chains, strict=True)
                snapshots = [max(pair, key=lambda one: one.plain["done"]) for pair in pairs]
            checkpoint.save(
                path or "", checkpoint.Saved(self._settings(), pilot, probes, snapshots)
            )

        running.run(chains, progress, None if path is None else save)
        return self._posterior(pilot, np.array([chain.rows for chain in chains]))

    def _posterior(self, pilot: Pilot, rows: np.ndarray) -> Posterior:
        names = tuple(self._target.names)
        draws, moves, loglik = (
            read_only(a.copy()) for a in np.split(rows, [len(names), -1], axis=2)
        )
        if stuck := unmixed(draws, names):
            warnings.warn(
                f"the chains have not mixed in {', '.join(stuck)}; look at posterior.plot(), and "
                "raise draws and burn_in",
                ConvergenceWarning,
                stacklevel=4,
            )
        method, acceptance = self._exact(pilot), moves.mean(axis=(0, 1))
        parts = self.model, self.data, draws, loglik[:, :, 0], acceptance / self.lengths.thin
        screen, priors = self.screen if pilot.screened else None, self._target.described()
        return Posterior(names, method, self.seed, pilot.variance, *parts, screen, priors)
