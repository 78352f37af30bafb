"""Which rows are operated, and how they are cut into stages."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

HOURS_PER_YEAR = 8760


@dataclass(frozen=True)
class Timeline:
    """Positions in `System.time`.

    Row `start` only holds the initial state. `boundaries` rise from the first support
    step to the last operated row; the master operates the rows up to the first of them.
    """

    start: int
    boundaries: tuple[int, ...]
    dt: float = 1.0

    @property
    def steps(self) -> int:
        """The number of operated rows."""
        return self.boundaries[-1] - self.start

    @property
    def weight(self) -> float:
        """The factor that scales the operated rows to a year."""
        return HOURS_PER_YEAR / (self.steps * self.dt)

    @property
    def master_rows(self) -> range:
        """The rows before the first support step."""
        return range(self.start + 1, self.boundaries[0] + 1)

    @property
    def stage_rows(self) -> list[range]:
        """The rows of each stage."""
        return [range(begin + 1, end + 1) for begin, end in pairwise(self.boundaries)]
