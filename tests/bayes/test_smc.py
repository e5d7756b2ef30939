"""Learning date by date, judged by quadrature over the parameters."""

import functools
import math
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import logsumexp

import nilometer as nm
from nilometer import priors

FLOW = nm.datasets.load("nile")["flow"]
LEVEL = nm.Model(nm.Level(), family=nm.Gaussian(15099))
# Half of this prior lies below zero, and is cut off.
HALF = {"level.variance": priors.OnSD(priors.StudentT(3, 0, 100))}


def smc(model, y, given=None, draws=300, **options):
    return model.sample_posterior(y, given, sampler="smc", draws=draws, **options)


@functools.cache
def nile():
    """The log evidence and the posterior mean after each date."""

    def terms(sd):
        return LEVEL.loglik_terms(FLOW.to_numpy(float), params={"level.variance": sd**2})

    sd = np.geomspace(0.01, 5000, 400)
    log_prior = math.log(2) + stats.t(3, 0, 100).logpdf(sd)
    logs = (
        np.cumsum([terms(v) for v in sd], axis=1) + (log_prior + np.log(np.gradient(sd)))[:, None]
    )
    return logsumexp(logs, axis=0), sd**2 @ np.exp(logs - logsumexp(logs, axis=0))


@pytest.fixture(scope="module")
def learned():
    return smc(LEVEL, FLOW, HALF, 600)


def assert_evidence(posterior, exact, largest_se):
    found = posterior.log_evidence
    assert abs(found.value - exact) < 4 * found.se and found.se < largest_se, (found, exact)


def test_the_evidence_and_each_dates_posterior_are_those_of_quadrature(learned):
    evidence, means = nile()
    assert_evidence(learned, evidence[-1], 0.12)
    assert abs(learned.log_predictive.cumsum() - evidence).max() < 4 * learned.log_evidence.se
    history = learned.history.xs("level.variance", axis=1, level="parameter")
    assert history.index.equals(FLOW.index)
    # At least about 150 of the 600 particles are effective at any date.
    assert (abs(history["mean"] - means) < 4 * history["sd"] / 150**0.5).iloc[5:].all()
    assert abs(learned.mean.iloc[0] - means[-1]) < 4 * learned.mcse.iloc[0]
    assert len(learned.plot().axes) == 1 and "rhat" not in learned.summary()


def test_an_update_is_the_same_after_a_save_or_a_pickle(tmp_path):
    early = smc(LEVEL, FLOW[:40], HALF)
    early.save(path := tmp_path / "nile.json")
    later = early.update(FLOW[40:])
    assert_evidence(later, nile()[0][-1], 0.2)
    assert later.history.iloc[:40].equals(early.history)
    for stored in (nm.load_posterior(path), pickle.loads(pickle.dumps(early))):
        assert stored.log_evidence == early.log_evidence
        pd.testing.assert_frame_equal(stored.update(FLOW[40:]).history, later.history)


def test_a_prior_that_is_code_must_be_given_again(tmp_path):
    own = {"level.variance": lambda v: -v / 2000}
    smc(LEVEL, FLOW[:20], own, 50).save(path := tmp_path / "own.json")
    stored = nm.load_posterior(path)
    with pytest.raises(ValueError, match="is code"):
        stored.update(900.0)
    with pytest.raises(ValueError, match="not those under which"):
        stored.update(900.0, priors=HALF)
    assert len(stored.update(900.0, priors=own).history) == 21


def test_volatility_under_a_particle_filter_has_the_evidence_of_the_grid(monkeypatch, tmp_path):
    closes = nm.datasets.load("sp500")["close"]
    y = (100 * np.log(closes).diff())["2008-01-03":].iloc[:90]
    assert y.iloc[0] == 0  # whose density has no bound under this prior
    model = nm.Model(nm.AR1(0.03, 0.95), family=nm.StochasticVolatility())
    given, sd = (
        {"ar1.variance": priors.OnSD(priors.StudentT(3, 0, 0.3))},
        np.linspace(0.01, 0.9, 40),
    )
    logs = [model.loglik(y, method=nm.Grid(1e-3), params={"ar1.variance": s**2}).value for s in sd]
    exact = logsumexp(logs + stats.t(3, 0, 0.3).logpdf(sd)) + math.log(2 * (sd[1] - sd[0]))
    early = smc(model, y[:70], given, 200, loglik_variance=0.03)
    later = early.update(y[70:])
    assert_evidence(later, exact, 0.2)
    assert later.method.particles > 32
    # A stored posterior has no filters, and runs them again to the same numbers on other threads.
    monkeypatch.setattr("nilometer.bayes.population.WORTH_A_THREAD", 0.0)
    monkeypatch.setenv("NILOMETER_THREADS", "3")
    early.save(path := tmp_path / "volatility.json")
    assert np.allclose(nm.load_posterior(path).update(y[70:]).draws, later.draws, 1e-9)


