"""Studies of the village, whose costs `tests.planning.village` works out."""

from pathlib import Path

import pytest

import sddp

# With certain wind, 20 of wind serve the demand of 10 until they cost more than gas's 88,600.
QUICK = {"deterministic": True, "method": "extensive", "workers": 1, "no_report": True}
HEAD = """input = "village"
deterministic = true
method = "extensive"
workers = 1
no-report = true
"""


def wind(column="inv-cost", **action):
    return {"sheet": "Process", "match": {"Process": "Wind park"}, "column": column, **action}


def wind_edit(action: str) -> str:
    target = 'sheet = "Process", match = { Process = "Wind park" }, column = "inv-cost"'
    return f"edits = [{{ {target}, {action} }}]\n"


def write_study(text: str, head: str = HEAD, name: str = "study.toml") -> Path:
    Path(name).write_text(head + text, encoding="utf-8")
    return Path(name)


def objectives(comparison) -> dict:
    return {name: result.objective for name, result in comparison.results.items()}


def problems_of(*arguments, **options) -> list[str]:
    with pytest.raises(sddp.InputError) as caught:
        sddp.study(*arguments, **options)
    return [str(problem) for problem in caught.value.problems]
