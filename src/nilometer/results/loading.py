"""Saved fits, posteriors and online states, read back and checked."""

import dataclasses
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from nilometer.core.errors import NilometerWarning
from nilometer.core.method import Method
from nilometer.data.cycles import for_seasons
from nilometer.data.observations import is_pandas, observe
from nilometer.estimation.maximum import Convergence
from nilometer.io.files import PathLike
from nilometer.results.fit import Fit
from nilometer.results.online import Online, resumed
from nilometer.results.origin import Origin
from nilometer.results.posterior import Posterior
from nilometer.results.protocol import ModelProtocol
from nilometer.results.records import LogLikelihood, read_only
from nilometer.results.storage import probes
from nilometer.results.storage.encoding import decode, decode_each, encode_each
from nilometer.results.storage.migration import on_time_axis
from nilometer.results.storage.saving import POSTERIOR_VERSION, VERSION, read

_DAMAGE = (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError)


def _content(path: PathLike, kind: str, version: int, model: Any) -> dict[str, Any]:
    """The file's content, once it is clear that the file or the caller gives a model."""
    if model is not None and not isinstance(model, ModelProtocol):
        raise TypeError(f"model must be a model such as nm.Model(...), not {model!r}")
    content = read(Path(path), kind, version)
    if model is None and isinstance(content.get("model"), str):
        raise ValueError(
            f"{path}: the model uses {content['model']}, which is code and so was not saved. "
            f"Give the same model again: load_{kind}(path, model=...)"
        )
    return content


