"""A sweep on a `concurrent.futures.Executor`.

Each case is a task of its own. An executor has no way to hand over part of a task, so Ctrl-C would lose the
finished cases of a batch.
"""

from __future__ import annotations

import os
import pickle
import tempfile
from collections.abc import Callable
from concurrent.futures import Executor, Future
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from time import monotonic

import cloudpickle  # cases may hold lambdas

from ..solver.solver import Solver
from .cases import Case
from .ledger import LAST_CALL, TICK, Ledger
from .remote import solve_batch
from .threads import solve_and_enter

Task = Future[bytes | None]  # packed outcomes, unless the task has entered them itself


def run_on_threads(executor: Executor, solver: Solver, ledger: Ledger) -> None:
    """Threads share this process, so nothing needs to be pickled."""
    tasks = _Tasks(ledger)
    tasks.run(lambda place, case: executor.submit(solve_and_enter, solver, ledger, place, case))
    tasks.wind_up()


def run_on_processes(executor: Executor, packed_solver: bytes, ledger: Ledger) -> None:
    """An executor cannot cancel a task that a worker has taken, so workers on this machine watch for a file."""
    sweep = os.urandom(12).hex()
    stop_file = Path(tempfile.gettempdir(), f"wbgen-stop-{sweep}")

    def submit(place: int, case: Case) -> Task:
        packed_batch = cloudpickle.dumps([(place, dict(case))])
        return executor.submit(solve_batch, sweep, packed_solver, packed_batch, str(stop_file))

    def tidy_up(_: Task) -> None:
        if all(task.done() for task in taken):
            stop_file.unlink(missing_ok=True)

    tasks = _Tasks(ledger)
    tasks.run(submit)
    taken = tasks.cancel()
    if taken:
        with suppress(OSError):  # they then run to their end
            stop_file.touch()
        for task in taken:
            task.add_done_callback(tidy_up)
    tasks.wind_up()


class _Tasks:
    """The tasks that an executor holds for a sweep."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._places: dict[Task, int] = {}
        self._done: SimpleQueue[Task] = SimpleQueue()

    def run(self, submit: Callable[[int, Case], Task]) -> None:
        """Submit every case, and enter the outcomes as they come, until all are in or the sweep stops."""
        for place, case in enumerate(self._ledger.cases):
            if self._ledger.stopped():
                return
            try:
                task = submit(place, case)
            except Exception as error:  # a case that does not pickle, or a pool that has broken
                self._ledger.fail(place, error)
            else:
                self._places[task] = place
                task.add_done_callback(self._done.put)
            self._collect(0)
        while self._places and not self._ledger.stopped():
            self._collect(TICK)

    def cancel(self) -> list[Task]:
        """Withdraw the tasks that still wait. Returns the others."""
        self._places = {task: place for task, place in self._places.items() if not task.cancel()}
        return list(self._places)

    def wind_up(self) -> None:
        self.cancel()
        deadline = monotonic() + LAST_CALL
        while self._places and monotonic() < deadline:
            self._collect(TICK)

    def _collect(self, seconds: float) -> None:
        with suppress(Empty):
            task = self._done.get(timeout=seconds)
            while True:
                if task in self._places:
                    self._enter(task, self._places.pop(task))
                task = self._done.get_nowait()

    def _enter(self, task: Task, place: int) -> None:
        try:
            if (outcomes := task.result()) is not None:
                self._ledger.enter(pickle.loads(outcomes))
        except BaseException as error:  # a worker that died, or one that Ctrl-C reached
            self._ledger.fail(place, error)
