"""Does the default fit find the maximum? `python -m benchmarks.optimum`

On each simulated structural model the rivals are statsmodels' default fit and ten restarts from
random values. The restarts share no code with our search: they are scipy's L-BFGS-B in
coordinates of their own. Every estimate is scored by the same exact diffuse log-likelihood.
"""

import json
import math
import time
import warnings
from pathlib import Path
from typing import Any

import click
import numpy as np
from benchmarks.structural_cases import Problem, draw_problem, draw_values, our_values, peer_model
from scipy.optimize import minimize
from tqdm import tqdm

MARGIN = 1e-3
RESTARTS = 10


def height(problem: Problem, values: dict[str, float]) -> float:
    try:
        return problem.model.loglik(problem.y, params=values).value
    except ValueError:  # an estimate outside the parameter space
        return -math.inf


def restart(problem: Problem, rng: np.random.Generator) -> float:
    size = float(np.nanvar(np.diff(problem.y)))
    start = draw_values(problem.model, rng, size)

    def natural(x: np.ndarray) -> dict[str, float]:
        values = dict(zip(start, x.tolist(), strict=True))
        values |= {name: size * math.exp(u) for name, u in values.items() if "variance" in name}
        if "cycle.period" in values:
            values["cycle.period"] = 2 * math.pi / values["cycle.period"]
        if "arma.ar2" in values:
            values["arma.ar1"] *= 1 - values["arma.ar2"]
        return values

    def coordinate(name: str, value: float) -> tuple[float, tuple[float, float]]:
        if "variance" in name:
            return math.log(value / size), (-35, 6)
        if name == "cycle.period":
            return 2 * math.pi / value, (1e-3, math.pi - 1e-3)
        if name == "arma.ar1":
            value /= 1 - start.get("arma.ar2", 0.0)
        return value, (1e-6 if name == "cycle.damping" else -1 + 1e-6, 1 - 1e-6)

    first, bounds = zip(*(coordinate(*item) for item in start.items()), strict=True)
    base = height(problem, start)
    found = minimize(
        lambda x: min(base - height(problem, natural(x)), 1e10),
        first,
        method="L-BFGS-B",
        bounds=bounds,
    )
    return height(problem, natural(found.x))


def rivals(seed: int) -> dict[str, float]:
    problem, rng = draw_problem(seed), np.random.default_rng([seed, 1])
    peer = peer_model(problem)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            theirs = our_values(problem, peer, peer.fit(disp=False, return_params=True))
        except np.linalg.LinAlgError:
            theirs = {}
    return {
        "statsmodels": height(problem, theirs),
        "restarts": max(restart(problem, rng) for _ in range(RESTARTS)),
    }


def compare(seed: int, known: dict[str, Any]) -> dict[str, Any]:
    problem, began = draw_problem(seed), time.process_time()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fit = problem.model.fit(problem.y)
    ours = {"ours": fit.loglik.value, "seconds": time.process_time() - began}
    if str(seed) not in known:
        known[str(seed)] = rivals(seed)
    return {"seed": seed, "converged": fit.convergence.converged, **ours, **known[str(seed)]}


@click.command(help=__doc__)
@click.option("--models", default=200, show_default=True)
@click.option("--first-seed", default=0, show_default=True)
@click.option("--rivals", "store", type=Path, help="Keep the rivals' results in this JSON file.")
def main(models: int, first_seed: int, store: Path | None) -> None:
    known = json.loads(store.read_text()) if store and store.exists() else {}
    seeds = range(first_seed, first_seed + models)
    rows = [compare(seed, known) for seed in tqdm(seeds, disable=None)]
    if store:
        store.write_text(json.dumps(known))
    short = 0
    for row in rows:
        if (gap := max(row["statsmodels"], row["restarts"]) - row["ours"]) > MARGIN:
            click.echo(f"seed {row['seed']}: {gap:.4f} below the best rival")
            short += 1
    click.echo(f"Of {models} models, more than {MARGIN:g} below the best of the others:")
    for name in ("ours", "statsmodels", "restarts"):
        best = (max(row["ours"], row["statsmodels"], row["restarts"]) for row in rows)
        count = sum(top - row[name] > MARGIN for top, row in zip(best, rows, strict=True))
        click.echo(f"  {name:<12}{count:>4}")
    click.echo(f"Our fits that warn of no convergence: {sum(not r['converged'] for r in rows)}")
    click.echo(f"Our median time: {1e3 * np.median([row['seconds'] for row in rows]):.0f} ms")
    raise SystemExit(short > 0)


if __name__ == "__main__":
    main()
