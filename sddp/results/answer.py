"""A result in words: what to build, what it costs, how sure that is, and why the run ended."""

from __future__ import annotations

from sddp.results.summary import Capacity, Summary
from sddp.results.wording import (
    bullets,
    columns,
    counted,
    decimals_for,
    number,
    paragraphs,
    percent,
)
from sddp.solver.outcome import Status

_ENDINGS = {
    Status.CONVERGED: "Converged",
    Status.INFEASIBLE: "Proven infeasible",
    Status.UNBOUNDED: "Proven unbounded",
    Status.TIME_LIMIT: "Stopped at the time limit",
    Status.ITERATION_LIMIT: "Stopped at the iteration limit",
    Status.STALLED: "Stalled",
    Status.INTERRUPTED: "Interrupted",
}
_NO_PLAN = {
    Status.INFEASIBLE: "The system is infeasible: no plan meets its demand within its limits.",
    Status.UNBOUNDED: "The system is unbounded: its cost can fall without limit.",
}
# Smaller shares of the largest capacity of a kind are the solver's rounding.
_NEGLIGIBLE = 1e-6


def answer(summary: Summary) -> str:
    if summary["objective"] is None:
        body = [_no_plan(summary)]
    else:
        body = [
            _what_to_build(summary["capacities"]),
            _what_it_costs(summary, summary["objective"]),
            _how_sure(summary),
            _realizations(summary),
        ]
    return paragraphs(
        [
            *body,
            bullets("Warnings", summary["warnings"]),
            bullets("Cause" if summary["objective"] is None else "Shortfall", summary["causes"]),
            [_ending(summary)],
        ]
    )


def _no_plan(summary: Summary) -> list[str]:
    status = Status(summary["status"])
    lines = [_NO_PLAN.get(status, "The run stopped before it had a plan.")]
    if summary["lower_bound"] is not None:
        lines.append(f"No plan can cost less than {number(summary['lower_bound'])} per year.")
    return lines


def _what_to_build(capacities: list[Capacity]) -> list[str]:
    largest: dict[str, float] = {}
    for capacity in capacities:
        largest[capacity["kind"]] = max(largest.get(capacity["kind"], 0.0), capacity["total"])
    built = [row for row in capacities if row["new"] > _NEGLIGIBLE * largest[row["kind"]]]
    if not built:
        return ["Build nothing: what is installed is enough."]
    rows = [
        [
            f"{row['site']} -> {row['site_out']}" if "site_out" in row else row["site"],
            row["name"],
            row["kind"].replace("_", " "),
            number(row["new"]),
            number(row["total"]),
        ]
        for row in built
    ]
    header = ["Site", "Name", "Kind", "New", "Total"]
    return ["What to build, in the workbook's units", *columns([header, *rows], text_columns=3)]


def _what_it_costs(summary: Summary, objective: float) -> list[str]:
    decimals = decimals_for(max(map(abs, [objective, *summary["costs"].values()])))
    rows = [
        [name, number(cost, decimals)]
        for name, cost in summary["costs"].items()
        if round(cost, decimals)
    ]
    total = "Expected total" if len(summary["realizations"]) > 1 else "Total"
    rows.append([total, number(objective, decimals)])
    estimate = summary["estimate"]
    if estimate and estimate["paths"] is not None and estimate["standard_error"] is not None:
        rows.append(["Standard error", number(estimate["standard_error"], decimals)])
    return ["What it costs per year", *columns(rows, text_columns=1)]


def _how_sure(summary: Summary) -> list[str]:
    lower, upper, estimate = summary["lower_bound"], summary["upper_bound"], summary["estimate"]
    lines = ["No lower bound is proven yet."]
    if lower is not None:
        lines = [f"No plan can cost less than {number(lower)}."]
    if upper is None or estimate is None:
        lines.append("Too few paths were evaluated to put a limit on this plan's cost.")
    elif estimate["paths"] is None:
        lines.append(f"This plan costs {number(upper)}, evaluated on every path.")
    else:
        lines.append(
            f"This plan's expected cost is at most {number(upper)}, with 95% confidence "
            f"from {counted(estimate['paths'], 'fresh path')}."
        )
    if summary["gap"] is not None:
        target = summary["options"].get("gap")
        lines.append(f"The gap is {percent(summary['gap'])}; the target was {percent(target)}.")
    return ["How sure that is", *(f"  {line}" for line in lines)]


def _realizations(summary: Summary) -> list[str]:
    realizations = summary["realizations"]
    if not any(realization["factor"] for realization in realizations):
        return []
    rows = [
        ["", *(each["name"] for each in realizations)],
        ["Factor", *(f"{each['factor']:g}" for each in realizations)],
        ["Probability", *(f"{each['probability']:.3g}" for each in realizations)],
    ]
    for series in realizations[0]["mean_capacity_factors"]:
        means = (number(each["mean_capacity_factors"].get(series), 3) for each in realizations)
        rows.append([series, *means])
    return ["Realizations, and their mean capacity factors", *columns(rows, text_columns=1)]


def _ending(summary: Summary) -> str:
    status = Status(summary["status"])
    effort = f"{counted(summary['iterations'], 'iteration')} and {summary['seconds']:.1f} s"
    why = ": more iterations would not help" if status is Status.STALLED else ""
    return f"{_ENDINGS[status]} after {effort}{why}."
