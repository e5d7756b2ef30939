"""The bootstrap filter of the `particles` package, served from an environment of its own.

It reads the returns and then one request a line, each as JSON, and answers with a log-likelihood.
"""

import json
import sys

import numpy as np
import particles
from particles import state_space_models


def main() -> None:
    y = np.array(json.loads(sys.stdin.readline()))
    for line in sys.stdin:
        count, seed, values = json.loads(line)
        np.random.seed(seed)
        model = state_space_models.Bootstrap(ssm=state_space_models.StochVol(**values), data=y)
        run = particles.SMC(fk=model, N=count, resampling="systematic", ESSrmin=1.0, collect="off")
        run.run()
        print(run.logLt, flush=True)


if __name__ == "__main__":
    main()
