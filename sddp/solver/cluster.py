"""Stage problems on the workers of a Dask cluster.

A batch is one call per worker. What a worker keeps between tasks is only a cache: jobs say
all that their answers depend on, so the jobs of a lost worker are simply dealt again.
"""

from __future__ import annotations

import asyncio
import hashlib
import logging
import pickle
import re
import threading
import time
import traceback
import uuid
import weakref
from collections import defaultdict
from collections.abc import Awaitable, Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numpy as np

from sddp import __version__
from sddp.solver.executors import Problems
from sddp.solver.jobs import Cuts, Job, Solution
from sddp.solver.outcome import SetupError, SolverError
from sddp.solver.program import Stage, Vector

CONNECT_SECONDS = 5.0
# Above the 30 s for which a scheduler tries to reach a worker that has just died.
REPLY_SECONDS = 60.0
NO_WORKER_SECONDS = 120.0
ROLL_CALL_SECONDS = 0.25
# A batch that loses workers this often is probably what kills them.
MAX_ATTEMPTS = 6
# Past this many cuts of one stage, a worker drops those that are not in use.
KEPT_CUTS = 1000

_ADDRESS = re.compile(r"((tcp|tls)://)?([\w.-]+|\[[0-9a-fA-F:.]+\]):(?P<port>[0-9]{1,5})")
_log = logging.getLogger("sddp")
_T = TypeVar("_T")
_Key: TypeAlias = tuple[int, int]
_Answers: TypeAlias = dict[_Key, list[Solution]]


class Cluster:
    """An `Executor` on the Dask cluster whose scheduler is at `address`.

    The client has a thread of its own, so that no wait for the network holds up `poll`.
    """

    def __init__(self, stages: Sequence[Stage], address: str) -> None:
        match = _ADDRESS.fullmatch(address)
        if match is None or not 0 < int(match["port"]) < 2**16:
            raise SetupError(
                f"--scheduler is {address!r}. Give a host and a port, as in tcp://127.0.0.1:8786."
            )
        try:
            from distributed import Client
        except ImportError as error:
            raise SetupError(
                '--scheduler needs Dask. Install the extra "cluster": pip install ".[cluster]"'
            ) from error
        self._dealer = _Dealer(stages, address)
        runner = asyncio.Runner(loop_factory=asyncio.new_event_loop)
        self._loop, self._closed = runner.get_loop(), asyncio.Event()

        def keep_running() -> None:
            with runner:
                runner.run(self._closed.wait())

        self._thread = threading.Thread(target=keep_running, name="sddp-cluster", daemon=True)
        self._thread.start()
        try:
            asyncio.run_coroutine_threadsafe(self._dealer.connect(Client), self._loop).result()
        except BaseException:
            self.close()
            raise

    def run(self, jobs: Sequence[Job], poll: Callable[[], None]) -> list[list[Solution]]:
        """See `Executor.run`."""
        abandoned = threading.Event()
        batch = asyncio.run_coroutine_threadsafe(self._dealer.answer(jobs, abandoned), self._loop)
        try:
            while not wait([batch], timeout=0.05).done:
                poll()
        except BaseException:
            abandoned.set()
            raise
        answers = batch.result()
        return [answers[job.stage, job.realization] for job in jobs]

    def close(self) -> None:
        """See `Executor.close`."""
        if not self._thread.is_alive():
            return

        # A client that is closed while it looks for a lost scheduler logs that as an error.
        def is_news(record: logging.LogRecord) -> bool:
            return not (record.exc_info and record.exc_info[0] is asyncio.CancelledError)

        dask_log = logging.getLogger("distributed.client")
        dask_log.addFilter(is_news)
        try:
            asyncio.run_coroutine_threadsafe(self._dealer.disconnect(), self._loop).result()
            self._loop.call_soon_threadsafe(self._closed.set)
            self._thread.join(CONNECT_SECONDS)
        finally:
            dask_log.removeFilter(is_news)


def _placement(stages: Sequence[Stage], threads: Mapping[str, int]) -> dict[_Key, str]:
    """Deal the problems to the threads in turn, so that any run of stages is spread evenly."""
    seats = sorted(
        ((seat + 0.5) / count, worker) for worker, count in threads.items() for seat in range(count)
    )
    # Rotated, or one worker could get the likeliest realization of every stage.
    problems = [
        (t, (t + k) % len(stage.blocks))
        for t, stage in enumerate(stages)
        for k in range(len(stage.blocks))
    ]
    return {key: seats[number % len(seats)][1] for number, key in enumerate(problems)}


