"""The measurements as reStructuredText, for the manual to include."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from benchmarks.cases import Case
from benchmarks.runs import Measurement, Results
from benchmarks.targets import GIGABYTE

_TARGETS = ("Case", "Target", "Measured", "Measured / target", "Verdict")
_RUNS = ("Run", "Status", "Seconds", "Peak GB", "Gap", "Iterations")


def fragment(cases: Sequence[Case], results: Results) -> str:
    """A table of the targets, a table of every run, and what they were measured on."""
    machines = dict.fromkeys(
        "Measured on {processor}, {cores} cores, with {software}.".format(**found.machine)
        for found in results.values()
    )
    parts = [
        ".. Written by `python -m benchmarks` from benchmarks.json. Do not edit.",
        _table("Targets", _TARGETS, _target_rows(cases, results)),
        _table("Runs", _RUNS, (_run_row(*pair) for pair in results.items())) if results else "",
        *machines,
    ]
    return "\n\n".join(filter(None, parts)) + "\n"


def _target_rows(cases: Sequence[Case], results: Results) -> Iterator[Sequence[str]]:
    for case in cases:
        for target in case.targets:
            if (finding := target.judge(results)) is None:
                yield case.title, target.text, "", "", "not measured"
            else:
                ratio = "" if finding.ratio is None else f"{finding.ratio:.2f}"
                verdict = "met" if finding.met else "**missed**"
                yield case.title, target.text, finding.measured, ratio, verdict


def _run_row(name: str, found: Measurement) -> Sequence[str]:
    return (
        f"``{name}``",
        found.status.replace("_", " "),
        f"{found.seconds:,.1f}",
        f"{found.peak_bytes / GIGABYTE:.2f}",
        "" if found.gap is None else f"{found.gap:.2%}",
        f"{found.iterations:,}",
    )


def _table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [f".. list-table:: {title}", "   :header-rows: 1", ""]
    for first, *others in (header, *rows):
        lines += [f"   * - {first}", *(f"     - {cell}".rstrip() for cell in others)]
    return "\n".join(lines)
