"""How a command tells other programs what happened."""

from enum import IntEnum

EXPLANATION = (
    "Exit codes: 0 the gap was reached; 1 internal or solver failure; 2 bad input or options; "
    "3 infeasible or unbounded; 4 stopped early, with the results written."
)


class ExitCode(IntEnum):
    DONE = 0
    FAILURE = 1
    BAD_INPUT = 2
    NO_SOLUTION = 3
    STOPPED_EARLY = 4
    ABORTED = 130  # What shells report for Ctrl-C.
