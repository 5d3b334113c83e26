"""Many cases of one solver, in parallel."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from typing import TYPE_CHECKING, Any

from .._machine import usable_cores
from ..errors import ProblemError, SweepError
from ..results.solution import Solution
from .cases import Case, Outcome, attempt, kernel_of, require_solver
from .executors import run_on
from .local import can_fork, run_forked

if TYPE_CHECKING:
    from collections.abc import Generator

    from ..solver.solver import Solver

_ERRORS_SHOWN = 3


def sweep(solver: Solver, cases: Iterable[Case], executor: Any = None) -> list[Solution]:
    """Solve each case, a dict of `solve` arguments, and return the Solutions in order.

    `executor` is a `concurrent.futures.Executor` or a Dask `Client`; the default uses this machine's cores.
    If cases fail, the others still run, and the `SweepError` holds their Solutions in `results`. So does a
    KeyboardInterrupt.
    """
    require_solver(solver, "sweep")
    cases = _checked(cases)
    if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
        raise ProblemError(
            f"executor={executor!r:.60} cannot run cases. Give a concurrent.futures.Executor or "
            "a Dask Client(cluster), or leave it out to use this machine's cores."
        )
    for kernel in {repr(kernel): kernel for kernel in map(kernel_of, cases)}.values():
        with suppress(ProblemError):  # the cases that ask for it fail alone
            solver._prepare(**kernel)

    results: list[Solution | None] = [None] * len(cases)
    errors: dict[int, BaseException] = {}
    try:
        with closing(_outcomes(solver, cases, executor)) as outcomes:
            for place, outcome in outcomes:
                if isinstance(outcome, Solution):
                    results[place] = outcome
                else:
                    errors[place] = outcome
    except KeyboardInterrupt as interrupt:
        vars(interrupt)["results"] = results
        raise
    if errors:
        errors = dict(sorted(errors.items()))
        raise SweepError(_report(errors, len(cases)), results, errors) from errors[min(errors)]
    return [solution for solution in results if solution is not None]


def _checked(cases: Any) -> list[Case]:
    example = 'such as [{"cells": 400, "left": 1.5}, {"cells": 400, "left": 2}]'
    if isinstance(cases, Mapping | str) or not isinstance(cases, Iterable):
        raise ProblemError(f"cases is a {type(cases).__name__}. Give a list of dicts, {example}.")
    cases = list(cases)
    for place, case in enumerate(cases):
        if not isinstance(case, Mapping):
            raise ProblemError(f"Case {place} is {case!r:.60}. Give dicts of solve arguments, {example}.")
    return cases


def _outcomes(solver: Solver, cases: list[Case], executor: Any) -> Generator[tuple[int, Outcome], None, None]:
    workers = min(usable_cores(), len(cases))
    if executor is not None:
        yield from run_on(executor, solver, cases)
    elif workers <= 1:
        yield from enumerate(attempt(solver, case) for case in cases)
    elif can_fork():
        yield from run_forked(solver, cases, workers)
    else:
        with ThreadPoolExecutor(workers) as threads:
            yield from run_on(threads, solver, cases)


def _report(errors: dict[int, BaseException], total: int) -> str:
    lines = [f"{len(errors)} of {total} cases failed. The error's .results holds the others; see also .errors."]
    lines += [f"Case {i}: {type(error).__name__}: {error}" for i, error in list(errors.items())[:_ERRORS_SHOWN]]
    return "\n".join(lines)
