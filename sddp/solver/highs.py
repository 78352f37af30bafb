"""One warm HiGHS instance, with checked calls and a way back from numerical trouble."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from enum import Enum, auto
from typing import Any

import numpy as np
from highspy import HighsBasis, HighsLp, HighsModelStatus, HighsStatus, kHighsIInf

# The bare class: the wrapper around it prints a banner and installs a Python callback.
from highspy._core import _Highs, cb
from numpy.typing import NDArray

from sddp.solver.outcome import SolverError
from sddp.solver.program import Indices, Matrix, Vector

Option = bool | int | float | str

WARM_SIMPLEX: dict[str, Option] = {
    "solver": "simplex",
    "presolve": "off",
    "threads": 1,
    "simplex_dual_edge_weight_strategy": 1,  # Devex: no weights to rebuild after a change
}

# HiGHS's simplex can cycle for ever, or spin without counting iterations. An attempt is given up
# after so many iterations per row and column, or after so many times the slowest solve before it.
ITERATIONS_PER_SIZE = 10
PATIENCE = 20
LEAST_PATIENCE_SECONDS = 5.0
_UNLIMITED: dict[str, Option] = {"simplex_iteration_limit": kHighsIInf, "time_limit": math.inf}


class Verdict(Enum):
    """How an LP ended."""

    OPTIMAL = auto()
    INFEASIBLE = auto()
    UNBOUNDED = auto()


_VERDICTS = {
    HighsModelStatus.kOptimal: Verdict.OPTIMAL,
    HighsModelStatus.kModelEmpty: Verdict.OPTIMAL,
    HighsModelStatus.kInfeasible: Verdict.INFEASIBLE,
    HighsModelStatus.kUnbounded: Verdict.UNBOUNDED,
}


def _check(status: HighsStatus, action: str) -> None:
    if status == HighsStatus.kError:
        raise SolverError(f"HiGHS refused to {action}.")


def _positions(indices: NDArray[np.integer[Any]]) -> NDArray[np.int32]:
    return indices.astype(np.int32)


class Lp:
    """Minimise `cost @ x` within column bounds and row bounds. `seconds` is time in HiGHS."""

    def __init__(
        self, cost: Vector, lower: Vector, upper: Vector, options: dict[str, Option]
    ) -> None:
        self.seconds = self._slowest = 0.0
        self._options = {"solver": "choose", "presolve": "choose", **options}
        self._packed: tuple[HighsLp, HighsBasis] | None = None
        self._start_highs()
        self.add_columns(cost, lower, upper)

    def _start_highs(self) -> None:
        # The type stubs that ship with highspy lack some of its methods.
        self.highs: Any = _Highs()
        # By default HiGHS drops entries up to 1e-9, which would tilt a cut.
        self.configure({"output_flag": False, "small_matrix_value": 1e-12, **self._options})

    def pack(self) -> None:
        """Keep only the model and its basis, until `unpack`.

        Most of an instance is the simplex method's work space, which `clearSolver` does not free.
        """
        self._packed = self.highs.getLp(), self.highs.getBasis()
        self.highs = None

    def unpack(self) -> None:
        """Go on from where `pack` left off, if it did, with the options given at the start."""
        if self._packed is None:
            return
        (model, basis), self._packed = self._packed, None
        self._start_highs()
        _check(self.highs.passModel(model), "take a model back")
        if basis.valid:
            _check(self.highs.setBasis(basis), "take a basis back")

    def configure(self, options: dict[str, Option]) -> None:
        """Set options; HiGHS itself only returns a status for a wrong one."""
        for name, value in options.items():
            _check(self.highs.setOptionValue(name, value), f"set {name} to {value}")

    def add_columns(self, cost: Vector, lower: Vector, upper: Vector) -> None:
        """Append columns that are in no row yet."""
        none = np.empty(0, dtype=np.int32)
        status = self.highs.addCols(len(cost), cost, lower, upper, 0, none, none, np.empty(0))
        _check(status, "add columns")

    def add_rows(self, matrix: Matrix, lower: Vector, upper: Vector) -> None:
        """Append rows."""
        starts, columns = _positions(matrix.indptr[:-1]), _positions(matrix.indices)
        status = self.highs.addRows(
            len(lower), lower, upper, matrix.nnz, starts, columns, matrix.data
        )
        _check(status, "add rows")

    def delete_rows(self, rows: Indices) -> None:
        """Delete rows; later ones move up."""
        _check(self.highs.deleteRows(len(rows), _positions(np.sort(rows))), "delete rows")

    def bound_rows(self, rows: Indices, lower: Vector, upper: Vector) -> None:
        """Change the bounds of some rows."""
        status = self.highs.changeRowsBounds(len(rows), _positions(rows), lower, upper)
        _check(status, "change row bounds")

    def bound_columns(self, columns: Indices, lower: Vector, upper: Vector) -> None:
        """Change the bounds of some columns."""
        status = self.highs.changeColsBounds(len(columns), _positions(columns), lower, upper)
        _check(status, "change column bounds")

    def price_columns(self, columns: Indices, cost: Vector) -> None:
        """Change the cost of some columns."""
        _check(self.highs.changeColsCost(len(columns), _positions(columns), cost), "change costs")

    def stop_when(self, wanted: Callable[[], bool]) -> None:
        """Let a long solve be interrupted."""

        def ask(
            _kind: object, _text: object, _progress: object, answer: Any, _data: object
        ) -> None:
            answer.user_interrupt = wanted()

        _check(self.highs.setCallback(ask, self.highs), "set a callback")
        self.highs.startCallback(cb.HighsCallbackType.kCallbackSimplexInterrupt)
        self.highs.startCallback(cb.HighsCallbackType.kCallbackIpmInterrupt)

    def run(self) -> HighsModelStatus:
        """One call of the solver."""
        began = time.perf_counter()
        failed = self.highs.run() == HighsStatus.kError
        self.seconds += time.perf_counter() - began
        status: HighsModelStatus = self.highs.getModelStatus()
        return HighsModelStatus.kSolveError if failed else status

    def solve(self) -> Verdict:
        """Solve, trying ever colder starts. Anything but an optimum must be found twice."""
        seen: list[HighsModelStatus] = []
        for limits in self._attempts():
            status = self._run_within(limits)
            if _VERDICTS.get(status) is Verdict.OPTIMAL or (
                status in _VERDICTS and status in seen[2:]
            ):
                self.configure(self._options if seen else {})
                return _VERDICTS[status]
            seen.append(status)
        self.configure(self._options)
        for status in reversed(seen[2:]):
            if status in _VERDICTS and seen.count(status) > 1:
                return _VERDICTS[status]
        raise SolverError(
            f"HiGHS failed on a linear program: {self.highs.modelStatusToString(seen[-1])}."
        )

    def _run_within(self, limits: dict[str, Option]) -> HighsModelStatus:
        before = self.seconds
        self.configure(limits)
        status = self.run()
        self.configure(_UNLIMITED)
        if status in _VERDICTS:
            self._slowest = max(self._slowest, self.seconds - before)
        return status

    def _limits(self, *, timed: bool) -> dict[str, Option]:
        size = self.highs.getNumRow() + self.highs.getNumCol() + 100
        seconds = max(PATIENCE * self._slowest, LEAST_PATIENCE_SECONDS)
        return {
            "simplex_iteration_limit": min(ITERATIONS_PER_SIZE * size, kHighsIInf),
            # HiGHS's clock runs on from one solve to the next.
            "time_limit": self.highs.getRunTime() + seconds if timed else math.inf,
        }

    def _attempts(self) -> Iterator[dict[str, Option]]:
        """Prepare each attempt, and yield its limits."""
        warm = self._slowest > 0
        yield self._limits(timed=warm)
        # Another user of HiGHS may have left this thread a scheduler of a different size.
        self.highs.resetThreadScheduler(True)
        yield self._limits(timed=warm)
        self.highs.clearSolver()
        yield self._limits(timed=False)
        self.highs.clearSolver()
        self.configure({"random_seed": 1, "presolve": "on"})
        yield self._limits(timed=False)
        self.highs.clearSolver()
        self.configure({"solver": "ipx", "presolve": "off"})
        yield _UNLIMITED

    @property
    def objective(self) -> float:
        """The optimal value."""
        return float(self.highs.getObjectiveValue())


def as_vector(values: list[float]) -> Vector:
    """An array from one of the lists that HiGHS returns."""
    return np.fromiter(values, dtype=np.float64, count=len(values))


def interior_point_method() -> str:
    """HiPO where its libraries are installed, else IPX."""
    probe = _Highs()
    probe.setOptionValue("output_flag", False)
    return "hipo" if probe.setOptionValue("solver", "hipo") == HighsStatus.kOk else "ipx"
