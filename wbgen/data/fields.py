"""What a user may give for each field, checked and brought to the run time's few types."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from datetime import datetime
from numbers import Real
from typing import SupportsFloat, TypeAlias

import numpy as np

from ..errors import ProblemError, _did_you_mean
from ..formulas.trees import Formula
from .clock import checked_start, checked_unit
from .conditions import Flux, Steady
from .indexed import has_default_index, is_indexed
from .moments import Moment, as_moment
from .restart import Restart
from .table import Table

ENDS = ("outflow", "periodic", "wall")

# What each kind of field holds, once it is read.
UserFunction: TypeAlias = Callable[[np.ndarray], object]
Varying: TypeAlias = Formula | Table | UserFunction  # a function of x, or of t
Profile: TypeAlias = Varying | np.ndarray
InitialDatum: TypeAlias = Profile | Steady[Formula] | Restart
EndDatum: TypeAlias = Varying | Flux[Varying] | str
SourceDatum: TypeAlias = Formula | Table
Interval: TypeAlias = tuple[Formula, Formula]
Gates: TypeAlias = tuple[tuple[Formula, Varying], ...]  # the position of each, and its limit

_TAKES = {
    "u": "a formula in u",
    "x": "a formula in x, a callable, a Table or an array of cell values",
    "t": 'a formula in t, a callable, a Table, a Flux, "outflow", "periodic" or "wall"',
    "tu": "a formula in t and u, a callable of t or a Table",
    "xu": "a formula in u and x",
    "xtu": "a formula in u, x and t, which may call a Table, as in table(t)",
    "": "a number",
}


def is_symbolic(value: object) -> bool:
    return isinstance(value, str) or any(str(kind.__module__).startswith("sympy.") for kind in type(value).__mro__)


def is_number(value: object, wanted: float) -> bool:
    return isinstance(value, Formula) and value.tree.operation == "num" and value.bind({}) == wanted


def real(value: object, name: str, infinite: bool = False) -> float:
    """A user's number as a float."""
    if type(value) is float and math.isfinite(value):
        return value
    try:
        if isinstance(value, str | bytes | bool | complex | np.timedelta64 | np.datetime64):
            raise TypeError
        if not isinstance(value, SupportsFloat) or np.asarray(value).ndim:
            raise TypeError
        result = float(value)
    except (TypeError, ValueError, OverflowError):
        raise ProblemError(f"{name} must be a real number, not {_brief(value)}.") from None
    if math.isnan(result) or (math.isinf(result) and not infinite):
        raise ProblemError(f"{name} is {result}. Give a finite number.")
    return result


def _brief(value: object) -> str:
    import reprlib

    return reprlib.repr(value)


def formula(
    value: object,
    name: str,
    variables: str,
    parameters: Collection[str],
    infinite: bool = False,
    words: Collection[str] = (),
) -> Formula:
    if isinstance(value, Formula):
        return value
    if is_symbolic(value):
        from ..frontend.intake import as_formula

        return as_formula(value, name, variables, parameters, infinite, words)
    if isinstance(value, Real) or (isinstance(value, np.ndarray) and value.ndim == 0):
        return Formula.of_number(real(value, name, infinite))
    raise ProblemError(f"{name} cannot be {_brief(value)}. Give {_TAKES[variables]}.")


