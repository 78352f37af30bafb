"""How hard, how long and where to solve."""

from __future__ import annotations

import threading
import time
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Settings:
    """`started` is the `time.monotonic()` from which seconds and the time limit count.

    Setting `interrupt`, from any thread or a signal handler, ends the solve with the best
    plan so far.
    """

    gap: float = 0.01
    time_limit: float | None = None
    max_iterations: int = 10_000
    seed: int = 0
    workers: int | None = None
    started: float = field(default_factory=time.monotonic)
    interrupt: threading.Event = field(default_factory=threading.Event)
