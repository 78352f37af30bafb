"""A scenario as users state it, in Python or in a study file."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Any

from sddp.data.names import did_you_mean, tidy
from sddp.data.problems import Place, Report, quote

if TYPE_CHECKING:
    from sddp.data.system import System

EDIT_KEYS = ("sheet", "match", "column", "set", "scale", "remove", "year")
_EDIT_FORM = 'Write it like {sheet = "Commodity", column = "price", scale = 1.5}.'


@dataclass(frozen=True)
class Scenario:
    """A named variant of a study's input and options. The fields are the keys of a study file.

    Each of `edits` is a mapping with `sheet`, `match`, `column`, and one of `set`, `scale` and
    `remove`. The scenarios named in `extends` apply first. `options` are those of `plan`.

    `change` is given its own copy of the system, after all edits, and returns the changed one.

    `sweep={"share": [1, 0.5]}` makes one scenario per value. The value replaces `"{share}"` in
    the name, the edits and the options, and `change` receives it as the keyword `share`.
    """

    name: str
    edits: Sequence[Mapping[str, Any]] = ()
    _: KW_ONLY
    extends: str | Sequence[str] = ()
    options: Mapping[str, Any] = field(default_factory=dict)
    change: Callable[..., System] | None = None
    sweep: Mapping[str, Iterable[Any]] | None = None
    description: str = ""


def parents_of(scenario: Scenario) -> list[str]:
    return [scenario.extends] if isinstance(scenario.extends, str) else list(scenario.extends)


def check_form(scenario: Scenario, place: Place, report: Report) -> bool:
    """Note every field that has the wrong type or shape, and say whether there is none."""
    faults = list(_faults(scenario))
    for cause, remedy in faults:
        report.error(place, f"Scenario {quote(scenario.name)}: {cause}", remedy)
    return not faults


def _faults(scenario: Scenario) -> Iterable[tuple[str, str]]:
    if not isinstance(scenario.name, str) or not tidy(scenario.name):
        yield "It has no name.", "Name it with some text."
    if not isinstance(scenario.description, str):
        yield "Its description is not text.", "Put it in quotes."
    if not (isinstance(scenario.extends, str) or _is_list_of(scenario.extends, str)):
        yield f"extends is {quote(scenario.extends)}.", "Give a scenario's name, or a list of them."
    if not isinstance(scenario.options, Mapping):
        yield f"options is {quote(scenario.options)}.", "Give a dict, as in {'hours': 24}."
    if scenario.change is not None and not callable(scenario.change):
        yield f"change is {quote(scenario.change)}.", "Give a function from System to System."
    if scenario.sweep is not None and not _is_sweep(scenario.sweep):
        yield (
            f"sweep is {quote(scenario.sweep)}.",
            "Give one name and its values, as in sweep = {share = [1, 0.5]}.",
        )
    if not _is_list_of(scenario.edits, Mapping):
        yield "edits is not a list of edits.", f"Put each edit in [ ]. {_EDIT_FORM}"
        return
    for number, edit in enumerate(scenario.edits, start=1):
        for cause, remedy in _edit_faults(edit):
            yield f"Edit {number} {cause}", remedy


def _edit_faults(edit: Mapping[str, Any]) -> Iterable[tuple[str, str]]:
    """The values are checked when the edit meets its sheet."""
    for key in edit:
        if key not in EDIT_KEYS:
            remedy = f"{did_you_mean(str(key), EDIT_KEYS)}The keys are: {', '.join(EDIT_KEYS)}."
            yield f"has the unknown key {quote(key)}.", remedy
    if "sheet" not in edit:
        yield "names no sheet.", _EDIT_FORM


def _is_list_of(value: object, kind: type) -> bool:
    return isinstance(value, list | tuple) and all(isinstance(item, kind) for item in value)


def _is_sweep(sweep: object) -> bool:
    if not isinstance(sweep, Mapping) or len(sweep) != 1:
        return False
    [(name, values)] = sweep.items()
    return (
        isinstance(name, str)
        and isinstance(values, Iterable)
        and not isinstance(values, str | Mapping)
    )
