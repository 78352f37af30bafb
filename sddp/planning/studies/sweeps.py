"""A sweep becomes one scenario per value."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from itertools import islice
from numbers import Integral, Real
from typing import Any

from sddp.data.problems import Place, Report, quote
from sddp.planning.studies.scenario import Scenario
from sddp.results.comparison import SweepPoint

MAX_SCENARIOS = 1000


def members(
    scenario: Scenario, place: Place, report: Report
) -> list[tuple[Scenario, SweepPoint | None]]:
    """The scenarios that `scenario` stands for: itself, or one per value of its sweep."""
    if scenario.sweep is None:
        return [(scenario, None)]
    [(key, given)] = scenario.sweep.items()
    # One more than the limit is enough to have the study refused.
    values = [_plain(value) for value in islice(given, MAX_SCENARIOS + 1)]
    mark, lead = f"{{{key}}}", f"Scenario {quote(scenario.name)}:"
    if not values:
        report.error(place, f"{lead} The sweep has no values.", "List some.")
    if scenario.change is None and not _holds([scenario.edits, scenario.options], mark):
        remedy = f'Write "{mark}" in an edit or an option, where the value belongs.'
        report.error(place, f"{lead} Nothing uses the values of the sweep.", remedy)
    return [
        (_member(scenario, key, value), SweepPoint(scenario.name, key, value)) for value in values
    ]


def _member(scenario: Scenario, key: str, value: Any) -> Scenario:
    mark = f"{{{key}}}"
    name = scenario.name if mark in scenario.name else f"{scenario.name} ({key} = {mark})"
    return replace(
        scenario,
        name=name.replace(mark, _text(value)),
        description=scenario.description.replace(mark, _text(value)),
        edits=_filled(scenario.edits, mark, value),
        options=_filled(scenario.options, mark, value),
        change=scenario.change and partial(scenario.change, **{key: value}),
        sweep=None,
    )


def _filled(template: Any, mark: str, value: object) -> Any:
    """A text that is only the mark becomes the value, and keeps its type."""
    if isinstance(template, str):
        return value if template == mark else template.replace(mark, _text(value))
    if isinstance(template, Mapping):
        return {key: _filled(item, mark, value) for key, item in template.items()}
    if isinstance(template, list | tuple):
        return [_filled(item, mark, value) for item in template]
    return template


def _holds(template: object, mark: str) -> bool:
    if isinstance(template, Mapping):
        template = list(template.values())
    if isinstance(template, list | tuple):
        return any(_holds(item, mark) for item in template)
    return isinstance(template, str) and mark in template


def _plain(value: object) -> object:
    """NumPy's numbers as Python's."""
    if isinstance(value, bool) or not isinstance(value, Real):
        return value
    return int(value) if isinstance(value, Integral) else float(value)


def _text(value: object) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)
