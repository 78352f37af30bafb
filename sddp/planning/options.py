"""The options of a run, and the checks that need no input file."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple, TypedDict

from sddp.data.names import did_you_mean
from sddp.data.options import option_number
from sddp.data.problems import NOWHERE, Report, quote

METHODS = ("sddp", "extensive")
STAGE_HOURS = 168
STOCHASTIC_GAP = 0.01
DETERMINISTIC_GAP = 0.001
# These shape the problem. The others only say how to solve it.
MODEL_OPTIONS = (
    "start",
    "hours",
    "dt",
    "stage_hours",
    "support_steps",
    "realizations",
    "deterministic",
    "uncertain",
)


@dataclass(frozen=True)
class Options:
    """None stands for a default that depends on the input or on another option.

    The options of time and uncertainty are kept as given, until `make_case` checks them
    against a system.
    """

    start: int | None = None
    hours: float | None = None
    dt: float | None = None
    stage_hours: float | None = None
    support_steps: Sequence[int] | str | None = None
    realizations: Sequence[str] | str | None = None
    deterministic: bool = False
    uncertain: Sequence[str] | str | None = None
    method: str = "sddp"
    gap: float | None = None
    time_limit: float | None = None
    max_iterations: int = 10_000
    seed: int = 0
    workers: int | None = None
    scheduler: str | None = None


class OptionValues(TypedDict, total=False):
    """The keywords of `plan`, for type checkers."""

    start: int | None
    hours: float | None
    dt: float | None
    stage_hours: float | None
    support_steps: Sequence[int] | str | None
    realizations: Sequence[str] | str | None
    deterministic: bool
    uncertain: Sequence[str] | str | None
    method: str
    gap: float | None
    time_limit: float | None
    max_iterations: int
    seed: int
    workers: int | None
    scheduler: str | None


class _Number(NamedTuple):
    wanted: str
    kind: type[int] | type[float]
    accepts: Callable[[float], bool]


_COUNT = _Number("a whole number of at least 1", int, lambda number: number >= 1)
_NUMBERS = {
    "gap": _Number("a share from 0 to below 1; 0.01 means 1%", float, lambda gap: 0 <= gap < 1),
    "time_limit": _Number("a number of seconds above 0", float, lambda seconds: seconds > 0),
    "max_iterations": _COUNT,
    "seed": _Number("a whole number of at least 0", int, lambda seed: seed >= 0),
    "workers": _COUNT,
}


def make_options(values: Mapping[str, object]) -> Options:
    """Check values from Python or text from the command line. None means the default."""
    report = Report()
    known = [field.name for field in fields(Options)]
    for name in values:
        if name not in known:
            remedy = did_you_mean(name, known) or f"The options are: {', '.join(known)}."
            report.error(NOWHERE, f"There is no option {quote(name)}.", remedy)

    given: dict[str, Any] = {name: value for name, value in values.items() if value is not None}

    def refuse(name: str, wanted: str) -> None:
        report.error(NOWHERE, f"{flag(name)} is {quote(given[name])}.", f"Give {wanted}.")

    for name, rule in _NUMBERS.items():
        if name in given:
            number = option_number(given[name])
            if rule.accepts(number) and rule.kind(number) == number:
                given[name] = rule.kind(number)
            else:
                refuse(name, rule.wanted)
    if given.get("method", Options.method) not in METHODS:
        refuse("method", " or ".join(METHODS))
    if given.get("deterministic", False) not in (True, False):
        refuse("deterministic", "True or False")
    if "scheduler" in given:
        if not (isinstance(given["scheduler"], str) and given["scheduler"]):
            refuse("scheduler", "a host and a port, as in tcp://127.0.0.1:8786")
        if given.get("method") == "extensive":
            cause = "--method extensive solves one LP, which a cluster cannot share."
            report.error(NOWHERE, cause, "Leave out --scheduler, or use --method sddp.")
    report.raise_problems()
    return Options(**given)


def flag(name: str) -> str:
    """An option as the command line spells it."""
    return "--" + name.replace("_", "-")
