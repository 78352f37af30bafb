"""Writes small inputs from plain dicts.

    sheets = small_sheets()
    sheets["Process"][0]["cap-up"] = 5
    path = write_workbook(tmp_path / "case.xlsx", sheets)

A sheet is a list of dicts (one per row), a dict of lists (one per column), or a list of lists
(the cells as they stand, header included). None is an empty cell.
"""

from __future__ import annotations

import csv
import math
import zipfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape, quoteattr

from openpyxl import Workbook

Sheets = dict[str, Any]

_FINANCE = {"wacc": 0.07, "depreciation": 20}
_ODS = "urn:oasis:names:tc:opendocument:xmlns"
_ODS_TYPE = "application/vnd.oasis.opendocument.spreadsheet"


def records(header: str, *rows: tuple[Any, ...], **shared: Any) -> list[dict[str, Any]]:
    """Rows from a comma-separated header and tuples; `shared` is added to each."""
    return [dict(zip(header.split(","), row, strict=True)) | shared for row in rows]


def small_sheets(hours: int = 6) -> Sheets:
    """One site with wind, gas, curtailment and a battery."""
    steps = list(range(hours + 1))
    return {
        "Global": records("Property,value", ("CO2 limit", 150000)),
        "Site": records("Name,area", ("North", 5000)),
        "Commodity": records(
            "Site,Commodity,Type,price,max,maxperhour",
            ("North", "Wind", "SupIm", None, None, None),
            ("North", "Elec", "Demand", None, None, None),
            ("North", "Gas", "Stock", 27.5, math.inf, math.inf),
            ("North", "CO2", "Env", 0, math.inf, math.inf),
        ),
        "Process": records(
            "Site,Process,inst-cap,cap-lo,cap-up,inv-cost,fix-cost,var-cost",
            ("North", "Wind park", 0, 0, 400, 1200000, 30000, 0),
            ("North", "Gas plant", 10, 0, math.inf, 450000, 6000, 1.5),
            ("North", "Curtailment", 0, 0, math.inf, 0, 0, 0),
            **_FINANCE,
        ),
        "Process-Commodity": records(
            "Process,Commodity,Direction,ratio",
            ("Wind park", "Wind", "In", 1),
            ("Wind park", "Elec", "Out", 1),
            ("Gas plant", "Gas", "In", 2),
            ("Gas plant", "Elec", "Out", 1),
            ("Gas plant", "CO2", "Out", 0.4),
            ("Curtailment", "Elec", "In", 1),
        ),
        "Storage": records(
            "Site,Storage,Commodity,eff-in,eff-out,inv-cost-p,inv-cost-c,init",
            ("North", "Battery", "Elec", 0.95, 0.9, 80000, 150000, 0.5),
            **_FINANCE,
        ),
        "Demand": {"t": steps, "North.Elec": [50.5 + 10 * (t % 4) for t in steps]},
        "SupIm": {"t": list(steps), "North.Wind": [(1 + 3 * t % 7) / 10 for t in steps]},
    }


