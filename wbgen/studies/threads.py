"""A sweep in threads of this process. The compiled run releases the GIL, but its set-up does not."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable
from contextvars import copy_context
from time import monotonic

from ..solver.solver import Solver
from .cases import Case, attempt
from .ledger import LAST_CALL, TICK, Ledger


def start_thread(work: Callable[[], None]) -> threading.Event:
    """Returns an event that is set when the work ends. A user's function that never returns will not delay the exit."""
    ended = threading.Event()

    def run() -> None:
        try:
            work()
        finally:
            ended.set()

    threading.Thread(target=copy_context().run, args=(run,), name="wbgen-sweep", daemon=True).start()
    return ended


def solve_and_enter(solver: Solver, ledger: Ledger, place: int, case: Case) -> None:
    if (outcome := attempt(solver, place, case, ledger.stopped)) is not None:
        ledger.enter([outcome])


def run_in_threads(solver: Solver, ledger: Ledger, count: int) -> None:
    """Solve all cases that have no outcome yet."""
    waiting = deque(ledger.unfinished())

    def work() -> None:
        while not ledger.stopped():
            try:
                place, case = waiting.popleft()
            except IndexError:
                return
            solve_and_enter(solver, ledger, place, case)

    threads = [start_thread(work) for _ in range(min(count, len(waiting)))]
    for ended in threads:
        while not ledger.stopped() and not ended.wait(TICK):
            pass
    deadline = monotonic() + LAST_CALL
    for ended in threads:
        ended.wait(deadline - monotonic())
