import re
from pathlib import Path

import pytest
import yaml

WORKFLOW = Path(__file__).parents[2] / "workflow"


@pytest.mark.parametrize("path", sorted(WORKFLOW.glob("rules/*.smk")), ids=lambda path: path.stem)
def test_each_rule_with_a_command_declares_its_log_and_its_needs(path):
    rules = re.split(r"^ *(?:rule|checkpoint)\b.*:$", path.read_text(), flags=re.MULTILINE)[1:]
    commands = [rule for rule in rules if "shell:" in rule]
    assert commands
    for rule in commands:
        assert all(word in rule for word in ("log:", "threads:", "mem_mb=", "runtime=")), rule


def test_the_pages_have_every_figure_of_kahali_and_scholte():
    numbers = [
        int(block["figure"][3:5])
        for study in ("nile", "cycles", "boat_race", "volatility")
        for block in yaml.safe_load((WORKFLOW / f"report/{study}.yaml").read_text())["content"]
        if "figure" in block
    ]
    assert numbers == list(range(1, 30))
