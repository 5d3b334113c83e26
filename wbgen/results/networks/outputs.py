"""The numbers that one run on a network produced, in flat arrays."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ...network.graph import Graph
from ..dates import TimeAxis
from ..gauges import Gauges
from ..records import Record


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class NetworkOutputs:
    """NetworkSolution's docstring explains the public fields. No array is copied, so a view will do."""

    t: np.ndarray
    flux: np.ndarray
    passed: np.ndarray
    mass: np.ndarray
    queue: Mapping[str, np.ndarray]
    steps: int
    _graph: Graph
    # Link i has the equal cells _offsets[i]:_offsets[i + 1] of _u and _z, from x = 0 to its length.
    _offsets: np.ndarray  # (links + 1,) int64
    _u: np.ndarray  # (k, cells)
    _z: np.ndarray  # (cells,)
    _entered: np.ndarray  # (k, links): all that has entered at each link's start
    _start_mass: np.ndarray  # (links,): what each held when the run began, which may be before t[0]
    # As a Solution's, with the data and the parameters that hold where a link has none of its own.
    _record: Record = field(default_factory=Record)
    # (links,) for each parameter that differs between links; NaN stands for the record's value.
    _parameters: Mapping[str, np.ndarray] = field(default_factory=dict)
    # By link, what its Solution's record has of its own. "problem" and "parameters" hold only the keys that differ.
    _link_records: Mapping[int, Record] = field(default_factory=dict)
    # The gauges of all links side by side, and the link on which each stands.
    _gauges: Gauges | None = None
    _gauge_links: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int64))
    # Flat arrays that a continued run needs beside _u[-1] and the queues. Files keep them; keys are identifiers.
    _state: Mapping[str, np.ndarray] = field(default_factory=dict)

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_graph": self._graph.stored()}

    def __setstate__(self, stored: dict[str, Mapping[str, object]]) -> None:
        vars(self).update(stored, _graph=Graph.restored(stored["_graph"]))

    @property
    def links(self) -> tuple[str, ...]:
        """The links' names, in the order of the columns."""
        return self._graph.links

    @property
    def dates(self) -> np.ndarray | None:
        """The outputs' dates as `datetime64`, or None if the run had no `start`. In UTC if that had a time zone."""
        axis = TimeAxis.of(self._record)
        return None if axis is None else axis.dates(self.t)

    def _centres(self) -> np.ndarray:
        return centres(self._offsets, self._graph.length)

    def _extent(self) -> str:
        span = f"t = {self.t[0]:g} to {self.t[-1]:g}" if len(self.t) else "no time reached"
        return f"{len(self.links):,} links, {len(self._z):,} cells, {len(self.t)} outputs, {span}, {self.steps} steps"


def centres(offsets: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """(cells,): how far each lies from the start of its link."""
    cells = np.diff(offsets)
    places = np.arange(offsets[-1]) - np.repeat(offsets[:-1], cells)
    return (places + 0.5) * np.repeat(lengths / cells, cells)
