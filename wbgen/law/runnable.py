"""A law at one set of parameter values, as the compiled code takes it."""

from __future__ import annotations

import ctypes
import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..abi.constants import GROUP, Query
from ..abi.law import Law as LawRecord
from ..abi.law import Piece, States
from ..errors import ProblemError
from ..formulas.quadrature import CHUNK
from ..formulas.trees import Node, bind, value_of
from .derived import DerivedLaw

PIECE_COLUMNS = [name for name, *_ in Piece._fields_]


class Compiled(NamedTuple):
    """The compiled functions that answer for a law. They take addresses."""

    evaluate: Callable[[int, int, int, int, int], None]
    address_of_evaluate: int
    complete_law: Callable[[int], None]
    survey: Callable[[int], None]


class Outline(NamedTuple):
    """A law's special states. They stand in one array, so that other parameters can move them all at once."""

    # The states and the part that was examined; a row a piece; then zeros, rests, inflections, peaks and singular.
    values: np.ndarray
    counts: tuple[int, int, int, int, int, int]  # of pieces, and of each of those
    f_ends: tuple[float, float]  # infinite at an open end of the states, else NaN
    feels_z: bool  # b is not 0 everywhere
    resonant: bool
    stops: bool
    onto: bool


class Formulas:
    """The compiled formulas that need no analysis of the law: f, f', b."""

    def __init__(self, derived: DerivedLaw, parameters: Mapping[str, float], compiled: Compiled) -> None:
        self.derived, self.parameters, self.compiled = derived, parameters, compiled
        self.constants = [value_of(tree, parameters) for tree in derived.constants]
        self._constants = (ctypes.c_double * (len(self.constants) + len(derived.entropy_constants)))(*self.constants)
        self.record = LawRecord(ctypes.addressof(self._constants), compiled.address_of_evaluate)

    def add_entropy(self) -> None:
        """Work out the constants that only the entropy and its flux need."""
        self._constants[len(self.constants) :] = [
            value_of(tree, self.parameters) for tree in self.derived.entropy_constants
        ]

    def node(self, name: str) -> Node:
        return bind(getattr(self.derived, name), self.parameters)

    def ask(self, query: Query, a: ArrayLike, b: ArrayLike = 0.0) -> np.ndarray:
        """The kernel's answer for an array `a`, and `b` of the same shape or a number."""
        return self._answers(query, a, b, 1)[0, ...]

    def _answers(self, query: Query, a: ArrayLike, b: ArrayLike, count: int) -> np.ndarray:
        shape = np.shape(a)
        first, second = np.ravel(a), np.broadcast_to(b, shape).ravel()
        answers = np.empty((count, len(first)))
        for start in range(0, len(first), CHUNK):
            size = min(CHUNK, len(first) - start)
            rows = np.empty((2, size + -size % GROUP))
            rows[0, :size], rows[1, :size] = first[start : start + size], second[start : start + size]
            rows[:, size:] = rows[:, :1]
            address = rows.ctypes.data
            self.compiled.evaluate(ctypes.addressof(self.record), query, address, address + rows.strides[0], size)
            answers[:, start : start + size] = rows[:count, :size]
        return answers.reshape(count, *shape)


class RunnableLaw:
    """The formulas with their special states, on one stretch of u."""

    def __init__(self, formulas: Formulas, outline: Outline) -> None:
        self.formulas, self.outline = formulas, outline
        self.derived, self.ask, self.feels_z = formulas.derived, formulas.ask, outline.feels_z
        self.low, self.high, self.first, self.last = ends = outline.values[:4].tolist()
        record = self.record = formulas.record
        record.low, record.high, record.first, record.last = ends
        record.f_low, record.f_high = outline.f_ends
        record.resonant, record.stops, record.onto = outline.resonant, outline.stops, outline.onto
        record.pieces, record.piece_count = outline.values.ctypes.data + 32, outline.counts[0]
        address, lists = record.pieces + record.piece_count * ctypes.sizeof(Piece), []
        for count in outline.counts[1:]:
            lists.append(States(address, count))
            address += 8 * count
        record.zeros, record.rests, record.inflections, record.peaks, record.singular = lists
        if self.derived.alpha is not None and self.derived.beta is not None and self.feels_z:
            record.alpha = value_of(self.derived.alpha, formulas.parameters)
            record.beta = value_of(self.derived.beta, formulas.parameters)
            if not math.isfinite(record.alpha + record.beta):
                raise degenerate(formulas.parameters)
        formulas.compiled.complete_law(ctypes.addressof(record))

    def equilibrium(self, u: np.ndarray, dz: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """T(u, dz), and where it stopped at the end of its branch."""
        if not self.feels_z:
            return u, np.zeros(np.shape(u), dtype=bool)
        state, stopped = self.formulas._answers(Query.EQUILIBRIUM, u, dz, 2)
        return state, stopped > 0

    def require_within(self, low: float, high: float, name: str) -> None:
        """Refuse data that leave the states by more than round-off."""
        slack = 1e-14 * max(abs(low), abs(high))
        if self.first - slack <= low and high <= self.last + slack:
            return
        value = high if self.first - slack <= low else low
        if self.low < value < self.high:
            raise ProblemError(
                f"{name} reaches {value:.6g}, beyond the range {self.first:.6g} to {self.last:.6g} on which f and b "
                "could be examined. Give finite states= around your data, or change the unit of u."
            )
        raise ProblemError(
            f"{name} reaches {value:.15g}, outside the states ({self.low:g}, {self.high:g}) on which the law is "
            "defined. Keep it within them, or widen states=."
        )


def degenerate(parameters: Mapping[str, float]) -> ProblemError:
    return ProblemError(
        f"At the parameters {dict(parameters)} the law degenerates: its steady states are not those that were "
        "derived. Write these values into the formulas, and build that as a problem of its own."
    )
