import numpy as np

from nilometer.io import read_series


def main(job):
    flow = read_series(job.inputs[0])
    noise = np.random.default_rng(job.seed()).normal(size=(job.config["draws"], len(flow)))
    job.write(job.outputs[0].stem, flow + noise.mean(axis=0))
