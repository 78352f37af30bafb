"""`checkpoint.npz`: a solve's progress, and the problem that it belongs to."""

from __future__ import annotations

import json
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypedDict

import numpy as np

from sddp.data.problems import InputError, Place, refusal
from sddp.results.files import replacing
from sddp.results.summary import InputRecord
from sddp.results.versioned import parse_versioned
from sddp.solver.settings import Snapshot

CHECKPOINT = "checkpoint.npz"
# Raise it when the header or the solver's snapshot loses a key, or one changes meaning.
FORMAT_VERSION = 1

_HEADER = "header"
_DAMAGE = (ValueError, KeyError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error)


class Subject(TypedDict):
    """The problem that was being solved. `shape` and `scales` are those of its matrices."""

    input: InputRecord
    options: dict[str, Any]
    shape: list[list[int]]
    scales: list[float]


class _Header(Subject):
    format_version: int
    arrays: list[str]


@dataclass(frozen=True)
class Checkpoint:
    subject: Subject
    snapshot: Snapshot


def write_checkpoint(folder: Path, checkpoint: Checkpoint) -> None:
    """Replace the folder's checkpoint, or raise `OSError` and leave it as it was."""
    arrays = sorted(checkpoint.snapshot)
    header: _Header = {"format_version": FORMAT_VERSION, **checkpoint.subject, "arrays": arrays}
    contents: dict[str, Any] = {_HEADER: np.array(json.dumps(header).encode())}
    contents.update(checkpoint.snapshot)
    with replacing(folder / CHECKPOINT) as file:
        np.savez(file, **contents)


def read_checkpoint(folder: Path) -> Checkpoint:
    """Raises `InputError` if it is missing, damaged or of another version."""
    path = folder / CHECKPOINT
    try:
        return _parse(path)
    except InputError:
        raise
    except (FileNotFoundError, NotADirectoryError) as error:
        remedy = "Give the folder of the earlier run, or start afresh without --resume."
        raise refusal(Place(str(folder)), f"There is no {CHECKPOINT}.", remedy) from error
    except (OSError, *_DAMAGE) as error:
        fault = "cannot be read" if isinstance(error, OSError) else "is damaged"
        remedy = "Restore it, or start afresh with --overwrite in place of --resume."
        raise refusal(Place(str(path)), f"The checkpoint {fault} ({error}).", remedy) from error


def _parse(path: Path) -> Checkpoint:
    with path.open("rb") as file:
        # NumPy trusts an array's own header, so the checksums come first.
        with zipfile.ZipFile(file) as archive:
            if broken := archive.testzip():
                raise ValueError(f"{broken} fails its checksum")
        file.seek(0)
        with np.load(file, allow_pickle=False) as arrays:
            header = _parse_header(np.asarray(arrays[_HEADER]).tobytes(), path)
            return Checkpoint(header, {name: arrays[name] for name in header["arrays"]})


def _parse_header(text: bytes, path: Path) -> _Header:
    remedy = "Use the release that wrote it, or start afresh with --overwrite in place of --resume."
    return parse_versioned(text, path, _Header, FORMAT_VERSION, remedy)
