"""Many cases of one solver, in parallel."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import suppress
from typing import TYPE_CHECKING, Required, TypedDict, overload

from .._machine import usable_cores
from ..errors import ProblemError
from ..network.network import Network
from ..results.networks.solution import NetworkSolution
from ..results.solution import Solution
from ..solver.solver import Solver
from ..stepping.progress import Progress
from .cases import Case, Result, attempt, compile_for, require_solver
from .forked import can_fork, run_forked
from .ledger import TICK, Ledger
from .report import report
from .threads import run_in_threads, start_thread

if TYPE_CHECKING:
    from distributed import Client
    from typing_extensions import TypeIs

    from .cluster import Cluster

_WORTH_A_FORK = 0.02  # seconds of work; starting and ending two workers takes about half of that
_PATIENCE = 0.75  # seconds from Ctrl-C until the sweep returns, however slow its executor is to answer


class _NetworkCase(TypedDict, total=False):
    """Tells an editor that a sweep returns NetworkSolutions. `solve_network` checks the values."""

    network: Required[Network]
    cell_size: Required[float]
    t_end: object
    times: object
    order: object
    cfl: object
    threads: object
    parameters: object
    initial: object
    lateral: object
    start: object
    time_unit: object


@overload
def sweep(
    solver: Solver,
    cases: Iterable[_NetworkCase],
    executor: Executor | Client | None = None,
    *,
    progress: bool | None = None,
) -> list[NetworkSolution]: ...
@overload
def sweep(
    solver: Solver,
    cases: Iterable[Mapping[str, object]],
    executor: Executor | Client | None = None,
    *,
    progress: bool | None = None,
) -> list[Solution]: ...
def sweep(
    solver: Solver,
    cases: Iterable[Mapping[str, object]],
    executor: Executor | Client | None = None,
    *,
    progress: bool | None = None,
) -> Sequence[Result]:
    """Solve many cases in parallel, and return their Solutions in order.

    Args:
        solver: A Solver, from `wbgen.build` or a generated package.
        cases: Dicts of `solve` arguments, such as `{"cells": 400, "left": 1.5}`. They may hold lambdas.
            One with the key `network` goes to `solve_network`, and gives a NetworkSolution.
        executor: A `concurrent.futures.Executor` or a Dask `Client`, which you shut down yourself.
            By default the cases run on this machine's cores.
        progress: Whether to show a bar. By default one appears on a terminal or in a notebook after a second.

    Raises:
        SweepError: Some cases failed. The others still ran, and are in its `results`.
        BuildError: This process or a worker cannot compile the solver.

    Ctrl-C stops the cases, and the KeyboardInterrupt holds all finished ones in `results`. The warnings of the
    cases are given at the end, each with its case's place.
    """
    require_solver(solver, "sweep")
    return Sweeper(solver, executor).solve(cases, progress, stacklevel=2)


class Sweeper:
    """A solver on an executor, for one list of cases after another.

    It sends the solver once, and remembers how long a case takes, so that further short lists cost little.
    """

    def __init__(self, solver: Solver, executor: Executor | Client | None = None) -> None:
        if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
            raise ProblemError(
                f"executor={executor!r:.60} cannot run cases. Give a concurrent.futures.Executor or "
                "a Dask Client(cluster), or leave it out to use this machine's cores."
            )
        if _is_dask(executor) and executor.asynchronous:
            raise ProblemError("An asynchronous Dask Client cannot run a sweep. Give one with asynchronous=False.")
        self._solver, self._executor = solver, executor
        self._cores, self._forks = usable_cores(), can_fork()
        self._seconds_a_case: float | None = None
        self._packed_solver: bytes | None = None
        self._cluster: Cluster | None = None

    def solve(self, cases: Iterable[Case], progress: bool | None = False, stacklevel: int = 1) -> list[Result]:
        """As `sweep`. Warnings are attributed to the caller `stacklevel` frames up."""
        ledger = Ledger(_checked(cases), self._seconds_a_case)
        bar = Progress(progress, 0, len(ledger.cases), "{:,} of {:,} cases")
        try:
            compile_for(self._solver, ledger.cases)
            if self._needs_no_workers(len(ledger.cases)):
                self._solve_here(ledger, bar)
            else:
                self._supervise(ledger, bar)
            bar.update(len(ledger.outcomes))
        except KeyboardInterrupt as interrupt:
            ledger.stop(interrupt)
        finally:
            bar.close()
        self._seconds_a_case = ledger.seconds_a_case
        return report(ledger, stacklevel + 1)

    def _needs_no_workers(self, count: int) -> bool:
        if self._executor is not None:
            return count == 0
        quick = self._seconds_a_case is not None and count * self._seconds_a_case < _WORTH_A_FORK
        return quick or min(self._cores, count) <= 1

    def _solve_here(self, ledger: Ledger, bar: Progress) -> None:
        def draw_and_look() -> bool:
            bar.update(len(ledger.outcomes))
            return ledger.stopped()

        for place, case in enumerate(ledger.cases):
            if (outcome := attempt(self._solver, place, case, draw_and_look)) is None:
                return
            ledger.enter([outcome])

    def _supervise(self, ledger: Ledger, bar: Progress) -> None:
        """Another thread deals with the workers, so Ctrl-C never strikes between receiving a result and keeping it."""

        def dispatch() -> None:
            try:
                self._dispatch(ledger)
            except BaseException as error:
                ledger.stop(error)

        ended = None
        try:
            ended = start_thread(dispatch)
            while not ledger.stopped() and not ended.wait(TICK):
                bar.update(len(ledger.outcomes))
        except BaseException as error:  # Ctrl-C, or whatever the handler of another signal raises
            ledger.stop(error)
        if ended is not None:
            with suppress(KeyboardInterrupt):
                ended.wait(_PATIENCE)

    def _dispatch(self, ledger: Ledger) -> None:
        executor = self._executor
        if executor is None:
            workers = min(self._cores, len(ledger.cases))
            self._forks = self._forks and run_forked(self._solver, ledger, workers)
            if not self._forks:
                run_in_threads(self._solver, ledger, workers)
        elif _is_dask(executor):
            from .cluster import Cluster

            self._cluster = self._cluster or Cluster(executor, self._packed())
            self._cluster.run(ledger)
        else:
            from .executors import run_on_processes, run_on_threads

            if isinstance(executor, ThreadPoolExecutor):
                run_on_threads(executor, self._solver, ledger)
            else:
                run_on_processes(executor, self._packed(), ledger)

    def _packed(self) -> bytes:
        import cloudpickle

        self._packed_solver = self._packed_solver or cloudpickle.dumps(self._solver)
        return self._packed_solver


def _is_dask(executor: object) -> TypeIs[Client]:
    distributed = sys.modules.get("distributed")
    return distributed is not None and isinstance(executor, distributed.Client)


def _checked(cases: Iterable[Case]) -> list[Case]:
    example = 'such as [{"cells": 400, "left": 1.5}, {"cells": 400, "left": 2}]'
    if isinstance(cases, Mapping | str) or not isinstance(cases, Iterable):
        raise ProblemError(f"cases is a {type(cases).__name__}. Give a list of dicts, {example}.")
    cases = list(cases)
    for place, case in enumerate(cases):
        if not isinstance(case, Mapping):
            raise ProblemError(f"Case {place} is {case!r:.60}. Give dicts of solve arguments, {example}.")
    return cases