def cell_values(value: object, name: str) -> np.ndarray:
    """A read-only copy, so that the caller's array is never changed and later changes to it do no harm."""
    try:
        if np.asarray(value).dtype.kind in "cmM":
            raise TypeError
        if isinstance(value, np.ndarray) and hasattr(value, "mask"):
            value = np.ma.filled(value.astype(float), np.nan)
        values = np.array(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise ProblemError(f"{name} must hold real numbers, not {_brief(value)}.") from None
    if values.ndim != 1 or not len(values):
        raise ProblemError(f"{name} has shape {values.shape}. Give a flat array, such as solution.u[-1].")
    if not np.isfinite(values).all():
        at = int(np.argmin(np.isfinite(values)))
        raise ProblemError(f"{name}[{at}] is {values[at]}. Replace every NaN and infinity by a finite number.")
    values.flags.writeable = False
    return values


def pair(value: object, name: str, parameters: Collection[str], infinite: bool = False) -> Interval:
    try:
        if isinstance(value, str | Mapping | set) or not isinstance(value, Iterable):
            raise TypeError
        low, high = value
    except (TypeError, ValueError):
        raise ProblemError(f"{name} must be a pair (low, high), not {_brief(value)}.") from None
    if infinite:
        low, high = -math.inf if low is None else low, math.inf if high is None else high
    return formula(low, name, "", parameters, infinite), formula(high, name, "", parameters, infinite)


def interval(ends: Interval, name: str, parameters: Mapping[str, float]) -> tuple[float, float]:
    low, high = (real(each.value(parameters), name, name == "states") for each in ends)
    if not low < high:
        raise ProblemError(f"{name} = ({low:g}, {high:g}) is reversed or empty. Give (low, high) with low < high.")
    return low, high


def states(value: object, name: str, parameters: Collection[str]) -> Interval:
    return pair(value, name, parameters, infinite=True)


def constant(value: object, name: str, parameters: Collection[str]) -> Formula:
    return formula(value, name, "", parameters)


def end_time(value: object, name: str, parameters: Collection[str]) -> Formula | Moment:
    moment = as_moment(value, name)
    return constant(value, name, parameters) if moment is None else moment


def start(value: object, name: str, parameters: Collection[str]) -> datetime:
    return checked_start(value)


def time_unit(value: object, name: str, parameters: Collection[str]) -> str:
    return checked_unit(value)


def in_u(value: object, name: str, parameters: Collection[str]) -> Formula:
    return formula(value, name, "u", parameters)


def flux(value: object, name: str, parameters: Collection[str]) -> Formula:
    if isinstance(value, Table):
        raise ProblemError(
            f"{name} is a Table, which is no formula by itself. Call it on the state, as in {name}=table(u)."
        )
    return formula(value, name, "xtu", parameters)


def in_x_and_u(value: object, name: str, parameters: Collection[str]) -> Formula:
    return formula(value, name, "xu", parameters)


def varying(
    value: object, name: str, variable: str, parameters: Collection[str], words: Collection[str] = ()
) -> Varying:
    if is_indexed(value):
        return _table_of(value, name)
    if isinstance(value, Table) or (callable(value) and not is_symbolic(value) and not isinstance(value, type)):
        return value
    return formula(value, name, variable, parameters, words=words)


def _table_of(series: object, name: str) -> Table:
    try:
        return Table.of(series)  # type: ignore[arg-type]
    except ProblemError as error:
        raise ProblemError(f"{name} is read as a Table. {error}") from None


def profile(value: object, name: str, parameters: Collection[str]) -> Profile:
    if is_indexed(value) and not has_default_index(value) and np.size(value) > 1:  # type: ignore[arg-type]
        table = _table_of(value, name)
        if table._in_seconds:
            raise ProblemError(f"{name} is a function of x, but its index holds times. Index it by position.")
        if table.points[0] in (0, 1) and (np.diff(table.points) == 1).all():
            vars(table)["_axis"] = "row"
        return table
    if isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0:
        return cell_values(value, name)
    return varying(value, name, "x", parameters)


def initial(value: object, name: str, parameters: Collection[str]) -> InitialDatum:
    if isinstance(value, Restart):
        return value
    if restart := getattr(type(value), "_restart", None):  # a Solution
        return restart(value)
    if isinstance(value, Steady):
        at = None if value.at is None else constant(value.at, "Steady's at", parameters)
        return Steady(constant(value.u, "Steady's u", parameters), at)
    return profile(value, name, parameters)


def end(value: object, name: str, parameters: Collection[str]) -> EndDatum:
    if isinstance(value, str) and value in ENDS:
        return value
    if isinstance(value, Flux):
        if not isinstance(value.queue, bool | np.bool_):
            raise ProblemError(f"The Flux at the {name} end has queue={_brief(value.queue)}. Give True or False.")
        return Flux(varying(value.q, f"the Flux at the {name} end", "tu", parameters), bool(value.queue))
    return varying(value, name, "t", parameters, ENDS)


def source(value: object, name: str, parameters: Collection[str]) -> SourceDatum:
    if is_indexed(value):
        return _table_of(value, name)
    return value if isinstance(value, Table) else formula(value, name, "xtu", parameters)


def gates(value: object, name: str, parameters: Collection[str]) -> Gates:
    if not isinstance(value, Mapping):
        raise ProblemError(f"{name} must be a dict {{position: most}}, such as {{0.5: 0.1}}, not {_brief(value)}.")
    return tuple(
        (constant(place, "a gate's position", parameters), _limit(most, f"the gate at x = {place}", parameters))
        for place, most in value.items()
    )


def _limit(most: object, name: str, parameters: Collection[str]) -> Varying:
    """It may be infinite, which opens the gate."""
    if isinstance(most, Formula | Real) or is_symbolic(most):
        return formula(most, name, "t", parameters, infinite=True)
    if not (callable(most) or is_indexed(most)):
        raise ProblemError(f"{name} cannot be {_brief(most)}. Give a number, a formula in t, a callable or a Table.")
    return varying(most, name, "t", parameters)


def read_gauges(value: object) -> tuple[float, ...]:
    if not isinstance(value, list | tuple):
        if isinstance(value, Real):
            return (real(value, "gauges"),)
        if isinstance(value, str | Mapping) or not isinstance(value, Iterable) or getattr(value, "ndim", 1) != 1:
            raise ProblemError(f"gauges must be a list of positions, not {_brief(value)}.")
    return tuple([real(place, "A position in gauges") for place in value])


def parameter_values(given: object, known: Collection[str] | None = None) -> dict[str, float]:
    """{name or symbol: number} by name. With `known`, any other name is refused."""
    if not isinstance(given, Mapping):
        raise ProblemError(f'parameters must be a dict such as {{"vmax": 1.0}}, not {_brief(given)}.')
    values = {}
    for key, value in given.items():
        name = key.name if getattr(key, "is_Symbol", False) else key
        if not isinstance(name, str) or not name or name in ("u", "x", "t"):
            raise ProblemError(f"A parameter cannot be called {key!r}. Use a name other than u, x and t.")
        if known is not None and name not in known:
            listing = f"It has {', '.join(known)}." if known else "Declare it in Problem(parameters=...)."
            raise ProblemError(f"The problem has no parameter {name!r}.{_did_you_mean(name, known)} {listing}")
        if name in values:
            raise ProblemError(f"The parameter {name!r} is given twice. Give it once.")
        values[name] = real(value, f"The parameter {name}")
    return values


def require_matching_ends(left: object, right: object) -> None:
    periodic = [isinstance(each, str) and each == "periodic" for each in (left, right)]
    if left is not None and right is not None and periodic[0] != periodic[1]:
        raise ProblemError(
            f'Only the {"left" if periodic[0] else "right"} end is "periodic". Make both ends periodic, or neither.'
        )


def require_inside(place: float, span: tuple[float, float], name: str) -> None:
    low, high = span
    slack = 1e-12 * (high - low)
    if not low - slack <= place <= high + slack:
        raise ProblemError(
            f"{name} at x = {place:g} lies outside the domain. Give a position from {low:g} to {high:g}."
        )


def require_limit(least: float, name: str) -> None:
    if least < 0:
        raise ProblemError(
            f"The limit of {name} falls to {least:g}. It bounds the size of the flux, so it cannot be negative. "
            "Give 0 to shut the gate."
        )


def require_positive_capacity(least: float) -> None:
    if not least > 0:
        raise ProblemError(f"capacity must be positive everywhere, but it falls to {least:g}. Raise it above 0.")
