"""Data that mean more than their value."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from .._public import public


@public
@dataclass(frozen=True)
class Steady:
    """Initial data: the steady state that has the value `u` at the position `at` (default: the left end)."""

    u: Any
    at: Any = None


@public
@dataclass(frozen=True)
class Flux:
    """An end at which f(u) = q, as far as the domain can take it. Like f, q is positive to the right."""

    q: Any
