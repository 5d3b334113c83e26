"""A sweep on this machine's cores.

A small solve spends much of its time in Python, so threads would queue for the GIL, and fresh interpreters
take longer to start than a thousand such solves. Forked workers start in milliseconds, and inherit the loaded
solver and the cases.
"""

from __future__ import annotations

import gc
import multiprocessing
import pickle
import signal
import sys
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import TYPE_CHECKING

from ..errors import WbgenError
from .cases import Case, Outcome, attempt, portable

if TYPE_CHECKING:
    from ..solver.solver import Solver

_LARGEST_BATCH = 32


def can_fork() -> bool:
    """macOS's system libraries do not survive a fork, and a pool's own worker may have no children."""
    return sys.platform == "linux" and not multiprocessing.current_process().daemon


def run_forked(solver: Solver, cases: Sequence[Case], count: int) -> Iterator[tuple[int, Outcome]]:
    """Yield each case's place and outcome. The cases of a worker that dies get one more try, each alone."""
    waiting = deque(range(len(cases)))
    again: deque[int] = deque()
    tried: set[int] = set()
    workers: dict[Connection, _Worker] = {}

    def next_batch() -> list[int]:
        if again:
            return [again.popleft()]
        size = min(-(-len(waiting) // (4 * count)), _LARGEST_BATCH)  # smaller at the end, to finish together
        return [waiting.popleft() for _ in range(size)]

    try:
        while True:
            while len(workers) < count and (waiting or again):
                worker = _Worker(solver, cases, list(workers))
                workers[worker.pipe] = worker
                worker.assign(next_batch())
            if not any(worker.batch for worker in workers.values()):
                return
            ready = wait(workers)
            for worker in [worker for pipe, worker in workers.items() if pipe in ready]:
                batch = worker.batch
                try:
                    outcomes = worker.pipe.recv_bytes()
                except (EOFError, OSError):
                    status = workers.pop(worker.pipe).stop()
                    yield from ((place, _death(status)) for place in batch if place in tried)
                    again.extend(place for place in batch if place not in tried)
                    tried.update(batch)
                else:
                    worker.assign(next_batch())  # first, so that it works while these are unpacked
                    yield from zip(batch, pickle.loads(outcomes), strict=True)
    finally:
        for worker in workers.values():
            worker.stop()


def _death(status: int | None) -> WbgenError:
    return WbgenError(
        f"The process that ran this case died twice (exit status {status}). "
        "If memory ran out, ask for fewer cells or outputs."
    )


class _Worker:
    """A forked process that solves the batches of places sent down its pipe."""

    def __init__(self, solver: Solver, cases: Sequence[Case], other_pipes: list[Connection]) -> None:
        context = multiprocessing.get_context("fork")
        self.pipe, far_end = context.Pipe()
        self.batch: list[int] = []
        self._process = context.Process(
            target=_serve, args=(solver, cases, far_end, [self.pipe, *other_pipes]), daemon=True
        )
        self._process.start()
        far_end.close()

    def assign(self, batch: list[int]) -> None:
        self.batch = batch
        if batch:
            with suppress(OSError):  # a dead worker shows at the next read
                self.pipe.send(batch)

    def stop(self) -> int | None:
        self._process.kill()
        self._process.join()
        self.pipe.close()
        return self._process.exitcode


def _serve(solver: Solver, cases: Sequence[Case], pipe: Connection, inherited: list[Connection]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    gc.freeze()  # a collection would copy every page inherited from the parent
    for other in inherited:
        other.close()  # so that the parent's death reads as the end of the pipe
    with suppress(EOFError, OSError):
        while True:
            pipe.send([portable(attempt(solver, cases[place])) for place in pipe.recv()])
