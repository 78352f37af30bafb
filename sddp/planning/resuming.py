"""Whether a checkpoint belongs to the problem at hand. Cuts of another would falsify the bound."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from sddp.data.problems import Place, Report, refusal
from sddp.planning.options import SOLVING_OPTIONS, Options, flag
from sddp.results.checkpoint import Subject
from sddp.results.summary import Provenance

if TYPE_CHECKING:
    from sddp.solver.program import Program

_AFRESH = "or start afresh without --resume."


def describe(record: Provenance, program: Program) -> Subject:
    root = [*program.root.matrix.shape, len(program.shared), len(program.families)]
    stages = [
        [*stage.blocks[0].matrix.shape, len(stage.blocks), len(stage.incoming), len(stage.outgoing)]
        for stage in program.stages
    ]
    scales = np.append(program.root_units, program.stages[0].outgoing.omega)
    return Subject(
        input=record["input"],
        options=_model_options(record),
        shape=[[int(size) for size in sizes] for sizes in (root, *stages)],
        scales=[float(program.cost_unit), *scales.tolist()],
    )


def check_same_case(saved: Subject, record: Provenance, path: Path) -> None:
    """Raise `InputError`, with every difference in the input and the model's options."""
    report, place = Report(), Place(str(path))
    if saved["input"]["hash"] != record["input"]["hash"]:
        origin = saved["input"]["path"] or "a system in memory"
        cause = f"The input has changed since this checkpoint was made from {origin}."
        report.error(place, cause, f"Use the input as it was, {_AFRESH}")
    for name, now in _model_options(record).items():
        # A checkpoint from before an option existed was made with its default.
        then = saved["options"].get(name, getattr(Options, name, None))
        if then != now:
            cause = f"{flag(name)} was {_spelled(then)}, and is now {_spelled(now)}."
            report.error(place, cause, f"Repeat the earlier option, {_AFRESH}")
    report.raise_problems()


def check_same_program(saved: Subject, now: Subject, path: Path) -> None:
    """Raise `InputError` if the same case has become other matrices."""
    if (
        saved["shape"] != now["shape"]
        or len(saved["scales"]) != len(now["scales"])
        or not np.allclose(saved["scales"], now["scales"], rtol=1e-12, atol=0)
    ):
        raise refusal(
            Place(str(path)),
            "This release builds the model differently from the one that made the checkpoint.",
            f"Use that release, {_AFRESH}",
        )


def _model_options(record: Provenance) -> dict[str, object]:
    return {name: value for name, value in record["options"].items() if name not in SOLVING_OPTIONS}


def _spelled(value: object) -> str:
    if value is None or isinstance(value, bool):
        return "set" if value else "not set"
    if isinstance(value, list):
        return ",".join(map(str, value))
    return f"{value:.12g}" if isinstance(value, float) else str(value)
