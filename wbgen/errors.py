"""The exceptions that wbgen raises."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING

from ._public import public

if TYPE_CHECKING:
    from .results.networks.solution import NetworkSolution
    from .results.solution import Solution


@public
class WbgenError(Exception):
    """The base of every error that wbgen raises on purpose."""


@public
class ProblemError(WbgenError, ValueError):
    """Bad input. The message gives the cause and the remedy."""


@public
class BuildError(WbgenError):
    """A solver could not be written or compiled. The message says where the source and the log are kept."""


@public
class SolveError(WbgenError):
    """The run broke down.

    Args:
        message: Names the time, the place and the cause.

    Attributes:
        solution: A Solution with the outputs reached.
    """

    def __init__(self, message: str, solution: Solution | None = None) -> None:
        super().__init__(message)
        self.solution = solution


class UnstableStep(SolveError, ProblemError):
    """A fixed dt that the run outgrew: both a breakdown and bad input."""


class UnusableData(SolveError, ProblemError):
    """A table or a field that fails where the run has come to: both a breakdown and bad input."""


@public
class SweepError(WbgenError):
    """Some cases of a sweep failed.

    Args:
        message: Names the first few failures.

    Attributes:
        results: The Solution of each case, in order; None where it failed.
        errors: The exception of each failed case, by its place.
    """

    def __init__(
        self,
        message: str,
        results: list[Solution | NetworkSolution | None] | None = None,
        errors: dict[int, BaseException] | None = None,
    ) -> None:
        super().__init__(message)
        self.results = results or []
        self.errors = errors or {}


def _did_you_mean(word: str, known: Iterable[str]) -> str:
    """A sentence that suggests the known name nearest to `word`, or nothing."""
    import difflib

    by_lower = {name.lower(): name for name in known}
    near = difflib.get_close_matches(str(word).lower(), list(by_lower), n=1)
    return f" Did you mean {by_lower[near[0]]!r}?" if near else ""


def _warn(message: str) -> None:
    """Warn at the user's own line, however deep inside wbgen the cause was found."""
    level, frame = 2, sys._getframe(1)
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("wbgen."):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, stacklevel=level)
