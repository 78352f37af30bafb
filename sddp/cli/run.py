"""`sddp run`: solve, store, and say the answer."""

from __future__ import annotations

import os
import signal
from pathlib import Path

from sddp.cli.console import complain, say
from sddp.cli.display import show_progress
from sddp.cli.exit_codes import ExitCode
from sddp.data.problems import InputError
from sddp.planning.destination import Destination
from sddp.planning.interrupts import stop_requests
from sddp.planning.options import Options
from sddp.planning.plan import plan_with
from sddp.results.wording import printable
from sddp.solver.outcome import SolverError, Status

_EXIT_CODES = {
    Status.CONVERGED: ExitCode.DONE,
    Status.INFEASIBLE: ExitCode.NO_SOLUTION,
    Status.UNBOUNDED: ExitCode.NO_SOLUTION,
}
_WORTH_RESUMING = (Status.TIME_LIMIT, Status.ITERATION_LIMIT, Status.INTERRUPTED)


def run(source: Path, options: Options, destination: Destination, started: float) -> ExitCode:
    with stop_requests([signal.SIGINT, signal.SIGTERM], on_repeat=_quit) as interrupt:
        try:
            with show_progress(started, interrupt) as listener:
                result = plan_with(source, options, listener, started, interrupt, destination)
        except SolverError as error:
            if destination.how_to_resume:
                raise SolverError(f"{error} {destination.how_to_resume}") from error
            raise

        code = _EXIT_CODES.get(result.status, ExitCode.STOPPED_EARLY)
        tell = complain if code is ExitCode.NO_SOLUTION else say
        try:
            folder = destination.store(result)
        except (OSError, InputError) as error:
            tell(f"\n{result}")  # A full disk must not lose the answer too.
            complain(printable(f"sddp: the result could not be stored. {error}"))
            return ExitCode.FAILURE
        tell(f"\n{result}\n" + printable(f"The result is in {folder}"))
        if result.status in _WORTH_RESUMING and destination.how_to_resume:
            say(printable(destination.how_to_resume))
        return code


def _quit() -> None:
    # An ordinary exit would wait for the threads that are still solving.
    os._exit(ExitCode.ABORTED)
