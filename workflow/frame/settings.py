"""Load the config in its layers and check it against the schemas, before any job starts."""

import contextlib
import difflib
import json
import math
from pathlib import Path
from typing import Any

import yaml
from jsonschema import Draft202012Validator, FormatChecker, ValidationError
from snakemake.exceptions import WorkflowError

FORMAT = 1
_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


def _read(path: Path) -> dict[str, Any]:
    try:
        content = yaml.load(path.read_text(encoding="utf-8-sig"), _Loader) or {}
    except (yaml.YAMLError, ValueError) as error:
        raise WorkflowError(f"{path} is not valid YAML: {error}") from None
    if not isinstance(content, dict):
        raise WorkflowError(f"{path} must hold keys and values")
    return content


def _merge(*layers: dict[str, Any]) -> dict[str, Any]:
    merged: dict[str, Any] = {}
    for layer in layers:
        for key, value in layer.items():
            both = isinstance(value, dict) and isinstance(merged.get(key), dict)
            merged[key] = _merge(merged[key], value) if both else value
    return merged


def load(base: Path, overrides: dict[str, Any]) -> dict[str, Any]:
    """The shipped config, under the working folder's, the smoke sizes and the command line's."""
    layers = [_read(base / "config.yaml")]
    if (own := Path("config.yaml")).is_file() and not own.samefile(base / "config.yaml"):
        layers.append(_read(own))
    if str(_merge(*layers, overrides).get("smoke")).lower() == "true":
        layers.append(_read(base / "workflow/profiles/smoke/sizes.yaml"))
    # Through JSON, so that dates become text and the config is plain data.
    config = json.loads(json.dumps(_merge(*layers, overrides), default=str))

    if str(config.get("format")) != str(FORMAT):
        raise WorkflowError(
            f"The config has format: {config.get('format')}, but this version of nilometer reads "
            f"format: {FORMAT}"
        )
    schema = _schema(base)
    config = _coerce(config, schema, schema["$defs"])
    validator = Draft202012Validator(schema, format_checker=FormatChecker(["date"]))
    problems = [text for error in validator.iter_errors(config) for text in _describe(error)]
    if problems:
        raise WorkflowError("The config is not valid:\n  " + "\n  ".join(sorted(set(problems))))
    return config


def _schema(base: Path) -> dict[str, Any]:
    schema = _read(base / "workflow/schemas/_config.yaml")
    for path in sorted(base.glob("workflow/schemas/[!_]*.yaml")):
        schema["properties"][path.name.partition(".")[0]] = _read(path)
    names = sorted(path.stem for path in base.glob("workflow/rules/[!_]*.smk"))
    schema["properties"]["studies"] = {
        "if": {"type": "array"},
        "then": {"items": {"enum": names}, "uniqueItems": True},
        "else": {"enum": ["all"]},
    }
    _close(schema)
    return schema


def _close(node: Any) -> None:
    """Unless it says otherwise, an object needs all of its keys and takes no others."""
    if isinstance(node, dict):
        if node.get("type") == "object" and "properties" in node:
            node.setdefault("additionalProperties", False)
            node.setdefault("required", list(node["properties"]))
        node = list(node.values())
    if isinstance(node, list):
        for child in node:
            _close(child)


def _coerce(value: Any, schema: Any, definitions: dict[str, Any]) -> Any:
    """Give numbers their type: YAML reads 1e-6 as text, and `--config` every nested value."""
    if not isinstance(schema, dict):
        return value
    schema = definitions.get(schema.get("$ref", "").rpartition("/")[2], {}) | schema
    if isinstance(value, dict):
        known, other = schema.get("properties", {}), schema.get("additionalProperties")
        return {k: _coerce(v, known.get(k, other), definitions) for k, v in value.items()}
    if isinstance(value, list):
        return [_coerce(item, schema.get("items"), definitions) for item in value]
    types = schema.get("type", [])
    if value in ("null", "None") and "null" in types:
        return None
    if isinstance(value, str) and "boolean" in types:
        return {"true": True, "false": False}.get(value.lower(), value)
    numeric = "number" in types or "integer" in types
    if numeric and isinstance(value, str | float) and "string" not in types:
        with contextlib.suppress(ValueError):
            number = float(value)
            if not math.isfinite(number):
                return str(value)  # which the schema refuses
            return int(number) if number.is_integer() and "integer" in types else number
    if type(value) is int and types == "number":
        return float(value)  # so that 2 and 2.0 are one setting
    return value


def _describe(error: ValidationError) -> list[str]:
    place = "".join(f"{part}." for part in error.absolute_path)
    if error.validator == "required":
        return [f"{place}{k} is missing" for k in error.validator_value if k not in error.instance]
    if error.validator != "additionalProperties":
        return [f"{place.rstrip('.')}: {error.message}"]
    known = list(error.schema.get("properties", {}))
    problems = []
    for key in set(error.instance) - set(known):
        close = difflib.get_close_matches(key, known, n=1)
        hint = f"did you mean {place}{close[0]}?" if close else f"known keys: {', '.join(known)}"
        problems.append(f"unknown key {place}{key}; {hint}")
    return problems
