"""Gates, point sources and gauges, placed on the faces of a grid."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..abi.constants import GROUP, PAD, Marked, Near
from ..data.fields import Gates, Varying, real, require_inside, require_limit
from ..errors import ProblemError
from ..formulas.point_sources import PointSource
from ..formulas.trees import Formula, Tree, bind, names_in, num, number, value_of
from .boundaries import End
from .grid import Grid
from .signals import ZERO, Signal, Timing, signal_of
from .switches import Rate, as_switch

_OPEN = num("1e100")  # stands in for an infinite limit, which could not be averaged


class Placed(NamedTuple):
    face: int
    kind: Marked
    signal: int = 0  # its number among the marks' signals
    tally: int = 0
    program: int = 0  # an address


def nearest_face(place: float, grid: Grid, name: str) -> int:
    require_inside(place, grid.span, name)
    after = min(max(int(grid.edges.searchsorted(place)), 1), grid.count)
    return after if grid.edges[after] - place < place - grid.edges[after - 1] else after - 1


class Marks:
    """All that stands at single faces in one run. Its tallies are numbered from 0: the gauges', then the points'.

    A gauge at an end needs no mark, and reads that end's own tally.
    """

    def __init__(
        self,
        gates: Gates,
        points: Sequence[PointSource],
        gauges: Sequence[float],
        ends: tuple[End, End],
        grid: Grid,
        timing: Timing,
        parameters: Mapping[str, float],
    ) -> None:
        self.grid, self._timing, self._parameters = grid, timing, parameters
        self.placed: list[Placed] = []
        self.signals: list[Signal] = []  # a column of the plan each
        self.rates: dict[int, Rate] = {}  # of point sources that depend on u, by tally
        self.end_gates: dict[int, int] = {}  # the signal of the gate at an end, by side
        self.gauge_faces = [nearest_face(place, grid, "The gauge") for place in gauges]
        self.point_places = [real(value_of(point.position, parameters), "A point source's place") for point in points]
        self.tallies = len(gauges) + len(points)
        self.has_gates = bool(gates)

        self._add_gates(gates)
        for k, point in enumerate(points):
            self._add_point(self.point_places[k], point.strength, len(gauges) + k)
        for end, face in zip(ends, (0, grid.count), strict=True):
            if end.is_marked:
                self.placed.append(Placed(face, Marked.END))
        self.acts = bool(self.placed)
        for k, face in enumerate(self.gauge_faces):
            if grid.periodic or 0 < face < grid.count:
                self.placed.append(Placed(face or grid.count, Marked.GAUGE, tally=k))
        self.placed.sort()
        faces = np.array([mark.face for mark in self.placed], dtype=int)
        self.first = faces.searchsorted(np.arange(0, grid.count + GROUP, GROUP))
        self.flags = self._flags()

    def _add_gates(self, gates: Gates) -> None:
        taken: dict[int, float] = {}
        count, periodic = self.grid.count, self.grid.periodic
        for position, most in gates:
            place = real(position.value(self._parameters), "A gate's position")
            face = nearest_face(place, self.grid, "The gate")
            face = face % count if periodic else face
            if face in taken:
                raise ProblemError(
                    f"The gates at x = {taken[face]:g} and {place:g} fall on one face. Use more cells, or give one "
                    "gate the Min of their limits."
                )
            taken[face] = place
            if face in (0, count) and not periodic:
                self.end_gates[int(face > 0)] = len(self.signals)
            for each in (0, count) if periodic and face == 0 else (face,):
                self.placed.append(Placed(each, Marked.GATE, len(self.signals)))
            self.signals.append(gate_signal(most, f"the gate at x = {place:g}", self._timing, self._parameters))

    def _add_point(self, place: float, strength: Tree, tally: int) -> None:
        """It enters the cell that holds it; on a face, the cell to the right."""
        grid, name = self.grid, f"the point source at x = {place:g}"
        face = nearest_face(place, grid, "The point source")
        cell = face - int(place < grid.edges[face] - 1e-9 * np.min(grid.width))
        cell = cell % grid.count if grid.periodic else min(max(cell, 0), grid.count - 1)
        signal, program = ZERO, 0
        if "u" in names_in(strength):
            self.rates[tally] = Rate.of(bind(strength, self._parameters), name, self._timing)
            program = self.rates[tally].program.ctypes.data
        else:
            signal = signal_of(Formula(strength, name), name, self._timing, self._parameters)
        self.placed.append(Placed(cell, Marked.POINT, len(self.signals), tally, program))
        self.signals.append(signal)

    def _flags(self) -> np.ndarray:
        """Near.MARK for each group of a padded row that holds a cell which a mark reads or changes."""
        flags = np.zeros(self.grid.stride // GROUP, dtype=np.uint8)
        for face, kind, *_ in self.placed:
            cells = {Marked.GAUGE: (face - 1,), Marked.POINT: (face,)}.get(kind, (face - 1, face))
            flags[[(PAD + cell) // GROUP for cell in cells if 0 <= cell < self.grid.count]] = Near.MARK
        return flags


def gate_signal(most: Varying, name: str, timing: Timing, parameters: Mapping[str, float]) -> Signal:
    if isinstance(most, Formula):
        most = Formula(_made_finite(most.tree), most.text)
    signal = signal_of(most, name, timing, parameters)
    least, largest = signal.extremes
    if least < -1e-14 * (largest if largest < 1e-20 * number(_OPEN.text) else 1.0):  # by more than round-off
        require_limit(least, name)
    return as_switch(signal)


def _made_finite(tree: Tree) -> Tree:
    if tree.operation == "num" and number(tree.text) == math.inf:
        return _OPEN
    return tree._replace(parts=tuple(map(_made_finite, tree.parts)))
