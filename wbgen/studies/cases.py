"""The cases of a sweep, wherever they run, and what comes of each."""

from __future__ import annotations

import pickle
import traceback
from collections.abc import Callable, Iterable, Mapping
from time import perf_counter
from typing import NamedTuple

from .._warned import Warned, catching
from ..errors import ProblemError, WbgenError
from ..results.networks.solution import NetworkSolution
from ..results.solution import Solution
from ..solver.solver import Solver
from ..stepping.progress import on_progress

Case = Mapping[str, object]  # the arguments of `solve`, or with the key "network" those of `solve_network`
Result = Solution | NetworkSolution
Batch = list[tuple[int, Case]]  # cases that travel to a worker together, each with its place in the sweep

# Seconds of work in a batch: long against the few milliseconds of sending it, and short enough for a lively bar.
BATCH_SECONDS = 0.2


class Outcome(NamedTuple):
    place: int
    result: Result | BaseException
    warned: tuple[Warned, ...] = ()
    seconds: float = 0.0


class Abandoned(BaseException):
    """Ends a case whose sweep has stopped. Not an Exception, so that no handler in the run keeps it."""


def require_solver(solver: object, caller: str) -> None:
    if not isinstance(solver, Solver):
        raise ProblemError(f"{caller}() takes a Solver, not {type(solver).__name__}. Get one from wbgen.build().")


def compile_for(solver: Solver, cases: Iterable[Case]) -> None:
    """Load or compile each scheme and order that the cases ask for."""
    for on_network, method in {repr(asked): asked for asked in map(_kernel_of, cases)}.values():
        try:
            (solver._prepare_network if on_network else solver._prepare)(**method)  # type: ignore[arg-type]
        except ProblemError:  # there is no such method, and its cases will say so
            continue


def _kernel_of(case: Case) -> tuple[bool, Case]:
    """Is it that of networks, and which arguments choose it?"""
    names = ("order",) if "network" in case else ("scheme", "order")
    return "network" in case, {name: case[name] for name in names if name in case}


def solve_case(solver: Solver, case: Case) -> Result:
    if "network" not in case:
        return solver.solve(**case)  # type: ignore[arg-type]
    if "cell_size" not in case:
        raise ProblemError('A case with a network needs "cell_size", the length of the longest cell, and no "cells".')
    return solver.solve_network(**case)  # type: ignore[arg-type]


def attempt(solver: Solver, place: int, case: Case, stopped: Callable[[], bool]) -> Outcome | None:
    """What comes of one case; None if the sweep stops first. The sweep fills the cores, so a case takes one thread."""

    def leave_if_stopped() -> None:
        if stopped():
            raise Abandoned

    result: Result | BaseException
    began, outer = perf_counter(), on_progress.set(leave_if_stopped)
    try:
        with catching() as warned:
            try:
                leave_if_stopped()
                result = solve_case(solver, {"threads": 1, "progress": False, **case})
            except Abandoned:
                return None
            except BaseException as error:  # even sys.exit() in a user's function must not end a worker
                result = error
    finally:
        on_progress.reset(outer)
    return Outcome(place, result, tuple(warned), perf_counter() - began)


def attempt_batch(solver: Solver, batch: Batch, finished: list[Outcome], stopped: Callable[[], bool]) -> None:
    """Add each outcome to `finished`, where another thread can rescue it.

    If the cases prove slower than expected, the rest are left for the sweep to share out again.
    """
    deadline = perf_counter() + 2 * BATCH_SECONDS
    for place, case in batch:
        outcome = attempt(solver, place, case, stopped)
        if outcome is None:
            return
        finished.append(outcome)
        if perf_counter() > deadline:
            return


def packed(outcomes: Iterable[Outcome]) -> bytes:
    """The outcomes as a pickle that another process can load."""
    return pickle.dumps([_portable(outcome) for outcome in outcomes], pickle.HIGHEST_PROTOCOL)


def _portable(outcome: Outcome) -> Outcome:
    """Tracebacks do not pickle, nor do some errors and classes of warnings."""
    if outcome.warned:
        warned = (each if _pickles(each) else Warned(UserWarning, each.text) for each in outcome.warned)
        outcome = outcome._replace(warned=tuple(warned))
    failure = outcome.result
    if not isinstance(failure, BaseException):
        return outcome
    error = failure if _pickles(failure) else WbgenError(f"{type(failure).__name__}: {failure}")
    if not isinstance(failure, WbgenError):
        error.add_note("In the worker:\n" + "".join(traceback.format_exception(failure)))
    return outcome._replace(result=error)


def _pickles(value: object) -> bool:
    try:
        pickle.loads(pickle.dumps(value))
    except Exception:
        return False
    return True
