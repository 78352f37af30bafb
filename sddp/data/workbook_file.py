"""Reads the sheets of a workbook file."""

from __future__ import annotations

from pathlib import Path

from python_calamine import CalamineError, CalamineWorkbook

from sddp.data.grid import Grid, Grids, match_sheets
from sddp.data.problems import Place, Report, refusal


def read_workbook(path: Path, report: Report) -> Grids:
    """The sheets of the format that the workbook has."""
    file = Place(path.name)
    try:
        with CalamineWorkbook.from_path(path) as book:
            return {
                name: Grid(
                    Place(path.name, title),
                    book.get_sheet_by_name(title).to_python(skip_empty_area=False),
                )
                for name, title in match_sheets(book.sheet_names, file, report).items()
            }
    except CalamineError as error:
        raise refusal(file, f"The file is no workbook ({error}).", "Save it as .xlsx.") from error
