"""The options of a pathway: those of a run that apply, and three of its own."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from sddp.data.problems import NOWHERE, Report, quote
from sddp.planning.options import Options, flag, make_options

METHODS = ("sddp", "ddp", "extensive")
RETIREMENT_RULES = ("urbs", "age")
OWN_OPTIONS = ("retirement", "early_retirement", "myopic")


@dataclass(frozen=True)
class PathwayOptions(Options):
    """See `Options`."""

    retirement: str = "urbs"
    early_retirement: bool = False
    myopic: bool = False


def make_pathway_options(values: Mapping[str, object]) -> PathwayOptions:
    """Check values from Python, a study file or the command line. None means the default."""
    report, common = Report(), Options()
    given = {str(key).replace("-", "_"): value for key, value in values.items()}
    own = {name: value for name in OWN_OPTIONS if (value := given.pop(name, None)) is not None}
    with report.collecting():
        common = make_options(given, METHODS)
    rule = own.get("retirement", PathwayOptions.retirement)
    if (retirement := str(rule).strip().lower()) not in RETIREMENT_RULES:
        report.error(NOWHERE, f"--retirement is {quote(rule)}.", "Give urbs or age.")
    switches = {name: own.get(name, False) for name in ("early_retirement", "myopic")}
    for name, value in switches.items():
        if value not in (True, False):
            report.error(NOWHERE, f"{flag(name)} is {quote(value)}.", "Give True or False.")
    options = PathwayOptions(
        **vars(common),
        retirement=retirement,
        early_retirement=bool(switches["early_retirement"]),
        myopic=bool(switches["myopic"]),
    )
    _check_together(options, report)
    report.raise_problems()
    return options


def _check_together(options: PathwayOptions, report: Report) -> None:
    if options.method == "ddp" and options.scheduler is not None:
        cause = "--method ddp solves one year after the other, which a cluster cannot share."
        report.error(NOWHERE, cause, "Leave out --scheduler, or use --method sddp.")
    if options.method == "ddp" and options.risk != "expectation":
        cause = f"--method ddp minimises the expected cost, but --risk is {options.risk}."
        report.error(NOWHERE, cause, "Leave out --risk, or use --method sddp.")
    if options.myopic and options.objective != "cost":
        cause = "--myopic minimises each year's cost, but --objective is co2."
        report.error(NOWHERE, cause, "Leave one of them out.")
    if options.value_of_uncertainty:
        cause = "--value-of-uncertainty does not apply to a pathway."
        report.error(NOWHERE, cause, "Leave it out, or use it with sddp run on one workbook.")
