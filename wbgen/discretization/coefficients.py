"""z and the capacity on the cells."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from ..abi.constants import PAD
from ..data.curves import Curve
from ..data.fields import Profile, require_positive_capacity
from ..formulas.quadrature import GAUSS, is_near
from ..formulas.trees import Values
from .grid import Grid
from .method import Method

NODES, WEIGHTS, _ = GAUSS[3]
_UNRESOLVED = 1.9  # a capacity that changes by this factor within a cell, as x does in the first two, counts as level


class CellCoefficients:
    def __init__(
        self, grid: Grid, z: Profile, capacity: Profile, parameters: Mapping[str, float], method: Method
    ) -> None:
        self.grid, self.method = grid, method
        self.z_curve, self.z = grid.field(z, "z", parameters)
        self.capacity_curve, capacities = grid.field(capacity, "capacity", parameters)
        least, most = float(capacities.min()), float(capacities.max())
        require_positive_capacity(least if self.capacity_curve is None else self.capacity_curve.extremes()[0])
        self.capacity: Values = least if least == most else capacities
        self.masses = self.capacity * grid.width
        self.weighted = method.order.at_nodes and self.capacity_curve is not None and least != most
        self.z_ends = float(self.z[0]), float(self.z[-1])  # the levels at which the boundary data hold
        self._singular_ends: list[int] = []
        if self.z_curve is not None and self.z_curve.constant is None and (method.scheme.extended or grid.periodic):
            self._find_z_ends(self.z_curve)
        self.z_range = min(float(self.z.min()), *self.z_ends), max(float(self.z.max()), *self.z_ends)
        self.is_sloped = self.z_range[0] < self.z_range[1]

    def _find_z_ends(self, curve: Curve) -> None:
        """An end at which z is infinite, as log x is on the axis of a radial problem, has its cell's z."""
        (low, high), levels = self.grid.span, list(self.z_ends)
        from_left, from_right = curve.at_edges(np.array([low, high]))
        gap = 1e-12 * max(high - low, abs(low), abs(high))
        inside = curve(np.array([low + gap, high - gap]))
        for cell, level in ((0, float(from_right[0])), (-1, float(from_left[1]))):
            if abs(level - inside[cell]) > 0.1 * abs(level - self.z[cell]) > 1e-6 * np.ptp(self.z) > 0:
                self._singular_ends.append(cell)
            else:
                levels[cell] = level
        self.z_ends = levels[0], levels[1]

    def _cells_with_jumps(self, curve: Curve) -> np.ndarray:
        """The cells inside which the curve jumps. A jump on a face is in none."""
        places, edges = curve.jumps[0], self.grid.edges
        return np.searchsorted(edges, places[~is_near(places, edges)[0]]) - 1

    @property
    def seam(self) -> float:
        """On a ring z' is the datum, so z continues across the seam by this offset."""
        return self.z_ends[0] - self.z_ends[1] if self.z_curve is not None and self.grid.periodic else 0.0

    @cached_property
    def has_seam(self) -> bool:
        """The offset is more than round-off, so the user may have meant a jump."""
        gap = abs(self.seam)
        if self.z_curve is None or gap <= 1e-9 * (self.z_range[1] - self.z_range[0]) + 1e-14 * abs(self.z_ends[0]):
            return False
        return bool(gap > 1e-9 * np.ptp(self.z_curve.extremes()))  # a coarse grid hides z's range

    def steps(self) -> np.ndarray:
        """z_j - z_(j-1) at every face, padded."""
        grid, z = self.grid, self.z
        steps = grid.rows(1)[0]
        np.subtract(z[1:], z[:-1], out=steps[PAD + 1 : PAD + grid.count])
        if grid.periodic:
            steps[PAD] = z[0] - z[-1] - self.seam
        elif self.method.order.number == 1:
            steps[PAD], steps[PAD + grid.count] = z[0] - self.z_ends[0], self.z_ends[1] - z[-1]
        return grid.pad(steps)

    @cached_property
    def drops(self) -> tuple[np.ndarray, np.ndarray | None]:
        """A cell's z minus z at the three Gauss nodes (order 5) and at both faces; and the jump at each face.

        A cell with a jump inside, like one whose z is an array's value, counts as level.
        """
        grid, curve, z = self.grid, self.z_curve, self.z
        drops = np.zeros((5 if self.method.order.at_nodes else 2, grid.count))
        if curve is None or curve.constant is not None:
            return drops, None
        from_left, from_right = curve.at_edges(grid.edges)
        faces = np.array([from_right[:-1], from_left[1:]])
        level = np.append(self._cells_with_jumps(curve), self._singular_ends).astype(int)
        faces[:, level] = z[level]
        drops[-2:] = z - faces
        if self.method.order.at_nodes:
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
        shares[:, shares.max(axis=0) > _UNRESOLVED * shares.min(axis=0)] = 1.0
        return shares

    def standard_slopes(self) -> np.ndarray:
        """The average of z' over each cell, times its width. A jump on a face is shared by both cells."""
        if self.z_curve is None:
            steps = self.steps()[PAD : PAD + self.grid.count + 1]
            return 0.5 * (steps[1:] + steps[:-1])
        left, right = self.z_curve.at_edges(self.grid.edges)
        return np.diff(0.5 * (left + right))