@dataclass
class _Parcel:
    """Jobs whose cuts have names only, and what their worker lacks for them.

    `owned` is given when the worker's share of the problems has changed.
    """

    owned: set[_Key] | None
    jobs: list[Job] = field(default_factory=list)
    stages: dict[int, Stage] = field(default_factory=dict)
    cuts: dict[int, dict[int, Vector]] = field(default_factory=dict)
    dropped: dict[int, set[int]] = field(default_factory=dict)


class _Worker:
    """The client's record of one worker. `cuts` has an entry for each stage that was sent."""

    def __init__(self, threads: int) -> None:
        self.threads = threads
        self.token = uuid.uuid4().hex
        self.lease: Any = None
        self.new_share: set[_Key] | None = None
        self.cuts: dict[int, set[int]] = {}

    def pack(self, jobs: Sequence[Job], stages: Sequence[Stage]) -> _Parcel:
        parcel, self.new_share = _Parcel(self.new_share), None
        used: defaultdict[int, set[int]] = defaultdict(set)
        for job in jobs:
            t = job.stage
            if t not in self.cuts:
                parcel.stages[t], self.cuts[t] = stages[t], set()
            if job.cuts is not None:
                names, rows = job.cuts.names.tolist(), job.cuts.rows
                new = {name: rows[i] for i, name in enumerate(names) if name not in self.cuts[t]}
                parcel.cuts.setdefault(t, {}).update(new)
                self.cuts[t].update(new)
                used[t].update(names)
                job = replace(job, cuts=Cuts(job.cuts.names, rows[:0]))
            parcel.jobs.append(job)
        for t, needed in used.items():
            if len(self.cuts[t]) > KEPT_CUTS:
                parcel.dropped[t], self.cuts[t] = self.cuts[t] - needed, needed
        return parcel


class _WorkerLost(Exception):
    """A worker, or what it kept, is gone."""


