"""A balance law and its data."""

from __future__ import annotations

import keyword
import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, fields
from types import MappingProxyType
from typing import Any

import numpy as np

from ._public import public
from .data import fields as checks
from .errors import ProblemError
from .formulas.trees import Formula
from .frontend.conversion import to_sympy
from .law.admissible import choose, require_convex, survey
from .symbolic.display import problem_latex

_DEFAULTS = {"b": 0, "z": 0, "entropy": "u**2/2", "source": 0, "capacity": 1}


@public
@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """capacity(x) u_t + f(u)_x + z'(x) b(u) = source(x, t, u) on an interval.

    A formula is a SymPy expression, a number or a string. Only f is needed here; `solve` names what it lacks.
    """

    f: Any
    b: Any = 0
    z: Any = 0
    _: KW_ONLY
    domain: Any = None
    initial: Any = None
    left: Any = None
    right: Any = None
    t_end: Any = None
    states: Any = None
    parameters: Any = None
    entropy: Any = None
    source: Any = None
    capacity: Any = None
    name: str | None = None
    _data: dict[str, Any] = field(init=False)  # the same, in the run time's types

    def __post_init__(self) -> None:
        name = self.name
        if name is not None and not (isinstance(name, str) and name.isidentifier() and not keyword.iskeyword(name)):
            raise ProblemError(f"name = {name!r} cannot name a Python package. Use letters, digits and underscores.")
        if self.f is None:
            raise ProblemError("The problem has no flux. Give f, a formula in u.")
        parameters = dict(sorted(checks.parameter_values({} if self.parameters is None else self.parameters).items()))
        data: dict[str, Any] = {"parameters": parameters}
        for key in (each.name for each in fields(self) if each.init and each.name not in ("name", "parameters")):
            given = getattr(self, key)
            given = _DEFAULTS.get(key) if given is None else given
            data[key] = None if given is None else checks.datum(key, given, parameters)
            object.__setattr__(self, key, _shown(key, data[key], given))
        object.__setattr__(self, "parameters", MappingProxyType(dict(parameters)))
        object.__setattr__(self, "_data", data)
        _check(data)

    def __reduce__(self) -> tuple[Any, ...]:
        given = {each.name: getattr(self, each.name) for each in fields(self) if each.init}
        return Problem._unpickle, ({**given, "parameters": dict(self.parameters)},)

    @classmethod
    def _unpickle(cls, given: dict[str, Any]) -> Problem:
        return cls(**given)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Problem):
            return NotImplemented
        pairs = ((value, other._data[key]) for key, value in self._data.items())
        return self.name == other.name and all(
            type(a) is type(b) and (np.array_equal(a, b) if isinstance(a, np.ndarray) else a == b) for a, b in pairs
        )

    def __hash__(self) -> int:
        return hash((self.f, self.b))

    def __repr__(self) -> str:
        given = {each.name: getattr(self, each.name) for each in fields(self) if each.init}
        given["parameters"] = dict(self.parameters) or None
        shown = (
            f"{key}={value!r}"
            for key, value in given.items()
            if value is not None and repr(value) != str(_DEFAULTS.get(key))
        )
        return f"Problem({', '.join(shown)})"

    def _repr_latex_(self) -> str:
        return problem_latex(self)


_rebuild = Problem._unpickle  # the name in pickles of release 0.1.0


def _shown(key: str, value: Any, given: Any) -> Any:
    """A field as users read it back: formulas in SymPy, and plain numbers where they mean a place or a time."""
    if isinstance(value, tuple):
        return tuple(_shown(key, each, None) for each in value)
    if isinstance(value, Formula):
        expression = to_sympy(value.tree)
        return float(expression) if key in ("domain", "states", "t_end") and expression.is_number else expression
    return value if isinstance(value, np.ndarray) else given


def _check(data: Mapping[str, Any]) -> None:
    """What can be refused without a grid, at the default parameters."""
    parameters = data["parameters"]
    states = None if data["states"] is None else checks.interval(data["states"], "states", parameters)
    if data["domain"] is not None:
        checks.interval(data["domain"], "domain", parameters)
    if data["t_end"] is not None and not 0 <= data["t_end"].bind(parameters) < math.inf:
        raise ProblemError(f"t_end = {data['t_end'].text} is not a time after the start at 0. Give a positive one.")
    checks.require_matching_ends(data["left"], data["right"])
    capacity = data["capacity"].bind(parameters) if isinstance(data["capacity"], Formula) else data["capacity"]
    if isinstance(capacity, float | np.ndarray):
        checks.require_positive_capacity(float(np.min(capacity)))
    stretches = survey(data["f"].bind(parameters), data["b"].bind(parameters), states)
    require_convex(data["entropy"].bind(parameters), data["entropy"].text, stretches[choose(stretches, None)])
