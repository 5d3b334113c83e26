"""A law at one set of parameter values, bound to its compiled formulas."""

from __future__ import annotations

import ctypes
import math
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ..abi import PIECE_FIELDS, LawRecord, Query
from ..errors import ProblemError
from ..formulas.quadrature import CHUNK
from ..formulas.roots import distinct
from ..formulas.trees import Node, bind, call, value_of, with_noise
from .admissible import Admissible
from .derived import DerivedLaw
from .primitive import Tabulated, closed_form_holds
from .structure import LawStructure

_FEW_PIECES = 8


class Formulas:
    """The compiled formulas that need no analysis of the law: f, f', b."""

    def __init__(self, derived: DerivedLaw, parameters: Mapping[str, float], evaluator: Callable[..., None]) -> None:
        self.derived, self.parameters, self._evaluator = derived, parameters, evaluator
        self._constants = np.array([value_of(tree, parameters) for tree in derived.constants], dtype=float)
        self.record = LawRecord(constants=self._constants.ctypes.data)

    def node(self, name: str) -> Node:
        return bind(getattr(self.derived, name), self.parameters)

    def ask(self, query: Query, a: Any, b: Any = 0.0, both: bool = False) -> Any:
        """The kernel's answer for an array `a`, and `b` of the same shape or a number."""
        shape, size = np.shape(a), np.size(a)
        if size > CHUNK:
            a, b, result = np.ravel(a), np.broadcast_to(b, shape).ravel(), np.empty((1 + both, size))
            for k in range(0, size, CHUNK):
                result[:, k : k + CHUNK] = self.ask(query, a[k : k + CHUNK], b[k : k + CHUNK], both)
            return result.reshape(2, *shape) if both else result.reshape(shape)
        rows = np.empty((2, size + -size % 8))
        rows[0, :size], rows[1, :size] = np.ravel(a), np.ravel(b)
        rows[:, size:] = rows[:, :1]
        self._evaluator(ctypes.addressof(self.record), query, rows.ctypes.data, rows.shape[1])
        return rows[:, :size].reshape(2, *shape) if both else rows[0, :size].reshape(shape)


