"""Results know a model only by the members that `results/protocol.py` lists."""

import ast
from pathlib import Path

import nilometer.results
from nilometer.results.protocol import StructuralModel


def is_model(node):
    return getattr(node, "id", getattr(node, "attr", None)) in ("model", "_model")


def members_used(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and is_model(node.value):
            yield node.attr
        is_probe = getattr(getattr(node, "func", None), "id", None) in ("getattr", "hasattr")
        if is_probe and is_model(node.args[0]) and isinstance(node.args[1], ast.Constant):
            yield node.args[1].value


def test_results_use_no_member_of_a_model_that_the_protocols_lack():
    files = Path(nilometer.results.__file__).parent.rglob("*.py")
    used = {(f.name, name) for f in files for name in members_used(ast.parse(f.read_text("utf-8")))}
    assert len(used) > 50
    assert not {pair for pair in used if not hasattr(StructuralModel, pair[1])}
