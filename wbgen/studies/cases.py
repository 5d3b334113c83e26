"""One case of a sweep, wherever it runs."""

from __future__ import annotations

import pickle
import traceback
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from ..errors import ProblemError, WbgenError
from ..results.solution import Solution

if TYPE_CHECKING:
    from ..solver.solver import Solver

Case = Mapping[str, Any]
Outcome = Solution | Exception


def require_solver(solver: Any, caller: str) -> None:
    if not hasattr(solver, "_prepare"):
        raise ProblemError(f"{caller}() takes a Solver, not {type(solver).__name__}. Get one from wbgen.build().")


def kernel_of(case: Case) -> dict[str, Any]:
    """The arguments that choose which binary a case runs."""
    return {name: case[name] for name in ("scheme", "order") if name in case}


def attempt(solver: Solver, case: Case) -> Outcome:
    """The case's Solution, or its error. The sweep fills the cores, so a case takes one thread."""
    try:
        return solver.solve(**{"threads": 1, "progress": False, **case})
    except Exception as error:
        return error


def portable(outcome: Outcome) -> Outcome:
    """The outcome in a form that reaches another process, which tracebacks and some errors do not."""
    if isinstance(outcome, Solution):
        return outcome
    trace = "".join(traceback.format_exception(outcome))
    try:
        error = pickle.loads(pickle.dumps(outcome))
    except Exception:
        error = WbgenError(f"{type(outcome).__name__}: {outcome}")
    if not isinstance(outcome, WbgenError):
        error.add_note(f"In the worker:\n{trace}")
    return error
