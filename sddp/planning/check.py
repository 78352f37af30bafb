"""Validate an input without solving, and say what was read."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from sddp.data.system import CommodityType
from sddp.planning.case import Case, Source, make_case
from sddp.planning.options import Options, Realizations
from sddp.results.wording import bullets, columns, counted, paragraphs


@dataclass(frozen=True)
class Overview:
    """What `check` found in a valid input. `print(overview)` says what was read."""

    #: What was assumed or ignored.
    warnings: tuple[str, ...]
    _text: str = field(repr=False)

    def __str__(self) -> str:
        return self._text


def check(
    source: Source,
    *,
    start: int | None = None,
    hours: float | None = None,
    dt: float | None = None,
    stage_hours: float | None = None,
    support_steps: Sequence[int] | str | None = None,
    realizations: Realizations | None = None,
    uncertain: Sequence[str] | str | None = None,
) -> Overview:
    """Validate a workbook, a folder of CSV files or a `System`, over the given hours.

    The keywords are those of `plan`. Realizations are checked only if `realizations` or
    `uncertain` is given. Raises `InputError` with every problem found.
    """
    options = Options(
        start=start,
        hours=hours,
        dt=dt,
        stage_hours=stage_hours,
        support_steps=support_steps,
        realizations=realizations,
        uncertain=uncertain,
        deterministic=realizations is None and uncertain is None,
    )
    case = make_case(source, options)
    text = paragraphs(
        [
            [f"Read {case.path or 'the system'}", *columns(_contents(case), text_columns=2)],
            bullets("Warnings", case.warnings),
            [f"The input is valid, with {counted(len(case.warnings), 'warning')}."],
        ]
    )
    return Overview(case.warnings, text)


def _contents(case: Case) -> list[list[str]]:
    system, timeline = case.system, case.timeline
    first, last = system.time[timeline.start], system.time[timeline.boundaries[-1]]
    limit, drawn = system.co2_limit, _listed(each.name for each in case.uncertainty.realizations)
    return [
        ["Time", f"{counted(timeline.steps, 'step')} of {timeline.dt:g} h, t = {first} to {last}"],
        ["Sites", _listed(site.name for site in system.sites)],
        ["Processes", _listed(process.name for process in system.processes)],
        ["Line directions", _listed(line.name for line in system.lines)],
        ["Storages", _listed(storage.name for storage in system.storages)],
        ["Load shifting", _listed(shift.commodity for shift in system.load_shifts)],
        *(
            [f"{kind} commodities", _listed(names)]
            for kind in CommodityType
            if (names := [each.name for each in system.commodities if each.type is kind])
        ),
        ["CO2 limit", f"{limit:,.12g} per year" if math.isfinite(limit) else "none"],
        *([] if case.options.deterministic else [["Realizations", drawn]]),
    ]


def _listed(names: Iterable[str]) -> str:
    """How many rows there are, and their distinct names."""
    rows = list(names)
    return f"{len(rows)}: {', '.join(dict.fromkeys(rows))}" if rows else "none"
