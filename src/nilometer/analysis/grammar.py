"""Parse text such as `trend+seasonal(12, variance=0)` into terms. Nothing is evaluated."""

import re
from typing import NamedTuple

Value = int | float | str | bool | None

_NAME = re.compile(r"\s*([A-Za-z][A-Za-z0-9_-]*)\s*")
_ARGUMENT = re.compile(
    r"""\s*(?:(?P<key>[A-Za-z][A-Za-z0-9_-]*)\s*=\s*)?
    (?:"(?P<double>[^"]*)"|'(?P<single>[^']*)'|(?P<bare>[^\s,()='"][^,()='"]*))
    \s*(?P<end>[,)])""",
    re.VERBOSE,
)
_EMPTY = re.compile(r"\s*\)")
_WORDS: dict[str, Value] = {"?": None, "true": True, "false": False}


class Term(NamedTuple):
    name: str
    positional: tuple[Value, ...]
    named: dict[str, Value]


def parse(text: str) -> list[Term]:
    """The terms of `name(value, key=value) + name + …`. Names come in lower case."""
    terms, at = [], 0
    while True:
        if not (name := _NAME.match(text, at)):
            raise _expected("a name", text, at)
        at = name.end()
        term = Term(name[1].lower().replace("_", "-"), (), {})
        if text.startswith("(", at):
            term, at = _arguments(term, text, at + 1)
        terms.append(term)
        at = len(text) - len(text[at:].lstrip())
        if at == len(text):
            return terms
        if text[at] != "+":
            raise _expected("+", text, at)
        at += 1


def _arguments(term: Term, text: str, at: int) -> tuple[Term, int]:
    if empty := _EMPTY.match(text, at):
        return term, empty.end()
    while found := _ARGUMENT.match(text, at):
        value = _value(found["bare"]) if found["bare"] else found["double"] or found["single"] or ""
        if found["key"] is None:
            if term.named:
                raise _expected("name=value", text, at)
            term = term._replace(positional=(*term.positional, value))
        elif (key := found["key"].lower().replace("-", "_")) in term.named:
            raise ValueError(f"{text!r} gives {key} twice")
        else:
            term.named[key] = value
        at = found.end()
        if found["end"] == ")":
            return term, at
    raise _expected("a value and then , or )", text, at)


def _value(word: str) -> Value:
    word = word.strip()
    if re.fullmatch(r"[+-]?[0-9]{1,18}", word):
        return int(word)
    if re.fullmatch(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?", word):
        return float(word)
    return _WORDS.get(word.lower(), word)


def _expected(what: str, text: str, at: int) -> ValueError:
    place = f"at {text[at:].strip()!r}" if text[at:].strip() else "at the end"
    return ValueError(
        f"cannot read {text!r}: expected {what} {place}. Write it like trend+seasonal(12)+cycle"
    )
