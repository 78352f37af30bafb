"""How a run's reports open: what to build, what it costs, and how sure that is."""

from __future__ import annotations

from collections.abc import Sequence

from sddp.report import units
from sddp.report.blocks import Block, Column, Fact, Facts, Row, Table, Text, Warnings
from sddp.report.charts import Series, lines
from sddp.report.digits import rounded
from sddp.report.run_capacities import what_to_build
from sddp.results.answer import ending, how_sure, no_plan, objective_name
from sddp.results.summary import IterationRecord, Summary, is_risk_averse, minimises_co2
from sddp.results.wording import counted, percent
from sddp.solver.outcome import Status

_GAP = Column("Gap", percent=True, decimals=3)


def objective_unit(summary: Summary) -> str:
    return units.per_year(units.MASS) if minimises_co2(summary) else units.MONEY


def price_unit(summary: Summary) -> str:
    return f"{units.MASS}/{units.ENERGY}" if minimises_co2(summary) else units.PRICE


def is_uncertain(summary: Summary) -> bool:
    return len(summary["realizations"]) > 1


def scope(summary: Summary) -> str:
    hours = summary["options"].get("hours")
    stages = counted(summary["stages"], "stage")
    span = stages if hours is None else f"{counted(hours, 'hour')} in {stages}"
    draws = counted(len(summary["realizations"]), "realization")
    return f"{span}, {f'with {draws}' if is_uncertain(summary) else 'deterministic'}"


def opening(summary: Summary) -> list[Block]:
    objective = summary["objective"]
    if objective is None:
        return [
            Text(" ".join(no_plan(summary)), lead=True),
            Warnings(summary["causes"], "Cause"),
            Warnings(summary["warnings"]),
            Text(ending(summary)),
        ]
    unfinished = []
    if summary["status"] != Status.CONVERGED:
        unfinished = [f"{ending(summary)} The plan is not proven to be within the target gap."]
    return [
        Text(what_to_build(summary["capacities"]), lead=True),
        Facts(_facts(summary, objective)),
        Warnings([*unfinished, *summary["warnings"]]),
        Warnings(summary["causes"], "Shortfall"),
        Text(" ".join(how_sure(summary))),
        *map(Text, _worth(summary)),
    ]


def summary_sheet(summary: Summary) -> list[Block]:
    """The opening, and its figures as numbers to calculate with."""
    names = (_capital(objective_name(summary)), "Lower bound", "Upper bound")
    columns = [*(Column(name, objective_unit(summary)) for name in names), _GAP]
    row = [summary["objective"], summary["lower_bound"], summary["upper_bound"], summary["gap"]]
    exact = [] if summary["objective"] is None else [Table("Not rounded", columns, [row])]
    return [*opening(summary), *exact, Text(f"{scope(summary)}. {units.NOTE}")]


def _capital(name: str) -> str:
    return name[:1].upper() + name[1:]


def _worth(summary: Summary) -> list[str]:
    worth = summary.get("value_of_uncertainty")
    return [" ".join(worth["sentences"])] if worth else []


def _estimated(unit: str, standard_error: float | None) -> str:
    return f"{unit}, standard error {rounded(standard_error)}" if standard_error else unit


def _facts(summary: Summary, objective: float) -> list[Fact]:
    name, unit, estimate = objective_name(summary), objective_unit(summary), summary["estimate"]
    # Under risk, the standard error is that of the expected cost.
    error = estimate["standard_error"] if estimate and not is_risk_averse(summary) else None
    facts = [Fact(_capital(name), rounded(objective), _estimated(unit, error))]
    if cost := summary.get("expected_cost"):
        label = "Expected cost" if is_uncertain(summary) else "Cost"
        detail = _estimated(units.MONEY, cost["standard_error"])
        facts.append(Fact(label, rounded(cost["value"]), detail))
    lower, gap = summary["lower_bound"], summary["gap"]
    target = f"target {percent(summary['options'].get('gap'))}"
    effort = f"{counted(summary['iterations'], 'iteration')}, {summary['seconds']:,.1f} s"
    return [
        *facts,
        Fact("Proven lower bound", "Unknown" if lower is None else rounded(lower), unit),
        Fact("Gap", "Unknown" if gap is None else percent(gap), target),
        Fact("Status", summary["status"].replace("_", " ").capitalize(), effort),
    ]


def convergence(summary: Summary, iterations: Sequence[IterationRecord]) -> list[Block]:
    lower = [row["lower_bound"] for row in iterations]
    upper = [row["upper_bound"] for row in iterations]
    gaps = [100 * row["gap"] if row["gap"] and row["gap"] > 1e-12 else None for row in iterations]
    bounds = _known([Series("Lower bound", lower), Series("Upper bound", upper, dots=True)])
    if not bounds:
        return []
    if len(iterations) == 1:
        return [Text(ending(summary))]
    x, unit = [row["iteration"] for row in iterations], objective_unit(summary)
    gap = _known([Series("Gap", gaps, dots=True, colour_of="Upper bound")])
    if gap and (target := summary["options"].get("gap")):
        gap.append(Series("Target", [100 * target] * len(x), dashed=True, neutral=True))
    charts = [
        lines("Bounds", x, bounds, unit=unit, x_label="Iteration", name="convergence"),
        lines("Gap", x, gap, unit="%", x_label="Iteration", log=True),
    ]
    return [Text(ending(summary)), Row(charts)]


def _known(series: Sequence[Series]) -> list[Series]:
    return [each for each in series if any(value is not None for value in each.values)]


def iteration_table(summary: Summary, iterations: Sequence[IterationRecord]) -> Table:
    bounds = [Column(name, objective_unit(summary)) for name in ("Lower bound", "Upper bound")]
    rows = [
        [
            row["iteration"],
            row["seconds"],
            row["step"],
            row["lower_bound"],
            row["upper_bound"],
            row["gap"],
        ]
        for row in iterations
    ]
    return Table(
        "Iterations", ["Iteration", Column("Time", "s", decimals=1), "Step", *bounds, _GAP], rows
    )
