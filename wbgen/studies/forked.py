"""A sweep in forked processes.

A small solve spends much of its time in Python, so threads would queue for the GIL, and fresh interpreters
take longer to start than a thousand such solves. Forked workers start in milliseconds, and inherit the loaded
solver and the cases, with all that the user's functions refer to.

They do not inherit the parent's other threads. A worker that needs one of those, or a lock that one held, would
wait for ever. So a worker that sits idle on a case is ended, and the remaining cases are left to threads.
"""

from __future__ import annotations

import gc
import multiprocessing
import os
import pickle
import signal
import sys
import threading
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from pathlib import Path
from time import monotonic

from .._warned import catching
from ..errors import WbgenError
from ..solver.solver import Solver
from .cases import Batch, Outcome, attempt_batch, packed
from .ledger import LAST_CALL, TICK, Ledger

# A worker is stuck if it is asleep at this many looks in a row, two seconds in all, and uses next to no processor
# time meanwhile. Taking a slow download for that costs only a fresh start of the case.
_LOOKS, _LOOK_SECONDS, _NEXT_TO_NO_TIME = 8, 0.25, 0.1


def can_fork() -> bool:
    """macOS's system libraries do not survive a fork, and a pool's own worker may have no children."""
    return sys.platform == "linux" and os.path.exists("/proc/self") and not multiprocessing.current_process().daemon


def run_forked(solver: Solver, ledger: Ledger, count: int) -> bool:
    """Returns False if forking did not work out, and cases may be left. Call it off the main thread."""
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])  # the workers inherit this, and never see Ctrl-C
    pool = _Pool(solver, ledger, count)
    try:
        while pool.assign() and not ledger.stopped():
            pool.collect(TICK)
            pool.end_the_stuck()
        pool.recall()
    finally:
        pool.close()
    return pool.sound


class _Pool:
    def __init__(self, solver: Solver, ledger: Ledger, count: int) -> None:
        self.sound = True
        self._solver, self._ledger, self._count = solver, ledger, count
        self._workers: list[_Worker] = []
        self._alarm, self._alarm_button = multiprocessing.Pipe(duplex=False)
        self._survivors: set[int] = set()  # places that were in a worker when it died

    def assign(self) -> bool:
        """Give each idle worker a batch, and start those that are missing. Returns whether any is busy."""
        while self.sound and self._ledger.has_work():
            worker = next((worker for worker in self._workers if not worker.batch), None) or self._start()
            if worker is None:
                break
            worker.assign(self._ledger.take(self._count))
        return bool(self._busy())

    def _start(self) -> _Worker | None:
        if len(self._workers) == self._count:
            return None
        try:
            ours = [self._alarm_button, *(worker.pipe for worker in self._workers)]
            self._workers.append(_Worker(self._solver, self._ledger, self._alarm, ours))
        except OSError:  # no memory for a copy of this process, or no more processes allowed
            self.sound = False
            return None
        return self._workers[-1]

    def _busy(self) -> list[_Worker]:
        return [worker for worker in self._workers if worker.batch]

    def collect(self, seconds: float) -> None:
        """Enter the batches that come back within this time."""
        busy = self._busy()
        ready = wait([worker.pipe for worker in busy], seconds)
        for worker in busy:
            if worker.pipe in ready:
                try:
                    self._ledger.enter(pickle.loads(worker.pipe.recv_bytes()))
                except (EOFError, OSError):
                    self._bury(worker)
                else:
                    self._ledger.put_back(worker.batch)
                    worker.batch = []
            elif not worker.is_alive() and not worker.pipe.poll():  # a process that it started holds the pipe open
                self._bury(worker)

    def _bury(self, worker: _Worker) -> None:
        """The cases of a worker that dies get one more try, each alone."""
        self._workers.remove(worker)
        status = worker.end()
        for place, case in worker.batch:
            if place in self._survivors:
                message = (
                    f"The process that ran this case died twice (exit status {status}). "
                    "If memory ran out, ask for fewer cells or outputs."
                )
                self._ledger.fail(place, WbgenError(message))
            else:
                self._survivors.add(place)
                self._ledger.retry_alone([(place, case)])

    def end_the_stuck(self) -> None:
        for worker in self._busy():
            if worker.is_stuck():
                self.sound = False
                self._workers.remove(worker)
                worker.end()

    def recall(self) -> None:
        """Have the busy workers send what they have finished of their batches."""
        self._alarm_button.send_bytes(b"stop")
        deadline = monotonic() + LAST_CALL
        while self._busy() and monotonic() < deadline:
            self.collect(TICK)

    def close(self) -> None:
        for worker in self._workers:
            worker.kill()  # all first, so that they free their memory side by side
        for worker in self._workers:
            worker.end()
        self._alarm.close()
        self._alarm_button.close()


class _Worker:
    """The parent's handle on a forked process that solves the batches sent down its pipe."""

    def __init__(self, solver: Solver, ledger: Ledger, alarm: Connection, parents_ends: list[Connection]) -> None:
        self.pipe, far_end = multiprocessing.Pipe()
        self.batch: Batch = []
        self._next_look = 0.0
        self._asleep: list[float] = []  # its processor time at each of the latest looks that found it asleep
        process = multiprocessing.get_context("fork").Process(
            target=_serve, args=(solver, ledger, far_end, alarm, [self.pipe, *parents_ends]), daemon=True
        )
        with far_end, catching():  # Python 3.12 warns of the wait that is_stuck finds
            process.start()
        self._process = process

    def assign(self, batch: Batch) -> None:
        self.batch, self._asleep = batch, []
        self._next_look = monotonic() + _LOOK_SECONDS
        with suppress(OSError):  # a dead worker shows at the next read
            self.pipe.send([place for place, _ in batch])

    def is_alive(self) -> bool:
        return self._process.is_alive()

    def is_stuck(self) -> bool:
        if monotonic() < self._next_look:
            return False
        self._next_look = monotonic() + _LOOK_SECONDS
        try:
            status = Path(f"/proc/{self._process.pid}/stat").read_bytes().rpartition(b")")[2].split()  # see proc(5)
        except OSError:  # it has just died
            return False
        if status[0] != b"S" or self.pipe.poll():
            self._asleep = []
            return False
        used = (int(status[11]) + int(status[12])) / os.sysconf("SC_CLK_TCK")
        self._asleep = [*self._asleep, used][-_LOOKS:]
        return len(self._asleep) == _LOOKS and used - self._asleep[0] < _NEXT_TO_NO_TIME

    def kill(self) -> None:
        self._process.kill()

    def end(self) -> int | None:
        """Returns the exit status."""
        self.kill()
        self._process.join()
        self.pipe.close()
        return self._process.exitcode


def _serve(solver: Solver, ledger: Ledger, pipe: Connection, alarm: Connection, parents_ends: list[Connection]) -> None:
    """A worker's life. A second thread answers the alarm, since the first may be deep in a user's function."""
    gc.freeze()  # a collection would copy every page inherited from the parent
    for end in parents_ends:
        end.close()  # so that the parent's death breaks the pipe and sounds the alarm
    finished: list[Outcome] = []
    sending = threading.Lock()

    def answer_alarm() -> None:
        try:
            alarm.poll(None)
            with sending:
                pipe.send_bytes(packed(finished.copy()))
        finally:
            os._exit(0)

    threading.Thread(target=answer_alarm, daemon=True).start()
    with suppress(EOFError, OSError):
        while True:
            batch = [(place, ledger.cases[place]) for place in pipe.recv()]
            attempt_batch(solver, batch, finished, stopped=lambda: False)
            with sending:
                pipe.send_bytes(packed(finished))
                finished.clear()
