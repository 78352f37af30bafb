"""Gap against time, for the cases that have peers."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks.cases import Case
from benchmarks.runs import LP_METHODS, TEXTBOOK, Measurement, Results

# A logarithmic axis has no zero, so smaller gaps are drawn at the floor. Both in percent.
FLOOR, CEILING = 0.02, 200.0


def plot_gaps(cases: Sequence[Case], results: Results, path: Path) -> None:
    """A panel for each measured case with peers. Nothing is written if there is none."""
    shown = [case for case in cases if case.peers and case.runs[0].name in results]
    if not shown:
        return
    columns = min(len(shown), 2)
    rows = math.ceil(len(shown) / columns)
    figure = Figure(figsize=(5 * columns, 3.6 * rows), layout="constrained")
    for position, case in enumerate(shown, start=1):
        _panel(figure.add_subplot(rows, columns, position), case, results)
    figure.savefig(path, dpi=110, metadata={"Software": None})


def _panel(axes: Axes, case: Case, results: Results) -> None:
    run = case.runs[0]
    ours = results[run.name]
    _curve(axes, ours, 1, "sddp", "C0", "-")
    if not run.options.get("deterministic"):
        _curve(axes, ours, 2, "sddp, split problem only", "C0", ":")
    if textbook := results.get(f"{run.name}/{TEXTBOOK}"):
        _curve(axes, textbook, 1, "textbook SDDP", "C1", "-")
    for colour, method in enumerate(LP_METHODS, start=2):
        if peer := results.get(f"{run.name}/{method}"):
            label = f"one LP, {method}" + ("" if peer.converged else f" ({peer.status})")
            style = "-" if peer.converged else "--"
            axes.axvline(peer.seconds, color=f"C{colour}", linestyle=style, label=label)
    axes.axhline(100 * run.options["gap"], color="grey", linewidth=0.8, label="gap asked for")
    axes.set(xscale="log", yscale="log", ylim=(0.8 * FLOOR, 1.2 * CEILING), title=case.title)
    axes.set(xlabel="Time since the process began (s)", ylabel="Gap (%)")
    axes.set_xlim(1, max(axes.get_xlim()[1], 10))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter("")
    axes.legend(fontsize="small")


def _curve(
    axes: Axes, found: Measurement, column: int, label: str, colour: str, style: str
) -> None:
    points = np.array(found.trace, dtype=np.float64).reshape(-1, 3)
    gaps = np.clip(100 * points[:, column], FLOOR, CEILING)
    marker = "." if column == 1 else ""
    axes.step(
        points[:, 0], gaps, style, where="post", color=colour, label=label, marker=marker, ms=3
    )