def test_both_modes_are_found_in_their_proportions():
    model = nm.MatrixModel(
        lambda b: nm.LinearGaussian(Z=b, H=0.1, T=0.5, Q=1), parameters=["b"], start={"b": 1.0}
    )
    y = model.simulate(60, params={"b": 2.0}, seed=1).y
    b = smc(model, y, {"b": priors.Normal(0.5, 2)}, 200).draws["b"]
    # The likelihood is even, so the odds of the modes are those of the prior.
    share = np.mean(1 / (1 + np.exp(abs(b) / 4)))
    assert abs((b < 0).mean() - share) < 4 * 0.5 / 100**0.5 and abs(b).min() > 1


def test_an_improper_prior_gives_a_posterior_but_no_evidence(learned):
    flat = smc(LEVEL, FLOW, {"level.variance": priors.Flat()})
    v = np.linspace(1, 30_000, 300)
    logs = np.array(
        [LEVEL.loglik(FLOW.to_numpy(float), params={"level.variance": x}).value for x in v]
    )
    assert abs(flat.mean.iloc[0] - v @ np.exp(logs - logsumexp(logs))) < 4 * flat.mcse.iloc[0]
    assert flat.history.iloc[0].isna().all()
    with pytest.raises(ValueError, match=r"'flat' cannot be ranked.*level.variance is improper"):
        nm.compare({"proper": learned, "flat": flat})


def test_posteriors_are_ranked_only_if_their_diffuse_states_agree(learned):
    still = smc(nm.Model(nm.Level(0.0)), FLOW, draws=50)
    table = nm.compare({"still": still, "moving": learned})
    assert list(table.index) == ["moving", "still"] and table["probability"].iloc[0] > 0.99
    assert table["log_evidence"].iloc[0] == learned.log_evidence.value
    for other in (nm.Model(nm.Trend(1.0, 0.0)), nm.Model(nm.Level(0.01), transform="log")):
        with pytest.raises(ValueError, match="diffuse states differ"):
            nm.compare([learned, smc(other, FLOW, draws=50)])
    with pytest.raises(ValueError, match="sampler='smc'"):
        nm.compare([learned, LEVEL.sample_posterior(FLOW, draws=10, burn_in=10, chains=1)])


def test_dates_gaps_and_known_inputs_reach_each_stretch():
    table = nm.datasets.load("seatbelts")
    y = np.log(table["drivers"]).drop(table.index[[30, 100]])
    parts = nm.Level(), nm.Regression(table[["petrol_price"]]), nm.Intervention("1983-02")
    model = nm.Model(*parts, family=nm.Gaussian(0.01))
    posterior = smc(model, y[:180], draws=50).update(y[180:])
    assert posterior.log_predictive.index.equals(y.index)
    exact = model.loglik(y, params=posterior.draws.iloc[0].to_dict()).value
    assert posterior.loglik.iloc[0] == pytest.approx(exact, abs=1e-6)


@pytest.mark.parametrize("option", [{"proposal": "block"}, {"checkpoint": "run.npz"}])
def test_options_of_chains_are_refused(option):
    with pytest.raises(ValueError, match="takes no"):
        smc(LEVEL, FLOW, **option)


def test_zero_returns_count_as_they_do_in_the_likelihood_in_any_units():
    """The evidence of two independent series is the product of theirs, by the grid."""
    one = nm.Model(nm.AR1(None, 0.5, 0.3), family=nm.StochasticVolatility())
    y = one.simulate(8, params={"ar1.intercept": 0.0}, seed=1).y.ravel()
    y[[0, 5]] = 0.0
    small = one.loglik(y / 1000, method=nm.Grid(), params={"ar1.intercept": -6.9}).value
    prior, axis = priors.Normal(0, 0.3), np.linspace(-1.5, 1.5, 21)
    logs = [
        one.loglik(y, method=nm.Grid(), params={"ar1.intercept": x}).value + prior.log_density(x)
        for x in axis.tolist()
    ]
    known = {"intercept.b": -6.9, "variance.a": 0.3, "variance.b": 0.3, "covariance.a.b": 0.0}
    frame = pd.DataFrame({"a": y, "b": y / 1000})
    both = nm.Model(nm.AR1(phi=0.5), family=nm.StochasticVolatility(), series=["a", "b"])
    both = both.with_params({f"ar1.{name}": value for name, value in known.items()})
    found = smc(both, frame, {"ar1.intercept.a": prior}, 50, method=nm.Bootstrap(256, qmc=True))
    assert_evidence(found, small + logsumexp(logs) + math.log(0.15), 0.15)


def test_a_mode_that_the_early_data_rule_out_brings_a_warning_and_an_honest_error():
    # The first 48 values show two close regimes, and only the last 24 the one that lies far below.
    rng = np.random.default_rng(1)
    means = np.r_[np.resize([1.0] * 8 + [0.0] * 8, 48), np.resize([-2.0] * 6 + [0.5] * 6, 24)]
    y = means + 0.25 * rng.standard_normal(72)
    y[48:] += 0.5 * rng.standard_normal(24)
    learn = functools.partial(nm.Regimes(2).sample_posterior, sampler="smc", draws=60)
    with pytest.warns(nm.ConvergenceWarning, match="evidence seems too low"):
        found = learn(y).log_evidence
    # A stationary chain of two regimes is reversible, so the reversed data have the same evidence.
    right = learn(y[::-1]).log_evidence
    assert right.se < 1 and found.value == pytest.approx(right.value, abs=3 * found.se)
