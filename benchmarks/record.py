"""The JSON file that gathers measurements, by the name of their run."""

from __future__ import annotations

import json
import re
from dataclasses import asdict
from pathlib import Path

from benchmarks.runs import Measurement


def load(path: Path) -> dict[str, Measurement]:
    """All measurements so far."""
    stored = json.loads(path.read_text()) if path.exists() else {}
    return {name: Measurement(**fields) for name, fields in stored.items()}


def merge(path: Path, name: str, measurement: Measurement) -> None:
    """Add or replace one measurement, and keep the others."""
    results = load(path) | {name: measurement}
    text = json.dumps({key: asdict(results[key]) for key in sorted(results)}, indent=1)
    # A line for each point of a trace, instead of five.
    text = re.sub(r'\[[^][{}"]*\]', lambda row: json.dumps(json.loads(row[0])), text)
    draft = path.with_suffix(".tmp")
    draft.write_text(text + "\n")
    draft.replace(path)
