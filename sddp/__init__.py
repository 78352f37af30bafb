"""Plan energy systems from urbs workbooks under wind uncertainty.

The names in `__all__` are the public API. The subpackages are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

# Loaded on first use: NumPy, Pyomo and pandas take seconds, and `sddp --help` needs none.
_HOMES = {
    "InputError": "sddp.data.problems",
    "Overview": "sddp.planning.check",
    "Result": "sddp.results.result",
    "SolverError": "sddp.solver.outcome",
    "Status": "sddp.solver.outcome",
    "System": "sddp.data.system",
    "check": "sddp.planning.check",
    "init": "sddp.planning.example",
    "load_result": "sddp.results.result",
    "plan": "sddp.planning.plan",
    "read_system": "sddp.data.reader",
    "Comparison": "sddp.planning.studies.compare",
    "Simulation": "sddp.results.simulation",
    "Valuation": "sddp.planning.valuation.value",
    "compare": "sddp.planning.studies.compare",
    "pathway": "sddp.planning.pathways.pathway",
    "simulate": "sddp.planning.simulate",
    "study": "sddp.planning.studies.study",
    "value": "sddp.planning.valuation.value",
    "Scenario": "sddp.planning.studies.study",
    "StageModel": "sddp.model.extension",
}

__all__ = [
    "InputError",
    "Overview",
    "Result",
    "SolverError",
    "Status",
    "System",
    "check",
    "init",
    "load_result",
    "plan",
    "read_system",
]

if TYPE_CHECKING:
    from sddp.data.problems import InputError
    from sddp.data.reader import read_system
    from sddp.data.system import System
    from sddp.planning.check import Overview, check
    from sddp.planning.example import init
    from sddp.planning.plan import plan
    from sddp.results.result import Result, load_result
    from sddp.solver.outcome import SolverError, Status
else:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'sddp' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
