"""The `sddp` command: pick the subcommand, and turn errors into exit codes."""

from __future__ import annotations

import argparse
import shlex
import time
import traceback
from collections.abc import Sequence

import sddp
from sddp.cli.arguments import make_parser, option_values
from sddp.cli.console import complain, flush, say
from sddp.cli.exit_codes import ExitCode
from sddp.data.problems import InputError
from sddp.planning.example import QUICK_OPTIONS
from sddp.planning.options import make_options
from sddp.results.wording import bullets, paragraphs, printable


def main(argv: Sequence[str] | None = None) -> int:
    started = time.monotonic()
    try:
        arguments = make_parser().parse_args(argv)
    finally:
        flush()
    try:
        if arguments.command == "init":
            return _init(arguments)
        if arguments.command == "check":
            return _check(arguments)
        return _run(arguments, started)
    except InputError as error:
        problems = f"sddp: {error}".split("\n")
        complain(paragraphs([bullets("Warnings", error.warnings), problems]))
        return ExitCode.BAD_INPUT
    except KeyboardInterrupt:
        complain("sddp: aborted.")
        return ExitCode.ABORTED
    except MemoryError:
        complain("sddp: out of memory. Try fewer hours, realizations or workers.")
    except (OSError, sddp.SolverError) as error:
        complain(printable(f"sddp: {error}"))
    except Exception:
        complain(f"{traceback.format_exc()}\nsddp: internal error. Please report the lines above.")
    return ExitCode.FAILURE


def _init(arguments: argparse.Namespace) -> ExitCode:
    workbook = sddp.init(arguments.folder)
    lines = [
        f"The example, a synthetic system of three sites, is in {workbook}. To plan it:",
        f"  sddp run {shlex.quote(str(workbook))} {QUICK_OPTIONS}",
    ]
    say(paragraphs([lines]))
    return ExitCode.DONE


def _check(arguments: argparse.Namespace) -> ExitCode:
    options = make_options(option_values(arguments))
    say(str(sddp.check(arguments.input, start=options.start, hours=options.hours, dt=options.dt)))
    return ExitCode.DONE


def _run(arguments: argparse.Namespace, started: float) -> ExitCode:
    options = make_options(option_values(arguments))
    # These load NumPy, which `--help` should not wait for.
    from sddp.cli.run import run
    from sddp.planning.destination import Destination

    destination = Destination(
        arguments.out, options.method, resume=arguments.resume, overwrite=arguments.overwrite
    )
    return run(arguments.input, options, destination, started)
