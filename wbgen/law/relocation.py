"""A law at new parameter values in microseconds, if it keeps a shape that has been searched before.

The compiled survey gives the special states with flags for what happens there, and the signs in between. Laws with
the same flags have the same outline, only at other places. So the search in Python is needed once for each shape.
"""

from __future__ import annotations

import ctypes
import math
from typing import NamedTuple

import numpy as np

from ..abi.constants import MOST_PLACES, Place, Query
from ..abi.law import Survey
from .compiled import Law
from .runnable import PIECE_COLUMNS, Formulas, Outline

_STATE_COLUMNS = [PIECE_COLUMNS.index(name) for name in ("low", "high", "start", "stop")]


class Surveyed(NamedTuple):
    places: np.ndarray
    flags: tuple[int, ...]


def surveyed(formulas: Formulas, states: tuple[float, float] | None, with_z: bool) -> Surveyed | None:
    """None if the law has too many special states, or a constant that is not finite."""
    if not math.isfinite(sum(formulas.constants)):
        return None
    derived, (low, high) = formulas.derived, states or (-math.inf, math.inf)
    places, flags = (ctypes.c_double * MOST_PLACES)(), (ctypes.c_long * MOST_PLACES)()
    survey = Survey(
        ctypes.addressof(formulas.record),
        low,
        high,
        len(derived.sonic_states or ()),
        derived.guards,
        derived.linear_guards,
        with_z,
        ctypes.addressof(places),
        ctypes.addressof(flags),
    )
    formulas.compiled.survey(ctypes.addressof(survey))
    if survey.count > MOST_PLACES:
        return None
    return Surveyed(np.array(places[: survey.count]), tuple(flags[: survey.count]))


class Anchored(NamedTuple):
    """Values that follow the places of a survey: each is its place times a ratio, plus a shift."""

    anchors: np.ndarray
    ratio: np.ndarray
    shift: np.ndarray

    def at(self, places: np.ndarray) -> np.ndarray:
        return places.take(self.anchors) * self.ratio + self.shift


class Shape(NamedTuple):
    outline: Outline
    values: Anchored

    def at(self, places: np.ndarray) -> Outline:
        return Outline(self.values.at(places), *self.outline[1:])


def shape_of(law: Law, found: Surveyed) -> Shape | None:
    """None unless the survey found just what the search in Python did, and as exactly."""
    outline, places, flags = law.outline, found.places, np.array(found.flags)
    pieces = np.zeros((outline.counts[0], len(PIECE_COLUMNS)), dtype=bool)
    pieces[:, _STATE_COLUMNS] = True
    is_state = np.concatenate([np.ones(4, dtype=bool), pieces.ravel(), np.ones(sum(outline.counts[1:]), dtype=bool)])
    values = outline.values.copy()
    if outline.feels_z and law.derived.route == "conserved":  # the driver fills these in again
        values[4 + PIECE_COLUMNS.index("at_start") : 4 + pieces.size : len(PIECE_COLUMNS)] = math.nan
    rows = [
        _anchor(law, found, value) if follows else (0, 0.0, value)
        for value, follows in zip(values.tolist(), is_state, strict=True)
    ]
    if None in rows:
        return None
    anchored = Anchored(*map(np.array, zip(*(row for row in rows if row), strict=True)))

    inside = (law.first < places) & (places < law.last)
    known = np.isin(np.arange(len(places)), anchored.anchors[anchored.ratio != 0]) | (places == 0)
    must_be_known = Place.SONIC | Place.INFLECTION | (Place.ZERO_OF_B if outline.counts[1] else 0)
    is_rough_zero = (flags & Place.TOUCH > 0) & (flags & Place.EXACT == 0) & (flags & Place.ZERO_OF_B > 0)
    is_doubtful = (flags & must_be_known > 0) & ~known & (flags & (Place.TOUCH | Place.EXACT) == 0)
    if np.any(inside & (is_doubtful | is_rough_zero | (flags & (Place.JUMP | Place.POLE) > 0))):
        return None
    return Shape(outline, anchored)


def anchor_of_end(places: np.ndarray, end: float) -> int | None:
    """The place at an end of a stretch."""
    if math.isinf(end):
        return 0 if end < 0 else len(places) - 1
    nearest = int(np.argmin(np.abs(places - end)))
    return nearest if abs(places[nearest] - end) <= 1e-12 * abs(end) else None


def _anchor(law: Law, found: Surveyed, value: float) -> tuple[int, float, float] | None:
    places, flags = found.places, np.array(found.flags)
    if math.isinf(value):
        return 0, 0.0, value
    index = int(np.argmin(np.abs(places - value)))
    place = float(places[index])
    if place == 0 and abs(value) <= 2.0**-109:
        return index, 0.0, value
    if abs(value - place) <= 1e-14 * abs(place):
        return index, 1.0, 0.0
    if abs(value - place) <= 1e-12 * abs(place):  # just beside a kink or a pole
        return index, value / place, 0.0
    if (value == law.first and math.isinf(law.low)) or (value == law.last and math.isinf(law.high)):
        return (index, 1.0, 0.0) if index in (0, len(places) - 1) and abs(value - place) < 0.1 * abs(place) else None
    if value not in law.structure.inflections:
        return None
    if flags[index] & Place.INFLECTION and abs(value - place) <= 1e-3 * abs(place):
        return index, 1.0, 0.0
    # Else f' is level there or peaks at a kink, and the nearest kink stands for it.
    beside = place + math.copysign(abs(place) * 2.0**-44 + 2.0**-110, value - place)
    at_value, at_place = law.ask(Query.DF, np.array([value, beside]))
    return (
        (index, 1.0, 0.0) if flags[index] & Place.EXACT and abs(at_value - at_place) <= 1e-4 * abs(at_value) else None
    )
