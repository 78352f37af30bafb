"""Reads a sheet with one row per step into arrays."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from sddp.data import limits
from sddp.data.cells import CellError, FailedFormula, is_blank, is_number, parse_number
from sddp.data.grid import Grid, too_many_rows
from sddp.data.headers import report_repeated, report_unheaded
from sddp.data.names import fold, fold_label, tidy
from sddp.data.problems import Place, Report, quote, refusal
from sddp.data.schema import TIME, SeriesSheet
from sddp.data.system import Series, SeriesOrigin
from sddp.data.timestamps import looks_like_timestamp, parse_timestamps, seconds_from_serials

_TIME_LABELS = [fold_label(label) for label in (TIME.name, *TIME.aliases)]
_NOT_A_TIME = "Number the rows 0, 1, 2, ..., or give each a timestamp such as 2030-01-31 14:00."


@dataclass(frozen=True, eq=False)
class SeriesTable:
    """The steps of a sheet: `times` rise, and `rows` has the sheet row of each.

    The times are seconds if `has_timestamps`. `columns` maps positions to headings.
    """

    grid: Grid
    header: int
    time_column: int
    columns: dict[int, str]
    rows: NDArray[np.int64]
    times: Series
    has_timestamps: bool

    def time_place(self, step: int) -> Place:
        """The cell that holds a step's `t`."""
        return self.grid.place.at(int(self.rows[step]), self.time_column)

    def take(self, column: int, steps: NDArray[np.int64]) -> tuple[Series, SeriesOrigin]:
        """A column's numbers at some of the steps, with NaN in the gaps and at step -1."""
        rows: list[int] = self.rows.tolist()
        cells = [self.grid.rows[row][column] for row in rows]
        numbers, errors = _to_numbers(cells, self.grid)
        faults = {rows[step]: error for step, error in errors.items()}
        # Step -1 picks the appended entry, which stands for a row that the sheet lacks.
        values, taken = np.append(numbers, np.nan)[steps], np.append(self.rows, -1)[steps]
        values.flags.writeable = False
        return values, SeriesOrigin(self.grid.place, self.columns[column], column, taken, faults)


def read_series_table(sheet: SeriesSheet, grid: Grid, report: Report) -> SeriesTable | None:
    """The sheet's steps, or None if it has none. Raises `InputError` if they are unreadable."""
    found = _find_header(grid)
    if found is None:
        if sheet.is_required or grid.has_numbers():
            remedy = f"Add a header with t, then one {sheet.heading} per series."
            raise refusal(grid.place, "The column 't' is missing.", remedy)
        return None
    header, time_column = found
    columns = _read_headings(grid, header, time_column, report)
    filled = [position for position, _ in grid.filled_rows(header + 1)]
    if len(filled) > limits.MAX_SERIES_ROWS:
        raise too_many_rows(grid.place, limits.MAX_SERIES_ROWS)
    if not sheet.is_required and not (columns and filled):
        return None
    times, has_timestamps = _read_times([grid.rows[row][time_column] for row in filled], grid)
    rows = np.array(filled, dtype=np.int64)
    table = SeriesTable(grid, header, time_column, columns, rows, times, has_timestamps)
    _report_untimed_rows(table, report)
    order = _distinct_steps(table, report)
    return SeriesTable(
        grid, header, time_column, columns, rows[order], times[order], has_timestamps
    )


def _find_header(grid: Grid) -> tuple[int, int] | None:
    top = [
        (position, [fold_label(cell) if isinstance(cell, str) else "" for cell in row])
        for position, row in islice(grid.filled_rows(), limits.MAX_TITLE_ROWS)
    ]
    for label in _TIME_LABELS:
        for position, labels in top:
            if label in labels:
                return position, labels.index(label)
    return None


def _read_headings(grid: Grid, header: int, time_column: int, report: Report) -> dict[int, str]:
    columns: dict[int, str] = {}
    first_seen = {fold(str(grid.rows[header][time_column])): time_column}
    for at, cell in enumerate(grid.rows[header]):
        heading = f"{cell:.15g}" if isinstance(cell, float) else tidy(str(cell))
        if isinstance(cell, FailedFormula):
            error = cell.error()
            report.error(grid.place.at(header, at), f"The heading {error.cause}.", error.remedy)
        elif not heading:
            report_unheaded(grid, header, at, report)
        elif (first := first_seen.setdefault(fold(heading), at)) != at:
            report_repeated(grid, header, first, at, report)
        elif at != time_column:
            columns[at] = heading
    return columns


