"""A sweep on an Executor or a Dask Client, whose workers may share nothing with this process."""

from __future__ import annotations

import pickle
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from ..errors import ProblemError
from .cases import Case, Outcome, attempt, kernel_of, portable

if TYPE_CHECKING:
    from ..solver.solver import Solver

_BUILDING = threading.Lock()  # a worker's threads wait for one build


def run_on(executor: Any, solver: Solver, cases: Sequence[Case]) -> Iterator[tuple[int, Outcome]]:
    """Yield each case's place and outcome. Dask itself runs again what a dead worker held."""
    submit = _submitter(executor, solver)
    futures = {}
    try:
        for place, case in enumerate(cases):
            try:
                futures[place] = submit(case)
            except Exception as error:  # a case that does not pickle, or a pool that has broken
                yield place, error
        for place in list(futures):
            try:
                outcome = futures[place].result()
            except Exception as error:
                outcome = error
            del futures[place]  # lets a cluster free the result
            yield place, outcome
    finally:
        for future in futures.values():
            future.cancel()


def _submitter(executor: Any, solver: Solver) -> Any:
    if isinstance(executor, ThreadPoolExecutor):
        return lambda case: executor.submit(attempt, solver, case)
    import cloudpickle  # cases may hold lambdas

    packed, options = cloudpickle.dumps(solver), {}
    if not isinstance(executor, Executor):
        # As a task, not scattered: the scheduler can then make it again when the worker that held it dies.
        options = {"pure": False}
        packed = executor.submit(bytes, packed, **options)
    return lambda case: executor.submit(solve_case, packed, cloudpickle.dumps(dict(case)), **options)


def solve_case(packed_solver: bytes, packed_case: bytes) -> Outcome:
    """What a worker runs."""
    case = pickle.loads(packed_case)
    try:
        with _BUILDING:
            solver = _unpacked(packed_solver)
            solver._prepare(**kernel_of(case))
    except ProblemError as error:
        return portable(error)
    return portable(attempt(solver, case))


@lru_cache(maxsize=8)
def _unpacked(packed_solver: bytes) -> Solver:
    return pickle.loads(packed_solver)
