"""The bounds of the fitted parameters, mapped to the unit cube in which the search works."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from numbers import Real
from typing import TypeAlias

import numpy as np

from ...data.fields import real
from ...errors import ProblemError

Key: TypeAlias = str | tuple[str, str]  # a parameter's name; or a link and a name

_WIDE = 10  # bounds of one sign that are further apart than this factor are searched on a logarithmic scale
_EXAMPLE = '{"speed": (50, 150)}'


class Box:
    """A `point` has a coordinate from 0 to 1 for each parameter."""

    def __init__(self, bounds: object, parameter: Callable[[object], tuple[Key, object]]) -> None:
        """`parameter` checks a key of the bounds, and gives its default."""
        if not isinstance(bounds, Mapping) or not bounds:
            raise ProblemError(
                f"parameters = {bounds!r:.60} names no bounds. Give (low, high) for each one to fit, as in {_EXAMPLE}."
            )
        self.held: dict[Key, object] = {}
        fitted: dict[Key, tuple[float, float, float]] = {}
        for given, value in bounds.items():
            key, default = parameter(given)
            if key in fitted or key in self.held:
                raise ProblemError(f"The parameter {label(key)} is given twice. Give it once.")
            if _is_held(value):
                self.held[key] = real(value, f"The parameter {label(key)}") if isinstance(value, Real) else value
                continue
            low, high = _pair(label(key), value)
            is_number = isinstance(default, Real) and np.isfinite(float(default))  # and not a field
            fitted[key] = low, high, real(default, label(key)) if is_number else (low + high) / 2
        if not fitted:
            raise ProblemError(f"Every parameter is held at a value. Give one of them bounds, as in {_EXAMPLE}.")
        self.keys, self.names = list(fitted), [label(key) for key in fitted]
        self.low, self.high, defaults = np.array(list(fitted.values())).T
        sizes = np.sort(np.abs([self.low, self.high]), axis=0)
        self._logarithmic = (np.sign(self.low) == np.sign(self.high)) & (sizes[1] > _WIDE * sizes[0])
        self._origin = self._scaled(self.low)
        self._width = self._scaled(self.high) - self._origin
        self.default = self.point(defaults)

    def _scaled(self, values: np.ndarray) -> np.ndarray:
        """Rises with the values."""
        logs = np.log(np.abs(values), out=np.zeros(len(values)), where=self._logarithmic)
        return np.where(self._logarithmic, np.sign(self.low) * logs, values)

    def point(self, values: np.ndarray) -> np.ndarray:
        """The nearest point within the bounds."""
        return (self._scaled(np.clip(values, self.low, self.high)) - self._origin) / self._width

    def values(self, point: np.ndarray) -> np.ndarray:
        scaled = self._origin + point * self._width
        sign = np.sign(self.low) * self._logarithmic
        values = np.clip(np.where(self._logarithmic, sign * np.exp(sign * scaled), scaled), self.low, self.high)
        return np.where(point <= 0, self.low, np.where(point >= 1, self.high, values))

    def slopes(self, point: np.ndarray) -> np.ndarray:
        """The derivative of each value by its coordinate."""
        return self._width * np.where(self._logarithmic, np.abs(self.values(point)), 1.0)

    def by_key(self, values: np.ndarray) -> dict[Key, float]:
        return dict(zip(self.keys, values.tolist(), strict=True))

    def text(self, point: np.ndarray) -> str:
        return ", ".join(f"{name} = {value:g}" for name, value in zip(self.names, self.values(point), strict=True))

    def spread(self, count: int) -> np.ndarray:
        """Points that fill the cube evenly for any count: multiples of the powers of a generalised golden ratio."""
        size, ratio = len(self.names), 2.0
        for _ in range(40):  # to the root of ratio**(size + 1) = ratio + 1
            ratio = (1 + ratio) ** (1 / (size + 1))
        return (0.5 + np.outer(np.arange(count), ratio ** -np.arange(1.0, size + 1))) % 1


def label(key: Key) -> str:
    return key if isinstance(key, str) else f"{key[1]} of {key[0]!r}"


def _is_held(value: object) -> bool:
    """At a number, or at a field: a formula, or an array of cell values."""
    return not isinstance(value, Iterable) or isinstance(value, str) or getattr(value, "size", 2) != 2


def _pair(name: str, bounds: Iterable[object]) -> tuple[float, float]:
    ends = list(bounds)
    if len(ends) != 2 or isinstance(bounds, Mapping | set):
        raise ProblemError(f"The bounds of {name} are {bounds!r:.60}. Give a pair (low, high).")
    low, high = (np.inf if end is None else real(end, f"A bound of {name}", infinite=True) for end in ends)
    if not np.isfinite(high - low):
        raise ProblemError(
            f"The bounds of {name}, {bounds!r:.60}, are not finite. The search starts from points all across them, "
            "so give the least and the greatest value that make sense."
        )
    if low > high:
        raise ProblemError(f"The bounds of {name}, ({low:g}, {high:g}), are reversed. Give ({high:g}, {low:g}).")
    if low == high:
        raise ProblemError(f"The bounds of {name} are both {low:g}. To hold it there, give that number alone.")
    return low, high
