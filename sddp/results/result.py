"""What a run found."""

from __future__ import annotations

import copy
import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sddp.results import store, tables
from sddp.results.answer import answer
from sddp.results.summary import IterationRecord, Summary
from sddp.solver.outcome import Status

if TYPE_CHECKING:
    import pandas as pd


class Result:
    """A plan, its cost and how sure that is. Get one from `plan` or `load_result`.

    `print(result)` gives the answer in words. Money is per year, in the workbook's unit.
    Every table is a fresh copy.
    """

    def __init__(self, summary: Summary, iterations: Sequence[IterationRecord]) -> None:
        self._summary = summary
        self._iterations = iterations

    @property
    def status(self) -> Status:
        """Why the run stopped."""
        return Status(self._summary["status"])

    @property
    def objective(self) -> float | None:
        """The expected cost of the plan, or None if there is no plan."""
        return self._summary["objective"]

    @property
    def lower_bound(self) -> float | None:
        """A cost that no plan can beat, or None if none was proven."""
        return self._summary["lower_bound"]

    @property
    def upper_bound(self) -> float | None:
        """The one-sided 95% confidence limit of `objective`, or None."""
        return self._summary["upper_bound"]

    @property
    def gap(self) -> float | None:
        """The distance between the bounds, as a share of the upper one, or None."""
        return self._summary["gap"]

    @property
    def warnings(self) -> tuple[str, ...]:
        """What to know before trusting the plan."""
        return tuple(self._summary["warnings"])

    @property
    def capacities(self) -> pd.DataFrame:
        """One row per process, direction of a line, and storage energy or power."""
        return tables.capacity_table(self._summary).to_frame()

    @property
    def costs(self) -> pd.DataFrame:
        """One row per cost type. The rows sum to the expected cost."""
        return tables.cost_table(self._summary).to_frame()

    @property
    def iterations(self) -> pd.DataFrame:
        """The time and the bounds after each iteration."""
        return tables.iteration_table(self._iterations).to_frame()

    @property
    def summary(self) -> dict[str, Any]:
        """The content of `summary.json`."""
        return dict(copy.deepcopy(self._summary))

    def save(
        self, folder: str | os.PathLike[str] | None = None, *, overwrite: bool = False
    ) -> Path:
        """Store the result in `folder`, or in a new one under `result/`, and return its path.

        Raises `InputError` if the folder cannot be written, or holds a result or a checkpoint
        and `overwrite` is not set. If writing itself fails, `OSError` is raised.
        """
        chosen = None if folder is None else Path(folder)
        store.check_destination(chosen, overwrite=overwrite)
        chosen = chosen or store.new_folder(self._summary["input"]["path"])
        store.write_result(chosen, self._summary, self._iterations)
        return chosen

    def __str__(self) -> str:
        return answer(self._summary)

    def __repr__(self) -> str:
        return f"<Result {self.status}: objective={self.objective}, gap={self.gap}>"


def load_result(folder: str | os.PathLike[str]) -> Result:
    """Load a stored result. Raises `InputError` if it is missing, damaged or too new."""
    return Result(*store.read_result(Path(folder)))
