"""A balance law and its data."""

from __future__ import annotations

import keyword
import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from datetime import datetime, timedelta
from types import MappingProxyType
from typing import TYPE_CHECKING

import numpy as np

from ._public import public
from .data import fields as checks
from .data.clock import Clock
from .data.conditions import Flux, Steady
from .data.moments import Moment
from .data.parameter_fields import read_parameters, require_independent
from .data.problem_data import FIELDS, ProblemData
from .data.restart import Restart
from .data.table import Table
from .discretization.fields import require_numbers
from .errors import ProblemError
from .formulas.tabular import rows_of
from .formulas.trees import Formula, names_in, subtrees, value_of
from .frontend.conversion import to_sympy
from .law.admissible import choose, require_convex, survey
from .symbolic.display import problem_latex

if TYPE_CHECKING:
    from sympy import Expr

    from ._inputs import (
        DateLike,
        EndLike,
        FormulaLike,
        GatesLike,
        InitialLike,
        IntervalLike,
        ParametersLike,
        ProfileLike,
        SourceLike,
    )
    from .data.moments import Time

_ARGUMENTS = (*FIELDS, "parameters", "name")


@public
@dataclass(frozen=True, eq=False, repr=False, init=False)
class Problem:
    """capacity(x) u_t + f(u)_x + z'(x) b(u) = (diffusivity u_x)_x + source(x, t, u) on an interval.

    A formula is a SymPy expression, a number or a string. Only f is needed here; `solve` names what it lacks.
    Each argument is also an attribute, in which a formula reads back as a SymPy expression.

    Args:
        f: The flux, a formula in u, x and t. It is continuous in u, and may jump in x and t.
        b: The factor of z', a formula in u.
        z: A formula in x, a callable, a Table, a Series or an array of cell values. It may jump.
        domain: The interval (low, high).
        initial: u at t = 0, in any form that z takes; a `Steady` state; or a Solution, to continue it.
        left: u at the left end, as a formula in t, a callable, a Table or a Series; a `Flux`; or "outflow",
            "periodic" or "wall".
        right: The same, for the right end.
        t_end: The end of the run: a number, a date or a duration.
        states: The range (low, high) of u that makes sense; an end may be infinite. Default: the interval around
            the data on which f and b are real and finite.
        entropy: A convex formula in u. Default: u**2/2.
        source: A formula in x, t and u, or a Table or a Series in t. `DiracDelta(x - a)` in it is a point source.
            Default: 0.
        capacity: Positive, in any form that z takes. Default: 1.
        diffusivity: A formula in u and x, at least 0. Default: 0.
        gates: {position: most}. The size of the flux through the nearest face is at most `most`: a formula in t, a
            callable, a Table or a Series. 0 shuts the gate, and infinity opens it.
        start: The date of t = 0. Tables of dates are put on this clock.
        time_unit: The unit of t on that clock: "s" (default), "min", "h" or "day".
        parameters: {name or symbol: default}. They may stand in any formula, and change without compiling.
            A value may be a field: a formula in x and t, or anything that z takes.
        name: Of the generated package. Default: the spec file's, or "problem".
    """

    f: Expr
    b: Expr
    z: ProfileLike
    _: KW_ONLY
    domain: tuple[float, float] | tuple[Expr, Expr] | None
    initial: InitialLike | None
    left: EndLike | None
    right: EndLike | None
    t_end: float | Expr | Moment | None
    states: tuple[float, float] | tuple[Expr, Expr] | None
    entropy: Expr
    source: Expr | Table
    capacity: ProfileLike
    diffusivity: Expr
    gates: GatesLike | None
    start: datetime | None
    time_unit: str
    parameters: Mapping[str, float | ProfileLike]
    name: str | None
    _data: ProblemData = field(init=False)  # the same, in the run time's types

    def __init__(
        self,
        f: FormulaLike,
        b: FormulaLike = 0,
        z: ProfileLike = 0,
        *,
        domain: IntervalLike | None = None,
        initial: InitialLike | None = None,
        left: EndLike | None = None,
        right: EndLike | None = None,
        t_end: FormulaLike | Time | None = None,
        states: IntervalLike | None = None,
        entropy: FormulaLike | None = None,
        source: SourceLike | None = None,
        capacity: ProfileLike | None = None,
        diffusivity: FormulaLike | None = None,
        gates: GatesLike | None = None,
        start: DateLike | None = None,
        time_unit: str | None = None,
        parameters: ParametersLike | None = None,
        name: str | None = None,
    ) -> None:
        given = dict(locals())
        if name is not None and not (isinstance(name, str) and name.isidentifier() and not keyword.iskeyword(name)):
            raise ProblemError(f"name = {name!r} cannot name a Python package. Use letters, digits and underscores.")
        if f is None:
            raise ProblemError("The problem has no flux. Give f, a formula in u.")
        numbers, fields = read_parameters({} if parameters is None else parameters)
        defaults = dict(sorted(numbers.items()))
        data = ProblemData(parameters=defaults, parameter_fields=dict(sorted(fields.items()))).with_given(
            {key: given[key] for key in FIELDS}
        )
        for key, value in data.values().items():
            object.__setattr__(self, key, _shown(key, value, given[key]))
        shown = {name: _shown("field", field, field) for name, field in fields.items()}
        object.__setattr__(self, "parameters", MappingProxyType(defaults | shown))
        object.__setattr__(self, "name", name)
        object.__setattr__(self, "_data", data)
        _check(data)

    def _arguments(self) -> dict[str, object]:
        given = {key: getattr(self, key) for key in _ARGUMENTS}
        return {key: dict(value) if isinstance(value, MappingProxyType) else value for key, value in given.items()}

    def __reduce__(self) -> tuple[object, ...]:
        return Problem._unpickle, (self._arguments(),)

    @classmethod
    def _unpickle(cls, given: dict[str, object]) -> Problem:
        return cls(**given)  # type: ignore[arg-type]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Problem):
            return NotImplemented
        own, theirs = (
            (
                each.name,
                *each._data.values().values(),
                tuple({**each._data.parameters, **each._data.parameter_fields}.items()),
            )
            for each in (self, other)
        )
        return _same(own, theirs)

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
    if key == "gates" and isinstance(value, tuple):
        return MappingProxyType({_shown("domain", place, None): _shown("most", most, most) for place, most in value})
    if isinstance(value, tuple):
        return tuple(_shown(key, each, None) for each in value)
    if isinstance(value, Formula):
        expression = to_sympy(value.tree)
        return float(expression) if key in ("domain", "states", "t_end") and expression.is_number else expression
    if isinstance(value, Flux) and isinstance(value.q, Table):
        return value
    return value if isinstance(value, np.ndarray | Table | Moment | str) else given


