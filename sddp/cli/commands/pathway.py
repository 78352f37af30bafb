"""`sddp pathway`."""

from __future__ import annotations

import argparse
from pathlib import Path

from sddp.cli import flags
from sddp.cli.exit_codes import EXPLANATION, ExitCode
from sddp.planning.pathways.options import (
    METHODS,
    OWN_OPTIONS,
    RETIREMENT_RULES,
    make_pathway_options,
)

JOB = "Plan investment and retirement over several planning years."

_OWN: flags.Flags = {
    "retirement": (
        "|".join(RETIREMENT_RULES),
        "when a unit has reached the end of its life: as in urbs (default), or as in GenX",
    ),
    "early_retirement": (None, "let units retire before that, which saves their fixed cost"),
    "myopic": (None, "plan each year in turn, with no foresight"),
    "objective": (
        "cost|co2",
        "minimise the present value (default), or CO2 within the Cost budget",
    ),
    "method": (
        "|".join(METHODS),
        "decompose into stages (default), decompose into years, or solve one LP",
    ),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = EXPLANATION
    parser.add_argument(
        "folder", metavar="FOLDER", type=Path, help="a folder with one workbook per planning year"
    )
    flags.add_flags(parser, "pathway", _OWN)
    groups = (flags.TIME, flags.UNCERTAINTY, flags.GOAL, flags.SOLVING)
    flags.add_options(parser, *groups, without=_OWN)
    flags.add_flags(parser, "reporting", {"no_report": (None, "write no workbook or page")})
    flags.add_destination(parser, figures=True)


def run(arguments: argparse.Namespace, started: float) -> ExitCode:
    own = {name: getattr(arguments, name) for name in OWN_OPTIONS}
    options = make_pathway_options(flags.given_options(arguments) | own)
    from sddp.cli.solving import destination_of, solve_and_store
    from sddp.planning.pathways.pathway import pathway_with

    destination = destination_of(arguments, options)
    return solve_and_store(
        lambda listener, interrupt: pathway_with(
            arguments.folder, options, listener, started, interrupt, destination
        ),
        destination,
        started,
    )