@contextmanager
def _unless_damaged(path: PathLike, what: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise ValueError(f"{path} is a damaged {what}: {cause}") from None


def load_fit(path: PathLike, model: ModelProtocol | None = None) -> Fit[Any]:
    """Read a fit that `Fit.save` wrote. The file holds only data, so no code of its author runs.

    Parameters
    ----------
    path : path
        The file.
    model : model, optional
        The same model again, if it holds functions or classes of your own, which are not saved. It
        takes the saved values, and must give the saved likelihood.

    Returns
    -------
    Fit
        The fit, with its data.

    Examples
    --------
    >>> import nilometer as nm
    >>> fit = nm.Model(nm.Level()).fit(nm.datasets.load("nile")["flow"])
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     fit.save(path := pathlib.Path(folder, "nile.json"))
    ...     nm.load_fit(path).aic == fit.aic
    True
    """
    content = _content(path, "fit", VERSION, model)
    with _unless_damaged(path, "fit"):
        params = decode_each(content["params"])
        fit = _assemble(content, model)
    own_method = isinstance(content["method"], str)
    if own_method:
        warnings.warn(
            f"{path}: the method uses {content['method']}, which is code and so was not saved. "
            f"{fit.method!r} takes its place, unless a call gives method=",
            NilometerWarning,
            stacklevel=2,
        )
    if model is not None:
        is_by_row = content["version"] < 3 and fit._data.may_slip
        saved = dataclasses.replace(fit, _data=fit._data.as_rows()) if is_by_row else fit
        fit = dataclasses.replace(
            _with_values(saved, params, path, not own_method), _data=fit._data
        )
    return dataclasses.replace(fit, _data=on_time_axis(fit.model, fit._data))


def _assemble(content: dict[str, Any], given: Any) -> Fit:
    model = decode(content["model"]) if given is None else given
    method = decode(content["method"])
    if isinstance(method, str):
        method = model._choose(None, "fit")
    if not (isinstance(model, ModelProtocol) and isinstance(method, Method)):
        raise ValueError("it holds no model or no method")
    y = decode(content["data"])
    if content.get("by_row"):
        y.attrs["frequency"] = "irregular"
    if content["version"] == 1 and is_pandas(y):  # Format 1 took each row as one step.
        columns = (y.name,) if y.ndim == 1 else tuple(y.columns)
        data = observe(y.to_numpy())._replace(index=y.index, columns=columns)
    else:
        data = model._read(y)
    if columns := decode(content.get("columns")):  # of a frame that had no dates
        data = data._replace(columns=tuple(columns))
    model = model if given is None else model._bound(data)
    if content["version"] >= 3:
        data = (
            model._observe(data)
            if given is None
            else for_seasons(data, getattr(model, "_seasons", ()))
        )
    elif given is None and not data.may_slip:
        data = model._observe(data)
    estimates = {
        str(name): float(value) for name, value in decode_each(content["estimates"]).items()
    }
    if (cov := decode(content["cov"])) is not None:
        cov = np.reshape(cov, (len(estimates), len(estimates)))
    loglik = decode_each(content["loglik"])
    return (model._traits.fit or Fit)(
        model,
        method,
        int(content["seed"]),
        LogLikelihood(float(loglik["value"]), float(loglik["se"]), loglik["ess"]),
        Convergence(**decode_each(content["convergence"])),
        data,
        estimates,
        cov,
        _fitted_steps=int(content.get("fitted_steps") or 0) or None,
    )


def _with_values(fit: Fit, params: dict[str, float], path: PathLike, verify: bool) -> Fit:
    """The fit with the saved values in the user's model, once that has proved to be the same."""
    if set(fit.model.params) != set(params):
        raise ValueError(
            f"{path} has the parameters {', '.join(params)}, but the model that was given has "
            f"{', '.join(fit.model.params)}"
        )
    model = fit.model.with_params(params)
    found = model.loglik(fit._data, method=fit.method, seed=fit.seed).value
    if verify and probes.differ([found, 0.0], [fit.loglik.value, fit.loglik.se]):
        raise ValueError(
            f"the model that was given is not the one fitted in {path}: its log-likelihood is "
            f"{found:.4f}, and the saved one {fit.loglik.value:.4f}"
        )
    return dataclasses.replace(fit, model=model)


def load_posterior(path: PathLike, model: ModelProtocol | None = None) -> Posterior[Any]:
    """Read a posterior that `Posterior.save` wrote. No code of the file's author runs.

    Parameters
    ----------
    path : path
        The file.
    model : model, optional
        The same model again, if it holds functions or classes of your own, which are not saved. It
        must give the saved likelihood.

    Returns
    -------
    Posterior
        The draws, with their model and data.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import nilometer as nm
    >>> posterior = nm.Model(nm.Level()).sample_posterior(nm.datasets.load("nile"), draws=200)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     posterior.save(path := pathlib.Path(folder, "nile.json"))
    ...     nm.load_posterior(path).draws.equals(posterior.draws)
    True
    """
    content = _content(path, "posterior", POSTERIOR_VERSION, model)
    if model is not None and encode_each(model.params) != content.get("params"):
        raise ValueError(
            f"the model that was given is not the one in {path}, whose parameters are "
            f"{content.get('params')}"
        )
    with _unless_damaged(path, "posterior"):
        posterior, saved = _posterior_of(content, model, path), decode(content.get("probe"))
    if model is not None and (saved or not posterior._data.may_slip):
        # A file of version 0.2.0 has no probe, so use the sampler's log-likelihood at that draw.
        error = float(np.fmax(posterior.loglik_variance, 1.0)) ** 0.5 * posterior.method.random
        saved = saved or [float(posterior._loglik[0, -1]), error]
        _check_same(probes.of_posterior(posterior), saved, path)
    return posterior


def _check_same(found: list[float] | None, saved: Any, path: PathLike) -> None:
    if probes.differ(found, saved):
        raise ValueError(
            f"the model that was given is not the one in {path}: at the saved values its "
            f"log-likelihood is {(found or [np.nan])[0]:.4f}, and the saved one {saved[0]:.4f}"
        )


def _posterior_of(content: dict[str, Any], model: Any, path: PathLike) -> Posterior[Any]:
    model = decode(content["model"]) if model is None else model
    y, names = decode(content["data"]), tuple(map(str, content["names"]))
    if content["by_row"]:
        y.attrs["frequency"] = "irregular"
    data = model._observe(model._read(y))
    model = model._bound(data)._with_coefficients(list(names))
    method, screen = decode(content["method"]), decode(content["screen"])
    if isinstance(method, str):
        named, method = method, model._choose(None, "posterior")
        if named != type(method).__name__:
            warnings.warn(
                f"{path}: the method uses {named}, which is code and so was not saved. {method!r} "
                "takes its place, unless a call gives method=",
                NilometerWarning,
                stacklevel=3,
            )
    draws, loglik, acceptance = (
        read_only(np.array(decode(content[key]), float))
        for key in ("draws", "loglik", "acceptance")
    )
    free = [p.name for p in model._parameters + method.parameters if p.value is None]
    free = [name for name in free if name not in model._tied]
    if list(names) != free or draws.shape != (*loglik.shape, len(names)) or loglik.ndim != 2:
        raise ValueError("its draws do not match the free parameters of its model")
    if acceptance.shape != (len(names),) or not np.isfinite(draws).all():
        raise ValueError("its draws are incomplete")
    seed, variance = int(content["seed"]), float(decode(content["loglik_variance"]))
    screen = screen if isinstance(screen, Method) else None
    parts = model, data, draws, loglik, acceptance, screen, content["priors"]
    if (learned := content.get("learned")) is not None:
        from nilometer.results.storage.learned import decoded

        learned = decoded(learned, len(data.values), loglik.size, len(names))
    return Posterior(names, method, seed, variance, *parts, learned)


def load_online(path: PathLike, model: ModelProtocol | None = None) -> Online:
    """Read a state that `Online.save` wrote. It goes on with the numbers that it would have had.

    Parameters
    ----------
    path : path
        The file.
    model : model, optional
        The same model again, if it holds functions or classes of your own, which are not saved.

    Returns
    -------
    Online
        The state.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import nilometer as nm
    >>> state = nm.Model(nm.Level(1.0), family=nm.Gaussian(2.0)).online().update(3.0)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     state.save(path := pathlib.Path(folder, "state.json"))
    ...     nm.load_online(path).update(6.0).mean
    array([4.8])
    """
    from nilometer.results.storage import online

    content = _content(path, "online", online.VERSION, model)
    with _unless_damaged(path, "online state"):
        own, params = decode(content["model"]) if model is None else model, content["params"]
        data, state = online.window_of(content, own), online.state_of(content)
        own = own._bound(data) if len(data.values) else own
        method, residual = decode(content["method"]), decode(content["residual"])
        saved, numbers = (
            content["description"],
            (int(content["seed"]), state, decode(content["jacobian"])),
        )
    if isinstance(method, str):
        raise ValueError(f"{path}: the method uses {method}, which is code and so was not saved")
    if model is not None:
        given = encode_each({k: v for k, v in own.params.items() if v is not None})
        is_same = own.params.keys() == params.keys() and all(params[k] == given[k] for k in given)
        if not is_same or online.description(own) != saved:
            raise ValueError(
                f"the model that was given is not the one in {path}, which is "
                f"{', '.join(saved)} with the parameters {params}"
            )
        own, held = own.with_params(decode_each(params)), decode_each(content["inputs"])
        own = own._with_inputs(held) if held else own
        found = probes.of_origin(Origin(own, data, method, *numbers))
        _check_same(found, decode(content.get("probe")), path)
    return resumed(Origin(own, data, method, *numbers), content["provisional"], residual)
