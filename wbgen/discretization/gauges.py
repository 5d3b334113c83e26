"""Gauges, placed on the faces of a grid."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ..abi.run import Gauge
from .grid import Grid


class GaugePlaces:
    """Gauge k has tally k. `gates` has the plan's column for each face that has a gate.

    A gauge at an end is not in the kernel's `list`, and reads that end's own tally.
    """

    def __init__(self, places: Sequence[float], grid: Grid, gates: Mapping[int, int]) -> None:
        faces = np.array([grid.nearest_face(place, "The gauge") for place in places], dtype=int)
        self.x = grid.edges[faces]
        self.columns = np.arange(2, 2 + len(faces))  # in a row of tallies, which starts with the two ends'
        self._before, self._after = (faces - 1) % grid.count, faces % grid.count
        if not grid.periodic:
            self.columns[faces == 0], self.columns[faces == grid.count] = 0, 1
            self._before, self._after = np.maximum(faces - 1, 0), np.minimum(faces, grid.count - 1)
        self.signs = np.where(self.columns == 1, -1.0, 1.0)  # an end counts inwards
        widths = np.broadcast_to(grid.width, grid.count)
        self._share = widths[self._before] / (widths[self._before] + widths[self._after])
        inner = sorted((int(face) or grid.count, k) for k, face in enumerate(faces) if self.columns[k] >= 2)
        self.list = (Gauge * len(inner))(*(Gauge(face, gates.get(face, 0), k) for face, k in inner))

    def states(self, u: np.ndarray) -> np.ndarray:
        """For each row of cell values: linear between the two cells at a face, and the last cell's at an end."""
        before = u.take(self._before, axis=1)
        return before + self._share * (u.take(self._after, axis=1) - before)
