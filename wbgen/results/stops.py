"""A run's gates, as its particles meet them. One that is shut stops even a lone car, which no density shows."""

from __future__ import annotations

import numpy as np

from ..data.table import Table
from ..errors import ProblemError
from ..formulas.roots import NONE, distinct
from ..formulas.trees import Formula, call, evaluate
from .flow import Flow

_GAP = 1e-6  # of the narrowest cell: how far short of a shut gate a particle waits


class Stops:
    def __init__(self, flow: Flow) -> None:
        terms, edges, gates = flow.terms, flow.solution.edges, flow.problem.gates or ()
        self._ring = flow.length if flow.periodic else None
        fluxes = (np.abs(flow.flux(k, t)).max() for k, t in enumerate(flow.solution.t.tolist()) if gates)
        self._open = float(max(fluxes, default=0.0)) or 1.0  # a higher limit holds nothing back
        self.gap = _GAP * float(np.diff(edges).min())
        faces, self._limits = [], []
        for position, most in gates:
            place = float(evaluate(terms.node(position, "A gate's position"), t=0.0))
            name = f"the gate at x = {place:g}"
            if not isinstance(most, Formula | Table):
                raise ProblemError(
                    f"Paths need the limit of {name}, a callable of which the solution keeps only the name. "
                    "Solve with it as a formula in t or as a Table."
                )
            faces.append(np.argmin(np.abs(edges - place)))
            self._limits.append(terms.curve(call("min", terms.node(most, name, "t"), self._open), name, "t"))
        self.faces = np.array(faces, dtype=int)
        self.places = edges[self.faces]
        self.switches = distinct(NONE, *(limit.inner_breaks for limit in self._limits))

    def shut(self, times: np.ndarray) -> np.ndarray:
        """A row for each time, and a column for each gate."""
        return np.array([limit(times) <= 0 for limit in self._limits], dtype=bool).reshape(-1, len(times)).T

    def held(self, x: np.ndarray, onward: np.ndarray, shut: np.ndarray) -> np.ndarray:
        """Where the paths from x to `onward` end, when the gates marked in `shut` are."""
        for place in self.places[shut]:
            ahead, behind = self._distances(x, place)
            least, most = x - np.maximum(behind - self.gap, 0.0), x + np.maximum(ahead - self.gap, 0.0)
            onward = onward.clip(least, most)
        return onward

    def _distances(self, x: np.ndarray, place: float) -> tuple[np.ndarray, np.ndarray]:
        """To a gate, going right and going left. A particle that stands on it has it on both sides."""
        ahead, behind = place - x + self.gap / 4, x - place + self.gap / 4
        if self._ring:
            return ahead % self._ring, behind % self._ring
        return np.where(ahead >= 0, ahead, np.inf), np.where(behind >= 0, behind, np.inf)

    def unseen(self, first: float, last: float, x: np.ndarray, distance: float) -> np.ndarray:
        """How much of a phase has come and gone between two times, from 0 to 1, at gates within `distance` of x."""
        shares = np.zeros(len(x))
        for place, limit in zip(self.places, self._limits, strict=True):
            times, values = limit.samples
            begin, end = np.searchsorted(times, [first, last])
            seen = np.concatenate([limit(np.array([first])), values[begin:end], limit(np.array([last]))])
            share = (np.abs(np.diff(seen)).sum() - abs(seen[-1] - seen[0])) / (2 * self._open)
            shares += min(share, 1.0) * (np.minimum(*self._distances(x, place)) <= distance)
        return np.minimum(shares, 1.0)
