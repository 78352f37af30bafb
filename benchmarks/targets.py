"""Judge measurements against targets."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from benchmarks.runs import LP_METHODS, Measurement, Results, Run

GIGABYTE = 1e9
HIGHS_SHARE = 0.8


@dataclass(frozen=True)
class Finding:
    """`ratio` is the measured figure over the target's, where both are numbers."""

    measured: str
    ratio: float | None
    met: bool


@dataclass(frozen=True)
class Target:
    """`judge` gives None while a measurement that it needs is missing."""

    text: str
    judge: Callable[[Results], Finding | None]


def _target(
    text: str, runs: list[Run], judge: Callable[..., Finding], excused: str | None = None
) -> Target:
    """A run that did not finish misses every target that rests on it, unless it is `excused`."""

    def checked(results: Results) -> Finding | None:
        if any(run.name not in results for run in runs):
            return None
        for run in runs:
            found = results[run.name]
            if found.status not in ("abandoned" if run.iterations else "converged", excused):
                return Finding(_unfinished(found), None, False)
        return judge(*(results[run.name] for run in runs))

    return Target(text, checked)


def _unfinished(found: Measurement) -> str:
    gap = "" if found.gap is None else f", at a gap of {found.gap:.2%}"
    return f"{found.status.replace('_', ' ')} after {found.seconds:,.0f} s{gap}"


def _at_most(text: str, value: float, limit: float) -> Finding:
    return Finding(text, value / limit, value <= limit)


def _at_least(text: str, value: float, floor: float) -> Finding:
    return Finding(text, value / floor, value >= floor)


def seconds(run: Run, limit: float) -> Target:
    """The whole process ends in time."""

    def judge(found: Measurement) -> Finding:
        return _at_most(f"{found.seconds:,.1f} s, gap {found.gap:.2%}", found.seconds, limit)

    return _target(f"At most {limit:g} s", [run], judge)


def gigabytes(run: Run, limit: float) -> Target:
    """The process's peak memory is small enough, also if it stopped itself at its time limit."""

    def judge(found: Measurement) -> Finding:
        used = found.peak_bytes / GIGABYTE
        return _at_most(f"{used:.2f} GB", used, limit)

    return _target(f"At most {limit:g} GB", [run], judge, excused="time_limit")


def preparation(run: Run, limit: float) -> Target:
    """Reading and building are a small share of the run."""

    def judge(found: Measurement) -> Finding:
        assert found.read_seconds is not None and found.build_seconds is not None
        spent = found.read_seconds + found.build_seconds
        share = spent / found.seconds
        return _at_most(f"{share:.1%} ({spent:.1f} s)", share, limit)

    return _target(f"Reading and building at most {limit:.0%}", [run], judge)


def in_highs(run: Run) -> Target:
    """Seconds in HiGHS add up over workers, so they are a share only of a run with one."""

    def judge(found: Measurement) -> Finding:
        highs, master = (found.timings[part] / found.seconds for part in ("highs", "master"))
        return _at_least(f"{highs:.0%}; the master takes {master:.0%}", highs, HIGHS_SHARE)

    return _target(f"At least {HIGHS_SHARE:.0%} inside HiGHS, with 1 worker", [run], judge)


def speedup(one: Run, two: Run, floor: float) -> Target:
    """A second worker pays."""

    def judge(slow: Measurement, fast: Measurement) -> Finding:
        times = slow.seconds / fast.seconds
        text = f"{times:.2f} times ({fast.seconds:,.1f} s against {slow.seconds:,.1f} s)"
        return _at_least(text, times, floor)

    return _target(f"2 workers at least {floor:g} times as fast as 1", [one, two], judge)


def time_growth(small: Run, large: Run, limit: float) -> Target:
    """An iteration of a larger problem takes no more than its share."""

    def judge(first: Measurement, second: Measurement) -> Finding:
        before, after = first.seconds_per_iteration, second.seconds_per_iteration
        assert before and after
        text = f"{after / before:.1f} times ({after:.2f} s against {before:.2f} s)"
        return _at_most(text, after / before, limit)

    return _target(f"Time per iteration at most {limit:g} times", [small, large], judge)


def memory_growth(small: Run, large: Run, limit: float) -> Target:
    """The libraries' own memory is left out, because it would hide any growth."""

    def judge(*both: Measurement) -> Finding:
        before, after = (max(one.peak_bytes - one.import_bytes, 1) / GIGABYTE for one in both)
        text = f"{after / before:.1f} times ({after:.2f} GB against {before:.2f} GB)"
        return _at_most(text, after / before, limit)

    return _target(f"Memory beyond imports at most {limit:g} times", [small, large], judge)


def convergence(run: Run) -> Target:
    """The run reaches its gap at all."""

    def judge(found: Measurement) -> Finding:
        size = f"{found.peak_bytes / GIGABYTE:.2f} GB, {found.iterations:,} iterations"
        return Finding(f"{found.seconds:,.0f} s, {size}", None, True)

    return _target("Converges", [run], judge)


def lead(run: Run, floor: float) -> Target:
    """The run beats the fastest of the HiGHS methods that were measured on the one LP."""
    text = f"At least {floor:g} times as fast as the one LP"

    def judge(results: Results) -> Finding | None:
        names = {method: f"{run.name}/{method}" for method in LP_METHODS}
        peers = {method: results[name] for method, name in names.items() if name in results}
        if not peers:
            return None
        return _target(text, [run], lambda ours: _lead(ours, peers, floor)).judge(results)

    return Target(text, judge)


def _lead(ours: Measurement, peers: Results, floor: float) -> Finding:
    for method, peer in peers.items():
        if peer.converged and not _encloses(ours, peer):
            return Finding(f"the bounds do not enclose the optimum by {method}", None, False)
    method, peer = min(peers.items(), key=lambda pair: pair[1].counted_seconds)
    times = peer.counted_seconds / ours.seconds
    remarks = [f"{ours.seconds:,.1f} s against {peer.counted_seconds:,.1f} s by {method}"]
    if not peer.converged:
        remarks[0] += f", which {peer.status} and counts as its limit"
    if untried := [name for name in LP_METHODS if name not in peers]:
        remarks.append(f"{' and '.join(untried)} not measured")
    return _at_least(f"{times:.1f} times ({'; '.join(remarks)})", times, floor)


def _encloses(ours: Measurement, peer: Measurement) -> bool:
    lower, optimum, upper = ours.lower_bound, peer.upper_bound, ours.upper_bound
    assert lower is not None and optimum is not None and upper is not None
    return lower - 1e-6 * abs(optimum) <= optimum <= upper + 1e-6 * abs(optimum)
