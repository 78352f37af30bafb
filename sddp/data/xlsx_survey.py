"""Surveys the XML of an .xlsx or .xlsm sheet.

calamine gives an error cell, or a formula with no stored value, as an empty cell, which would
pass for a default. Patterns find these several times faster than an XML parser could.
"""

from __future__ import annotations

import posixpath
import re
from collections.abc import Iterator
from functools import cache
from xml.etree import ElementTree

from sddp.data.archive import Archive, Survey
from sddp.data.cells import FailedFormula
from sddp.data.grid import is_too_long

WORKBOOK_PART = "xl/workbook.xml"

_MAX_INDEX_BYTES = 10**7
_MAX_ROW_BYTES = 2 * 10**7
# A cell that only carries a format closes at once, or is followed by its end tag.
_FILLED = re.compile(rb""" r=["']([A-Z]{1,3})([0-9]+)["'][^>]*+(?<!/)>(?!</)""")
_SUSPECT = re.compile(rb"""t=["']e["']|[<:]f[ >/]""")
_CELL = re.compile(rb"<((?:\w+:)?c) ([^>]*+)(?<!/)>(.*?)</\1>", re.DOTALL)
_ADDRESS = re.compile(rb"""\br=["']([A-Z]{1,3})([0-9]+)""")
_TYPE = re.compile(rb"""\bt=["'](\w+)""")
_FORMULA = re.compile(rb"<(?:\w+:)?f\b[^>]*>([^<]*)")
_VALUE = re.compile(rb"<(?:\w+:)?(?:v|is)\b[^>]*>([^<]*)")


def sheet_parts(archive: Archive) -> dict[str, str]:
    """The part that holds each sheet, by title."""
    targets = {
        link.get("Id"): link.get("Target", "")
        for link in _parse(archive, "xl/_rels/workbook.xml.rels")
    }
    parts = {}
    for sheet in _parse(archive, WORKBOOK_PART).iterfind("{*}sheets/{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), "")
        target = targets.get(link, "")
        path = target if target.startswith("xl/") else posixpath.join("xl", target)
        parts[sheet.get("name", "")] = posixpath.normpath(path).lstrip("/")
    return parts


def survey_xlsx(archive: Archive, part: str, max_cells: int) -> Survey:
    """The extent and failed formulas of one sheet. Stops once it is past a limit."""
    survey = Survey()
    for rows in _whole_rows(archive.chunks(part)):
        filled = _FILLED.findall(rows)
        survey.filled_rows += len({digits for _, digits in filled})
        # Rows are stored from the top down, so each column keeps its lowest cell.
        for letters, digits in dict(filled).items():
            survey.include(int(digits) - 1, _column(letters))
        survey.values += rows.count(b"</v>") + rows.count(b"</is>")
        if survey.cells > max_cells or is_too_long(survey.filled_rows):
            break
        if any(hint in rows for hint in (b"<f", b":f", b'"e"', b"'e'")):
            survey.failed.update(_failed_formulas(rows))
    return survey


def _parse(archive: Archive, part: str) -> ElementTree.Element:
    content = b""
    for chunk in archive.chunks(part):
        content += chunk
        if len(content) > _MAX_INDEX_BYTES:
            raise ValueError(f"{part} is far too long")
    return ElementTree.fromstring(content)


def _whole_rows(chunks: Iterator[bytes]) -> Iterator[bytes]:
    rest = b""
    for chunk in chunks:
        rest += chunk
        end = rest.rfind(b"row>") + len(b"row>")
        if end < len(b"row>"):
            # Only formats and other long lists come without rows.
            end = len(rest) if len(rest) > _MAX_ROW_BYTES else 0
        yield rest[:end]
        rest = rest[end:]
    yield rest


def _failed_formulas(rows: bytes) -> Iterator[tuple[tuple[int, int], FailedFormula]]:
    end = 0
    for suspect in _SUSPECT.finditer(rows):
        if suspect.start() < end:
            continue
        tag = max(rows.rfind(start, end, suspect.start()) for start in (b"<c ", b":c "))
        cell = _CELL.match(rows, rows.rfind(b"<", 0, tag + 1)) if tag >= 0 else None
        end = max(suspect.end(), cell.end() if cell else 0)
        address = _ADDRESS.search(cell[2]) if cell else None
        if cell and address and (failure := _failure(cell[2], cell[3])):
            yield (int(address[2]) - 1, _column(address[1])), failure


def _failure(attributes: bytes, content: bytes) -> FailedFormula | None:
    typed, value = _TYPE.search(attributes), _VALUE.search(content)
    kind = typed[1] if typed else b"n"
    if value and value[1].strip():
        return _error(value[1]) if kind == b"e" else None
    formula = _FORMULA.search(content)
    # A formula may well have the empty text as its stored value.
    if formula is None or (value and kind in (b"str", b"inlineStr")):
        return None
    # The value of =NA() is known without a spreadsheet program.
    return _error(b"#N/A" if formula[1].strip().upper() == b"NA()" else b"")


@cache
def _error(code: bytes) -> FailedFormula:
    return FailedFormula(code.decode(errors="replace"))


@cache
def _column(letters: bytes) -> int:
    column = 0
    for letter in letters:
        column = column * 26 + letter - ord("A") + 1
    return column - 1