def full_sheets(hours: int = 6) -> Sheets:
    """`small_sheets` and a second site, with a line, trade, load shifting and TimeVarEff."""
    sheets = small_sheets(hours)
    steps = range(hours + 1)
    sheets["Site"] += records("Name,area", ("South", None))
    sheets["Commodity"] += records(
        "Site,Commodity,Type,price",
        ("South", "Elec", "Demand", None),
        ("South", "Elec buy", "Buy", 1.25),
        ("South", "Elec sell", "Sell", 1),
    )
    sheets["Process"] += records(
        "Site,Process,cap-up,inv-cost",
        ("South", "Purchase", 30, 100),
        ("South", "Feed-in", 30, 0),
        **_FINANCE,
    )
    sheets["Process-Commodity"] += records(
        "Process,Commodity,Direction,ratio",
        ("Purchase", "Elec buy", "In", 1),
        ("Purchase", "Elec", "Out", 1),
        ("Feed-in", "Elec", "In", 1),
        ("Feed-in", "Elec sell", "Out", 1),
    )
    sheets["Transmission"] = records(
        "Site In,Site Out,Transmission,Commodity,eff,inv-cost",
        ("North", "South", "hvac", "Elec", 0.9, 200000),
        ("South", "North", "hvac", "Elec", 0.9, 200000),
        **_FINANCE,
    )
    sheets["DSM"] = records(
        "Site,Commodity,delay,eff,recov,cap-max-do,cap-max-up", ("South", "Elec", 2, 0.98, 1, 4, 5)
    )
    sheets["Demand"]["South.Elec"] = [20 + 5 * (t % 3) for t in steps]
    sheets["Buy-Sell-Price"] = {
        "t": list(steps),
        "Elec buy": [80 + 10 * (t % 2) for t in steps],
        "Elec sell": [20.5 for _ in steps],
    }
    sheets["TimeVarEff"] = {"t": list(steps), "North.Gas plant": [1 - t % 2 / 4 for t in steps]}
    return sheets


def cells(sheet: Any) -> list[list[Any]]:
    """A sheet in any of the three forms as a list of lists, with infinity as `inf`."""
    if isinstance(sheet, Mapping):
        rows = [list(sheet), *zip(*sheet.values(), strict=True)]
    elif sheet and isinstance(sheet[0], Mapping):
        header = list(dict.fromkeys(column for row in sheet for column in row))
        rows = [header, *([row.get(column) for column in header] for row in sheet)]
    else:
        rows = sheet
    return [["inf" if cell == math.inf else cell for cell in row] for row in rows]


def write_workbook(path: Path, sheets: Sheets) -> Path:
    """Write an .xlsx file. Text that starts with `=` becomes a formula with no stored value."""
    book = Workbook(write_only=True)
    for title, sheet in sheets.items():
        page = book.create_sheet(title)
        for row in cells(sheet):
            page.append(row)
    book.save(path)
    return path


def write_csv_folder(
    folder: Path, sheets: Sheets, *, encoding: str = "utf-8", delimiter: str = ","
) -> Path:
    """Write one CSV file per sheet."""
    folder.mkdir(exist_ok=True)
    for title, sheet in sheets.items():
        with (folder / f"{title}.csv").open("w", encoding=encoding, newline="") as stream:
            csv.writer(stream, delimiter=delimiter).writerows(cells(sheet))
    return folder


def write_ods(path: Path, sheets: Sheets) -> Path:
    """Write an .ods file. A cell given as bytes is that XML."""
    tables = "".join(
        f"<table:table table:name={quoteattr(title)}>"
        + "".join(
            f"<table:table-row>{''.join(map(_ods_cell, row))}</table:table-row>"
            for row in cells(sheet)
        )
        + "</table:table>"
        for title, sheet in sheets.items()
    )
    spaces = " ".join(f'xmlns:{name}="{_ODS}:{name}:1.0"' for name in ("office", "table", "text"))
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", _ODS_TYPE)
        archive.writestr(
            "META-INF/manifest.xml", f'<manifest:manifest xmlns:manifest="{_ODS}:manifest:1.0"/>'
        )
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>{tables}"
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return path


def edit_parts(path: Path, edit: Callable[[bytes], bytes]) -> Path:
    """Pass each part of a workbook through `edit`, for XML that the writers cannot produce."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: edit(archive.read(name)) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return path


def _ods_cell(cell: Any) -> str:
    if cell is None:
        return "<table:table-cell/>"
    if isinstance(cell, bytes):
        return cell.decode()
    if isinstance(cell, str):
        text = f"<text:p>{escape(cell)}</text:p>"
        return f'<table:table-cell office:value-type="string">{text}</table:table-cell>'
    return f'<table:table-cell office:value-type="float" office:value="{cell!r}"/>'
