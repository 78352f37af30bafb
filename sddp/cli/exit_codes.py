"""How a command tells other programs what happened."""

from enum import IntEnum


class ExitCode(IntEnum):
    DONE = 0
    FAILURE = 1
    BAD_INPUT = 2
    NO_SOLUTION = 3
    STOPPED_EARLY = 4
    ABORTED = 130  # What shells report for Ctrl-C.
