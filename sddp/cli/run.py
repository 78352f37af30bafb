"""`sddp run`: solve, store, and say the answer."""

from __future__ import annotations

import os
import signal
from pathlib import Path

from sddp.cli.console import complain, say
from sddp.cli.display import show_progress
from sddp.cli.exit_codes import ExitCode
from sddp.data.problems import InputError
from sddp.planning.interrupts import stop_requests
from sddp.planning.options import Options
from sddp.planning.plan import plan_with
from sddp.results.store import check_destination
from sddp.results.wording import printable
from sddp.solver.outcome import Status

_EXIT_CODES = {
    Status.CONVERGED: ExitCode.DONE,
    Status.INFEASIBLE: ExitCode.NO_SOLUTION,
    Status.UNBOUNDED: ExitCode.NO_SOLUTION,
}


def run(
    source: Path, options: Options, out: Path | None, overwrite: bool, started: float
) -> ExitCode:
    with stop_requests([signal.SIGINT, signal.SIGTERM], on_repeat=_quit) as interrupt:
        check_destination(out, overwrite=overwrite)
        with show_progress(started, interrupt) as listener:
            result = plan_with(source, options, listener, started, interrupt)

        code = _EXIT_CODES.get(result.status, ExitCode.STOPPED_EARLY)
        tell = complain if code is ExitCode.NO_SOLUTION else say
        try:
            folder = result.save(out, overwrite=overwrite)
        except (OSError, InputError) as error:
            tell(f"\n{result}")  # A full disk must not lose the answer too.
            complain(printable(f"sddp: the result could not be stored. {error}"))
            return ExitCode.FAILURE
        tell(f"\n{result}\n" + printable(f"The result is in {folder}"))
        return code


def _quit() -> None:
    # An ordinary exit would wait for the threads that are still solving.
    os._exit(ExitCode.ABORTED)
