"""Ours against the peers, for every module of benchmarks/cases."""

import textwrap
from importlib import import_module
from pathlib import Path

import pandas as pd
from benchmarks.harness import compare

from nilometer import plots


def measure(out: Path) -> dict[str, pd.DataFrame]:
    rows = []
    for path in sorted(Path(__file__).with_name("cases").glob("*.py")):
        for case in import_module(f"benchmarks.cases.{path.stem}").cases():
            rows.append(compare(case))
            print(f"{rows[-1]['ratio']:7.1f}×  {case.work}", flush=True)
    table = pd.DataFrame(rows)
    draw(table, out / "peers.png")
    return {"peers": table}


def draw(table: pd.DataFrame, path: Path) -> None:
    names = [textwrap.fill(f"{row.work} [{row.peer}]", 48) for row in table.itertuples()]
    with plots.style():
        figure, (axes,) = plots.panels(height=0.36 * len(table) + 0.9)
        bars = axes.barh(range(len(table)), table["ratio"] - 1, 0.6, left=1, label="measured")
        axes.bar_label(
            bars,
            [f"{ratio:.0f}×" if ratio > 10 else f"{ratio:.1f}×" for ratio in table["ratio"]],
            padding=3,
        )
        axes.plot(table["target"], range(len(table)), "k|", markersize=14, label="target")
        axes.set_yticks(range(len(table)), names, fontsize=7)
        axes.set(xscale="log", xlim=(1, 2 * table["ratio"].max()), ylim=(len(table) - 0.4, -0.6))
        plots.label(axes, "", x="The peer's time over nilometer's, on one thread")
        figure.savefig(path)
