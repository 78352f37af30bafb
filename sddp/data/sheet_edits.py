"""Makes one change to one sheet. Every cell keeps its place, so messages still name it."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from numbers import Real

import numpy as np

from sddp.data.cells import CellError, Notation, PriceRule, parse_name, parse_number, parse_price
from sddp.data.grid import Grid
from sddp.data.names import did_you_mean, fold, fold_heading, fold_label, listing
from sddp.data.options import option_number
from sddp.data.problems import InputError, Report, quote, refusal
from sddp.data.schema import Column, Kind, SeriesSheet, TableSheet
from sddp.data.series_tables import read_series_table
from sddp.data.tables import Row, Value, find_property, parse_cell, read_rows


@dataclass(frozen=True)
class Change:
    """A well-formed edit. With neither a `value` nor a `scale`, it removes."""

    column: str | None
    match: Mapping[str, Sequence[object]]
    value: object
    scale: float | None

    @property
    def removes(self) -> bool:
        """Whether it takes rows or series away."""
        return self.value is None and self.scale is None


def edit_table(sheet: TableSheet, grid: Grid, change: Change, report: Report) -> Grid:
    """Raises `InputError` for an unknown column, or if no row matches."""
    if (change.column is None) != change.removes:
        cause = "An edit that sets or scales needs a column, and one that removes rows has none."
        raise refusal(grid.place, cause, 'To clear cells, use set = "".')
    column = None if change.column is None else _find_column(sheet, grid, change.column)
    header, rows = read_rows(sheet, grid, Report())
    for name, wanted in change.match.items():
        rows = _matching(rows, _find_column(sheet, grid, name), wanted, grid)
    if header is None or not rows:
        raise _no_match(grid, "row", "the sheet is empty", "Remove the edit.")
    cells = [list(row) for row in grid.rows]
    if column is None:
        for row in rows:
            cells[row.position] = [""] * len(cells[row.position])
        return grid.edited(cells)
    at = header.columns.get(column.name, len(cells[0]))
    if column.name not in header.columns:
        for position, line in enumerate(cells):
            line.append(column.name if position == header.position else "")
    if change.scale is None:
        changed = dict.fromkeys(rows, _as_cell(change.value, column))
    else:
        changed = _scaled(rows, column, change.scale, grid, report)
    for row, cell in changed.items():
        cells[row.position][at] = cell
    return grid.edited(cells)


def edit_series(sheet: SeriesSheet, grid: Grid, change: Change) -> Grid:
    """Raises `InputError` if no series or no step matches."""
    table = read_series_table(sheet, grid, Report())
    if table is None or not table.columns:
        raise _no_match(grid, "series", "the sheet is empty", "Remove the edit.")
    columns, rows = table.columns, table.rows
    wishes = [
        *change.match.items(),
        *([("", [change.column])] if change.column is not None else []),
    ]
    for name, wanted in wishes:
        if fold_label(name) == "t" and not change.removes:
            labels = np.arange(table.rows.size) if table.has_timestamps else table.times
            rows = np.intersect1d(
                rows, table.rows[np.isin(labels, list(map(option_number, wanted)))]
            )
        else:
            columns = _matching_series(sheet, grid, columns, name, wanted)
    if not rows.size:
        raise _no_match(grid, "row", "none has such a t", "Give values of t that the sheet has.")
    cells = [list(row) for row in grid.rows]
    value = "" if change.value is None else _as_cell(change.value, None)
    for at in columns:
        for position in range(table.header, len(cells)) if change.removes else rows.tolist():
            cell = cells[position][at]
            cells[position][at] = (
                value if change.scale is None else _times(cell, change.scale, grid)
            )
    return grid.edited(cells)


def _no_match(grid: Grid, what: str, reason: str, remedy: str) -> InputError:
    return refusal(grid.place, f"An edit matches no {what}: {reason}.", remedy)


def _find_column(sheet: TableSheet, grid: Grid, name: str) -> Column:
    columns = [column for column in sheet.columns if column.kind is not Kind.UNREAD]
    for column in columns:
        if fold_label(name) in map(fold_label, (column.name, *column.aliases)):
            return column
    known = [column.name for column in columns]
    raise refusal(
        grid.place,
        f"An edit names the column {quote(name)}, which this sheet does not have.",
        f"{did_you_mean(name, known)}The columns are: {', '.join(known)}.",
    )


def _matching(rows: list[Row], column: Column, wanted: Sequence[object], grid: Grid) -> list[Row]:
    keys = set()
    for value in wanted:
        with suppress(CellError):
            keys.add(_key(parse_cell(column, _as_cell(value, column), Notation()), column))
    matched = [row for row in rows if _key(row.values[column.name], column) in keys]
    if rows and not matched:
        values = (row.values[column.name] for row in rows)
        present = list(dict.fromkeys(parse_name(value) for value in values if value is not None))
        raise _no_match(
            grid,
            "row",
            f"none has {column.name} = {listing(map(str, wanted))}",
            f"{did_you_mean(str(next(iter(wanted), '')), present)}Use one of {listing(present)}.",
        )
    return matched


def _key(value: Value, column: Column) -> object:
    if not isinstance(value, str):
        return value
    return (column.name == "Property" and find_property(value)) or fold(value)


def _matching_series(
    sheet: SeriesSheet, grid: Grid, columns: dict[int, str], part: str, wanted: Sequence[object]
) -> dict[int, str]:
    """The columns whose heading, or whose `part` of it, is among those wanted."""
    parts = sheet.heading.split(".")
    if part and fold_label(part) not in map(fold_label, parts):
        raise refusal(
            grid.place,
            f"An edit matches on {quote(part)}, which this sheet does not have.",
            f"Match on {' or '.join(parts)}, or on t unless you remove a series.",
        )
    names = [fold_heading(str(name)) for name in wanted]

    def fits(heading: str) -> bool:
        if not part or len(parts) == 1:
            return heading in names
        if fold_label(part) == "site":
            return heading.startswith(tuple(f"{name}." for name in names))
        return heading.endswith(tuple(f".{name}" for name in names))

    if matched := {at: heading for at, heading in columns.items() if fits(fold_heading(heading))}:
        return matched
    hint = did_you_mean(str(next(iter(wanted), "")), columns.values())
    reason = f"none has the {part or 'heading'} {listing(map(str, wanted))}"
    raise _no_match(grid, "series", reason, f"{hint}The series are: {listing(columns.values())}.")


def _scaled(
    rows: list[Row], column: Column, scale: float, grid: Grid, report: Report
) -> dict[Row, object]:
    if column.kind in (Kind.NAME, Kind.SWITCH):
        raise refusal(grid.place, f"An edit scales {column.name}, which is no amount.", "Use set.")
    changed: dict[Row, object] = {}
    for row in rows:
        value = row.values[column.name]
        if isinstance(value, PriceRule):
            # With an exponent, no notation can take the point for one between thousands.
            changed[row] = f"{value.multiplier * scale:.17e}x{value.column}"
        elif isinstance(value, float) and math.isfinite(value) and value:
            changed[row] = value * scale
    if not changed:
        message = f"Scaling {column.name} changes nothing, as it is 0, blank or without limit."
        report.warn(rows[0].place(column.name), message)
    return changed


def _times(cell: object, scale: float, grid: Grid) -> object:
    """A cell that cannot be read stays, to be reported as it is."""
    with suppress(CellError):
        if (number := parse_number(cell, grid.notation)) is not None:
            return number * scale
    return cell


def _as_cell(value: object, column: Column | None) -> object:
    """Numbers in an edit have decimal points, whatever the notation of the sheet."""
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, Real):
        return float(max(min(value, 1e300), -1e300)) if isinstance(value, int) else float(value)
    if isinstance(value, str) and (column is None or column.kind is not Kind.NAME):
        with suppress(CellError):
            if isinstance(number := parse_price(value, Notation()), float):
                return number
    return value if isinstance(value, str) else str(value)
