import pytest

from sddp.planning.studies import tasks
from tests.planning.village import write_village


@pytest.fixture
def village(tmp_path, monkeypatch):
    """The village, in a new working folder."""
    monkeypatch.chdir(tmp_path)
    return write_village(tmp_path / "village")


@pytest.fixture
def solves(monkeypatch):
    """The case and the start of each solve, in the order in which they began."""
    seen, plan_with = [], tasks.plan_with

    def watched(case, *arguments, **options):
        seen.append((case, options["start"]))
        return plan_with(case, *arguments, **options)

    monkeypatch.setattr(tasks, "plan_with", watched)
    return seen
