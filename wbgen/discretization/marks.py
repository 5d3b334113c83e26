"""Gates, point sources and gauges, placed on the faces of a grid and laid out for the kernel."""

from __future__ import annotations

import ctypes
import math
from collections.abc import Mapping, Sequence

import numpy as np

from ..abi import run as records
from ..abi.constants import GROUP, PAD, Marked, Near
from ..data.fields import Gates, Varying, real, require_limit
from ..errors import ProblemError
from ..formulas.point_sources import PointSource
from ..formulas.trees import Formula, Tree, bind, names_in, num, number, value_of
from .gauges import GaugePlaces
from .grid import Grid
from .signals import ZERO, Signal, Timing, signal_of
from .switches import Rate, as_switch

_OPEN = 1e100  # stands in for an infinite limit, which could not be averaged
_BEYOND = 2**62  # the face of the mark that closes the list


class Marks:
    """All that stands at single faces in one run. Its tallies are the gauges', and then the point sources'.

    Its signals have the plan's columns from `first_column` on. `marked_ends` says of each end whether it has a queue
    or a rating curve.
    """

    def __init__(
        self,
        gates: Gates,
        points: Sequence[PointSource],
        gauges: Sequence[float],
        marked_ends: tuple[bool, bool],
        grid: Grid,
        timing: Timing,
        parameters: Mapping[str, float],
        first_column: int,
    ) -> None:
        self.grid, self._timing, self._parameters, self._first_column = grid, timing, parameters, first_column
        self.signals: list[Signal] = []
        self.rates: dict[int, Rate] = {}  # of point sources that depend on u, by tally
        self.gates: dict[int, int] = {}  # the column of each, by face
        self.point_places = [real(value_of(point.position, parameters), "A point source's place") for point in points]
        marks = [records.Mark(side * grid.count, Marked.END) for side in range(2) if marked_ends[side]]
        marks += self._gates(gates)
        for k, point in enumerate(points):
            marks.append(self._point(self.point_places[k], point.strength, len(gauges) + k))
        marks.sort(key=lambda mark: mark.face)
        self.gauges = GaugePlaces(gauges, grid, self.gates) if gauges else None
        self.flags = _flags(marks, grid) if marks else None
        self._list = (records.Mark * (len(marks) + 1))(*marks, records.Mark(_BEYOND))
        self._first = np.searchsorted([mark.face for mark in marks], np.arange(0, grid.count, GROUP))
        self.record = records.Marks(
            list=ctypes.addressof(self._list),
            first=self._first.ctypes.data,
            acts=bool(marks),
            signals=len(self.signals),
            tallies=len(gauges) + len(points),
        )
        if self.gauges is not None:
            self.record.gauges, self.record.gauge_count = ctypes.addressof(self.gauges.list), len(self.gauges.list)

    def _column_for(self, signal: Signal) -> int:
        self.signals.append(signal)
        return self._first_column + len(self.signals) - 1

    def _gates(self, gates: Gates) -> list[records.Mark]:
        taken: dict[int, float] = {}
        for position, most in gates:
            place = real(position.value(self._parameters), "A gate's position")
            face = self.grid.nearest_face(place, "The gate")
            if face in taken:
                raise ProblemError(
                    f"The gates at x = {taken[face]:g} and {place:g} fall on one face. Use more cells, or give one "
                    "gate the Min of their limits."
                )
            column = self._column_for(gate_signal(most, f"the gate at x = {place:g}", self._timing, self._parameters))
            seam = (0, self.grid.count)
            for each in seam if self.grid.periodic and face in seam else (face,):
                taken[each], self.gates[each] = place, column
        return [records.Mark(face, Marked.GATE, column) for face, column in self.gates.items()]

    def _point(self, place: float, strength: Tree, tally: int) -> records.Mark:
        """It enters the cell that holds it; on a face, the cell to the right."""
        grid, name = self.grid, f"the point source at x = {place:g}"
        face = grid.nearest_face(place, "The point source")
        cell = face - int(place < grid.edges[face] - 1e-9 * np.min(grid.width))
        cell = cell % grid.count if grid.periodic else min(max(cell, 0), grid.count - 1)
        if "u" not in names_in(strength):
            signal = signal_of(Formula(strength, name), name, self._timing, self._parameters)
            return records.Mark(cell, Marked.POINT, self._column_for(signal), tally)
        rate = self.rates[tally] = Rate.of(bind(strength, self._parameters), name, self._timing)
        return records.Mark(cell, Marked.POINT, self._column_for(ZERO), tally, rate.program.ctypes.data)


def _flags(marks: Sequence[records.Mark], grid: Grid) -> np.ndarray:
    """Near.MARK for each group of a padded row that holds a cell which a mark acts on."""
    flags = np.zeros(grid.stride // GROUP, dtype=np.uint8)
    for mark in marks:
        for cell in (mark.face,) if mark.kind == Marked.POINT else (mark.face - 1, mark.face):
            if 0 <= cell < grid.count:
                flags[(PAD + cell) // GROUP] = Near.MARK
    return flags


def gate_signal(most: Varying, name: str, timing: Timing, parameters: Mapping[str, float]) -> Signal:
    if isinstance(most, Formula):
        most = Formula(_made_finite(most.tree), most.text)
    signal = signal_of(most, name, timing, parameters)
    least, largest = signal.extremes
    if least < -1e-14 * (largest if largest < math.sqrt(_OPEN) else 1.0):  # by more than round-off
        require_limit(least, name)
    return as_switch(signal)


def _made_finite(tree: Tree) -> Tree:
    if tree.operation == "num" and number(tree.text) == math.inf:
        return num(repr(_OPEN))
    return tree._replace(parts=tuple(map(_made_finite, tree.parts)))
