"""The command line: measure some cases, then write the table and the plot from all results."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from pathlib import Path

from benchmarks import record
from benchmarks.cases import CASES, Case, runs_of
from benchmarks.measure import REPOSITORY, measure, workbook_path
from benchmarks.runs import PEERS
from benchmarks.table import fragment


def _parser(cases: Sequence[Case]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        description="Measure each case in fresh processes, one at a time. Keep the machine idle.",
        epilog="cases:\n" + "\n".join(f"  {case.name:24}{case.title}" for case in cases),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("cases", nargs="*", metavar="CASE", help="default: all")
    add("--workbooks", type=Path, default=Path(), metavar="DIR", help="the urbs workbooks")
    add("--peers", action="store_true", help="also run the slow peers")
    add("--peer", action="append", choices=PEERS, help="also run this peer; may be repeated")
    add("--peer-limit", type=float, default=1200.0, metavar="S", help="default: %(default)g")
    add("--missing", action="store_true", help="skip the runs that have a result")
    add("--report-only", action="store_true", help="measure nothing")
    add("--out", type=Path, default=REPOSITORY / "docs", metavar="DIR", help="default: docs/")
    return parser


def main(arguments: Sequence[str] | None = None, cases: Sequence[Case] = CASES) -> None:
    """Results are stored after each run, so an interrupted command loses only one."""
    parser = _parser(cases)
    given = parser.parse_args(arguments)
    known = {case.name: case for case in cases}
    if unknown := [name for name in given.cases if name not in known]:
        parser.error(f"there is no case {unknown[0]}; the cases are: {', '.join(known)}")
    if not given.peer_limit > 0:
        parser.error("--peer-limit must be above 0")
    chosen = [] if given.report_only else [known[name] for name in given.cases or known]
    runs = runs_of(chosen, given.peer or (PEERS if given.peers else ()), given.peer_limit)
    store = given.out / "benchmarks.json"
    if given.missing:
        runs = [run for run in runs if run.name not in record.load(store)]
    for run in runs:
        if not workbook_path(run, given.workbooks).is_file():
            parser.error(f"{run.workbook} is not in {given.workbooks}; give --workbooks")

    given.out.mkdir(parents=True, exist_ok=True)
    for run in runs:
        print(f"{run.name}: ", end="", flush=True)
        found = measure(run, given.workbooks)
        record.merge(store, run.name, found)
        gap = "" if found.gap is None else f", gap {found.gap:.2%}"
        print(f"{found.status} after {found.seconds:,.1f} s{gap}", flush=True)

    # Loaded last: on Linux a child's peak memory starts from its parent's.
    from benchmarks.plot import plot_gaps

    results = record.load(store)
    (given.out / "benchmarks.inc").write_text(fragment(cases, results))
    plot_gaps(cases, results, given.out / "benchmarks.png")
    for case in cases if given.report_only else chosen:
        for target in case.targets:
            if finding := target.judge(results):
                verdict = "met" if finding.met else "MISSED"
                print(f"{verdict:7}{case.name}. {target.text}: {finding.measured}")
