"""What one process is asked to do, and what was measured of it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

EXAMPLE = "example.xlsx"
LP_METHODS = ("simplex", "ipx", "hipo")
TEXTBOOK = "textbook"
PEERS = (*LP_METHODS, TEXTBOOK)


@dataclass(frozen=True)
class Run:
    """`options` are those of `sddp.plan`. `method` is "sddp" or one of `PEERS`.

    `copies` turns the example into a larger synthetic system. With `iterations`, the run is
    abandoned after so many, with no plan evaluated.
    """

    name: str
    workbook: str
    options: Mapping[str, Any]
    limit: float
    method: str = "sddp"
    copies: int | None = None
    iterations: int | None = None

    def varied(self, suffix: str, **options: Any) -> Run:
        """The same run with other options."""
        return replace(self, name=f"{self.name}/{suffix}", options={**self.options, **options})

    def by_peer(self, method: str, limit: float) -> Run:
        """The same problem for another method."""
        return replace(self, name=f"{self.name}/{method}", method=method, limit=limit)


@dataclass(frozen=True)
class Measurement:
    """Seconds count from the start of the process. None stands for unknown or infinite.

    `status` is a solver status, "abandoned", "timed out" or "failed". `import_bytes` is the peak
    memory before any input was read. `trace` has rows (seconds, gap, split gap).
    """

    status: str
    seconds: float
    limit: float
    peak_bytes: int
    import_bytes: int = 0
    read_seconds: float | None = None
    build_seconds: float | None = None
    lower_bound: float | None = None
    upper_bound: float | None = None
    gap: float | None = None
    iterations: int = 0
    seconds_per_iteration: float | None = None
    timings: Mapping[str, float] = field(default_factory=dict)
    machine: Mapping[str, str | int] = field(default_factory=dict)
    trace: Sequence[Sequence[float | None]] = ()

    @property
    def converged(self) -> bool:
        """Whether the run reached its gap."""
        return self.status == "converged"

    @property
    def counted_seconds(self) -> float:
        """A peer that fails or times out counts as its limit."""
        return self.seconds if self.converged else self.limit


Results = Mapping[str, Measurement]