class _Dealer:
    """Follows the workers as they come and go, and gives each its jobs."""

    def __init__(self, stages: Sequence[Stage], address: str) -> None:
        self._stages, self._address = stages, address
        self._client: Any = None
        self._workers: dict[str, _Worker] = {}
        self._unfit: set[str] = set()
        self._owners: dict[_Key, str] = {}
        self._roll_called = 0.0
        self._batches = 0
        # A problem must be idle before it gets another job, also after an abandoned batch.
        self._one_batch = asyncio.Lock()

    async def connect(self, client_type: Callable[..., Any]) -> None:
        try:
            self._client = client_type(
                self._address, asynchronous=True, set_as_default=False, timeout=CONNECT_SECONDS
            )
            # Dask's own timeout does not cover a server that accepts and then stays silent.
            await asyncio.wait_for(self._client, CONNECT_SECONDS + 0.5)
        except Exception as error:
            reason = str(error.__cause__ or error).rpartition(">: ")[2] or "no answer"
            raise SetupError(
                f"No Dask scheduler can be reached at {self._address} ({reason}). "
                "Check the address, and that `dask scheduler` is running."
            ) from error
        try:
            await self._ask(self._client.run_on_scheduler(_release))
        except (ImportError, AttributeError) as error:
            raise SetupError(
                f"The scheduler at {self._address} cannot load sddp ({error}). {_SAME_RELEASE}"
            ) from error
        await self._call_roll()

    async def disconnect(self) -> None:
        """The scheduler ends the leases of a client that leaves, which frees the problems."""
        if self._client is not None:
            with suppress(OSError):
                await asyncio.wait_for(self._client.close(), CONNECT_SECONDS)

    async def answer(self, jobs: Sequence[Job], abandoned: threading.Event) -> _Answers:
        answers: _Answers = {}
        async with self._one_batch:
            for _ in range(MAX_ATTEMPTS):
                await self._wait_for_workers(abandoned)
                if abandoned.is_set():
                    return answers
                shares = defaultdict(list)
                for job in jobs:
                    if (key := (job.stage, job.realization)) not in answers:
                        shares[self._owners[key]].append(job)
                answers |= await self._attempt(shares, abandoned)
                if len(answers) == len(jobs):
                    return answers
        raise SolverError(
            f"Workers were lost {MAX_ATTEMPTS} times in a row on the same stage problems. "
            "They may be short of memory: see their logs."
        )

    async def _attempt(
        self, shares: Mapping[str, Sequence[Job]], abandoned: threading.Event
    ) -> _Answers:
        """The answers of the workers that last until they have answered."""
        self._batches += 1
        tasks = {
            address: asyncio.create_task(self._send(address, self._workers[address], jobs))
            for address, jobs in shares.items()
        }
        try:
            await self._watch(tasks, abandoned)
        finally:
            for task in tasks.values():
                task.cancel()
            ends = await asyncio.gather(*tasks.values(), return_exceptions=True)
        answers: _Answers = {}
        for address, end in zip(tasks, ends, strict=True):
            if isinstance(end, _WorkerLost | asyncio.CancelledError):
                self._dismiss(address)
            elif isinstance(end, BaseException):
                raise end
            else:
                answers |= end
        return answers

    async def _watch(
        self, tasks: Mapping[str, asyncio.Task[_Answers]], abandoned: threading.Event
    ) -> None:
        """Dask may wait for a lost worker for ever, so cancel the calls to those."""
        while busy := {address: task for address, task in tasks.items() if not task.done()}:
            _, late = await asyncio.wait(busy.values(), timeout=ROLL_CALL_SECONDS)
            if not late:
                return
            await self._call_roll()
            for address in busy.keys() - self._workers.keys():
                busy.pop(address).cancel()
            if abandoned.is_set():
                tokens = [self._workers[address].token for address in busy]
                await self._ask(
                    self._client.run(
                        _abandon, tokens, self._batches, workers=list(busy), on_error="ignore"
                    )
                )

    async def _send(self, address: str, worker: _Worker, jobs: Sequence[Job]) -> _Answers:
        # As bytes, which pass through the scheduler unopened.
        parcel = pickle.dumps(worker.pack(jobs, self._stages), pickle.HIGHEST_PROTOCOL)
        try:
            if worker.lease is None:
                # An actor is never copied or spilled to disk, and goes when its client does.
                worker.lease = self._client.submit(
                    _Shelf, worker.token, worker.threads, actor=True, workers=[address], pure=False
                )
                await worker.lease
            # Not a task: the queues that tasks wait in take as long as a small batch.
            replies = await self._client.run(
                _serve_batch, worker.token, self._batches, parcel, workers=[address]
            )
        except Exception as error:
            # The jobs' own errors are in the reply. Dask has many for a worker that is gone.
            self._check_connection()
            raise _WorkerLost from error
        if replies[address] is None:
            raise _WorkerLost
        answers: _Answers | Exception = pickle.loads(replies[address])
        if isinstance(answers, Exception):
            raise answers
        return answers

    async def _wait_for_workers(self, abandoned: threading.Event) -> None:
        began = time.monotonic()
        if began - self._roll_called > ROLL_CALL_SECONDS:
            await self._call_roll()
        if not self._workers:
            _log.warning("The cluster has no workers. Waiting up to %g s.", NO_WORKER_SECONDS)
        while not (self._workers or abandoned.is_set()):
            if time.monotonic() - began > NO_WORKER_SECONDS:
                raise (SolverError if self._batches else SetupError)(
                    f"The cluster at {self._address} has had no usable worker for "
                    f"{NO_WORKER_SECONDS:g} s. Start one with `dask worker {self._address}`."
                )
            await asyncio.sleep(ROLL_CALL_SECONDS)
            await self._call_roll()

    async def _call_roll(self) -> None:
        self._check_connection()
        present: dict[str, int] = await self._ask(self._client.nthreads())
        self._roll_called = time.monotonic()
        self._unfit &= present.keys()
        for address in self._workers.keys() - present.keys():
            self._dismiss(address)
        if new := sorted(present.keys() - self._workers.keys() - self._unfit):
            releases = await self._ask(self._client.run(_release, workers=new, on_error="return"))
            for address, release in releases.items():
                self._admit(address, present[address], release)

    def _admit(self, address: str, threads: int, release: str | Exception) -> None:
        if release == _release():
            self._workers[address] = _Worker(threads)
            self._place()
        elif not isinstance(release, OSError):  # That one has left again.
            fault = (
                f"has sddp {release}, but this is {_release()}"
                if isinstance(release, str)
                else f"cannot load sddp ({release})"
            )
            if not self._batches:
                raise SetupError(f"The worker at {address} {fault}. {_SAME_RELEASE}")
            # A latecomer is no reason to end a solve.
            _log.warning("The worker at %s %s. It is not used.", address, fault)
            self._unfit.add(address)

    def _dismiss(self, address: str) -> None:
        if (worker := self._workers.pop(address, None)) is not None:
            _log.warning("The worker at %s is lost. Its stage problems are built anew.", address)
            if worker.lease is not None:
                worker.lease.release()
            self._roll_called = 0.0
            self._place()

    def _place(self) -> None:
        threads = {address: worker.threads for address, worker in self._workers.items()}
        self._owners = _placement(self._stages, threads) if threads else {}
        shares: dict[str, set[_Key]] = {address: set() for address in threads}
        for key, address in self._owners.items():
            shares[address].add(key)
        for address, share in shares.items():
            self._workers[address].new_share = share

    async def _ask(self, question: Awaitable[_T]) -> _T:
        try:
            return await asyncio.wait_for(question, REPLY_SECONDS)
        except OSError as error:
            raise self._scheduler_lost() from error

    def _check_connection(self) -> None:
        if self._client.status != "running":
            raise self._scheduler_lost()

    def _scheduler_lost(self) -> SolverError:
        return SolverError(f"The connection to the Dask scheduler at {self._address} was lost.")


