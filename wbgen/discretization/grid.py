"""The cells, and arrays laid out for the kernel."""

from __future__ import annotations

import ctypes
from collections.abc import Mapping
from numbers import Real

import numpy as np

from ..abi.constants import GROUP, PAD
from ..data.curves import Curve
from ..data.fields import Profile, cell_values, require_inside
from ..errors import ProblemError
from ..formulas.trees import Values
from .method import whole


def read_cells(cells: object) -> tuple[int, np.ndarray | None]:
    """The number of cells, and their edges if these were given."""
    if isinstance(cells, (int, Real, str)) or cells is None:
        if (count := whole(cells)) is None or count < 1:
            raise ProblemError(f"cells = {cells!r} is not a count. Give a positive whole number, or an array of edges.")
        return count, None
    edges = cell_values(cells, "cells")
    if len(edges) < 2 or np.any(edges[1:] <= edges[:-1]):
        raise ProblemError("The edges given as cells must be two or more, and rise. Sort them and drop repeats.")
    return len(edges) - 1, edges


class Grid:
    """`width` is a number on an even grid, and an array on an uneven one."""

    def __init__(
        self, count: int, edges: np.ndarray | None, domain: tuple[float, float] | None, periodic: bool
    ) -> None:
        if edges is None:
            if domain is None:
                raise ProblemError("The problem has no domain. Give domain=(low, high), to solve() or to the Problem.")
            self.edges = np.linspace(*domain, count + 1)
        else:
            self.edges = edges.copy()
        self.count, self.periodic = count, periodic
        self.span = low, high = float(self.edges[0]), float(self.edges[-1])
        width = (high - low) / count
        round_off = 4e-16 * max(abs(low), abs(high))
        if domain is not None and max(abs(low - domain[0]), abs(high - domain[1])) > 1e-9 * (high - low):
            raise ProblemError(
                f"The edges run from {low:g} to {high:g}, but the domain is ({domain[0]:g}, {domain[1]:g}). "
                f"Make them agree, or pass domain=({low:g}, {high:g})."
            )
        if not 1000 * round_off < width < np.inf:
            raise ProblemError(
                f"Doubles cannot tell {count} cells apart between {low!r} and {high!r}. "
                "Move the domain nearer to x = 0."
            )
        self.even = edges is None or bool(np.abs(np.diff(edges) - width).max() <= 4 * round_off + 1e-12 * width)
        self.width: Values = width if self.even else np.diff(self.edges)
        self.stride = count + -count % GROUP + 2 * PAD
        self.cells = slice(PAD, PAD + count)

    def rows(self, count: int) -> np.ndarray:
        """Zeroed rows of cells with room on both sides, each starting on a cache line."""
        memory = np.zeros(count * self.stride + 8)
        skip = -start_of(memory) % 64 // 8
        return memory[skip : skip + count * self.stride].reshape(count, self.stride)

    def pad(self, rows: np.ndarray, extend: bool = False) -> np.ndarray:
        """Fill the room around the cells: from the other end on a ring, else with the end values if `extend`."""
        count, end = self.count, PAD + self.count
        if self.periodic and count >= PAD + 8:
            rows[..., :PAD], rows[..., end:] = rows[..., count:end], rows[..., PAD : PAD + self.stride - end]
        elif self.periodic:
            rows[...] = rows.take(PAD + np.arange(-PAD, self.stride - PAD) % count, axis=-1)
        elif extend:
            rows[..., :PAD], rows[..., end:] = rows[..., PAD, None], rows[..., end - 1, None]
        return rows

    def padded(self, *values: Values, extend: bool = False) -> np.ndarray:
        rows = self.rows(len(values))
        for row, each in zip(rows, values, strict=True):
            row[self.cells] = each
        return self.pad(rows, extend)

    def nearest_face(self, place: float, name: str) -> int:
        """From 0 to `count`. `name` says what stands there, should that be outside."""
        require_inside(place, self.span, name)
        after = min(max(int(self.edges.searchsorted(place)), 1), self.count)
        return after if self.edges[after] - place < place - self.edges[after - 1] else after - 1

    def sized(self, values: np.ndarray, name: str) -> np.ndarray:
        if len(values) != self.count:
            raise ProblemError(
                f"{name} has {len(values)} values, but the grid has {self.count} cells. Give one value a cell."
            )
        return values

    def field(self, datum: Profile, name: str, parameters: Mapping[str, float]) -> tuple[Curve | None, np.ndarray]:
        """A datum in x as a curve, unless it is an array, and as cell averages."""
        if isinstance(datum, np.ndarray):
            return None, self.sized(datum, name)
        curve = Curve.of(datum, name, "x", self.span, parameters)
        return curve, curve.averages(self.edges)


def start_of(new: np.ndarray) -> int:
    """`new.ctypes.data` in half its time, for an array that is contiguous, writeable and not empty."""
    return ctypes.addressof(ctypes.c_char.from_buffer(new.data))


def address(rows: np.ndarray) -> int:
    """Where cell 0 of the first row is."""
    return rows.ctypes.data + 8 * PAD


def flags_by_group(marked: np.ndarray) -> np.ndarray:
    """For each group of a padded row of truth values, whether any holds."""
    return marked.view(f"u{GROUP}") != 0


def group_address(flags: np.ndarray) -> int:
    """Where the flag of the group of cell 0 is."""
    return flags.ctypes.data + PAD // GROUP
