"""The replication's report: the ledger, then a chapter per study."""

import re
import struct
from collections import Counter
from pathlib import Path
from typing import Any

from nilometer.report.page import render

VERDICTS = {
    "fails": "ours is outside the tolerance",
    "corrects": "ours matches an independent reference and the source does not",
    "replicates": "ours matches the source",
    "new": "the source prints no number, and ours matches an independent reference",
    "not comparable": "the data, settings or sizes are not those of the number",
}


def replication_page(chapters: list[dict[str, Any]], manifest: dict[str, Any], folder: Path) -> str:
    """The page for `folder`, which holds each chapter's figures and tables under its name."""
    chapters = [
        {**chapter, "content": [_block(b, folder / chapter["name"]) for b in chapter["content"]]}
        for chapter in chapters
    ]
    for chapter in chapters:
        chapter["counts"] = Counter(row["verdict"] for row in chapter["ledger"])
    return render(
        "replication.html",
        chapters=chapters,
        counts=sum((chapter["counts"] for chapter in chapters), Counter()),
        verdicts=VERDICTS,
        manifest=manifest,
    )


def _block(block: dict[str, Any], folder: Path) -> dict[str, Any]:
    if name := block.get("figure"):
        with (folder / f"figures/{name}.png").open("rb") as file:
            width, height = struct.unpack(">II", file.read(24)[16:])
        return {"label": _label("Figure", name), **block, "width": width, "height": height}
    if name := block.get("table"):
        html = (folder / f"tables/{name}.html").read_text(encoding="utf-8")
        return {"label": _label("Table", name), **block, "html": html}
    return block


def _label(kind: str, name: str) -> str:
    """The number in the name, if it has one: fig07_residuals is Figure 7."""
    number = re.match(r"(?:fig|table)0*(\d+)", name)
    return f"{kind} {number[1]}" if number else kind
