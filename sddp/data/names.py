"""Compares names as people type them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from difflib import SequenceMatcher, get_close_matches
from itertools import islice

from sddp.data.problems import quote

# Colour codes and control characters come with text that was copied from a terminal.
_INVISIBLE = re.compile(
    "\x1b\\[[0-9;]*m|[\x00-\x08\x0e-\x1b\x7f\u00ad\u200b\u200e\u200f\u2060\ufeff]"
)
_DASHES = re.compile("[\u2010-\u2015\u2212]")
_MAX_LISTED = 12
# Keeps the cost of a suggestion flat when thousands of rows are wrong.
_MAX_COMPARED = 500


def tidy(text: str) -> str:
    """The text without stray spaces and invisible characters."""
    return " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).split())


def fold(name: str) -> str:
    """The form in which two spellings of one name are equal."""
    return _DASHES.sub("-", unicodedata.normalize("NFKC", tidy(name))).casefold()


def fold_label(label: str) -> str:
    """Like `fold`, for sheet names and headers, where punctuation carries no meaning."""
    return "".join(character for character in fold(label) if character.isalnum())


def fold_heading(heading: str) -> str:
    """Like `fold`, for `Site.Name`. It is matched whole, never split, so a site may hold a dot."""
    return re.sub(r" ?\. ?", ".", fold(heading))


def is_similar(first: str, second: str) -> bool:
    """Whether one name may be a slip for the other, or a shortened form of it."""
    short, long = sorted((fold_label(first), fold_label(second)), key=len)
    if len(short) >= 3 and long.startswith(short):
        return True
    return sorted(short) == sorted(long) or SequenceMatcher(None, short, long).ratio() >= 0.75


def nearest(name: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known name most like `name`, if any comes close."""
    spellings = {fold(candidate): candidate for candidate in islice(known, _MAX_COMPARED)}
    matches = get_close_matches(fold(name), spellings, n=1, cutoff=cutoff)
    return spellings[matches[0]] if matches else None


def did_you_mean(name: str, known: Iterable[str], cutoff: float = 0.6) -> str:
    """A question that offers the nearest name, ending in a space; or nothing."""
    match = nearest(name, known, cutoff)
    return f"Did you mean {quote(match)}? " if match else ""


def listing(names: Iterable[str]) -> str:
    """The first few names, for a message."""
    shown = [quote(name) for name in islice(names, _MAX_LISTED + 1)]
    return ", ".join(shown[:_MAX_LISTED]) + (", ..." if len(shown) > _MAX_LISTED else "") or "none"
