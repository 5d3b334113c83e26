"""The names of links and nodes, which are text whatever they were given as."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from itertools import islice
from numbers import Integral

import numpy as np

from ..errors import ProblemError, _did_you_mean

_EXACT = 2.0**53  # a float holds every whole number below this
_MOST_COMPARED = 20_000  # names searched for a near miss, which takes about 10 microseconds each


def name_of(value: object) -> str:
    """7, 7.0 and "7" are one name, and "007" is another. A tuple, as networkx names things, is its text."""
    if type(value) is str:
        return value
    if type(value) is int:  # as the next case, which takes far longer to see
        return str(value)
    if isinstance(value, Integral) and not isinstance(value, bool):
        return str(int(value))
    if isinstance(value, float | np.floating) and float(value).is_integer():
        if abs(float(value)) >= min(_EXACT, 2.0 ** (np.finfo(type(value)).nmant + 1)):
            raise ProblemError(
                f"The name {value} is a floating-point number, too long to have kept all its digits. "
                "Give names as text or whole numbers, as with pandas.read_csv(..., dtype=str)."
            )
        return str(int(value))
    if isinstance(value, tuple):
        return f"({', '.join(map(name_of, value))})"
    return str(value)


def names_of(values: np.ndarray) -> list[str]:
    """`name_of` each value. Floats keep their own precision, by which a name is judged."""
    return [name_of(value) for value in (values if values.dtype.kind in "fM" else values.tolist())]


def by_name(given: object, what: str, example: str) -> dict[str, object]:
    """A user's dict with text for keys. `what` names it in messages."""
    if not isinstance(given, dict | Mapping):
        raise ProblemError(f"{what} must be a dict such as {example}, not {given!r:.60}.")
    named: dict[str, object] = {}
    for key, value in given.items():
        if (name := name_of(key)) in named:
            raise ProblemError(f"{what} has the name {name!r} twice. Names count as text; give each once.")
        named[name] = value
    return named


def listed(names: Collection[str], most: int = 6) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(f"{name!r:.60}" for name in islice(names, most)) + more


def unknown(kind: str, name: str, known: Collection[str], where: str) -> ProblemError:
    """`kind` is "link" or "node", and `where` the argument that named it."""
    hint = _did_you_mean(name, islice(known, _MOST_COMPARED))
    return ProblemError(
        f"{where} names the {kind} {name!r:.80}, which the network lacks.{hint} Its {kind}s are {listed(known)}."
    )
