"""The named cases: their runs, their peers and their targets."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace

from benchmarks import targets
from benchmarks.runs import EXAMPLE, PEERS, TEXTBOOK, Run
from benchmarks.targets import Target

GROWTH_ITERATIONS = 11


@dataclass(frozen=True)
class Case:
    """`peers` solve the problem of the first run."""

    name: str
    title: str
    runs: tuple[Run, ...]
    targets: tuple[Target, ...]
    peers: tuple[str, ...] = ()


def runs_of(cases: Iterable[Case], peers: Collection[str], peer_limit: float) -> list[Run]:
    """Each run once, however many cases share it, with the slow peers last."""
    ours: dict[str, Run] = {}
    theirs: list[Run] = []
    for case in cases:
        ours |= {run.name: run for run in case.runs}
        theirs += [case.runs[0].by_peer(peer, peer_limit) for peer in case.peers if peer in peers]
    return [*ours.values(), *theirs]


def _run(name: str, limit: float, workbook: str = "single_year_b.xlsx", **options: object) -> Run:
    return Run(name, workbook, {"workers": 2, **options}, limit)


def _even_draws(count: int) -> Sequence[str]:
    return [f"r{k}={0.4 * k / (count - 1) - 0.2:.4f}@1/{count}" for k in range(count)]


def _deterministic_quarter() -> Case:
    run = _run("quarter-deterministic", 300, hours=2016, deterministic=True, gap=0.001)
    return Case(run.name, "2,016 h, deterministic, 0.1%", (run,), (targets.lead(run, 3),), PEERS)


def _small_tree() -> Case:
    run = _run("tree", 120, hours=72, stage_hours=24, gap=0.001)
    return Case(run.name, "72 h, 3 x 3, 0.1%", (run,), (targets.lead(run, 10),), PEERS)


def _stochastic_year(name: str, title: str, workbook: str, **options: object) -> Case:
    run = _run(name, 600, workbook, hours=8760, gap=0.01, **options)
    wanted = (targets.seconds(run, 600), targets.gigabytes(run, 4))
    return Case(name, f"8,760 h, 52 x 3, 1%, {title}", (run,), wanted)


def _workers(name: str, title: str, two: Run) -> Case:
    one = replace(two.varied("one-worker", workers=1), limit=2 * two.limit)
    return Case(name, title, (two, one), (targets.speedup(one, two, 1.6), targets.in_highs(one)))


def _growth(name: str, title: str, **options: object) -> Case:
    base = _run("growth", 600, hours=288, stage_hours=24, realizations=_even_draws(3))
    small = replace(base, iterations=GROWTH_ITERATIONS)
    large = small.varied(name, **options)
    wanted = (targets.time_growth(small, large, 12), targets.memory_growth(small, large, 12))
    return Case(name, title, (small, large), wanted)


def _many_sites() -> Case:
    run = replace(_run("sites", 3600, EXAMPLE, deterministic=True, gap=0.001), copies=10)
    title = "8,760 h, deterministic, 0.1%, 30 synthetic sites"
    return Case(run.name, title, (run,), (targets.convergence(run),))


_YEAR = _run("year-deterministic", 600, hours=8760, deterministic=True, gap=0.001)
_QUARTER = _run("quarter", 600, hours=2016, gap=0.01)
_ROUGH = _run("quarter-rough", 600, hours=2016, gap=0.025)

CASES = (
    _deterministic_quarter(),
    Case(
        _YEAR.name,
        "8,760 h, deterministic, 0.1%",
        (_YEAR,),
        (
            targets.lead(_YEAR, 25),
            targets.seconds(_YEAR, 45),
            targets.gigabytes(_YEAR, 1.5),
            targets.preparation(_YEAR, 0.1),
        ),
        PEERS,
    ),
    _small_tree(),
    Case(
        _ROUGH.name,
        "2,016 h, 12 x 3, 2.5%",
        (_ROUGH,),
        (targets.seconds(_ROUGH, 120), targets.gigabytes(_ROUGH, 2)),
    ),
    Case(
        _QUARTER.name,
        "2,016 h, 12 x 3, 1%",
        (_QUARTER,),
        (targets.seconds(_QUARTER, 120),),
        (TEXTBOOK,),
    ),
    _stochastic_year("year", "single_year_b", "single_year_b.xlsx"),
    _stochastic_year(
        "year-germany", "Germany", "germany_2050_single_node.xlsx", uncertain="Onshore,Offshore"
    ),
    _stochastic_year(
        "year-park", "business park", "business_park_2020.xlsx", uncertain="Solar (West/East)"
    ),
    _stochastic_year("year-example", "synthetic example", EXAMPLE),
    _stochastic_year(
        "year-other-draws",
        "other realizations",
        "single_year_b.xlsx",
        realizations="calm=-0.4@0.3,usual=0@0.6,stormy=0.3@0.1",
    ),
    _workers("workers-deterministic", "8,760 h, deterministic, by workers", _YEAR),
    _workers("workers", "2,016 h, 12 x 3, by workers", _QUARTER),
    _growth("stages", "120 daily stages against 12", hours=2880),
    _growth("realizations", "30 realizations against 3", realizations=_even_draws(30)),
    _many_sites(),
)