def _is_number(formula: Formula, data: ProblemData) -> bool:
    return not formula.variables and not formula.parameters & data.parameter_fields.keys()


def _require_continuous_tables(f: Formula) -> None:
    for part in subtrees(f.tree):
        if part.operation == "table" and "u" in names_in(part):
            rows = rows_of(part.parts[0])
            jumps = (np.diff(rows.values) != 0) & (rows.step | (np.diff(rows.points) == 0))
            if jumps.any():
                raise ProblemError(
                    f"f reads a Table in u that jumps at {rows.points[1:][jumps][0]:.12g}, where waves would have no "
                    'finite speed. Use kind="linear", and give each point once.'
                )


def _check(data: ProblemData) -> None:
    """What can be refused without a grid, at the default parameters."""
    parameters = data.parameters
    require_independent(data.parameter_fields)
    require_numbers(data)
    has_fields = any(end.parameters & data.parameter_fields.keys() for end in data.states or ())
    states = None if data.states is None or has_fields else checks.interval(data.states, "states", parameters)
    domain = None if data.domain is None else checks.interval(data.domain, "domain", parameters)
    for place, most in data.gates or ():
        if domain is not None:
            checks.require_inside(place.value(parameters), domain, "The gate")
        if isinstance(most, Formula) and _is_number(most, data):
            checks.require_limit(most.value(parameters), f"the gate at x = {place.value(parameters):g}")
    for point in data.split_source()[1]:
        if domain is not None:
            checks.require_inside(value_of(point.position, parameters), domain, "The point source")
    if isinstance(data.t_end, timedelta) or (isinstance(data.t_end, datetime) and data.start):
        end = Clock(data.start, data.time_unit).time(data.t_end, "t_end")
        if isinstance(end, float) and end < 0:
            raise ProblemError(f"t_end = {data.t_end} lies before the start. Give a later one.")
    if isinstance(data.t_end, Formula) and not 0 <= data.t_end.value(parameters) < math.inf:
        raise ProblemError(f"t_end = {data.t_end.text} is not a time after the start at 0. Give a positive one.")
    checks.require_matching_ends(data.left, data.right)
    if isinstance(data.capacity, np.ndarray):
        checks.require_positive_capacity(float(np.min(data.capacity)))
    elif isinstance(data.capacity, Formula) and _is_number(data.capacity, data):
        checks.require_positive_capacity(data.capacity.value(parameters))
    if _is_number(data.diffusivity, data) and not data.diffusivity.value(parameters) >= 0:
        raise ProblemError(
            f"diffusivity = {data.diffusivity.text} is negative, or not real. Give one that is 0 or more."
        )
    _require_continuous_tables(data.f)
    if data.with_values({"diffusivity": Formula.of_number(0)}).varies():
        return  # each run examines such a law, where it uses it
    stretches = survey(data.f.bind(parameters), data.b.bind(parameters), states)
    require_convex(data.entropy.bind(parameters), data.entropy.text, stretches[choose(stretches, None)])
