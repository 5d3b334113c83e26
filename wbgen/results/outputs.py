"""The numbers that one run produced. Files, pictures and norms work on these; a Solution adds them as methods."""

from __future__ import annotations

from dataclasses import dataclass, field
from hashlib import sha256

import numpy as np

from .dates import TimeAxis
from .gauges import Gauges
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
    # The digest of the u[-1] to which they belong; by default, of this one. `dataclasses.replace` hands it on.
    _state_of: str | None = field(default=None, kw_only=True)
    gauges: Gauges | None = field(default=None, kw_only=True)
    queue: np.ndarray = field(default_factory=lambda: np.zeros((0, 2)), kw_only=True)

    def __post_init__(self) -> None:
        if not np.count_nonzero(self.queue):
            vars(self)["queue"] = np.zeros((len(self.t), 2))
        if self._state is not None and self._state_of is None:
            vars(self)["_state_of"] = _last_output_digest(self.u)
        elif self._valid_state() is None:
            vars(self).update(_state=None, _state_of=None)

    def __setstate__(self, stored: dict[str, object]) -> None:
        """An older pickle lacks the later fields."""
        vars(self).update({"_state_of": None, "gauges": None, "queue": np.zeros((0, 2)), **stored})
        self.__post_init__()

    def _valid_state(self) -> np.ndarray | None:
        """The scheme's unknowns, unless u has been changed or cut since the run."""
        return self._state if self._state is not None and self._state_of == _last_output_digest(self.u) else None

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


def _last_output_digest(u: np.ndarray) -> str:
    return sha256(np.asarray(u[-1:], dtype="<f8").tobytes()).hexdigest()
