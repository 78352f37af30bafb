"""Hand out the example."""

from __future__ import annotations

import os
from pathlib import Path

from sddp.data.problems import Place, refusal
from sddp.results.files import check_writable, is_taken, write_together

WORKBOOK = "example.xlsx"
# The window that the README and `sddp init` suggest for a first run.
QUICK_OPTIONS = "--hours 672"


def init(folder: str | os.PathLike[str]) -> Path:
    """Write the example workbook into `folder`, and return the workbook's path.

    An identical copy there is left alone. Raises `InputError` if another file has that name.
    """
    target = Path(folder, WORKBOOK)
    content = _shipped_workbook().read_bytes()
    check_writable(target.parent)
    if not is_taken(target):
        write_together(target.parent, {WORKBOOK: content})
    elif not target.is_file() or target.read_bytes() != content:
        cause = "The file exists, and differs from the example."
        raise refusal(Place(str(target)), cause, "Choose another folder.")
    return target


def _shipped_workbook() -> Path:
    """A wheel carries `input/` inside the package (see setup.cfg); a checkout, beside it."""
    package = Path(__file__).resolve().parents[1]
    in_wheel = package / "_input" / WORKBOOK
    return in_wheel if in_wheel.exists() else package.parent / "input" / WORKBOOK
