"""An input and options become a checked case, ready to build."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from sddp.data.options import option_number
from sddp.data.problems import NOWHERE, InputError, Report
from sddp.data.reader import read_system
from sddp.data.realizations import Uncertainty, make_uncertainty
from sddp.data.series_checks import check_window
from sddp.data.system import System
from sddp.data.timeline import Timeline, make_timeline
from sddp.planning.options import DETERMINISTIC_GAP, STAGE_HOURS, STOCHASTIC_GAP, Options

Source = str | os.PathLike[str] | System


@dataclass(frozen=True)
class Case:
    """`options` are plain values with the defaults filled in, and give the same case again."""

    path: str | None
    system: System
    timeline: Timeline
    uncertainty: Uncertainty
    options: Options
    warnings: tuple[str, ...]


def make_case(source: Source, options: Options) -> Case:
    """Raises `InputError` with the problems of time and of uncertainty together."""
    if isinstance(source, System):
        path, system = None, source
    else:
        path, system = os.fspath(source), read_system(source)

    report = Report()
    warnings = system.warnings
    with _collecting(report):
        timeline = make_timeline(
            system,
            start=options.start,
            hours=options.hours,
            dt=options.dt,
            stage_hours=_stage_hours(options),
            support_steps=options.support_steps,
        )
        warnings += check_window(system, timeline)
    with _collecting(report):
        uncertainty = make_uncertainty(
            system,
            realizations=options.realizations,
            uncertain=options.uncertain,
            deterministic=options.deterministic,
        )
    if options.stage_hours is not None and options.support_steps is not None:
        report.warn(NOWHERE, "--stage-hours is not used, because --support-steps is given.")
    if options.workers is not None and options.scheduler is not None:
        report.warn(NOWHERE, "--workers is not used, because --scheduler is given.")
    report.raise_problems()
    resolved = _resolve(options, system, timeline, uncertainty)
    return Case(path, system, timeline, uncertainty, resolved, warnings + report.warnings)


@contextmanager
def _collecting(report: Report) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        report.absorb(error)


def _stage_hours(options: Options) -> float:
    return STAGE_HOURS if options.stage_hours is None else options.stage_hours


def _resolve(
    options: Options, system: System, timeline: Timeline, uncertainty: Uncertainty
) -> Options:
    drawn = uncertainty.realizations
    even_stages = options.support_steps is None
    default_gap = DETERMINISTIC_GAP if len(drawn) == 1 else STOCHASTIC_GAP
    listed = [f"{each.name}={each.factor}@{each.probability}" for each in drawn]
    return replace(
        options,
        start=int(system.time[timeline.start]),
        hours=timeline.steps * timeline.dt,
        dt=timeline.dt,
        stage_hours=option_number(_stage_hours(options)) if even_stages else None,
        support_steps=None if even_stages else system.time[list(timeline.boundaries)].tolist(),
        realizations=None if options.deterministic else listed,
        deterministic=bool(options.deterministic),
        uncertain=list(uncertainty.commodities) or None,
        gap=default_gap if options.gap is None else options.gap,
    )
