"""A solver's outcome becomes a summary."""

from __future__ import annotations

from collections.abc import Sequence

from sddp.model.chain import Chain, PlannedCapacity
from sddp.results.summary import (
    FORMAT_VERSION,
    Capacity,
    Estimate,
    IterationRecord,
    Provenance,
    Shortfall,
    Summary,
    finite,
)
from sddp.results.wording import number, percent
from sddp.solver.outcome import Evaluation, Iteration, Outcome, Status, relative_gap


def collect(
    outcome: Outcome, chain: Chain, provenance: Provenance, warnings: Sequence[str], seconds: float
) -> tuple[Summary, list[IterationRecord]]:
    """The summary of one system's plan."""
    capacities, cautions = [], [*warnings]
    if outcome.evaluation is not None:
        root = outcome.evaluation.root_values
        capacities = [capacity_record(planned) for planned in chain.capacities(root)]
        if free := chain.free_capacities(root):
            cautions.append(
                "These cost nothing and have no limit, so their size may be more than is needed: "
                f"{'; '.join(free)}. Give them a small cost to see the least."
            )
    causes = [chain.describe(miss) for miss in outcome.misses]
    return summarize(outcome, provenance, cautions, seconds, capacities=capacities, causes=causes)


def summarize(
    outcome: Outcome,
    provenance: Provenance,
    warnings: Sequence[str],
    seconds: float,
    *,
    capacities: Sequence[Capacity],
    causes: Sequence[str],
) -> tuple[Summary, list[IterationRecord]]:
    """`causes` are the outcome's misses in words."""
    # What an infeasible run calls a cost is only the price of Lambda.
    solvable = outcome.status not in (Status.INFEASIBLE, Status.UNBOUNDED)
    summary: Summary = {
        "format_version": FORMAT_VERSION,
        "status": outcome.status.value,
        "iterations": len(outcome.iterations),
        "seconds": seconds,
        "lower_bound": finite(outcome.lower_bound) if solvable else None,
        "objective": None,
        "upper_bound": None,
        "gap": None,
        "estimate": None,
        "costs": {},
        "capacities": [],
        "shortfall": Shortfall(probability=None, expected=None),
        "causes": [
            *causes,
            *(f"{name[:1].upper()}{name[1:]} can grow without limit." for name in outcome.runaways),
        ],
        "warnings": list(dict.fromkeys([*warnings, *outcome.warnings])),
        **provenance,
    }
    if solvable and outcome.evaluation is not None:
        _add_plan(summary, outcome.evaluation)
        summary["capacities"] = list(capacities)
        summary["gap"] = finite(relative_gap(outcome.lower_bound, outcome.evaluation.upper_bound))
    return summary, [_iteration(each, solvable) for each in outcome.iterations]


def capacity_record(planned: PlannedCapacity) -> Capacity:
    capacity = Capacity(
        kind=str(planned.kind),
        site=planned.site,
        name=planned.name,
        total=float(planned.total),
        new=float(planned.new),
    )
    if planned.commodity is not None:
        capacity["commodity"] = planned.commodity
    if planned.site_out is not None:
        capacity["site_out"] = planned.site_out
    return capacity


def _add_plan(summary: Summary, evaluation: Evaluation) -> None:
    summary["objective"] = finite(evaluation.objective)
    summary["upper_bound"] = finite(evaluation.upper_bound)
    summary["estimate"] = Estimate(
        method="exact" if evaluation.paths is None else "sampled",
        paths=evaluation.paths,
        standard_error=finite(evaluation.standard_error),
    )
    summary["costs"] = {str(name): float(cost) for name, cost in evaluation.costs.items()}
    probability, expected = float(evaluation.shortfall_probability), summary["costs"]["Shortfall"]
    summary["shortfall"] = Shortfall(probability=probability, expected=expected)
    if probability > 0:
        summary["warnings"].append(
            f"The plan misses a demand or a limit on {percent(probability)} of paths. Its cost "
            f"includes a penalty of {number(expected)} per year for that, shown as Shortfall."
        )


def _iteration(iteration: Iteration, solvable: bool) -> IterationRecord:
    lower, upper = iteration.lower_bound, iteration.upper_bound
    return IterationRecord(
        iteration=iteration.number,
        seconds=iteration.seconds,
        step=str(iteration.step),
        lower_bound=finite(lower) if solvable else None,
        upper_bound=finite(upper) if solvable else None,
        gap=finite(relative_gap(lower, upper)) if solvable else None,
    )
