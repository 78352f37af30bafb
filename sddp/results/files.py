"""Writing files so that a failure leaves no half-written one and spoils no earlier one."""

from __future__ import annotations

import os
import tempfile
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from sddp.data.problems import Place, refusal


def check_writable(folder: Path) -> None:
    """Raise `InputError` unless files can be made in `folder`. Leaves nothing behind."""
    place, remedy = Place(str(folder)), "Choose another folder."
    try:
        nearest = next(path for path in (folder, *folder.parents) if is_taken(path))
        if not nearest.is_dir():
            raise refusal(place, f"{nearest} is not a folder.", remedy)
        # Permission bits do not tell of read-only or full disks; a trial does.
        with tempfile.TemporaryFile(dir=nearest, buffering=0) as trial:
            trial.write(b"0")
    except OSError as error:
        raise refusal(place, f"The folder cannot be written ({error.strerror}).", remedy) from error


def is_taken(path: Path) -> bool:
    """Whether anything has this name, a dangling link included."""
    return path.exists() or path.is_symlink()


def taken_names(folder: Path, names: Iterable[str]) -> list[str]:
    """Those of `names` that exist in `folder`."""
    return [name for name in names if is_taken(folder / name)]


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Yield a file that takes the place of `path` in one step, once it is on the disk in full."""
    path.parent.mkdir(parents=True, exist_ok=True)
    for left_by_a_kill in path.parent.glob(f".{path.name}.*.part"):
        left_by_a_kill.unlink(missing_ok=True)
    part = path.with_name(f".{path.name}.{uuid.uuid4().hex}.part")
    try:
        with part.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        part.replace(path)
    finally:
        part.unlink(missing_ok=True)
    # This makes the new name outlast a power cut, on systems that can sync a folder.
    with suppress(OSError):
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def write_together(
    folder: Path, contents: Mapping[str, bytes], *, outdated: Iterable[str] = ()
) -> None:
    """Write all files beside their places, then move them in.

    The last file vouches for the others: while it exists, they belong to it.
    The `outdated` files belonged to the one that it replaces, and are removed.
    """
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".writing-", dir=folder) as staging:
        for name, content in contents.items():
            with Path(staging, name).open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
        *_, last = contents
        for name in (last, *outdated):
            (folder / name).unlink(missing_ok=True)
        for name in contents:
            Path(staging, name).replace(folder / name)
