"""The arrays of z and the capacity, laid out for the kernel."""

from __future__ import annotations

import math

import numpy as np

from ..abi.constants import PAD, Near, Query
from ..abi.run import Cells
from ..errors import _warn
from ..law.derived import RouteKind
from ..law.runnable import RunnableLaw
from .coefficients import NODES, CellCoefficients
from .grid import Grid, address, flags_by_group, group_address

_POINTS = np.array([*NODES, 0.0, 1.0])
# z' dx at the Gauss nodes, from the quartic through z there and at both faces.
_SLOPES = (np.arange(5) * NODES[:, None] ** np.maximum(np.arange(5) - 1, 0)) @ np.linalg.inv(
    np.vander(_POINTS, increasing=True)
)
_JUMP = 4  # a step in z this many times its neighbours is a jump; on a smooth slope, one of them is as large
_REACH = 3  # cells from which a step in z can be seen, at any order


class CellArrays:
    """`route` is "none" where z' b vanishes. `alpha` is that of the law's effective steps."""

    def __init__(self, coefficients: CellCoefficients, route: RouteKind, alpha: float) -> None:
        self.coefficients, self.route, self.alpha = coefficients, route, alpha
        grid, masses = coefficients.grid, coefficients.masses
        self._kept: list[np.ndarray] = []
        record = self.record = Cells(grid.count, grid.stride, grid.periodic, grid.edges.ctypes.data)
        record.weight = 1 / float(np.min(masses))
        if isinstance(masses, np.ndarray):
            record.masses, record.weights = masses.ctypes.data, self._keep(grid.padded(1 / masses, extend=True))
        else:
            record.mass = masses
        if coefficients.weighted:
            record.capacities = self._keep(grid.padded(*coefficients.capacities, extend=True))
        self._leans: np.ndarray | None = None
        if not grid.even:
            self._add_widths()

        ends = np.zeros(grid.stride, dtype=bool)
        ends[[PAD, PAD + grid.count - 1]] = not grid.periodic
        self._near = _flagged(ends, Near.END)
        if route != "none":
            self._kept.append(z := np.ascontiguousarray(coefficients.z))
            record.z, (record.z_left, record.z_right) = z.ctypes.data, coefficients.z_ends
            record.z_least, record.z_most = coefficients.z_range
            if coefficients.method.scheme.uses_T:
                self._add_steps()
            else:
                slopes = coefficients.standard_slopes()
                record.slopes, record.steepness = self._keep(grid.padded(slopes)), float(np.abs(slopes / masses).max())
        record.near, record.anywhere = group_address(self._near), int(np.bitwise_or.reduce(self._near))

    def _keep(self, rows: np.ndarray) -> int:
        self._kept.append(rows)
        return address(rows)

    def _add_widths(self) -> None:
        """The blend of each cell's slope at order 2, and the lean of its left face."""
        coefficients, grid = self.coefficients, self.coefficients.grid
        widths, rows = grid.padded(grid.width, extend=True)[0], grid.rows(2)
        rows[0, 1:-1] = widths[1:-1] / (2 * widths[1:-1] + widths[:-2] + widths[2:])
        if coefficients.method.order.number == 1 or coefficients.z_curve is None:  # steps lead from centre to centre
            rows[1, 1:] = (widths[1:] - widths[:-1]) / (widths[1:] + widths[:-1])
            self._leans = rows[1, grid.cells]
        self.record.blends = self._keep(rows)

    def _effective(self, steps: np.ndarray) -> None:
        """The kernel's effective_dz, in place."""
        if self.alpha:
            with np.errstate(over="ignore"):
                np.divide(np.expm1(np.multiply(steps, self.alpha, out=steps), out=steps), self.alpha, out=steps)

    def _add_steps(self) -> None:
        coefficients, record, order = self.coefficients, self.record, self.coefficients.method.order.number
        steps = coefficients.steps()
        sizes = np.abs(steps, out=coefficients.grid.rows(1)[0])
        jumps = _jumps(sizes if coefficients.grid.even else sizes / _distances(coefficients.grid))
        irregular = jumps.copy()
        if order > 1:
            self._add_faces(steps, sizes, irregular)
        record.largest_step = float(sizes.max())
        self._near |= _flagged(irregular | (sizes > 0), Near.SLOPE)
        sizes[jumps] = 0.0
        if self.route != "conserved" or self.alpha:  # else b is constant
            own = sizes[coefficients.grid.cells]
            record.steepness = float((own / coefficients.masses).max() if record.weights else own.max() * record.weight)
        if self.route == "level":
            # A jump can start a wave where none yet bounds the step. Counted as if spread over all the cells, it
            # makes the step shrink with them.
            record.steepness = max(record.steepness, record.largest_step * record.weight / coefficients.grid.count)
        record.regular_step = _regular_step(sizes[coefficients.grid.cells])
        steep = sizes > record.regular_step
        self._near |= _flagged(irregular | steep, Near.IRREGULAR)
        if jumps.any() or steep.any():
            self._kept.append(kinds := jumps.view(np.int8) - steep.view(np.int8))
            record.faces = kinds.ctypes.data + PAD
        if order == 5:
            record.steps = self._keep(steps)
            return
        to_right = sizes
        np.negative(steps[1:], out=to_right[:-1])
        self._effective(steps)
        self._effective(to_right)
        record.to_left, record.to_right = self._keep(steps), self._keep(to_right)

    def _add_faces(self, steps: np.ndarray, sizes: np.ndarray, irregular: np.ndarray) -> None:
        """Orders 2 and 5 see z inside the cells, and a face only has a step where z jumps."""
        coefficients, record, grid = self.coefficients, self.record, self.coefficients.grid
        drops, jumps = coefficients.drops
        rows = grid.padded(drops[-2], drops[-1], steps[grid.cells] if jumps is None else jumps[:-1])
        if jumps is not None and not grid.periodic:
            rows[2, PAD + grid.count] = jumps[-1]
        record.drop_left = self._keep(rows)
        record.drop_right, record.jumps = address(rows[1]), address(rows[2])
        np.maximum(sizes, np.maximum(np.abs(rows[0]), np.abs(rows[1])), out=sizes)
        irregular |= rows[2] != 0
        if coefficients.method.order.at_nodes:
            record.node_drops = self._keep(grid.padded(*drops[:3]))
            record.node_slopes = self._keep(grid.padded(*(-_SLOPES @ drops)))
            return
        vars(coefficients).pop("drops", None)  # of no more use, and as large as three rows
        del drops, jumps
        to_faces = grid.rows(5 if self.route == "conserved" else 3)
        to_faces[:2] = rows[:2]
        if self.route == "conserved":
            np.negative(rows[:2], out=to_faces[2:4])
        self._effective(to_faces[:-1])
        np.subtract(rows[0], rows[1], out=to_faces[-1])
        record.to_faces, record.rises = self._keep(to_faces), address(to_faces[-1])

    def warn_of_z(self) -> None:
        coefficients = self.coefficients
        if self.route == "none" or not coefficients.method.scheme.uses_T:
            return
        if coefficients.has_seam:
            _warn(
                f"On this ring z is {coefficients.z_ends[0]:zg} at the left end and {coefficients.z_ends[1]:zg} at the "
                "right one. Only z' enters the law, so there is no jump at the seam. If you mean one, put it inside "
                "the domain."
            )
        # Where T is not trusted, the other routes take z' b as a source; this one always follows the steady states.
        follows = self.route == "conserved" or not coefficients.method.scheme.extended
        factor = math.exp(min(abs(self.alpha) * self.record.regular_step, 700))
        if follows and factor > 3 and coefficients.z_curve is not None and coefficients.grid.count >= 32:
            _warn(
                "The steady states of this law change too fast for the grid: from one cell to the next, b changes "
                f"along them by a factor of {factor:.3g}. The source is then not resolved. Use more cells, or write "
                "it as source=."
            )

    def warn_of_widths(self, law: RunnableLaw, u: np.ndarray, duration: float) -> None:
        """Carried fluxes give a cell the source between two centres, and only moving waves even that out."""
        grid = self.coefficients.grid
        if self.route != "conserved" or self._leans is None or not self.coefficients.method.scheme.uses_T:
            return
        pushes, leans = np.abs(self.coefficients.steps()[grid.cells] * law.ask(Query.B, u)), np.abs(self._leans)
        # The steady state would cross a third of the range of u within one cell, and the error shows in a plot.
        stands = 3 * pushes > np.ptp(u) * np.abs(law.ask(Query.DF, u))
        shows = (leans > 0.02) & (duration * pushes * leans > 0.01 * np.ptp(u) * self.coefficients.masses)
        if np.count_nonzero(stands & shows) > 4 + 0.05 * grid.count:  # more than lie around a sonic state
            _warn(
                "The grid is too uneven for z' b where the waves stand still: it is wrong by up to "
                f"{leans[stands & shows].max():.0%} in single cells. Let the widths change smoothly, or use order 2 "
                "with z as a formula or a Table, or write it as source=."
            )


