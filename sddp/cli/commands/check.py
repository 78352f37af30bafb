"""`sddp check`."""

from __future__ import annotations

import argparse

import sddp
from sddp.cli.console import say
from sddp.cli.exit_codes import ExitCode
from sddp.cli.flags import TIME, add_input, add_options

JOB = "List every problem of an input, or say what was read."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input(parser)
    add_options(parser, TIME, without=["start_date"])


def run(arguments: argparse.Namespace, started: float) -> ExitCode:
    window = {"start": arguments.start, "hours": arguments.hours, "dt": arguments.dt}
    say(str(sddp.check(arguments.input, **window)))
    return ExitCode.DONE
