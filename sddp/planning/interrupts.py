"""Ctrl-C as a request to stop with the best plan so far."""

from __future__ import annotations

import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from types import FrameType

# Wrappers such as `timeout` pass a signal on that the process also gets itself.
ECHO_SECONDS = 0.1


@contextmanager
def stop_requests(
    signals: Sequence[signal.Signals], on_repeat: Callable[[], None]
) -> Iterator[threading.Event]:
    """Yield an event that the first of `signals` sets. Another one calls `on_repeat`.

    Python only delivers signals to the main thread; elsewhere the event stays unset.
    """
    requested = threading.Event()
    first: float | None = None

    def handle(number: int, frame: FrameType | None) -> None:
        nonlocal first
        if first is None:
            first = time.monotonic()
            requested.set()
        elif time.monotonic() - first > ECHO_SECONDS:
            on_repeat()

    on_main_thread = threading.current_thread() is threading.main_thread()
    earlier = {number: signal.signal(number, handle) for number in signals if on_main_thread}
    try:
        yield requested
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