# From here on, the code runs on the workers.


class _Shelf:
    """What one solve keeps on one worker."""

    def __init__(self, token: str, threads: int) -> None:
        self.abandoned = 0
        self._stages: dict[int, Stage] = {}
        self._cuts: defaultdict[int, dict[int, Vector]] = defaultdict(dict)
        self._problems: dict[_Key, Problems] = {}
        self._pool = ThreadPoolExecutor(threads)
        _shelves[token] = self
        logging.getLogger("distributed.worker").addFilter(_is_not_a_batch)

    def serve(self, batch: int, parcel: bytes) -> bytes:
        """The pickled answers to a pickled parcel, or the error that they met."""
        try:
            jobs = self._unpack(pickle.loads(parcel))
            return pickle.dumps(self._answer(jobs, lambda: self.abandoned < batch))
        except Exception as error:
            error.add_note(f"On a Dask worker:\n{traceback.format_exc()}")
            return pickle.dumps(error)

    def _unpack(self, parcel: _Parcel) -> list[Job]:
        self._stages |= parcel.stages
        for t, cuts in parcel.cuts.items():
            self._cuts[t] |= cuts
        for t, names in parcel.dropped.items():
            for name in names:
                del self._cuts[t][name]
        if parcel.owned is not None:
            self._problems = {
                key: self._problems.get(key) or Problems(self._stages) for key in parcel.owned
            }
        return parcel.jobs

    def _answer(self, jobs: Sequence[Job], wanted: Callable[[], bool]) -> _Answers:
        futures = {
            (job.stage, job.realization): self._pool.submit(self._run, job, wanted) for job in jobs
        }
        wait(futures.values())
        return {key: future.result() for key, future in futures.items()}

    def _run(self, job: Job, wanted: Callable[[], bool]) -> list[Solution]:
        if not wanted():
            return []
        if job.cuts is not None and len(job.cuts.names):
            rows = np.array([self._cuts[job.stage][name] for name in job.cuts.names.tolist()])
            job = replace(job, cuts=Cuts(job.cuts.names, rows))
        return self._problems[job.stage, job.realization].run(job)


# Only Dask holds on to a shelf, so even a client that is killed leaves none behind.
_shelves: weakref.WeakValueDictionary[str, _Shelf] = weakref.WeakValueDictionary()


async def _serve_batch(token: str, batch: int, parcel: bytes) -> bytes | None:
    """None if this is a new process at the address of an earlier one."""
    if (shelf := _shelves.get(token)) is None:
        return None
    return await asyncio.to_thread(shelf.serve, batch, parcel)


def _is_not_a_batch(record: logging.LogRecord) -> bool:
    """A worker logs every call, which would be many lines a second."""
    return record.args != (_serve_batch.__name__,)


def _abandon(tokens: Sequence[str], batch: int) -> None:
    for token in tokens:
        if (shelf := _shelves.get(token)) is not None:
            shelf.abandoned = batch


def _source_digest() -> str:
    sources = (path.read_text("utf-8") for path in sorted(Path(__file__).parent.glob("*.py")))
    return hashlib.sha256("".join(sources).encode()).hexdigest()[:8]


# Two checkouts can differ under one version. Taken now, since the files may change later.
_RELEASE = f"{__version__} (solver {_source_digest()})"
_SAME_RELEASE = "Install the same sddp on the scheduler and every worker, and restart them."


def _release() -> str:
    return _RELEASE
