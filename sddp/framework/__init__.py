"""Solve any linear multistage problem that is written as Pyomo blocks with named states.

The names in `__all__` are public. The modules are internal.
"""

from sddp.framework.solution import Paths, Solution
from sddp.framework.solving import solve
from sddp.framework.stage import Stage

__all__ = ["Paths", "Solution", "Stage", "solve"]
