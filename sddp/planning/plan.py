"""Plan one system under uncertainty."""

from __future__ import annotations

import logging
import os
import signal
import threading
import time
import warnings
from contextlib import ExitStack
from pathlib import Path
from typing import Unpack

from sddp.data.problems import InputError, Problem
from sddp.planning.case import Case, Source, make_case
from sddp.planning.destination import Destination
from sddp.planning.interrupts import stop_requests
from sddp.planning.options import Options, OptionValues, make_options
from sddp.planning.progress import ProgressLog
from sddp.planning.provenance import provenance
from sddp.results.result import Result
from sddp.results.wording import counted
from sddp.solver.outcome import Listener, Note, SetupError
from sddp.solver.settings import Settings


def plan(
    source: Source,
    *,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    overwrite: bool = False,
    **options: Unpack[OptionValues],
) -> Result:
    """Choose the capacities with the least expected cost.

    `source` is a workbook, a folder of CSV files or a `System`. The options are those of
    `sddp run`, with `_` for `-`. Lists may be sequences or comma-separated text.

    Without `out`, nothing is written until you call `Result.save`. With it, checkpoints and
    then the result go to that folder: `resume` goes on from the checkpoint there, and
    `overwrite` starts afresh in a used folder. If storing the result fails, it is still
    returned, with a `RuntimeWarning`.

    On the main thread, Ctrl-C returns the best plan so far, with the status `interrupted`.
    A second one raises `KeyboardInterrupt`.

    Raises `InputError` for bad input or options, and `SolverError` if HiGHS or the cluster
    fails.
    """
    started = time.monotonic()
    checked = make_options(options)
    destination = None
    if out is not None or resume:
        folder = None if out is None else Path(out)
        destination = Destination(folder, checked.method, resume=resume, overwrite=overwrite)
    log = ProgressLog(logging.getLogger("sddp").info)
    # A program that handles Ctrl-C itself keeps doing so.
    unhandled = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    with stop_requests([signal.SIGINT] if unhandled else [], on_repeat=_abort) as interrupt:
        result = plan_with(source, checked, log, started, interrupt, destination)
    log.flush()
    if destination is not None:
        try:
            destination.store(result)
        except (OSError, InputError) as error:
            warnings.warn(f"The result could not be stored. {error}", RuntimeWarning, stacklevel=2)
    return result


def plan_with(
    source: Source,
    options: Options,
    listener: Listener,
    started: float,
    interrupt: threading.Event,
    destination: Destination | None = None,
) -> Result:
    """`plan`, for a caller with its own clock, display and signals. Stores no result."""
    case = make_case(source, options)
    record = provenance(case)
    if destination is not None:
        destination.check_case(record)
    listener(Note(_headline(case)))

    # Pyomo and SciPy are slow to load, and bad input should not wait for them.
    from sddp.model.chain import build_chain
    from sddp.results.collect import collect
    from sddp.solver.extensive import solve_extensive
    from sddp.solver.sddp import solve_sddp

    solve = {"sddp": solve_sddp, "extensive": solve_extensive}[options.method]
    settings = _settings(case.options, started, interrupt)
    try:
        chain = build_chain(case.system, case.timeline, case.uncertainty)
        with ExitStack() as stack:
            if destination is not None:
                saving = destination.checkpointing(settings, record, chain.program, listener)
                settings = stack.enter_context(saving)
            outcome = solve(chain.program, settings, listener)
    except SetupError as error:
        raise InputError([Problem(str(error))]) from error
    cautions = case.warnings + (destination.warnings if destination else ())
    return collect(outcome, chain, record, cautions, time.monotonic() - started)


def _settings(options: Options, started: float, interrupt: threading.Event) -> Settings:
    assert options.gap is not None, "make_case fills in the default"
    return Settings(
        gap=options.gap,
        time_limit=options.time_limit,
        max_iterations=options.max_iterations,
        seed=options.seed,
        workers=options.workers,
        scheduler=options.scheduler,
        started=started,
        interrupt=interrupt,
    )


def _headline(case: Case) -> str:
    timeline = case.timeline
    return (
        f"Planning {counted(len(case.system.sites), 'site')} "
        f"over {counted(timeline.steps * timeline.dt, 'hour')}, "
        f"in {counted(len(timeline.stage_rows), 'stage')} "
        f"with {counted(len(case.uncertainty.realizations), 'realization')}."
    )


def _abort() -> None:
    raise KeyboardInterrupt
