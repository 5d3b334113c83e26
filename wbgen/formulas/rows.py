"""The rows of a table that stands in a formula, and the text in which a tree holds them."""

from __future__ import annotations

import json
import math
import zlib
from binascii import a2b_base64, b2a_base64
from collections.abc import Mapping
from functools import cached_property, lru_cache

import numpy as np

from ..errors import ProblemError

_COLUMNS = ("points", "at_points")
_ROUND_OFF = 1e-12  # of the range's ends: an argument that far beyond them is still covered


def as_text(stored: Mapping[str, object]) -> str:
    """From a Table's stored form: JSON, with each column as the base64 of its little-endian doubles."""
    columns = {name: b2a_base64(np.asarray(stored[name], "<f8").tobytes(), newline=False).decode() for name in _COLUMNS}
    return json.dumps({**stored, **columns})


class Rows:
    """A function that is straight between its `points`, or with `step` constant from each to the next.

    It is known from `first` to `last`, and keeps its end values beyond. A table of totals is that of its rates.
    The text is decoded when it is first needed.
    """

    def __init__(self, text: str) -> None:
        self.text = text

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Rows) and self.text == other.text

    def __hash__(self) -> int:
        return hash(self.text)

    def __repr__(self) -> str:
        return self.name

    def __reduce__(self) -> tuple[object, ...]:
        return rows_from, (self.text,)

    @cached_property
    def name(self) -> str:
        """For people, to tell the tables of one formula apart."""
        return f"table_{zlib.crc32(self.text.encode()) & 0xFFFF:04x}"

    @cached_property
    def stored(self) -> dict[str, object]:
        """What `as_text` was given."""
        try:
            stored = json.loads(self.text)
            points, values = (np.frombuffer(a2b_base64(stored[name]), "<f8") for name in _COLUMNS)
            if len(points) != len(values) or len(points) < (1 if stored["table"] == "step" else 2):
                raise ValueError
            return {**stored, "points": points, "at_points": values, "end": stored["end"]}
        except (ValueError, KeyError, TypeError):
            raise ProblemError("A Table in a stored formula is damaged. Build or save it again.") from None

    @cached_property
    def step(self) -> bool:
        return self.stored["table"] != "linear"

    @cached_property
    def points(self) -> np.ndarray:
        given = np.asarray(self.stored["points"])
        return np.append(2 * given[0] - given[1], given[:-1]) if self.stored["table"] == "total" else given

    @cached_property
    def values(self) -> np.ndarray:
        given = np.asarray(self.stored["at_points"])
        return given / np.diff(self.points, append=self.last) if self.stored["table"] == "total" else given

    @property
    def first(self) -> float:
        return float(self.points[0])

    @property
    def last(self) -> float:
        end = self.stored["end"]
        return end if isinstance(end, float) else math.inf

    @cached_property
    def knots(self) -> np.ndarray:
        """Each point once, and the end of the range."""
        points = np.append(self.points, self.last) if self.last < math.inf else self.points
        return points[np.append(True, np.diff(points) > 0)]

    @cached_property
    def slopes(self) -> np.ndarray:
        """From each point to the next. The last point has the slope that leads to it."""
        return np.zeros(len(self.points)) if self.step else self._over_widths(np.diff(self.values))

    @cached_property
    def slope_noise(self) -> np.ndarray:
        """How far the rounding of the rows may move each slope, in units of the precision.

        Rows that lie on a line as decimals do not as doubles, and must not count as kinks.
        """
        values, points = np.abs(self.values), np.abs(self.points)
        return self._over_widths(values[1:] + values[:-1] + np.abs(self.slopes[:-1]) * (points[1:] + points[:-1]))

    def _over_widths(self, rises: np.ndarray) -> np.ndarray:
        widths = np.diff(self.points)
        ratios = rises / np.where(widths > 0, widths, np.inf)
        return np.append(ratios, ratios[-1])

    def row(self, at: float | np.ndarray) -> np.ndarray:
        """The last one whose point is not beyond `at`, or else the first."""
        return np.maximum(np.searchsorted(self.points, at, side="right") - 1, 0)

    def value(self, at: float | np.ndarray) -> np.ndarray:
        if self.step:
            return np.where(np.isnan(at), np.nan, self.values[self.row(at)])
        return np.interp(at, self.points, self.values)

    def slope(self, at: float | np.ndarray) -> np.ndarray:
        """At a knot, that on its right."""
        beyond = np.where(np.isnan(at), np.nan, 0.0)
        return np.where((self.points[0] <= at) & (at <= self.points[-1]), self.slopes[self.row(at)], beyond)

    def is_beyond(self, at: float | np.ndarray) -> np.ndarray:
        slack = _ROUND_OFF * max(abs(self.knots[0]), abs(self.knots[-1]))
        return np.less(at, self.first - slack) | np.greater(at, self.last + slack)


@lru_cache(maxsize=256)
def rows_from(text: str) -> Rows:
    return Rows(text)
