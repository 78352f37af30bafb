"""`sddp run`."""

from __future__ import annotations

import argparse

from sddp.cli.exit_codes import EXPLANATION, ExitCode
from sddp.cli.flags import ALL, add_destination, add_input, add_options, given_options
from sddp.data.problems import NOWHERE, refusal
from sddp.planning.options import make_options

JOB = "Plan one system under uncertainty."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = EXPLANATION
    add_input(parser)
    add_options(parser, *ALL)
    add_destination(parser, figures=True)


def run(arguments: argparse.Namespace, started: float) -> ExitCode:
    options = make_options(given_options(arguments))
    if arguments.figures and options.no_report:
        raise refusal(NOWHERE, "--figures and --no-report contradict each other.", "Leave one out.")
    from sddp.cli.solving import solve_and_store
    from sddp.planning.destination import Destination
    from sddp.planning.plan import plan_with

    destination = Destination(
        arguments.out,
        options.method,
        resume=arguments.resume,
        overwrite=arguments.overwrite,
        figures=arguments.figures,
    )
    return solve_and_store(
        lambda listener, interrupt: plan_with(
            arguments.input, options, listener, started, interrupt, destination
        ),
        destination,
        started,
    )