def _flagged(marked: np.ndarray, flag: Near) -> np.ndarray:
    """The flag, for each group that has a marked cell or face within reach."""
    marked = marked.copy()
    for _ in range(_REACH):
        marked[1:] |= marked[:-1].copy()
        marked[:-1] |= marked[1:].copy()
    return flags_by_group(marked).astype(np.uint8) * np.uint8(flag)


def _distances(grid: Grid) -> np.ndarray:
    """Between the centres beside each face, padded."""
    widths = grid.padded(grid.width, extend=True)[0]
    return (widths + np.append(widths[0], widths[:-1])) / 2


def _jumps(sizes: np.ndarray) -> np.ndarray:
    """The faces whose step stands out. A jump inside a cell makes two such steps in a row."""
    jumps, floor = np.zeros(len(sizes), dtype=bool), 1e-9 * sizes.max()
    for apart in (1, 2):
        beside = np.maximum(sizes[: -2 * apart], sizes[2 * apart :])
        beside *= _JUMP
        beside += floor
        jumps[apart:-apart] |= sizes[apart:-apart] > beside
    return jumps


def _regular_step(sizes: np.ndarray) -> float:
    """The largest step but for the steepest hundredth, which then costs the other cells nothing."""
    sample = sizes[:: 1 + 2 * (len(sizes) // 2**17)]
    rank = len(sample) - max(8, len(sample) // 100)
    largest = float(sizes.max())
    return min(largest, 2 * float(np.partition(sample, rank)[rank])) if rank > 8 else largest
