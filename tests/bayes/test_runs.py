"""Results, threads, progress and checkpoints."""

import dataclasses
import json
import pickle

import numpy as np
import pandas as pd
import pytest

import nilometer as nm
from nilometer import priors
from nilometer.bayes import running
from nilometer.bayes.chain import Chain
from nilometer.bayes.diagnostics import summarize

pytestmark = pytest.mark.filterwarnings("ignore:the chains have not mixed")

MODEL = nm.Model(nm.Level())
Y = pd.Series(np.random.default_rng(0).standard_normal(30).cumsum(), range(1990, 2020))
PRIORS = dict.fromkeys(MODEL.params, priors.InverseGamma(3, 2))


def sample(y=Y, model=MODEL, **options):
    settings = {"priors": PRIORS, "draws": 60, "burn_in": 120, "chains": 2, "thin": 2}
    return model.sample_posterior(y, **settings | options)


def assert_same(a, b):
    assert a.draws.equals(b.draws) and a.loglik.equals(b.loglik)
    assert a.acceptance.equals(b.acceptance)


def test_the_result_is_consistent_immutable_and_picklable():
    found = sample()
    draws = found.draws
    assert draws.index.levshape == (2, 60) and list(draws) == list(PRIORS)
    assert found.loglik[1, 7] == pytest.approx(MODEL.loglik(Y, params=draws.loc[1, 7]).value)
    assert found.model.params == draws.mean().to_dict()
    table = found.summary(0.5)
    assert table["lower"].to_numpy() == pytest.approx(draws.quantile(0.25).to_numpy())
    assert table["mcse"].to_numpy() == pytest.approx((found.sd / found.ess**0.5).to_numpy())
    exported = found.to_arviz().posterior["noise.variance"].to_numpy()
    assert (exported.ravel() == draws["noise.variance"]).all()
    draws.iloc[:] = 0.0
    assert (found.draws > 0).all(axis=None)
    with pytest.raises(dataclasses.FrozenInstanceError):
        found.seed = 3
    assert_same(found, pickle.loads(pickle.dumps(found)))
    assert [axes.get_title("left") for axes in found.plot().axes[::2]] == [
        *PRIORS,
        "log-likelihood",
    ]


def test_thinning_keeps_every_so_many():
    every = sample(thin=1, draws=120)
    assert (every.draws.to_numpy()[1::2] == sample().draws.to_numpy()).all()
    moved = (every.draws.groupby("chain").diff().dropna() != 0).mean()
    assert sample().acceptance.to_numpy() == pytest.approx(moved.to_numpy(), abs=1 / 119)


def test_inefficiency_of_an_autoregression():
    from scipy.signal import lfilter

    x = lfilter([1], [1, -0.8], np.random.default_rng(1).standard_normal((2, 50_000, 1)), axis=1)
    assert summarize(x, ["x"]).loc["x", "inefficiency"] == pytest.approx(1.8 / 0.2, rel=0.12)
    assert summarize(x[:1], ["x"]).loc["x", "rhat"] < 1.01


def test_states_carry_the_uncertainty_of_the_parameters():
    found = sample(draws=200)
    paths = found.sample_states(400, seed=1)[:, :, 0]
    smoothed = [MODEL.smooth(Y.to_numpy(), params=row) for _, row in found.draws.iterrows()]
    means = np.array([states.mean[:, 0] for states in smoothed])
    variance = np.mean([states.variance[:, 0] for states in smoothed], axis=0) + means.var(axis=0)
    assert abs(paths.mean(axis=0) - means.mean(axis=0)).max() < 4.5 * np.sqrt(variance.max() / 400)
    assert paths.var(axis=0).mean() == pytest.approx(variance.mean(), rel=0.08)


@pytest.mark.parametrize("sampler", ["metropolis", "gibbs"])
def test_draws_depend_on_the_seed_and_not_on_threads(monkeypatch, sampler):
    monkeypatch.setenv("NILOMETER_THREADS", "1")
    alone = sample(sampler=sampler)
    monkeypatch.setenv("NILOMETER_THREADS", "2")
    monkeypatch.setattr(running, "WORTH_A_THREAD", 0.0)
    monkeypatch.setattr(running, "ROUND_SECONDS", 0.002)
    assert_same(alone, sample(sampler=sampler))
    assert not alone.draws.equals(sample(sampler=sampler, seed=1).draws)
    assert not alone.draws.loc[0].equals(alone.draws.loc[1])


def test_the_progress_bar_shows_when_asked(capsys):
    sample()
    assert capsys.readouterr().err == ""
    sample(progress=True)
    assert "480/480" in capsys.readouterr().err


@pytest.mark.parametrize("stop", [75, 171])
@pytest.mark.parametrize("options", [{}, {"proposal": "single"}, {"sampler": "gibbs"}], ids=str)
def test_an_interrupted_run_resumes_to_the_same_draws(tmp_path, monkeypatch, stop, options):
    path, iterate, count = tmp_path / "run", Chain._iterate, []

    def interrupted(chain):
        iterate(chain)
        count.append(1)
        if len(count) == 2 * stop:
            raise KeyboardInterrupt

    whole = sample(**options)
    monkeypatch.setattr(running, "ROUND_SECONDS", 0.0)
    monkeypatch.setattr(Chain, "_iterate", interrupted)
    with pytest.raises(KeyboardInterrupt):
        sample(checkpoint=path, **options)
    assert_same(whole, sample(checkpoint=path, **options))
    assert len(count) <= 480 + 2


def test_a_finished_run_can_be_lengthened_or_read_in_part(tmp_path):
    path = tmp_path / "run"
    short = sample(checkpoint=path, draws=20)
    assert_same(sample(), sample(checkpoint=path))
    stored = path.read_bytes()
    assert_same(short, sample(checkpoint=path, draws=20))
    assert path.read_bytes() == stored


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 1}, r"its seed \(0, not 1\)"),
        ({"y": Y + 1e-9}, "its data"),
        ({"burn_in": 100}, "its burn_in"),
        ({"priors": dict.fromkeys(PRIORS, priors.InverseGamma(3, 2.1))}, "other priors"),
        ({"model": nm.Model(nm.Level(), P1=10.0)}, "another model"),
    ],
)
def test_the_checkpoint_of_another_run_is_refused_and_kept(tmp_path, change, message):
    path = tmp_path / "run"
    sample(checkpoint=path, draws=1)
    stored = path.read_bytes()
    with pytest.raises(ValueError, match=message):
        sample(checkpoint=path, **change)
    assert path.read_bytes() == stored


def test_damaged_newer_and_pickled_files_are_refused(tmp_path):
    path = tmp_path / "run.npz"
    sample(checkpoint=path, draws=1)
    stored = path.read_bytes()
    with np.load(path) as file:
        arrays = dict(file)
    for content in (b"", b"year,flow\n", stored[:-40], stored[:300] + b"\1\2\3" + stored[303:]):
        path.write_bytes(content)
        with pytest.raises(ValueError, match="damaged or is not a checkpoint"):
            sample(checkpoint=path)
    np.savez(path, **arrays | {"centre": arrays["centre"].astype(object)})
    with pytest.raises(ValueError, match="damaged or is not a checkpoint"):
        sample(checkpoint=path)
    header = json.dumps(json.loads(arrays["header"].tobytes()) | {"version": 3}).encode()
    np.savez(path, **arrays | {"header": np.frombuffer(header, np.uint8)})
    with pytest.raises(ValueError, match="has format 3"):
        sample(checkpoint=path)
