"""`sddp check`."""

from __future__ import annotations

import argparse

import sddp
from sddp.cli.console import say
from sddp.cli.exit_codes import ExitCode
from sddp.cli.flags import TIME, UNCERTAINTY, add_input, add_options, given_options

JOB = "List every problem of an input, or say what was read."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input(parser)
    add_options(parser, TIME, UNCERTAINTY, without=["start_date", "deterministic"])


def run(arguments: argparse.Namespace, started: float) -> ExitCode:
    say(str(sddp.check(arguments.input, **given_options(arguments))))
    return ExitCode.DONE
