"""A fit as a JSON file, which holds only data: loading one runs none of its author's code.

`docs/file-formats.md` describes the format.
"""

import dataclasses
import json
import warnings
from pathlib import Path
from typing import Any

import numpy as np

import nilometer
from nilometer.errors import NilometerWarning
from nilometer.estimation.maximum import Convergence
from nilometer.io import limits
from nilometer.io.files import PathLike, atomic
from nilometer.method import Method
from nilometer.model.base import BaseModel
from nilometer.observations import Observations, observe
from nilometer.results.encoding import NotStorable, decode, decode_each, encode, encode_each
from nilometer.results.fit import Fit
from nilometer.results.records import LogLikelihood

FORMAT = "nilometer.fit"
VERSION = 1
_MEMORY_PER_BYTE = 8
_DAMAGE = (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError)


def save_fit(fit: Fit, path: PathLike) -> None:
    """Write the fit, with its data. Of a model that holds code, only the values are written."""
    data = fit._data
    try:
        content = {
            "format": FORMAT,
            "version": VERSION,
            "nilometer": nilometer.__version__,
            "estimates": encode_each(fit._estimates),
            "cov": encode(fit._cov),
            "loglik": encode_each(
                {"value": fit.loglik.value, "se": fit.loglik.se, "ess": fit.loglik.ess}
            ),
            "convergence": encode_each(dataclasses.asdict(fit.convergence)),
            "seed": encode(fit.seed),
            "params": encode_each(fit.model.params),
            "model": _unless_code(fit.model),
            "method": _unless_code(fit.method),
            "data": encode(data.like(data.values)),
        }
    except NotStorable as error:
        raise TypeError(
            f"the fit cannot be saved, since its data are labelled with a {error}; "
            "use numbers, text or dates as labels"
        ) from None
    lines = (f" {json.dumps(k)}: {json.dumps(v, allow_nan=False)}" for k, v in content.items())
    text = "{\n" + ",\n".join(lines) + "\n}\n"
    _check_size(path, len(text))
    with atomic(path) as temporary:
        temporary.write_bytes(text.encode("ascii"))


def load_fit(path: PathLike, model: Any = None) -> Fit:
    """Read what `fit.save` wrote.

    Functions and classes of your own are not saved. For a model that has any, give the same
    `model` again: it takes the saved values, and must give the saved likelihood.
    """
    if model is not None and not isinstance(model, BaseModel):
        raise TypeError(f"model must be a model such as nm.Model(...), not {model!r}")
    content = _read(Path(path))
    if model is None and isinstance(content.get("model"), str):
        raise ValueError(
            f"{path}: the model uses {content['model']}, which is code and so was not saved. "
            "Give the same model again: load_fit(path, model=...)"
        )
    try:
        params = decode_each(content["params"])
        fit = _assemble(content, model)
    except _DAMAGE as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise ValueError(f"{path} is a damaged fit: {cause}") from None
    own_method = isinstance(content["method"], str)
    if own_method:
        warnings.warn(
            f"{path}: the method uses {content['method']}, which is code and so was not saved. "
            f"{fit.method!r} takes its place, unless a call gives method=",
            NilometerWarning,
            stacklevel=2,
        )
    return fit if model is None else _with_values(fit, params, path, verify=not own_method)


def _unless_code(value: Any) -> Any:
    """The value or, if it holds a user's function or class, the name of that."""
    try:
        return encode(value)
    except NotStorable as error:
        return str(error)


def _check_size(path: PathLike, size: int) -> None:
    limits.check_bytes(f"the fit {path}", size, limits.UNPACKED_BYTES, _MEMORY_PER_BYTE)


def _read(path: Path) -> dict[str, Any]:
    _check_size(path, path.stat().st_size)
    try:
        content = json.loads(path.read_bytes())
    except (ValueError, RecursionError):
        raise ValueError(f"{path} is not a saved fit, or was cut short") from None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise ValueError(f"{path} is not a saved fit")
    if content.get("version") != VERSION:
        raise ValueError(
            f"{path} has format version {content.get('version')}, from nilometer "
            f"{content.get('nilometer')}. This is nilometer {nilometer.__version__}, which reads "
            f"version {VERSION}: upgrade it"
        )
    return content


def _assemble(content: dict[str, Any], given: Any) -> Fit:
    model = decode(content["model"]) if given is None else given
    method = decode(content["method"])
    if isinstance(method, str):
        method = model._default_method("fit")
    if not (isinstance(model, BaseModel) and isinstance(method, Method)):
        raise ValueError("it holds no model or no method")
    y = decode(content["data"])
    data: Observations = model._observe(y) if given is None else observe(y)
    estimates = {
        str(name): float(value) for name, value in decode_each(content["estimates"]).items()
    }
    cov = np.reshape(decode(content["cov"]), (len(estimates), len(estimates)))
    loglik = decode_each(content["loglik"])
    return Fit(
        model,
        method,
        int(content["seed"]),
        LogLikelihood(float(loglik["value"]), float(loglik["se"]), loglik["ess"]),
        Convergence(**decode_each(content["convergence"])),
        data,
        estimates,
        cov,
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
    # On another processor, rounding can send a particle filter down another path.
    slack = 1e-6 * (1 + abs(fit.loglik.value)) + 6 * fit.loglik.se
    if verify and not abs(found - fit.loglik.value) <= slack:
        raise ValueError(
            f"the model that was given is not the one fitted in {path}: its log-likelihood is "
            f"{found:.4f}, and the saved one {fit.loglik.value:.4f}"
        )
    return dataclasses.replace(fit, model=model)
