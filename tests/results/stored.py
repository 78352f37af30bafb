"""A result as format version 1 stored it. Later releases must go on loading it."""

import json
import shutil
from pathlib import Path

import sddp

VERSION_1 = Path(__file__).with_name("version_1")


def copy_with(folder: Path, **changes) -> Path:
    """Copy the stored result, with some keys of its summary replaced."""
    shutil.copytree(VERSION_1, folder)
    summary = json.loads((folder / "summary.json").read_text("utf-8"))
    (folder / "summary.json").write_text(json.dumps(summary | changes), "utf-8")
    return folder


def result_with(tmp_path: Path, **changes) -> sddp.Result:
    return sddp.load_result(copy_with(tmp_path / "changed", **changes))
