"""What a user may give for each field, checked and brought to the run time's few types."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from numbers import Real
from typing import Any

import numpy as np

from ..errors import ProblemError, _did_you_mean
from ..formulas.trees import Formula
from ..results.solution import Solution
from .conditions import Flux, Steady
from .table import Table

ENDS = ("outflow", "periodic", "wall")
VARIABLES = {
    "f": "u", "b": "u", "entropy": "u", "z": "x", "capacity": "x", "initial": "x",
    "left": "t", "right": "t", "source": "xtu",
}  # fmt: skip
REPLACEABLE = ("initial", "left", "right", "z", "capacity", "domain", "source")
_TAKES = {
    "u": "a formula in u",
    "x": "a formula in x, a callable, a Table or an array of cell values",
    "t": 'a formula in t, a callable, a Table, a Flux, "outflow", "periodic" or "wall"',
    "xtu": "a formula in x, t and u, or a Table in t",
    "": "a number",
}


def is_symbolic(value: Any) -> bool:
    return isinstance(value, str) or any(str(kind.__module__).startswith("sympy.") for kind in type(value).__mro__)


def is_number(value: Any, wanted: float) -> bool:
    return isinstance(value, Formula) and value.tree[0] == "num" and value.bind({}) == wanted


def real(value: Any, name: str, infinite: bool = False) -> float:
    """A user's number as a float."""
    try:
        if isinstance(value, str | bytes | bool | complex) or np.ndim(value):
            raise TypeError
        result = float(value)
    except (TypeError, ValueError, OverflowError):
        raise ProblemError(f"{name} must be a real number, not {_brief(value)}.") from None
    if math.isnan(result) or (math.isinf(result) and not infinite):
        raise ProblemError(f"{name} is {result}. Give a finite number.")
    return result


def _brief(value: Any) -> str:
    import reprlib

    return reprlib.repr(value)


def formula(value: Any, name: str, variables: str, parameters: Collection[str], infinite: bool = False) -> Formula:
    if isinstance(value, Formula):
        return value
    if is_symbolic(value):
        from ..frontend.intake import as_formula

        return as_formula(value, name, variables, parameters, infinite)
    if isinstance(value, Real) or (isinstance(value, np.ndarray) and value.ndim == 0):
        return Formula.of_number(real(value, name, infinite))
    raise ProblemError(f"{name} cannot be {_brief(value)}. Give {_TAKES[variables]}.")


def cell_values(value: Any, name: str) -> np.ndarray:
    """A read-only copy, so that the caller's array is never changed and later changes to it do no harm."""
    try:
        if np.iscomplexobj(value):
            raise TypeError
        values = np.array(
            np.ma.filled(value.astype(float), np.nan)
            if hasattr(value, "mask") and isinstance(value, np.ndarray)
            else value,
            dtype=float,
        )
    except (TypeError, ValueError, OverflowError):
        raise ProblemError(f"{name} must hold real numbers, not {_brief(value)}.") from None
    if values.ndim != 1 or not len(values):
        raise ProblemError(f"{name} has shape {values.shape}. Give a flat array, such as solution.u[-1].")
    if not np.isfinite(values).all():
        at = int(np.argmin(np.isfinite(values)))
        raise ProblemError(f"{name}[{at}] is {values[at]}. Replace every NaN and infinity by a finite number.")
    values.flags.writeable = False
    return values


def pair(value: Any, name: str, parameters: Collection[str]) -> tuple[Formula, Formula]:
    try:
        low, high = [] if isinstance(value, str | Mapping | set) else value
    except (TypeError, ValueError):
        raise ProblemError(f"{name} must be a pair (low, high), not {_brief(value)}.") from None
    infinite = name == "states"
    if infinite:
        low, high = -math.inf if low is None else low, math.inf if high is None else high
    return formula(low, name, "", parameters, infinite), formula(high, name, "", parameters, infinite)


def interval(ends: tuple[Formula, Formula], name: str, parameters: Mapping[str, float]) -> tuple[float, float]:
    low, high = (real(end.bind(parameters), name, name == "states") for end in ends)
    if not low < high:
        raise ProblemError(f"{name} = ({low:g}, {high:g}) is reversed or empty. Give (low, high) with low < high.")
    return low, high


def datum(name: str, value: Any, parameters: Collection[str]) -> Any:
    """One field's value as a Formula, a pair of them, an array, a callable, a word or one of wbgen's types."""
    if name in ("domain", "states"):
        return pair(value, name, parameters)
    variables = VARIABLES.get(name, "")
    if variables == "t":
        if isinstance(value, str) and value in ENDS:
            return value
        if isinstance(value, Flux):
            return Flux(_function(value.q, f"the Flux at the {name} end", "t", parameters))
    if name == "initial" and isinstance(value, Solution):
        if not len(value.t):
            raise ProblemError("initial is a Solution that reached no output. Continue one that did.")
        return value
    if name == "initial" and isinstance(value, Steady):
        at = None if value.at is None else formula(value.at, "Steady's at", "", parameters)
        return Steady(formula(value.u, "Steady's u", "", parameters), at)
    if variables == "x" and (isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0):
        return cell_values(value, name)
    if variables in ("x", "t") or (name == "source" and isinstance(value, Table)):
        return _function(value, name, variables, parameters)
    return formula(value, name, variables, parameters)


def _function(value: Any, name: str, variables: str, parameters: Collection[str]) -> Any:
    if isinstance(value, Table) or (callable(value) and not is_symbolic(value) and not isinstance(value, type)):
        return value
    return formula(value, name, variables, parameters)


def parameter_values(given: Any, known: Collection[str] | None = None) -> dict[str, float]:
    """{name or symbol: number} by name. With `known`, any other name is refused."""
    if not isinstance(given, Mapping):
        raise ProblemError(f'parameters must be a dict such as {{"vmax": 1.0}}, not {_brief(given)}.')
    values = {}
    for key, value in given.items():
        name = key if isinstance(key, str) else key.name if getattr(key, "is_Symbol", False) else None
        if not name or name in ("u", "x", "t"):
            raise ProblemError(f"A parameter cannot be called {key!r}. Use a name other than u, x and t.")
        if known is not None and name not in known:
            listing = f"It has {', '.join(known)}." if known else "Declare it in Problem(parameters=...)."
            raise ProblemError(f"The problem has no parameter {name!r}.{_did_you_mean(name, known)} {listing}")
        if name in values:
            raise ProblemError(f"The parameter {name!r} is given twice. Give it once.")
        values[name] = real(value, f"The parameter {name}")
    return values


def require_matching_ends(left: Any, right: Any) -> None:
    periodic = [isinstance(end, str) and end == "periodic" for end in (left, right)]
    if left is not None and right is not None and periodic[0] != periodic[1]:
        raise ProblemError(
            f'Only the {"left" if periodic[0] else "right"} end is "periodic". Make both ends periodic, or neither.'
        )


def require_positive_capacity(least: float) -> None:
    if not least > 0:
        raise ProblemError(f"capacity must be positive everywhere, but it falls to {least:g}. Raise it above 0.")
