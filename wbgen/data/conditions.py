"""Data that mean more than their value."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Generic, TypeVar

from .._public import public

Value = TypeVar("Value")  # as the user gave it, or as it was read


@public
@dataclass(frozen=True)
class Steady(Generic[Value]):
    """Initial data: the steady state that has the value `u` at the position `at` (default: the left end)."""

    u: Value
    at: Value | None = None


@public
@dataclass(frozen=True)
class Flux(Generic[Value]):
    """An end at which f(u) = q, as far as the domain can take it. Like f, q is positive to the right."""

    q: Value
