"""A fit as plain text and as HTML."""

import math
from typing import Any

import numpy as np

from nilometer.core.start_kinds import DIFFUSE
from nilometer.results import views

# The summary omits the diagnostic tests for more series than this.
_MOST_SERIES = 6


_ESTIMATES, _TESTS = ["", "estimate", "std. error", ""], ["", "statistic", "p-value", ""]


def describe(fit: Any) -> str:
    sections = ["\n".join(f"{name:<16}{value}" for name, value in _facts(fit).items())]
    sections.append(_table(_ESTIMATES, _estimates(fit)))
    if tests := _tests(fit):
        sections.append(_table(_TESTS, tests))
    return "\n\n".join(sections)


def as_html(fit: Any) -> str:
    tables = views.rows(_ESTIMATES, _estimates(fit)), views.rows(_TESTS, _tests(fit))
    return views.view("Fit", views.facts(_facts(fit)), *tables)


def _facts(fit: Any) -> dict[str, Any]:
    loglik = f"{fit.loglik.value:.4f}"
    if fit.loglik.se:
        loglik += f" (Monte Carlo error {fit.loglik.se:.2g})"
    search = fit.convergence
    told = search.tries > 1 and not search.doubtful
    return {
        "Model": fit.model._title(),
        **({"Restrictions": "; ".join(texts)} if (texts := fit.model.restrictions) else {}),
        "Method": repr(fit.method),
        "Observations": fit.observations,
        "Log-likelihood": loglik,
        "AIC, BIC": f"{fit.aic:.2f}, {fit.bic:.2f}",
        "Search": search.message + f" ({search.agreed} of {search.tries} starts agreed)" * told,
    }


def coefficients(fit: Any, states: Any) -> dict[str, tuple[float, float]]:
    """The last value of each coefficient in the smoothed `states`, and its error.

    The spread of effects that are shrunk, as holidays are, takes their variances as known. It means
    nothing if the data have left all of them at zero. Their error is then infinite where no
    observation bears on them, and NaN where the variances are estimated at zero.
    """
    mean, sd = np.asarray(states.mean)[-1] + 0.0, np.array(states.sd)[-1]
    positions = fit.model._coefficient_states()
    for label in {states.names[i].partition(".")[0] for i in positions}:
        own = [i for i in positions if states.names[i].partition(".")[0] == label]
        free = [name for name in fit._estimates if name.partition(".")[0] == label]
        if free and not mean[own].any():
            sd[own] = math.inf if np.isinf(fit.standard_errors[free]).all() else math.nan
    return {states.names[i]: (mean[i], sd[i]) for i in positions}


def note_on_error(error: float) -> str:
    return "not identified" * math.isinf(error) + "shrunk to zero" * math.isnan(error)


def estimates(fit: Any) -> list[tuple[str, float, float, str]]:
    """Each parameter and coefficient with its value, its error (NaN if it is fixed) and a note."""
    notes = dict.fromkeys(fit.convergence.boundary, "on the boundary")
    notes |= dict.fromkeys(fit.convergence.unidentified, "not identified")
    errors = fit.standard_errors
    rows = [(name, value, errors[name], notes.get(name, "")) for name, value in fit.params.items()]
    tied = errors_of_tied(fit)
    for name, value in fit.model.params.items():
        if name in tied:
            rows.append((name, value, tied[name], "tied"))
        elif name not in errors:
            rows.append((name, value, math.nan, "fixed"))
    constants, drifting = _constant_and_drifting(fit)
    last = fit._data.place(len(fit._data.values) - 1)
    last = last.partition("(")[2].removesuffix(")") or last
    states = {k: v for k, v in fit._coefficients.items() if k not in fit.model.params}
    for name, (value, error) in (constants | states).items():
        note = "constant" * (name in constants) + f"drifts; at {last}" * (name in drifting)
        rows.append((name, value, error, note_on_error(error) or note))
    return rows


def _estimates(fit: Any) -> list[list[str]]:
    return [
        [name, f"{value:.6g}", "" if note == "fixed" else f"{error:.4g}", note]
        for name, value, error, note in estimates(fit)
    ]


def errors_of_tied(fit: Any) -> dict[str, float]:
    if not fit.model._tied:
        return {}
    ties = fit.model._ties(dict.fromkeys(fit._estimates))
    count = len(ties.free)
    variances = ties.covariance(list(ties.follow), fit._covariance[:count, :count]).diagonal()
    return {ties.parameters[i].name: v**0.5 for i, v in zip(ties.follow, variances, strict=True)}


def _constant_and_drifting(fit: Any) -> tuple[dict[str, tuple[float, float]], set[str]]:
    """The unknown constants among the states, such as a fixed level, and the states that move."""
    if not hasattr(model := fit.model, "components"):
        return {}, set()
    problem = model._problem(fit._data, model._values(model._parameters, None))
    systems = problem.by_regime() if hasattr(problem, "by_regime") else [problem.system]
    names, system = model._layout(problem).names, systems[0]
    moves = sum((s.R[-1] @ s.Q[-1] * s.R[-1]).sum(axis=1) for s in systems) > 0
    is_constant = ~moves & (np.eye(system.a1.size) == system.T[-1]).all(axis=1)
    is_constant &= system.start == DIFFUSE
    is_constant[model._coefficient_states()] = False
    found = {}
    if is_constant.any():
        states = fit.smooth()
        mean, sd = np.asarray(states.mean)[-1], np.asarray(states.sd)[-1]
        found = {names[i]: (mean[i], sd[i]) for i in np.flatnonzero(is_constant)}
    return found, {names[i] for i in np.flatnonzero(moves)}


def _tests(fit: Any) -> list[list[str]]:
    if fit._data.values.shape[1] > _MOST_SERIES:
        return []
    try:
        tests = fit.diagnostics()
    except ValueError:  # too few residuals, or a model that has none
        return []
    if tests.index.nlevels > 1:
        tests.index = [f"{', '.join(map(str, series))}: {test}" for *series, test in tests.index]
    return [[name, f"{t.statistic:.3f}", f"{t.p_value:.3f}", ""] for name, t in tests.iterrows()]


def _table(header: list[str], rows: list[list[str]]) -> str:
    width = max((len(row[0]) for row in rows), default=0)
    lines = (f"{a:<{width}}  {b:>12}  {c:>12}  {note}" for a, b, c, note in [header, *rows])
    return "\n".join(line.rstrip() for line in lines)
