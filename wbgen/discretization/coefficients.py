"""Everything about z and the capacity that stays fixed through a run, in the kernel's terms."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ..abi import PAD
from ..data.curves import Curve
from ..data.fields import require_positive_capacity
from ..data.problem_data import ProblemData
from ..formulas.quadrature import GAUSS, is_near
from ..law.compiled import Law
from .grid import Grid, address
from .method import Options

NODES, WEIGHTS, _ = GAUSS[3]
_POINTS = np.array([*NODES, 0.0, 1.0])
# z' dx at the Gauss nodes, from the quartic through z there and at both faces.
_SLOPES = (np.arange(5) * NODES[:, None] ** np.maximum(np.arange(5) - 1, 0)) @ np.linalg.inv(
    np.vander(_POINTS, increasing=True)
)


class CellCoefficients:
    def __init__(self, grid: Grid, data: ProblemData, parameters: Mapping[str, float], options: Options) -> None:
        self.grid, self.options = grid, options
        self.z_curve, self.z = grid.field(data.z, "z", parameters)
        self.capacity_curve, capacity = grid.field(data.capacity, "capacity", parameters)
        least, most = float(capacity.min()), float(capacity.max())
        require_positive_capacity(least if self.capacity_curve is None else self.capacity_curve.extremes()[0])
        self.capacity: Any = least if least == most else capacity
        self.masses: Any = self.capacity * grid.width
        self.z_ends = float(self.z[0]), float(self.z[-1])  # the levels at which the boundary data hold
        if (
            self.z_curve is not None
            and self.z_curve.constant is None
            and (options.scheme == "balanced" or grid.periodic)
        ):
            left, right = self.z_curve.at_edges(np.array(grid.span))
            self.z_ends = float(right[0]), float(left[1])
        self.z_range = min(float(self.z.min()), *self.z_ends), max(float(self.z.max()), *self.z_ends)
        self.weighted = options.order == 5 and self.capacity_curve is not None and least != most
        self.largest_step = self.stiffness = 0.0
        self._kept: list[np.ndarray] = []

    def _keep(self, rows: np.ndarray) -> int:
        self._kept.append(rows)
        return address(rows)

    def _cells_with_jumps(self, curve: Curve) -> np.ndarray:
        """The cells inside which the curve jumps. A jump on a face is in none."""
        places, edges = curve.jumps[0], self.grid.edges
        return np.searchsorted(edges, places[~is_near(places, edges)[0]]) - 1

    def acts_on(self, law: Law) -> bool:
        """Whether z' b is anywhere other than zero."""
        return law.feels_z and self.z_range[0] < self.z_range[1]

    @cached_property
    def seam(self) -> float:
        """On a ring z' is the datum, so z continues across the seam by this offset."""
        if self.z_curve is None:
            return 0.0
        gap = self.z_ends[0] - self.z_ends[1]
        noticeable = abs(gap) > 1e-9 * (self.z_range[1] - self.z_range[0]) + 1e-14 * abs(self.z_ends[0])
        if noticeable and abs(gap) > 1e-9 * np.ptp(self.z_curve.extremes()):  # a coarse grid hides z's range
            warnings.warn(
                f"On this ring z is {self.z_ends[0]:g} at the left end and {self.z_ends[1]:g} at the right "
                "one. Only z' "
                "enters the law, so there is no jump at the seam. If you mean one, put it inside the domain.",
                stacklevel=6,
            )
        return gap

    def steps(self) -> np.ndarray:
        """z_j - z_(j-1) at every face, padded."""
        grid, z = self.grid, self.z
        steps = grid.rows(1)[0]
        np.subtract(z[1:], z[:-1], out=steps[PAD + 1 : PAD + grid.count])
        if grid.periodic:
            steps[PAD] = z[0] - z[-1] - self.seam
        elif self.options.order == 1:
            steps[PAD], steps[PAD + grid.count] = z[0] - self.z_ends[0], self.z_ends[1] - z[-1]
        return grid.pad(steps)

    @cached_property
    def drops(self) -> tuple[np.ndarray, np.ndarray | None]:
        """A cell's z minus z at the three Gauss nodes (order 5) and at both faces; and the jump at each face.

        A cell with a jump inside, like one whose z is an array's value, counts as level.
        """
        grid, curve, z = self.grid, self.z_curve, self.z
        drops = np.zeros((5 if self.options.order == 5 else 2, grid.count))
        if curve is None or curve.constant is not None:
            return drops, None
        from_left, from_right = curve.at_edges(grid.edges)
        faces = np.array([from_right[:-1], from_left[1:]])
        level = self._cells_with_jumps(curve)
        faces[:, level] = z[level]
        drops[-2:] = z - faces
        if self.options.order == 5:
            for row, node in zip(drops, NODES, strict=False):
                row[:] = z - curve(grid.edges[:-1] + grid.width * node)
            drops[:3] -= WEIGHTS @ drops[:3]  # the nodes keep the cell's average, also at a kink
            drops[:3, level] = 0.0
        first, last = faces[0, 0] - self.z_ends[0], self.z_ends[1] - faces[1, -1]
        return drops, np.concatenate([[first + last * grid.periodic], faces[0, 1:] - faces[1, :-1], [last]])

    @cached_property
    def capacities(self) -> np.ndarray:
        """The capacity over its mean, at the three Gauss nodes and both faces."""
        grid, curve = self.grid, self.capacity_curve
        assert curve is not None
        from_left, from_right = curve.at_edges(grid.edges)
        shares = np.array(
            [*(curve(grid.edges[:-1] + grid.width * node) for node in NODES), from_right[:-1], from_left[1:]]
        )
        shares /= WEIGHTS @ shares[:3]
        shares[:, self._cells_with_jumps(curve)] = 1.0
        return shares

    def fill(self, run: Any, law: Law, lanes: int) -> None:
        """Point the kernel's record at the fixed arrays."""
        grid, order = self.grid, self.options.order
        run.weight = 1 / float(np.min(self.masses))
        if np.ndim(self.masses):
            run.weights = self._keep(grid.padded(1 / self.masses, extend=True))
        sloped = self.acts_on(law)
        standard = self.options.scheme == "standard"
        if standard and sloped:
            slopes = self.standard_slopes
            run.slopes, self.stiffness = (
                self._keep(grid.padded(slopes)),
                float(np.abs(slopes / self.masses).max()),
            )
        steps = self.steps() if sloped and not standard else grid.rows(1)[0]
        sizes = np.abs(steps, out=grid.rows(1)[0])
        rough = np.zeros(grid.stride, dtype=bool)
        if order > 1:
            self._fill_faces(run, law, steps, sizes, rough)
        self.largest_step = float(sizes.max())
        self._mark_rough(run, sizes, rough, lanes)
        if order < 5:
            to_right = sizes
            np.negative(steps[1:], out=to_right[:-1])
            for lifts in (steps, to_right) if sloped and law.record.growth else ():
                lifts[:] = law.lift(lifts)
            run.to_left, run.to_right = self._keep(steps), self._keep(to_right)

    @cached_property
    def standard_slopes(self) -> np.ndarray:
        """The average of z' over each cell, times its width. A jump on a face is shared by both cells."""
        if self.z_curve is None:
            steps = self.steps()[PAD : PAD + self.grid.count + 1]
            return 0.5 * (steps[1:] + steps[:-1])
        left, right = self.z_curve.at_edges(self.grid.edges)
        return np.diff(0.5 * (left + right))

    def _fill_faces(self, run: Any, law: Law, steps: np.ndarray, sizes: np.ndarray, rough: np.ndarray) -> None:
        grid, count = self.grid, self.grid.count
        drops, jumps = self.drops if law.feels_z else (np.zeros((5, count)), None)
        rows = grid.padded(drops[-2], drops[-1], steps[grid.cells] if jumps is None else jumps[:-1])
        if jumps is not None and not grid.periodic:
            rows[2, PAD + count] = jumps[-1]
        run.drop_left = self._keep(rows)
        run.drop_right, run.jumps = run.drop_left + 8 * grid.stride, run.drop_left + 16 * grid.stride
        np.maximum(sizes, np.maximum(np.abs(rows[0]), np.abs(rows[1])), out=sizes)
        rough |= rows[2] != 0
        if self.options.order == 5:
            run.steps, run.node_drops = self._keep(steps), self._keep(grid.padded(*drops[:3]))
            run.node_slopes = self._keep(grid.padded(*(-_SLOPES @ drops)))
            if self.weighted:
                run.capacities = self._keep(grid.padded(*self.capacities, extend=True))
            return
        vars(self).pop("drops", None)  # of no more use, and as large as three rows
        del drops, jumps
        lifts = grid.rows(5)
        for k in range(4 if law.route == "conserved" else 2):
            lifts[k] = law.lift(rows[k] if k < 2 else -rows[k - 2])
        np.subtract(rows[0], rows[1], out=lifts[4])
        run.face_lifts = self._keep(lifts)
        run.rises = run.face_lifts + 32 * grid.stride
        if not grid.even:
            widths, blends = grid.padded(grid.width, extend=True)[0], grid.rows(1)[0]
            blends[1:-1] = widths[1:-1] / (2 * widths[1:-1] + widths[:-2] + widths[2:])
            run.blends = self._keep(blends)

    def _mark_rough(self, run: Any, sizes: np.ndarray, rough: np.ndarray, lanes: int) -> None:
        """A few large steps in z are left to the general path, so that they cost the others nothing."""
        grid = self.grid
        run.calm_step = self.largest_step
        sample = sizes[grid.cells][:: 1 + 2 * (grid.count // 2**17)]
        rank = len(sample) - max(8, len(sample) // 100)
        if self.largest_step and rank > 8:
            run.calm_step = min(self.largest_step, 2 * float(np.partition(sample, rank)[rank]))
        if run.calm_step < self.largest_step:
            rough |= sizes > run.calm_step
        if not grid.periodic:
            rough[PAD] = rough[PAD + grid.count - 1] = True
        rough[1:] |= rough[:-1].copy()
        for _ in range(2):  # a step in z is stored with the cell on its right
            rough[:-1] |= rough[1:].copy()
        starts = np.arange(-PAD, grid.stride - PAD, lanes, dtype=np.int32)
        starts[rough.view(f"u{lanes}") == 0] = np.iinfo(np.int32).max
        clear = np.ascontiguousarray(np.minimum.accumulate(starts[::-1])[::-1])
        self._kept.append(clear)
        run.clear = clear.ctypes.data + 4 * (PAD // lanes)

    def warn_if_unresolved(self, law: Law, step: float, low: float, high: float) -> None:
        """The source comes from the steady state through each cell, which the grid must resolve."""
        if law.route == "conserved":
            factor = math.exp(min(abs(law.record.growth) * step, 700))
        elif law.record.growth or law.route == "level":
            factor = law.swing_of_b(low, high, step)
        else:
            return
        if factor > 3 and self.z_curve is not None and self.grid.count >= 32:
            warnings.warn(
                "The steady states of this law change too fast for the grid: "
                "from one cell to the next, b changes along "
                f"them by a factor of {factor:.3g}. The source is then not resolved. "
                "Use more cells, or write it as source=.",
                stacklevel=5,
            )
