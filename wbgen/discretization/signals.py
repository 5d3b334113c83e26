"""Data in time, prepared once for the driver: polynomials on panels, and the times at which steps must end."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..abi.run import Signal as SignalRecord
from ..data.curves import Curve
from ..data.fields import Varying
from ..data.table import Table, table_of
from ..errors import ProblemError
from ..formulas.roots import NONE, distinct, fastest_wave
from ..formulas.separation import with_amplitude
from ..formulas.trees import Call, Formula, Node, Tree, bind, value_of
from .panels import Panels, fitted, too_fast

MOST_CYCLES = 200_000  # in a run; each takes some twenty steps, and the panels of so many take a second to fit
_NOTICED = 0.01  # of a datum's range: a step ends at any jump that is larger
_SPANNED = 0.1  # of its range, by one step at most


class Timing(NamedTuple):
    start: float
    end: float
    dt: float | None  # a fixed step

    @property
    def span(self) -> tuple[float, float]:
        return self.start, self.end


class Signal(NamedTuple):
    record: SignalRecord
    extremes: tuple[float, float]
    curve: Curve | None = None  # unless it is constant; it lacks the record's scale
    kept: tuple[np.ndarray, ...] = ()  # what the record points to

    @classmethod
    def constant(cls, value: float) -> Signal:
        return cls(SignalRecord(value), (value, value))

    def times(self, factor: float) -> Signal:
        if factor == 1:
            return self
        record = SignalRecord.from_buffer_copy(self.record)
        record.scale *= factor
        low, high = self.extremes[0] * factor, self.extremes[1] * factor
        return Signal(record, (min(low, high), max(low, high)), self.curve, self.kept)

    @property
    def strongest(self) -> float:
        return max(self.extremes, key=abs)


ZERO = Signal.constant(0.0)


def signal_of(datum: Varying, name: str, timing: Timing, parameters: Mapping[str, float]) -> Signal:
    if isinstance(datum, Table):
        return _of_table(datum, name, timing)
    if not isinstance(datum, Formula):
        return _of_curve(lambda span: Curve.of(datum, name, "t", span, parameters), timing, 0.0)
    amplitude, shape = with_amplitude(datum.tree)
    factor = value_of(amplitude, parameters)
    if not math.isfinite(factor):
        return signal_of_node(bind(datum.tree, parameters), name, timing)
    return signal_of_node(bind(shape, parameters), name, timing).times(factor)


def signal_of_node(node: Node, name: str, timing: Timing) -> Signal:
    if isinstance(node, float):
        return Signal.constant(
            node if math.isfinite(node) else Curve.of_node(node, name, "t", timing.span).extremes()[0]
        )
    if isinstance(node, Call) and node.operation == "table" and node.rows and node.parts == ("t",):
        return _of_table(table_of(Tree("rows", (), node.rows.text)), name, timing)
    return _of_formula(node, name, timing)


@lru_cache(maxsize=16)
def _of_formula(node: Node, name: str, timing: Timing) -> Signal:
    cycles = fastest_wave(node) * (timing.end - timing.start) / (2 * math.pi)
    if cycles > MOST_CYCLES:
        raise too_fast(name, f"it has {cycles:.3g} cycles in the run, and the limit is {MOST_CYCLES:,}")
    return _of_curve(lambda span: Curve.of_node(node, name, "t", span), timing, cycles)


def _of_curve(curve_on: Callable[[tuple[float, float]], Curve], timing: Timing, cycles: float) -> Signal:
    curve = curve_on(timing.span)
    if timing.start == timing.end:
        return Signal.constant(float(curve(np.array(timing.span))[0]))
    panels = _panels(curve, curve_on, timing, cycles)
    (points, values), (places, heights) = curve.samples, curve.jumps
    noticed = places[np.abs(heights) > _NOTICED * np.ptp(values)]
    changes = np.abs(np.diff(values))
    changes[np.searchsorted(points, noticed) - 1] = 0.0
    return _signal(panels, curve.extremes(), noticed, points, changes, curve)


def _panels(curve: Curve, curve_on: Callable[[tuple[float, float]], Curve], timing: Timing, cycles: float) -> Panels:
    """With a fixed step they do not depend on where the run starts or ends, so a continued run has the same data."""
    if timing.dt is not None:
        width = 2.0 ** math.ceil(math.log2(256 * timing.dt))
        first, last = math.floor(timing.start / width), math.ceil(timing.end / width)
        if last - first <= 10**6:
            with suppress(ProblemError):  # the datum need not exist beyond the run
                return fitted(curve_on((first * width, last * width)), np.arange(first, last + 1) * width)
    count = 2048 if curve.opaque else 8 + int(4 * cycles)  # a callable shows nothing but its values
    return fitted(curve, np.linspace(timing.start, timing.end, count + 1))


def _of_table(table: Table, name: str, timing: Timing) -> Signal:
    curve = Curve.of(table, name, "t", timing.span, {})
    table = table._rates if table.kind == "total" else table
    first = max(int(np.searchsorted(table.points, timing.start, side="right")) - 1, 0)
    last = max(int(np.searchsorted(table.points, timing.end, side="left")), first + 1)
    if table.kind == "step":
        points, values = table.points[first:last], table.values[first:last]
        panels = Panels(np.append(points, math.inf), np.ascontiguousarray(values[:, None]))
        points, values = np.repeat(points, 2)[1:], np.repeat(values, 2)[:-1]  # as a linear one with jumps
    else:
        first = min(first, len(table.points) - 2)
        points, values = table.points[first : last + 1], table.values[first : last + 1]
        wide = np.diff(points) > 0
        rows = np.column_stack([0.5 * (values[1:] + values[:-1]), 0.5 * np.diff(values)])[wide]
        panels = Panels(np.append(points[:-1][wide], points[-1]), rows)
        inside = np.clip(points, *timing.span)
        points, values = inside, np.where(inside == points, values, table(inside))
    changes = np.abs(np.diff(values))
    is_noticed = (np.diff(points) == 0) & (changes > _NOTICED * np.ptp(values))
    changes[is_noticed] = 0.0
    return _signal(panels, (float(values.min()), float(values.max())), points[1:][is_noticed], points, changes, curve)


def _signal(
    panels: Panels,
    extremes: tuple[float, float],
    jumps: np.ndarray,
    points: np.ndarray,
    changes: np.ndarray,
    curve: Curve,
) -> Signal:
    """`changes` are the sizes of those between the points, but for the jumps."""
    size, travel, marks = extremes[1] - extremes[0], np.concatenate([[0.0], np.cumsum(changes)]), NONE
    if size <= 1e-13 * max(map(abs, extremes)):  # round-off
        jumps = NONE
    elif travel[-1] > 1e-13 * size:  # the first and the last mark close in on the whole of a pulse
        levels = np.append(np.arange(1e-6 * _SPANNED * size, travel[-1], _SPANNED * size), travel[-1] * (1 - 1e-9))
        marks = distinct(np.interp(levels, travel, points))
    jumps = np.ascontiguousarray(jumps)
    knots, rows = panels
    record = SignalRecord(1.0, *rows.shape, knots.ctypes.data, rows.ctypes.data, False)
    record.jumps, record.jump_count = jumps.ctypes.data, len(jumps)
    record.marks, record.mark_count = marks.ctypes.data, len(marks)
    return Signal(record, extremes, curve, (knots, rows, jumps, marks))
