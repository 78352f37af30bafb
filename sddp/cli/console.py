"""Output that survives a closed pipe and a console that is not UTF-8."""

from __future__ import annotations

import os
import sys
from contextlib import suppress
from typing import TextIO


def say(text: str) -> None:
    _write(sys.stdout, text + "\n")


def complain(text: str) -> None:
    _write(sys.stderr, text + "\n")


def flush() -> None:
    """Send what others, such as argparse, have left in the buffer."""
    _write(sys.stdout, "")


def _write(stream: TextIO | None, text: str) -> None:
    if stream is None:
        return
    encoding = stream.encoding or "utf-8"
    try:
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
        stream.flush()
    except OSError:
        # Nobody is reading, as after `| head`, but the run must go on and store its result.
        # Python flushes once more at exit, so the stream needs somewhere to go.
        with suppress(OSError):
            nowhere = os.open(os.devnull, os.O_WRONLY)
            os.dup2(nowhere, stream.fileno())
            os.close(nowhere)
