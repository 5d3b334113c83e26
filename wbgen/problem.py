"""A balance law and its data."""

from __future__ import annotations

import keyword
import math
from collections.abc import Mapping
from dataclasses import MISSING, dataclass, field, make_dataclass
from datetime import datetime, timedelta
from types import MappingProxyType
from typing import TYPE_CHECKING

import numpy as np

from ._public import public
from .data import fields as checks
from .data.clock import Clock
from .data.conditions import Flux, Steady
from .data.moments import Moment
from .data.problem_data import FIELDS, ProblemData
from .data.restart import Restart
from .data.table import Table
from .errors import ProblemError
from .formulas.trees import Formula
from .frontend.conversion import to_sympy
from .law.admissible import choose, require_convex, survey
from .symbolic.display import problem_latex

_POSITIONAL = {"f": MISSING, "b": 0, "z": 0}  # with their defaults; the other arguments are keywords
_ARGUMENTS = (*FIELDS, "parameters", "name")

if TYPE_CHECKING:

    class _Arguments:
        parameters: Mapping[str, float]
        name: str | None

else:
    _Arguments = make_dataclass(
        "_Arguments",
        [(name, object, field(default=_POSITIONAL.get(name), kw_only=name not in _POSITIONAL)) for name in _ARGUMENTS],
        frozen=True,
        eq=False,
        repr=False,
    )


@public
@dataclass(frozen=True, eq=False, repr=False)
class Problem(_Arguments):
    """capacity(x) u_t + f(u)_x + z'(x) b(u) = source(x, t, u) on an interval.

    A formula is a SymPy expression, a number or a string. Only f is needed here; `solve` names what it lacks.
    """

    _data: ProblemData = field(init=False)  # the same, in the run time's types

    def __post_init__(self) -> None:
        name = self.name
        if name is not None and not (isinstance(name, str) and name.isidentifier() and not keyword.iskeyword(name)):
            raise ProblemError(f"name = {name!r} cannot name a Python package. Use letters, digits and underscores.")
        given = {key: getattr(self, key) for key in FIELDS}
        if given["f"] is None:
            raise ProblemError("The problem has no flux. Give f, a formula in u.")
        parameters = dict(sorted(checks.parameter_values({} if self.parameters is None else self.parameters).items()))
        data = ProblemData(parameters=parameters).with_given(given)
        for key, value in data.values().items():
            object.__setattr__(self, key, _shown(key, value, given[key]))
        object.__setattr__(self, "parameters", MappingProxyType(dict(parameters)))
        object.__setattr__(self, "_data", data)
        _check(data)

    def _arguments(self) -> dict[str, object]:
        return {**{key: getattr(self, key) for key in _ARGUMENTS}, "parameters": dict(self.parameters)}

    def __reduce__(self) -> tuple[object, ...]:
        return Problem._unpickle, (self._arguments(),)

    @classmethod
    def _unpickle(cls, given: dict[str, object]) -> Problem:
        return cls(**given)  # type: ignore[arg-type]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Problem):
            return NotImplemented
        pairs = ((value, getattr(other._data, key)) for key, value in self._data.values().items())
        return (self.name, self.parameters) == (other.name, other.parameters) and all(_same(a, b) for a, b in pairs)

    def __hash__(self) -> int:
        return hash((_meaning(self._data.f), _meaning(self._data.b)))

    def __repr__(self) -> str:
        defaults = {key: _shown(key, entry.default, None) for key, entry in FIELDS.items() if key != "f"}
        defaults.update(parameters={}, name=None)
        shown = (
            f"{key}={value!r}" for key, value in self._arguments().items() if repr(value) != repr(defaults.get(key))
        )
        return f"Problem({', '.join(shown)})"

    def _repr_latex_(self) -> str:
        return problem_latex(self)


_rebuild = Problem._unpickle  # the name in pickles of release 0.1.0


def _meaning(formula: Formula) -> object:
    return to_sympy(formula.tree) if formula.variables or formula.parameters else formula.value({})


def _same(a: object, b: object) -> bool:
    """Whether two values of a field mean the same, however each was spelt."""
    if type(a) is not type(b):
        return False
    if isinstance(a, Formula) and isinstance(b, Formula):
        return _meaning(a) == _meaning(b)
    if isinstance(a, np.ndarray) and isinstance(b, np.ndarray):
        return np.array_equal(a, b)
    if isinstance(a, tuple) and isinstance(b, tuple):
        return len(a) == len(b) and all(map(_same, a, b))
    if isinstance(a, Flux | Steady | Restart):
        return _same(tuple(vars(a).values()), tuple(vars(b).values()))
    return a == b


def _shown(key: str, value: object, given: object) -> object:
    """A field as users read it back: formulas in SymPy, and plain numbers where they mean a place or a time."""
    if isinstance(value, tuple):
        return tuple(_shown(key, each, None) for each in value)
    if isinstance(value, Formula):
        expression = to_sympy(value.tree)
        return float(expression) if key in ("domain", "states", "t_end") and expression.is_number else expression
    if isinstance(value, Flux) and isinstance(value.q, Table):
        return value
    return value if isinstance(value, np.ndarray | Table | Moment | str) else given


def _check(data: ProblemData) -> None:
    """What can be refused without a grid, at the default parameters."""
    parameters = data.parameters
    states = None if data.states is None else checks.interval(data.states, "states", parameters)
    if data.domain is not None:
        checks.interval(data.domain, "domain", parameters)
    if isinstance(data.t_end, timedelta) or (isinstance(data.t_end, datetime) and data.start):
        end = Clock(data.start, data.time_unit).time(data.t_end, "t_end")
        if isinstance(end, float) and end < 0:
            raise ProblemError(f"t_end = {data.t_end} lies before the start. Give a later one.")
    if isinstance(data.t_end, Formula) and not 0 <= data.t_end.value(parameters) < math.inf:
        raise ProblemError(f"t_end = {data.t_end.text} is not a time after the start at 0. Give a positive one.")
    checks.require_matching_ends(data.left, data.right)
    capacity = data.capacity.bind(parameters) if isinstance(data.capacity, Formula) else data.capacity
    if isinstance(capacity, float | np.ndarray):
        checks.require_positive_capacity(float(np.min(capacity)))
    stretches = survey(data.f.bind(parameters), data.b.bind(parameters), states)
    require_convex(data.entropy.bind(parameters), data.entropy.text, stretches[choose(stretches, None)])
