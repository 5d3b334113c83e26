"""A sweep on a Dask cluster, in batches: a task costs the scheduler as much time as ten small solves."""

from __future__ import annotations

import os
import pickle
import threading
from contextlib import suppress
from time import monotonic

import cloudpickle  # cases may hold lambdas
from distributed import Client, Future

from .cases import BATCH_SECONDS, Batch
from .ledger import LAST_CALL, TICK, Ledger
from .remote import rescue, solve_batch

_LEAST_SECONDS = 0.05  # of work in a batch, which is ten times what a task costs
_TASKS_A_THREAD = 2  # one runs while the next is on its way; an adaptive cluster sees that more threads would help
_OVERDUE_SECONDS = 2.5 * BATCH_SECONDS  # a batch may wait for one other, and then runs itself
_RECOUNT_SECONDS = 1.0  # workers come and go


class Cluster:
    """A Dask Client with a solver on it. Dask itself runs again what a dead worker held."""

    def __init__(self, client: Client, packed_solver: bytes) -> None:
        self._client = client
        # As a task, not scattered: the scheduler can then make it again when the worker that held it dies.
        self._solver = client.submit(bytes, packed_solver, pure=False)
        self._threads, self._next_count = 1, 0.0

    def run(self, ledger: Ledger) -> None:
        tasks = _Tasks(self._client, self._solver, ledger)
        try:
            while (tasks.batches or ledger.has_work()) and not ledger.stopped():
                threads = self._count_threads()
                while ledger.has_work() and len(tasks.batches) < _TASKS_A_THREAD * threads:
                    tasks.submit(ledger.take(threads, _LEAST_SECONDS))
                tasks.collect()
                tasks.rescue_overdue()
        finally:
            tasks.wind_up()

    def _count_threads(self) -> int:
        if monotonic() >= self._next_count:
            self._threads = max(sum(self._client.nthreads().values()), 1)  # a batch system may yet have to start them
            self._next_count = monotonic() + _RECOUNT_SECONDS
        return self._threads


class _Tasks:
    """The batches that the cluster holds for one sweep."""

    def __init__(self, client: Client, solver: Future, ledger: Ledger) -> None:
        self._client, self._solver, self._ledger = client, solver, ledger
        self._sweep = os.urandom(12).hex()
        self._news = threading.Event()
        self.batches: dict[Future, Batch] = {}
        self._due: dict[Future, float] = {}  # when to look into a batch of several cases

    def submit(self, batch: Batch) -> None:
        try:
            packed_batch = cloudpickle.dumps([(place, dict(case)) for place, case in batch])
        except Exception as error:
            self._fail(batch, error)
            return
        task = self._client.submit(solve_batch, self._sweep, self._solver, packed_batch, pure=False)
        self.batches[task] = batch
        if len(batch) > 1:
            self._due[task] = monotonic() + _OVERDUE_SECONDS
        task.add_done_callback(lambda _: self._news.set())

    def collect(self) -> None:
        """Wait a moment for batches to end, and enter their outcomes."""
        if self.batches:
            self._news.wait(TICK)
        self._news.clear()
        ended = [task for task in self.batches if task.done()]  # a client that is closed calls no callback
        for task, reply in zip(ended, self._replies(ended), strict=True):
            batch = self.batches.pop(task)
            self._due.pop(task, None)
            if isinstance(reply, BaseException):
                self._fail(batch, reply)
            else:
                self._ledger.enter(pickle.loads(reply))
                self._ledger.put_back(batch)

    def _replies(self, tasks: list[Future]) -> list[bytes | BaseException]:
        """All in one round trip, unless one has failed."""
        try:
            return list(self._client.gather(tasks)) if tasks else []
        except BaseException as error:  # a cancelled task raises no Exception
            if len(tasks) == 1:
                return [error]
            return [reply for task in tasks for reply in self._replies([task])]

    def _fail(self, batch: Batch, error: BaseException) -> None:
        """One case that does not pickle, or kills every worker, must not cost the others."""
        if len(batch) > 1:
            self._ledger.retry_alone(batch)
        else:
            self._ledger.fail(batch[0][0], error)

    def rescue_overdue(self) -> None:
        """Fetch the quick cases that wait behind a slow one. Ctrl-C on a terminal ends a local cluster's workers."""
        now = monotonic()
        if any(due < now for due in self._due.values()):
            self._due.update(dict.fromkeys(self._due, now + _OVERDUE_SECONDS))
            self._rescue(stop=False)

    def _rescue(self, stop: bool) -> None:
        with suppress(Exception):  # the cluster is gone, or slow to answer
            replies = self._client.run(rescue, self._sweep, stop, on_error="ignore", callback_timeout=LAST_CALL)
            for reply in replies.values():
                self._ledger.enter(pickle.loads(reply))

    def wind_up(self) -> None:
        """Stop the batches that are left, and keep what they have finished."""
        if not self.batches:
            return
        self._rescue(stop=True)
        deadline = monotonic() + LAST_CALL
        while self.batches and monotonic() < deadline:
            self.collect()
        with suppress(Exception):
            self._client.cancel(list(self.batches))
