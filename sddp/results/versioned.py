"""Read JSON that carries a format version."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TypeVar, cast

from sddp.data.problems import Place, refusal
from sddp.results.summary import faulty_keys

Shape = TypeVar("Shape")


def parse_versioned(
    text: bytes, path: Path, shape: type[Shape], version: int, remedy: str
) -> Shape:
    """Raises `InputError` with the `remedy` for another version, and `ValueError` if damaged."""
    parsed = json.loads(text)
    if not isinstance(parsed, dict) or "format_version" not in parsed:
        raise ValueError("it has no format_version")
    if parsed["format_version"] != version:
        raise refusal(
            Place(str(path)),
            f"Its format version is {parsed['format_version']}; this release reads "
            f"version {version}.",
            remedy,
        )
    if faulty := faulty_keys(parsed, shape):
        raise ValueError(f"missing or wrong: {', '.join(faulty)}")
    return cast(Shape, parsed)
