"""Tells whether two machines run the same solver."""

from __future__ import annotations

import hashlib
from pathlib import Path

from sddp import __version__


def _source_digest() -> str:
    here = Path(__file__).parent
    paths = sorted([*here.parent.glob("*.py"), *here.glob("*.py")], key=lambda path: path.parts)
    sources = (path.read_text("utf-8") for path in paths)
    return hashlib.sha256("".join(sources).encode()).hexdigest()[:8]


# Two checkouts can differ under one version. Taken now, since the files may change later.
RELEASE = f"{__version__} (solver {_source_digest()})"
SAME_RELEASE = "Install the same sddp on the scheduler and every worker, and restart them."
