"""Flags that commands share. Values stay text: `make_options` converts and checks them."""

from __future__ import annotations

import argparse
from collections.abc import Collection, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any, NamedTuple

from sddp.planning.options import (
    DETERMINISTIC_GAP,
    METHODS,
    OBJECTIVES,
    STAGE_HOURS,
    STOCHASTIC_GAP,
    Options,
    flag,
)

# Option: its placeholder (None for a switch) and its help.
Flags = Mapping[str, tuple[str | None, str]]


class Group(NamedTuple):
    title: str
    flags: Flags


TIME = Group(
    "time",
    {
        "start": ("T", "the row t that holds the initial state (default: the first)"),
        "hours": ("N", "hours to operate after it (default: all)"),
        "dt": ("H", "hours per row (default: 1, or what the timestamps say)"),
        "start_date": ("DATE", "the date of t = 1, for monthly peaks (default: 1 January)"),
    },
)
UNCERTAINTY = Group(
    "uncertainty",
    {
        "stage_hours": ("N", f"length of a stage (default: {STAGE_HOURS})"),
        "support_steps": ("T,...", "stage boundaries as values of t, in place of --stage-hours"),
        "realizations": (
            "LIST",
            "what each stage may draw: name=factor@probability,..., a .toml file, or weather "
            "files or a folder of them (default: low=-0.2@0.2,mid=0@0.5,high=0.2@0.3)",
        ),
        "deterministic": (None, "one realization: the series as they are"),
        "uncertain": ("NAME,...", "the SupIm commodities that the factor changes (default: Wind)"),
    },
)
GOAL = Group(
    "goal",
    {
        "objective": (
            "|".join(OBJECTIVES),
            "minimise cost (default), or CO2 within the workbook's Cost limit",
        ),
        "risk": (
            "MEASURE",
            "expectation (default), worst, or cvar:ALPHA:WEIGHT, which gives the worst "
            "share ALPHA of each stage's outcomes the WEIGHT against the mean",
        ),
    },
)
SOLVING = Group(
    "solving",
    {
        "method": (
            "|".join(METHODS),
            "decompose (default), plan for the worst case with cost allowances, or solve one LP",
        ),
        "gap": (
            "G",
            f"stop at this relative gap (default: {STOCHASTIC_GAP}; "
            f"{DETERMINISTIC_GAP} if deterministic)",
        ),
        "time_limit": ("S", "stop after S seconds with the best plan so far"),
        "max_iterations": ("N", f"stop after N iterations (default: {Options.max_iterations})"),
        "seed": ("N", f"seed of the sampled paths (default: {Options.seed})"),
        "workers": ("N", "problems to solve at once (default: one per core)"),
        "scheduler": (
            "ADDRESS",
            "solve on the Dask cluster at this address, in place of --workers",
        ),
    },
)
REPORTING = Group(
    "reporting",
    {
        "value_of_uncertainty": (
            None,
            "compare with planning for the mean series, and with perfect foresight",
        ),
        "no_report": (None, "do not compare the realizations, and write no workbook or page"),
    },
)
ALL = (TIME, UNCERTAINTY, GOAL, SOLVING, REPORTING)


def add_input(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input", metavar="INPUT", type=Path, help="a workbook, or a folder with one CSV per sheet"
    )


def add_options(
    parser: argparse.ArgumentParser, *groups: Group, without: Collection[str] = ()
) -> None:
    for title, flags in groups:
        add_flags(parser, title, {name: flags[name] for name in flags if name not in without})


def add_flags(parser: argparse.ArgumentParser, title: str, flags: Flags) -> None:
    group = parser.add_argument_group(title)
    for name, (placeholder, text) in flags.items():
        if placeholder is None:
            group.add_argument(flag(name), action="store_true", help=text)
        else:
            group.add_argument(flag(name), metavar=placeholder, help=text)


def add_destination(
    parser: argparse.ArgumentParser, *, resume: bool = True, figures: bool = False
) -> None:
    group = parser.add_argument_group("results")
    group.add_argument(
        "--out", metavar="DIR", type=Path, help="result folder (default: a new one under result/)"
    )
    group.add_argument("--overwrite", action="store_true", help="replace a result in --out")
    if resume:
        group.add_argument(
            "--resume", action="store_true", help="go on from the checkpoint in --out"
        )
    if figures:
        group.add_argument(
            "--figures", action="store_true", help="also write the main figures as PNG and PDF"
        )


def given_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The fields of `Options` that the user typed."""
    values = {field.name: getattr(arguments, field.name, None) for field in fields(Options)}
    return {name: value for name, value in values.items() if value not in (None, False)}
