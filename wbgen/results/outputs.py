"""The numbers that one run produced. Files, pictures and norms work on these; a Solution adds them as methods."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from .dates import TimeAxis
from .records import Record


@dataclass(frozen=True, eq=False, repr=False)
class Outputs:
    """Solution's docstring explains the public fields."""

    edges: np.ndarray
    z: np.ndarray
    t: np.ndarray
    u: np.ndarray
    mass: np.ndarray
    inflow: np.ndarray
    steps: int
    entropy_residual: float | None
    _record: Record = field(default_factory=Record)
    # The scheme's own unknowns at the last output, where they are not u[-1]. A continued run starts there.
    _state: np.ndarray | None = None

    @property
    def x(self) -> np.ndarray:
        """The cell centres."""
        return 0.5 * (self.edges[:-1] + self.edges[1:])

    @property
    def dates(self) -> np.ndarray | None:
        """The outputs' dates as `datetime64`, or None if the run had no `start`. In UTC if that had a time zone."""
        axis = TimeAxis.of(self._record)
        return None if axis is None else axis.dates(self.t)

    def _extent(self) -> str:
        span = f"t = {self.t[0]:g} to {self.t[-1]:g}" if len(self.t) else "no time reached"
        return f"{len(self.z)} cells, {len(self.t)} outputs, {span}, {self.steps} steps"
