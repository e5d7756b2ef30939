import os
import signal

import pandas as pd

import nilometer.errors  # noqa: F401 (library code that only this step uses)


def main(job):
    first, second = (frame["flow"] for frame in job.read_all("draws_*"))
    estimates = job.config["scale"] * pd.DataFrame({"first": first, "second": second})
    job.write("estimates", estimates)
    if os.environ.get("TOY_KILL"):
        os.killpg(0, signal.SIGKILL)  # the test starts Snakemake in a session of its own
    job.claim({"toy.mean": (estimates["first"].mean(), 0.01), "toy.years": len(first)})