def _read_times(cells: Sequence[object], grid: Grid) -> tuple[Series, bool]:
    """The time of each row or NaN, and whether the times are timestamps."""
    if any(map(looks_like_timestamp, cells[: limits.MAX_TITLE_ROWS])):
        return np.array(parse_timestamps(cells), dtype=np.float64), True
    numbers, _ = _to_numbers(cells, grid)
    seconds = seconds_from_serials(numbers)
    return (numbers, False) if seconds is None else (seconds, True)


def _to_numbers(cells: Sequence[object], grid: Grid) -> tuple[Series, dict[int, tuple[str, str]]]:
    errors: dict[int, tuple[str, str]] = {}
    numbers = list(cells)
    if set(map(type, cells)) != {float}:
        for step, cell in enumerate(cells):
            try:
                numbers[step] = parse_number(cell, grid.notation)
            except CellError as error:
                numbers[step] = None
                errors[step] = error.cause, error.remedy
    values = np.array(numbers, dtype=np.float64)
    for step in np.flatnonzero(np.abs(values) >= limits.MAX_MAGNITUDE).tolist():
        errors[step] = f"is {values[step]:g}, which is too large", "Type a finite number."
        values[step] = math.nan
    return values, errors


def _report_untimed_rows(table: SeriesTable, report: Report) -> None:
    """A row with no readable `t` is a note, a line of units or a sum; or else a mistake."""
    timed = np.flatnonzero(~np.isnan(table.times))
    last = timed[-1] if timed.size else len(table.times)
    mistakes = []
    for step in np.flatnonzero(np.isnan(table.times)).tolist():
        row = table.grid.rows[table.rows[step]]
        cell = row[table.time_column]
        has_values = any(is_number(row[column]) for column in table.columns)
        is_sum = step > last and isinstance(cell, str) and cell.strip()[:1].isalpha()
        has_failed = isinstance(cell, FailedFormula) and not is_blank(cell)
        if has_failed or (has_values and not is_sum):
            mistakes.append((step, cell))
        elif not is_blank(cell):
            message = f"The row with {quote(cell)} is taken for a note, and is ignored."
            report.warn(table.time_place(step), message)
    if mistakes:
        step, cell = mistakes[0]
        error = _time_error(cell)
        others = f" {len(mistakes) - 1:,} more rows lack a readable t." if mistakes[1:] else ""
        raise refusal(table.time_place(step), f"t {error.cause}.{others}", error.remedy)


def _time_error(cell: object) -> CellError:
    if isinstance(cell, FailedFormula):
        return cell.error()
    cause = "is blank in a row with values" if is_blank(cell) else f"is {quote(cell)}"
    return CellError(cause, _NOT_A_TIME)


def _distinct_steps(table: SeriesTable, report: Report) -> NDArray[np.intp]:
    """The positions of the steps in the order of time, each time once."""
    order = np.argsort(table.times, kind="stable")
    order = order[~np.isnan(table.times[order])]
    repeats = np.flatnonzero(np.diff(table.times[order]) == 0) + 1
    for repeat in repeats.tolist():
        rows = table.rows[order[repeat - 1]], table.rows[order[repeat]]
        earlier, later = (table.grid.rows[row] for row in rows)
        place = table.time_place(order[repeat])
        cause = f"t = {quote(later[table.time_column])} repeats row {rows[0] + 1}"
        if any(earlier[column] != later[column] for column in table.columns):
            remedy = "Remove one of the two rows."
            if table.has_timestamps:
                remedy += " If clocks change here, use UTC, or number the rows 0, 1, 2, ..."
            raise refusal(place, f"{cause}, with other values.", remedy)
        if repeat == repeats[0]:
            report.warn(place, f"{cause}. Such duplicates are ignored: {repeats.size:,} in all.")
    return np.delete(order, repeats)
