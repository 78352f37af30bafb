"""Measure one run in a fresh process, under a hard time limit."""

from __future__ import annotations

import json
import math
import os
import resource
import signal
import subprocess
import sys
import tempfile
import time
from dataclasses import asdict
from pathlib import Path
from typing import Any

from benchmarks.machine import describe_machine, peak_bytes
from benchmarks.runs import EXAMPLE, Measurement, Run

REPOSITORY = Path(__file__).resolve().parents[1]
TRACE_POINTS = 150


def workbook_path(run: Run, workbooks: Path) -> Path:
    """The example is ours; the urbs authors' workbooks are wherever the user keeps them."""
    return (REPOSITORY / "input" if run.workbook == EXAMPLE else workbooks) / run.workbook


def measure(run: Run, workbooks: Path) -> Measurement:
    """The child logs to a file as it goes, so a run that is killed still leaves its trace."""
    # Our own method stops by itself at the limit, and needs a moment to report.
    allowed = 1.1 * run.limit + 10 if run.method == "sddp" else run.limit
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "events.jsonl")
        log.touch()
        started = time.monotonic()
        order = [json.dumps(asdict(run)), workbook_path(run, workbooks).resolve(), log, started]
        command = [sys.executable, "-m", "benchmarks.child", *map(str, order)]
        timed_out, usage = _wait(subprocess.Popen(command, cwd=REPOSITORY), started + allowed)
        seconds = time.monotonic() - started
        # A kill can cut the last line short, so only whole lines count.
        events = [json.loads(line) for line in log.read_text().split("\n")[:-1]]

    facts: dict[str, Any] = {}
    for event in events:
        facts |= event
    trace = [event["point"] for event in events if "point" in event]
    facts.pop("point", None)
    if timed_out or "status" not in facts:
        facts["status"] = "timed out" if timed_out else "failed"
    if len(trace) > 1:
        # The first iteration is left out: it also builds the stage problems.
        facts["seconds_per_iteration"] = (trace[-1][0] - trace[0][0]) / (len(trace) - 1)
    return Measurement(
        seconds=round(seconds, 3),
        limit=run.limit,
        peak_bytes=peak_bytes(usage),
        machine=describe_machine(),
        trace=[*trace[: -1 : max(math.ceil(len(trace) / TRACE_POINTS), 1)], *trace[-1:]],
        **facts,
    )


def _wait(child: subprocess.Popen[bytes], deadline: float) -> tuple[bool, resource.struct_rusage]:
    """Whether the child had to be killed, and what it used. Only `wait4` gives one child's use."""
    ended = 0
    try:
        while not ended and time.monotonic() < deadline:
            time.sleep(0.02)
            ended, status, usage = os.wait4(child.pid, os.WNOHANG)
    finally:
        if not ended:
            os.kill(child.pid, signal.SIGKILL)
            _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
    return not ended, usage
