"""Replications of particle filters on simulated data whose likelihood is known exactly."""

import warnings

import numpy as np
import pandas as pd
from frame.job import Job

import nilometer as nm

SCHEMES = ("multinomial", "residual", "stratified", "systematic")


def models(job: Job) -> dict[str, nm.Model]:
    sv, noisy = job.config["sv"], job.config["noisy"]
    log_variance = nm.AR1(sv["mu"] * (1 - sv["phi"]), sv["phi"], sv["sigma"] ** 2)
    signal = nm.AR1(0.0, noisy["phi"], noisy["variance"])
    return {
        "sv": nm.Model(log_variance, family=nm.StochasticVolatility()),
        "noisy": nm.Model(signal, family=nm.Gaussian(noisy["noise_variance"])),
    }


def contenders(particles: int) -> dict[tuple[str, str, str], object]:
    """The filters by model, proposal and resampling."""
    found: dict[tuple[str, str, str], object] = {("sv", "bootstrap", "none"): nm.SIS(particles)}
    for scheme in SCHEMES:
        found["sv", "bootstrap", scheme] = nm.Bootstrap(particles, resampling=scheme)
    sometimes = "systematic, if ESS < M/2"
    return found | {
        ("sv", "bootstrap", sometimes): nm.Bootstrap(particles, threshold=0.5),
        ("sv", "auxiliary", "systematic"): nm.Auxiliary(particles),
        ("sv", "guided", "systematic"): nm.Guided(particles),
        ("sv", "NAIS", sometimes): nm.Guided(particles, proposal="nais", threshold=0.5),
        ("noisy", "bootstrap", "systematic"): nm.Bootstrap(particles),
        ("noisy", "guided", "systematic"): nm.Guided(particles),
        ("noisy", "fully adapted", "systematic"): nm.Adapted(particles),
    }


def simulate(job: Job) -> None:
    frames, chosen = {}, models(job)
    for name, model in chosen.items():
        y = model.simulate(job.config[name]["length"], seed=job.seed(name)).y
        exact = model.loglik_terms(y, method=nm.Grid() if name == "sv" else nm.Kalman())
        frames[name] = pd.DataFrame({"y": y, "exact": exact})
    job.write("data", pd.concat(frames, names=["model", "t"]))

    levels = tuple((np.arange(500) + 0.5) / 500)
    method = nm.Bootstrap(job.config["sv"]["particles"], resampling="multinomial", quantiles=levels)
    y = frames["sv"]["y"].to_numpy()
    quantiles = chosen["sv"].filter(y, method=method, seed=job.seed("cloud")).quantiles
    job.write("cloud", pd.Series([np.exp(q[-1, 0] / 2) for q in quantiles.values()], name="sd"))


def replicate(job: Job) -> None:
    warnings.simplefilter("ignore", nm.DegeneracyWarning)  # which is what is being shown
    data, chosen = job.read("data"), models(job)
    y = {name: data.loc[name, "y"].to_numpy() for name in chosen}

    def seeds(section: str, purpose: object) -> list[int]:
        batch, total = int(job.wildcards["batch"]), job.config[section]["replications"]
        return [job.seed((purpose, run)) for run in range(batch, total, job.config["batches"])]

    method = nm.Bootstrap(job.config["sv"]["particles"], resampling="multinomial")
    found = [
        chosen["sv"].loglik_terms(y["sv"], method=method, seed=s) for s in seeds("sv", "paths")
    ]
    errors = np.reshape(found, (-1, len(y["sv"]))) - data.loc["sv", "exact"].to_numpy()
    job.write(
        f"paths_{job.wildcards['batch']}", pd.DataFrame(errors.cumsum(axis=1).T).add_prefix("run")
    )

    rows = []
    for label, method in contenders(job.config["comparison"]["particles"]).items():
        name = label[0]
        exact = data.loc[name, "exact"].sum()
        for seed in seeds("comparison", label):
            rows.append(
                (*label, chosen[name].loglik(y[name], method=method, seed=seed).value - exact)
            )
    frame = pd.DataFrame(rows, columns=["model", "proposal", "resampling", "error"])
    job.write(f"errors_{job.wildcards['batch']}", frame)