class Law(Formulas):
    """Adds the pieces of f and the branches of D on one stretch of states."""

    def __init__(
        self,
        derived: DerivedLaw,
        parameters: Mapping[str, float],
        evaluator: Callable[..., None],
        stretch: Admissible,
    ) -> None:
        super().__init__(derived, parameters, evaluator)
        self.route: str = derived.route
        self.stretch, self.low, self.high = stretch, stretch.low, stretch.high
        self.structure = structure = LawStructure(self.node("df"), self.node("b"), stretch)
        self.intervals = structure.intervals()
        self.feels_z = any(span.factor for span in structure.spans)
        self.dead_ends = structure.dead_ends() if self.feels_z else []
        self.godunov = self.route == "conserved" or (self.route == "level" and bool(structure.turning_points()))
        self.flats = structure.flats() if self.route == "level" else []
        self._rests = np.array(structure.rests() if self.route in ("affine", "level") else [])
        self._inflections = distinct(structure.inflections, structure.kinks)
        self.extras: dict[str, Any] = {}  # integrals that only users ask for, made on first use

        record = self.record
        record.low, record.high = self.low, self.high
        record.lost_low, record.lost_high = -math.inf, math.inf
        record.rests, record.rest_count = self._rests.ctypes.data, len(self._rests)
        record.bends, record.bend_count = self._inflections.ctypes.data, len(self._inflections)
        record.stops = any(map(math.isfinite, self.dead_ends))
        if self.route in ("affine", "conserved") and self.feels_z:
            record.growth, record.offset = self.node("alpha"), self.node("beta")
            self._check_relation()
        if self.route == "level":
            self._choose_level()
        self.pieces = self._find_pieces()
        record.pieces, record.piece_count = self.pieces.ctypes.data, len(self.pieces)
        if derived.inverse is not None and not record.panels:
            record.invertible = self._inverse_holds()

    def _check_relation(self) -> None:
        """What the route rests on, b = alpha f + beta or b = (alpha u + beta) f', at these parameters."""
        alpha, beta = self.record.growth, self.record.offset
        twin = call("add", call("mul", alpha, self.node("f") if self.route == "conserved" else "u"), beta)
        twin = twin if self.route == "conserved" else call("mul", twin, self.node("df"))
        miss, noise = with_noise(call("add", self.node("b"), call("mul", -1.0, twin)), u=self.structure.grid[::8])
        if not math.isfinite(alpha + beta) or np.any(np.abs(miss) > 100 * noise + 1e-280):
            raise ProblemError(
                f"At the parameters {dict(self.parameters)} the law degenerates: "
                "its steady states are not those that "
                "were derived. Write these values into the formulas, and build that as a problem of its own."
            )

    @cached_property
    def special(self) -> np.ndarray:
        return distinct(
            np.array([span.low for span in self.structure.spans[1:]]), self.stretch.breakpoints, self.stretch.marks
        )

    @cached_property
    def table(self) -> Tabulated:
        ends = np.array([self.low, self.high])
        return Tabulated(self.node("dD"), self.intervals, distinct(self.special, ends[np.isfinite(ends)]))

    @cached_property
    def closed_D_holds(self) -> bool:
        compiled = (lambda u: self.ask(Query.LEVEL, u)) if self.route == "level" else None
        return self.derived.D is not None and closed_form_holds(
            self.node("D"), self.node("dD"), self.intervals, self.structure.grid, compiled
        )

    def _choose_level(self) -> None:
        if self.intervals and not self.closed_D_holds:
            self.record.knots, self.record.table = self.table.knots.ctypes.data, self.table.rows.ctypes.data
            self.record.panels = len(self.table.rows)
        if self.intervals and self.stretch.open_low and self.structure.spans[0].factor and math.isinf(self.low):
            self.record.lost_low = self.intervals[0][0]
        if self.intervals and self.stretch.open_high and self.structure.spans[-1].factor and math.isinf(self.high):
            self.record.lost_high = self.intervals[-1][1]

    def _find_pieces(self) -> np.ndarray:
        """A row a piece, with the fields of abi's Piece."""
        structure, signs = self.structure, self.structure.signs()
        spans, count = structure.spans, len(structure.spans)
        branches = {k: branch for branch in structure.branches() for k in branch}
        splits_at_b = self.route in ("affine", "level")
        cuts = [
            k
            for k in range(1, count)
            if signs[k] != signs[k - 1] or (splits_at_b and (structure.b_vanishes(k) or branches[k] != branches[k - 1]))
        ]
        rows = []
        for first, last in zip([0, *cuts], [*cuts, count], strict=True):
            low, high = structure.node(first), structure.node(last)
            if self.route == "level":
                ends = spans[branches[first][0]], spans[branches[first][-1]]
                start, stop = (ends[0].start, ends[1].stop) if ends[0].factor else (high, low)
            else:
                start, stop = (low, high) if self.route == "conserved" else (self.low, self.high)
            rows.append(
                [low, high, 0, 0, signs[first], start, stop, 0, 0, structure.is_pole(first), structure.is_pole(last)]
            )
        pieces = np.array(rows, dtype=float)
        pieces[:, 2:4] = self.ask(Query.F, pieces[:, :2])
        if self.route == "conserved" or (self.route == "level" and self.intervals):
            pieces[:, 7:9] = self.ask(Query.LEVEL, pieces[:, 5:7])
        if self.stretch.open_low:
            pieces[0, [0, 2]] = self.low, -signs[0] * math.inf
        if self.stretch.open_high:
            pieces[-1, [1, 3]] = self.high, signs[-1] * math.inf
        limits = np.where(pieces[:, 9:] == 1, pieces[:, 4:5] * [-math.inf, math.inf], pieces[:, 2:4])
        pieces[:, 9:] = np.sort(limits, axis=1)
        assert pieces.shape[1] == len(PIECE_FIELDS)
        return pieces

    def _inverse_holds(self) -> bool:
        """Whether the compiled closed inverse undoes the level on every branch, to its last digits."""
        grid = self.structure.grid
        piece = self.pieces[np.searchsorted(self.pieces[1:, 0], grid, side="right")]
        grid = grid[(piece[:, 5] < grid) & (grid < piece[:, 6])]
        level, slope = self.ask(Query.LEVEL, grid, both=True)
        with np.errstate(all="ignore"):
            miss = np.abs((self.ask(Query.INVERSE, level, grid) - grid) * slope)
            testable = (np.abs(level) > 1e-250) & np.isfinite(slope)
            return bool(np.all((miss <= 2e-14 * (np.abs(level) + np.abs(grid * slope)))[testable]))

    def record_for_run(self, clip: bool, godunov: bool) -> Any:
        record = LawRecord.from_buffer_copy(self.record)
        record.godunov = godunov and self.godunov
        record.rest_count *= clip
        return record

    def focus(self, record: Any, low: float, high: float) -> None:
        """Of a law with many pieces, show a run only those that its states come near."""
        if len(self.pieces) > _FEW_PIECES:
            first, last = np.searchsorted(self.pieces[1:, 0], [low, high], side="right")
            first, last = max(first - 2, 0), min(last + 3, len(self.pieces))
            record.pieces, record.piece_count = self.pieces[first:].ctypes.data, last - first
            near = self.pieces[first, 0], self.pieces[last - 1, 1]
            start, stop = np.searchsorted(self._inflections, near)
            record.bends, record.bend_count = self._inflections[start:].ctypes.data, stop - start

    def lift(self, dz: np.ndarray) -> np.ndarray:
        return self.ask(Query.LIFT, dz) if self.record.growth else dz

    def move(self, u: np.ndarray, dz: Any) -> tuple[np.ndarray, np.ndarray]:
        """T(u, dz), and where it stopped at the end of its branch."""
        if not self.feels_z:
            return u, np.zeros(np.shape(u), dtype=bool)
        v, stopped = self.ask(Query.EQUILIBRIUM, u, dz, both=True)
        return v, stopped > 0

    def distance_from_rest(self, u: np.ndarray) -> np.ndarray:
        return np.abs(u[:, None] - self._rests).min(axis=1, initial=np.inf)

    def top_speed(self, low: float, high: float, at_ends: float | None = None) -> float:
        """The largest |f'| on the whole interval."""
        if at_ends is None:
            at_ends = float(np.fmax(np.abs(self.ask(Query.DF, np.array([low, high]))), 0.0).max())
        return max([at_ends, *(height for place, height in self.structure.peaks if low <= place <= high)])

    def require_within(self, low: float, high: float, name: str) -> None:
        """Refuse data that leave the states by more than round-off."""
        structure, slack = self.structure, 1e-14 * max(abs(low), abs(high))
        if structure.first - slack <= low and high <= structure.last + slack:
            return
        value = high if structure.first - slack <= low else low
        if self.low < value < self.high:
            raise ProblemError(
                f"{name} reaches {value:.6g}, beyond the range {structure.first:.6g} to {structure.last:.6g} on which "
                "f and b "
                "could be examined. Give finite states= around your data, or change the unit of u."
            )
        raise ProblemError(
            f"{name} reaches {value:.15g}, outside the states ({self.low:g}, {self.high:g}) on which the "
            "law is "
            "defined. Keep it within them, or widen states=."
        )

    def swing_of_b(self, low: float, high: float, step: float) -> float:
        """The least factor, over states from low to high, by which T changes b in one step of z."""
        u = np.array([low, 0.5 * (low + high), high] * 2)
        v = self.move(u, np.array([step] * 3 + [-step] * 3))[0]
        before, after = np.abs(self.ask(Query.B, np.array([u, v]))).reshape(2, 2, 3)
        with np.errstate(all="ignore"):
            factors = np.fmax(after / before, before / after).max(axis=0)
        return float(np.fmin.reduce(np.where(before[0] > 0, factors, 1.0)))
