"""The commands and their flags. Values stay text: `make_options` converts and checks them."""

from __future__ import annotations

import argparse
from pathlib import Path

from sddp import __version__
from sddp.planning.options import (
    DETERMINISTIC_GAP,
    METHODS,
    STAGE_HOURS,
    STOCHASTIC_GAP,
    Options,
    flag,
)

_EXIT_CODES = (
    "Exit codes: 0 the gap was reached; 1 internal or solver failure; 2 bad input or options; "
    "3 infeasible or unbounded; 4 stopped early, with the results written."
)
# Option: its placeholder (None for a switch) and its help.
_Flags = dict[str, tuple[str | None, str]]
_WINDOW: _Flags = {
    "start": ("T", "the row t that holds the initial state (default: the first)"),
    "hours": ("N", "hours to operate after it (default: all)"),
    "dt": ("H", "hours per row (default: 1, or what the timestamps say)"),
}
_UNCERTAINTY: _Flags = {
    "stage_hours": ("N", f"length of a stage (default: {STAGE_HOURS})"),
    "support_steps": ("T,...", "stage boundaries as values of t, in place of --stage-hours"),
    "realizations": (
        "LIST",
        "name=factor@probability, drawn anew in every stage "
        "(default: low=-0.2@0.2,mid=0@0.5,high=0.2@0.3)",
    ),
    "deterministic": (None, "one realization: the series as they are"),
    "uncertain": ("NAME,...", "the SupIm commodities that the factor changes (default: Wind)"),
}
_SOLVING: _Flags = {
    "method": ("|".join(METHODS), f"decompose, or solve one LP (default: {Options.method})"),
    "gap": (
        "G",
        f"stop at this relative gap (default: {STOCHASTIC_GAP}; "
        f"{DETERMINISTIC_GAP} if deterministic)",
    ),
    "time_limit": ("S", "stop after S seconds with the best plan so far"),
    "max_iterations": ("N", f"stop after N iterations (default: {Options.max_iterations})"),
    "seed": ("N", f"seed of the sampled paths (default: {Options.seed})"),
    "workers": ("N", "problems to solve at once (default: one per core)"),
    "scheduler": ("ADDRESS", "solve on the Dask cluster at this address, in place of --workers"),
}


def make_parser() -> argparse.ArgumentParser:
    # No abbreviations: a script that relied on one would break when a flag is added.
    parser = argparse.ArgumentParser(
        prog="sddp",
        description="Plan energy systems from urbs workbooks under wind uncertainty.",
        epilog="To try it: sddp init demo",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"sddp {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, title="commands")

    def add_command(name: str, job: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=job, description=job, allow_abbrev=False)

    init = add_command("init", "Write the example workbook, ready to run.")
    init.add_argument("folder", metavar="DIR", type=Path, help="the folder to write it into")

    check = add_command("check", "List every problem of an input, or say what was read.")
    _add_input(check)

    run = add_command("run", "Plan one system under uncertainty.")
    run.epilog = _EXIT_CODES
    _add_input(run)
    _add_flags(run, "uncertainty", _UNCERTAINTY)
    _add_flags(run, "solving", _SOLVING)
    results = run.add_argument_group("results")
    results.add_argument(
        "--out", metavar="DIR", type=Path, help="result folder (default: a new one under result/)"
    )
    results.add_argument("--overwrite", action="store_true", help="replace a result in --out")
    results.add_argument("--resume", action="store_true", help="go on from the checkpoint in --out")
    return parser


def _add_input(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "input", metavar="INPUT", type=Path, help="a workbook, or a folder with one CSV per sheet"
    )
    _add_flags(command, "time", _WINDOW)


def _add_flags(command: argparse.ArgumentParser, title: str, flags: _Flags) -> None:
    group = command.add_argument_group(title)
    for name, (placeholder, text) in flags.items():
        if placeholder is None:
            group.add_argument(flag(name), action="store_true", help=text)
        else:
            group.add_argument(flag(name), metavar=placeholder, help=text)


def option_values(arguments: argparse.Namespace) -> dict[str, str | bool | None]:
    """Those of the parsed arguments that are fields of `Options`."""
    names = _WINDOW | _UNCERTAINTY | _SOLVING
    return {name: value for name, value in vars(arguments).items() if name in names}
