"""Data that mean more than their value."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Generic, TypeVar

from .._public import public

Value = TypeVar("Value", covariant=True)  # as the user gave it, or as it was read


@public
@dataclass(frozen=True)
class Steady(Generic[Value]):
    """Initial data: the steady state that has a given value at a given place.

    Args:
        u: The value: a number, or a formula in the parameters.
        at: The position. Default: the left end.
    """

    u: Value
    at: Value | None = None


@public
@dataclass(frozen=True, repr=False)
class Flux(Generic[Value]):
    """An end at which f(u) = q, as far as the domain can take it.

    Args:
        q: A formula in t, a callable, a Table or a Series. Like f, it is positive to the right, at both ends.
            A formula may also hold u, the state in the last cell: a rating curve.
        queue: What the domain cannot take waits, and enters as soon as it can. `Solution.queue` says how much.
    """

    q: Value
    queue: bool = False

    def __repr__(self) -> str:
        return f"Flux(q={self.q!r}{', queue=True' if self.queue else ''})"
