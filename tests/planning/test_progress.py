import math

from sddp.planning.progress import HEADER, ProgressLog
from sddp.solver.outcome import Iteration, Note


def logged(events):
    lines = []
    log = ProgressLog(lines.append)
    for event in events:
        log(event)
    log.flush()
    return lines


def test_the_first_and_last_iteration_of_each_step_are_always_written():
    steps = ["split"] * 5 + ["chain"] * 5
    lines = logged(Iteration(n, n / 100, step, 1, 2) for n, step in enumerate(steps, start=1))
    assert lines[0] == HEADER
    assert [line.split()[0] for line in lines[1:]] == ["1", "5", "6", "10"]


def test_the_log_of_an_hour_stays_short():
    lines = logged(Iteration(n, n / 2, "chain", 1, 2) for n in range(7200))
    assert 100 < len(lines) < 200


def test_missing_bounds_are_dashes():
    _, line = logged([Iteration(1, 0.5, "split", -math.inf, math.inf)])
    assert line.split() == ["1", "0.5", "split", "-", "-", "-", "-"]


def test_a_note_cannot_steer_the_terminal():
    assert logged([Note("a\x1b[2Jb")]) == ["a\\x1b[2Jb"]
