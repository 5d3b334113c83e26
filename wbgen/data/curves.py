"""A datum in x or in t, ready to evaluate, with the places where it needs care."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np

from ..errors import ProblemError
from ..formulas.quadrature import CHUNK, Rule, adapt, coarse_rule, is_near, knots_within
from ..formulas.roots import NONE, Function, distinct, fastest_wave, landmarks, sections, turns
from ..formulas.tabular import readings
from ..formulas.trees import TABLES, Formula, Node, calls_in, evaluate
from .fields import UserFunction, Varying
from .table import Table, not_covered

_SAMPLES = {"x": 2049, "t": 16385}  # a callable shows nothing but its values
_MOST_SAMPLES = 2**21
_COVER = 129  # points in x and in t: a millisecond


class Curve:
    """A function on [low, high]. It may jump or kink at its `breaks`, and change very fast at its `marks`."""

    def __init__(self, function: Function, name: str, variable: str, low: float, high: float) -> None:
        self._function, self.name, self.variable, self.low, self.high = function, name, variable, low, high
        self.breaks = self.marks = NONE
        self.constant: float | None = None
        self.opaque = False
        self.node: Node | None = None  # its formula, if it has one
        self._count = 1025  # of samples

    @classmethod
    def of(
        cls, datum: Varying, name: str, variable: str, span: tuple[float, float], parameters: Mapping[str, float]
    ) -> Curve:
        if isinstance(datum, Formula):
            return cls.of_node(datum.bind(parameters), name, variable, span)
        if isinstance(datum, Table):
            datum._require_cover(*span, name)
            table = datum._rates if datum.kind == "total" else datum
            curve = cls(table, name, variable, *span)
            curve.breaks = table.points[np.append(True, np.diff(table.points) > 0)]  # a jump's point stands twice
            return curve
        curve = cls(_on_arrays(datum, name, variable), name, variable, *span)
        curve.opaque, curve._count = True, _SAMPLES[variable]
        curve._look_for_jumps()
        return curve

    @classmethod
    def of_node(cls, node: Node, name: str, variable: str, span: tuple[float, float]) -> Curve:
        curve = cls(lambda points: evaluate(node, **{variable: points}), name, variable, *span)
        curve.node = node
        if isinstance(node, float):
            curve.constant = node if np.isfinite(node) else curve(np.array(span))[0]
            return curve
        margin = (span[1] - span[0]) / 8  # a pulse just outside still reaches in
        low, high = span[0] - margin, span[1] + margin
        curve._count = int(min(max(curve._count, 3 * fastest_wave(node) * (high - low)), _MOST_SAMPLES))
        curve.breaks, curve.marks = landmarks(
            node, variable, low, high, lambda: np.linspace(low, high, 4 * curve._count - 3)
        )
        if calls_in(node, *TABLES):
            require_cover(node, name, **{variable: curve.samples[0]})
        return curve

    def __call__(self, points: np.ndarray) -> np.ndarray:
        values = self._function(points)
        if not np.isfinite(values).all():
            bad = ~np.isfinite(values)
            raise ProblemError(
                f"{self.name} is {values[bad][0]} at {self.variable} = {points[bad][0]:.6g}. "
                f"Make it real and finite from {self.low:g} to {self.high:g}; "
                "a Piecewise needs a last piece (value, True)."
            )
        return values

    def _look_for_jumps(self) -> None:
        points = np.linspace(self.low, self.high, _SAMPLES[self.variable])
        points[[0, -1]] += self._gap(points[[0, -1]]) * [1, -1]
        values = self(points)
        floor = 1e-9 * np.ptp(values) + 1e-14 * np.abs(values).max()
        before, after, _ = turns(values, np.full(len(values), floor))
        narrow = after - before <= 2
        if narrow.sum() <= 64:
            spike = np.abs(values[before + 1] - values[before])[narrow] > 0.01 * np.ptp(values)
            self.marks = points[before + 1][narrow][spike]
        suspects = np.flatnonzero(_stands_out(np.diff(values)) > floor)[:4096]
        low, high = points[suspects], points[suspects + 1]
        for _ in range(10):
            if not len(low):
                return
            rows, inner = np.arange(len(low)), sections(low, high)
            change = np.diff(self(inner))
            excess = np.abs(change - np.sort(change)[:, 32:33])
            at = np.argmax(excess, axis=1)
            keep = (excess[rows, at] > floor) & (excess[rows, at] > 4 * np.sort(excess)[:, 56])
            low, high = inner[rows, at][keep], inner[rows, at + 1][keep]
        self.breaks = distinct(high)

    def _gap(self, points: np.ndarray) -> np.ndarray:
        return 2e-15 * np.abs(points) + 1e-17 * (self.high - self.low)

    def sides(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The limits from the left and from the right. At an end, both are the one from inside."""
        gap, inner = self._gap(points), self._gap(np.array([self.low, self.high]))
        both = self(np.clip(np.array([points - gap, points + gap]), self.low + inner[0], self.high - inner[1]))
        return both[0], both[1]

    @cached_property
    def inner_breaks(self) -> np.ndarray:
        slack = self._gap(self.breaks)
        return self.breaks[(self.low + slack < self.breaks) & (self.breaks < self.high - slack)]

    @cached_property
    def jumps(self) -> tuple[np.ndarray, np.ndarray]:
        """The places and sizes of the jumps."""
        if not len(self.inner_breaks):
            return NONE, NONE
        left, right = self.sides(self.inner_breaks)
        real = np.abs(right - left) > 1e-7 * np.ptp(self.samples[1]) + 1e-14 * np.abs(left)
        return self.inner_breaks[real], (right - left)[real]

    @cached_property
    def samples(self) -> tuple[np.ndarray, np.ndarray]:
        """Points that miss no feature, none of them on a break, and the values there."""
        points = np.linspace(self.low, self.high, self._count)
        points[1:-1:2] += 0.382 * (points[1] - points[0])  # uneven, so that no period hides between them
        points[[0, -1]] += self._gap(points[[0, -1]]) * [1, -1]
        if len(self.breaks) or len(self.marks):
            gap, breaks = self._gap(self.inner_breaks), self.inner_breaks
            offsets = (self.high - self.low) * np.exp2(-np.arange(16, 90) / 2)
            close = (self.marks[:, None] + np.concatenate([-offsets, offsets])).ravel()
            pieces = sections(breaks[:-1], breaks[1:])[:, 4:-1:4].ravel() if len(breaks) < 4096 else NONE
            extra = distinct(breaks - gap, breaks + gap, close, pieces)
            points = distinct(points, extra[(points[0] < extra) & (extra < points[-1])])
            if len(breaks):
                points = points[breaks[np.minimum(np.searchsorted(breaks, points), len(breaks) - 1)] != points]
        return points, self(points)

    def extremes(self) -> tuple[float, float]:
        if self.constant is not None:
            return self.constant, self.constant
        return float(self.samples[1].min()), float(self.samples[1].max())

    def at_edges(self, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The limits from the left and from the right at each edge. They are equal unless a break is there."""
        if not len(self.breaks) and not self.opaque:
            values = self(edges)
            return values, values
        on_edge, nearest = is_near(self.breaks, edges)
        places, special = edges.copy(), np.zeros(len(edges), dtype=bool)
        places[nearest[on_edge]], special[nearest[on_edge]] = self.breaks[on_edge], True
        special |= self.opaque & ((edges == self.low) | (edges == self.high))
        left = np.empty(len(edges))
        left[~special] = self(edges[~special]) if not special.all() else 0.0
        right = left.copy()
        if special.any():
            left[special], right[special] = self.sides(places[special])
        return left, right

    def rule(self, edges: np.ndarray, local: bool = False) -> Rule:
        knots = knots_within(edges, self.breaks, self.marks)
        if len(edges) > 4096 and not (len(knots) or local or self.opaque) and (rule := coarse_rule(self, edges)):
            return rule
        return adapt(self, edges, knots, local)

    def rules(self, edges: np.ndarray) -> Iterator[tuple[slice, Rule]]:
        for start in range(0, len(edges) - 1, CHUNK):
            yield (
                slice(start, min(start + CHUNK, len(edges) - 1)),
                self.rule(edges[start : start + CHUNK + 1]),
            )

    def averages(self, edges: np.ndarray) -> np.ndarray:
        if self.constant is not None:
            return np.broadcast_to(self.constant, len(edges) - 1)
        result = np.empty(len(edges) - 1)
        for cells, rule in self.rules(edges):
            result[cells] = rule.mean()
        return result

    def joined(self, function: Function, other: Curve) -> Curve:
        """Another function, with the landmarks of both curves."""
        curve = Curve(function, self.name, self.variable, self.low, self.high)
        curve.breaks, curve.marks = distinct(self.breaks, other.breaks), distinct(self.marks, other.marks)
        curve.opaque = self.opaque or other.opaque
        return curve


def require_cover(node: Node, name: str, **variables: np.ndarray) -> None:
    """Refuse a formula that reads a table beyond its range at any of the points."""
    for rows, needed in readings(node, **variables):
        if rows.is_beyond(needed).any():
            low, high = np.nanmin(needed), np.nanmax(needed)
            low = 0.0 if abs(low) < 1e-13 * abs(high) else low  # samples lie just inside their range
            raise not_covered(name, (rows.first, rows.last), (low, high))


def require_cover_of_run(node: Node, name: str, domain: tuple[float, float], span: tuple[float, float]) -> None:
    """The same for a formula in x and t, over a whole run. The argument of a table that holds u is passed over.

    An argument that is linear in x and in t is largest at a corner. Any other is taken on a grid, so the driver
    keeps a table's end values for what may slip through.
    """
    if calls_in(node, *TABLES):
        require_cover(node, name, x=np.linspace(*domain, _COVER)[:, None], t=np.linspace(*span, _COVER))


def _stands_out(change: np.ndarray) -> np.ndarray:
    """How far each difference lies from what its neighbours lead one to expect, beyond their own scatter."""
    padded = np.concatenate([change[2:0:-1], change, change[-2:-4:-1]])
    nearby = np.sort(np.array([padded[k : k + len(change)] for k in range(5)]), axis=0)
    return np.abs(change - nearby[2]) - 4 * np.minimum(nearby[3] - nearby[2], nearby[2] - nearby[1])


def _on_arrays(function: UserFunction, name: str, variable: str) -> Function:
    """A user's function, called with an array if it takes one and else point by point."""

    def call(points: np.ndarray) -> np.ndarray:
        flat = points.ravel()
        with np.errstate(all="ignore"):
            try:
                values = np.asarray(function(flat.copy()))
                if values.shape != flat.shape:
                    raise ValueError
            except Exception:
                try:
                    values = np.array([function(point) for point in flat.tolist()])
                except Exception as error:
                    raise ProblemError(
                        f"The function given as {name} failed: {type(error).__name__}: {error}. "
                        f"It must take {variable} and return a number."
                    ) from error
        try:
            if values.dtype.kind in "cUS" or values.size != flat.size:
                raise TypeError
            return values.astype(float).reshape(points.shape)
        except (TypeError, ValueError):
            raise ProblemError(
                f"The function given as {name} must return one real number for each {variable}."
            ) from None

    return call
