"""The keywords of a solver's methods. Their signatures name each one, so that editors can check a user's script."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Collection
from functools import wraps
from typing import TYPE_CHECKING, Concatenate, ParamSpec, TypeVar

from ..data.problem_data import COMPILED
from ..errors import ProblemError, _did_you_mean

if TYPE_CHECKING:
    from .solver import Solver

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_DATA = ("initial", "left", "right", "z", "capacity", "domain", "source", "gates", "start", "time_unit", "parameters")


def checks_keywords(
    method: Callable[Concatenate[Solver, Arguments], Result],
) -> Callable[Concatenate[Solver, Arguments], Result]:
    """Refuse an unknown keyword with a remedy, in place of Python's TypeError."""
    names = list(inspect.signature(method).parameters)[1:]
    known = frozenset(names)

    @wraps(method)
    def checked(self: Solver, /, *arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        if not known.issuperset(keywords):
            unknown = next(name for name in keywords if name not in known)
            raise _refusal(unknown, method.__name__, names, self._data.parameters)
        return method(self, *arguments, **keywords)

    return checked


def _refusal(name: str, method: str, known: list[str], parameters: Collection[str]) -> ProblemError:
    if name in parameters:
        return ProblemError(f"{name} is a parameter. Give it as parameters={{{name!r}: ...}}.")
    if name in COMPILED:
        return ProblemError(
            f"{name} is compiled into the solver. Build a new Problem, or give the formula a parameter."
        )
    return ProblemError(
        f"{method}() has no argument {name!r}.{_did_you_mean(name, known)} It takes {', '.join(known)}."
    )


def given_data(*values: object) -> dict[str, object]:
    """Those of _DATA that the user gave, by name. They come in its order, since keywords would cost a microsecond."""
    data = {}
    for place, value in enumerate(values):
        if value is not None:
            data[_DATA[place]] = value
    return data
