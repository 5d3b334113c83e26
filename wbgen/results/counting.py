"""Where particles must be by the cumulative count: none overtakes another, so the mass behind each is known.

The count is the integral of capacity times u from the left end, and with b = alpha f that of exp(alpha z) capacity u.
It changes for a particle only by what enters at the left end and what the source adds behind it. That holds across
shocks, and however far apart the outputs are.
"""

from __future__ import annotations

from typing import Literal

import numpy as np

from ..data.curves import Curve
from ..data.table import Table
from ..formulas.trees import Formula, evaluate, with_noise
from .flow import Flow
from .recorded import terms_beside_the_flux

_ROUND_OFF = 1e-12  # of the total mass
# The scheme smears a front into a thin tail, which must not hold up a car on an empty road. So a cell with less
# than this share of the fullest cell's mass does not fix the count any closer than that.
_THIN = 0.01


class Count:
    def __init__(self, flow: Flow, weights: np.ndarray, end_weights: np.ndarray) -> None:
        self.flow, self.solution = flow, flow.solution
        self._weights, self._end_weights = flow.sign * weights, flow.sign * end_weights
        self._widths = np.diff(self.solution.edges)
        source, self._steady_source = flow.problem.source, None
        if isinstance(source, Formula) and source.variables <= {"x"}:
            curve = Curve.of(source, "source", "x", (flow.low, flow.high), flow.problem.parameters)
            self._steady_source = self._summed(curve.averages(self.solution.edges))

    @classmethod
    def of(cls, flow: Flow) -> Count | None:
        """None if the law has a term whose effect on the count the outputs do not show."""
        solution, problem = flow.solution, flow.problem
        terms = terms_beside_the_flux(problem, solution.z)
        if not {"capacity", "z", "source"}.issuperset(terms) or not isinstance(problem.source, Formula | Table):
            return None
        if "z" not in terms:
            return cls(flow, np.ones(len(solution.z)), np.ones(2))
        z_ends = solution.z[[0, -1]]
        if isinstance(problem.z, Formula | Table):
            curve = Curve.of(problem.z, "z", "x", (flow.low, flow.high), problem.parameters)
            z_ends = curve.sides(solution.edges[[0, -1]])[0]
        alpha = _ratio_of_b_to_f(flow)
        open_seam = flow.periodic and np.ptp(z_ends) > 1e-9 * np.ptp(solution.z)
        if alpha is None or open_seam or abs(alpha) * np.ptp(solution.z) > 25:  # e^25 would leave round-off only
            return None
        return cls(flow, np.exp(alpha * (solution.z - z_ends[0])), np.exp(alpha * (z_ends - z_ends[0])))

    def _summed(self, per_length: np.ndarray) -> np.ndarray:
        """The weighted integral from the left end to each edge."""
        return np.concatenate([[0.0], np.cumsum(self._weights * self._widths * per_length)])

    def bounds(self, k: int, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The least and the greatest position at output k + 1 that the count allows. Far apart on an empty road.

        `places` is an estimate of the paths from output k on: a column for each, at equal steps in time.
        """
        flow, solution = self.flow, self.solution
        densities = flow.capacity * solution.u[k : k + 2]
        change = self._summed(densities[1] - densities[0])
        entered = self._end_weights * (solution.inflow[k + 1] - solution.inflow[k])
        added, doubt = self._added(k, change[-1] - entered.sum())
        doubt += abs(change[-1] - entered.sum() - added[-1])  # as when a full road refuses a source
        if flow.periodic:
            entered[0], scatter = self._through_the_seam(k, change - added)
            doubt += scatter
        # A count must not fall along x, so u of the other sign is left out of it, and put down as doubt.
        kept = np.where(flow.sign * densities > 0, densities, 0.0)
        before, after = self._summed(kept[0]), self._summed(kept[1])
        doubt += _ROUND_OFF * after[-1] + sum(self._summed(left_out)[-1] for left_out in kept - densities)
        masses = np.diff(before)
        in_a_tail = np.interp(flow.wrapped(places[0]), flow.x, masses) < _THIN * masses.max()
        slack = doubt + np.where(in_a_tail, _THIN * masses.max(), 0.0)
        gained = np.trapezoid(self._at(added, places), axis=0) / (len(places) - 1)
        counts = self._at(before, places[0]) + entered[0] + gained
        return self._position(after, counts - slack, "left"), self._position(after, counts + slack, "right")

    def _added(self, k: int, in_all: float) -> tuple[np.ndarray, float]:
        """What the source adds left of each edge between outputs k and k + 1, and by how much that may be wrong."""
        flow, source = self.flow, self.flow.problem.source
        t, u = self.solution.t[k : k + 2], self.solution.u[k : k + 2]
        if self._steady_source is not None:
            return (t[1] - t[0]) * self._steady_source, 0.0
        if not isinstance(source, Formula) or source.variables == {"t"}:  # the same everywhere
            shares = self._summed(np.ones(len(flow.x)))
            return in_all * shares / shares[-1], 0.0
        node = source.bind(flow.problem.parameters)
        first, middle, last = (
            (t[1] - t[0]) * self._summed(evaluate(node, x=flow.x, t=time, u=states))
            for time, states in ((t[0], u[0]), (t.mean(), u.mean(axis=0)), (t[1], u[1]))
        )
        return (first + 4 * middle + last) / 6, float(np.abs(last - middle).max() + np.abs(middle - first).max())

    def _through_the_seam(self, k: int, change: np.ndarray) -> tuple[float, float]:
        """A ring records no inflow. The budget up to each cell gives it, exactly where no wave passed that cell."""
        flow, t = self.flow, self.solution.t
        passed = self._weights * (flow.flux(k) + flow.flux(k + 1)) * (t[k + 1] - t[k]) / 2
        estimates = passed + (change[:-1] + change[1:]) / 2
        median = float(np.median(estimates))
        return median, float(np.median(np.abs(estimates - median)))

    def _at(self, counts: np.ndarray, x: np.ndarray) -> np.ndarray:
        flow = self.flow
        laps = np.floor((x - flow.low) / flow.length) if flow.periodic else 0.0
        return laps * counts[-1] + np.interp(x - laps * flow.length, self.solution.edges, counts)

    def _position(self, counts: np.ndarray, wanted: np.ndarray, side: Literal["left", "right"]) -> np.ndarray:
        """The first or the last x with a count. Beyond an end, the road goes on as in its last cell."""
        flow, edges = self.flow, self.solution.edges
        if not counts[-1] > 0:
            return np.full(len(wanted), -np.inf if side == "left" else np.inf)
        laps = np.floor(wanted / counts[-1]) if flow.periodic else 0.0
        wanted = wanted - laps * counts[-1]
        cell = np.clip(np.searchsorted(counts, wanted, side) - 1, 0, len(edges) - 2)
        with np.errstate(all="ignore"):
            share = (wanted - counts[cell]) / (counts[cell + 1] - counts[cell])
            return laps * flow.length + edges[cell] + share * self._widths[cell]


def _ratio_of_b_to_f(flow: Flow) -> float | None:
    """alpha, if b = alpha f to round-off on the whole range of the solution."""
    problem = flow.problem
    if not problem.f.variables | problem.b.variables <= {"u"}:
        return None
    states = np.linspace(flow.least, flow.most, 4097)
    f, f_noise = with_noise(flow.f, u=states)
    b, b_noise = with_noise(problem.b.bind(problem.parameters), u=states)
    largest = np.argmax(np.fmax(np.abs(f), 0.0))
    if not f[largest]:
        return None
    alpha = float(b[largest] / f[largest])
    return None if np.any(np.abs(b - alpha * f) > 16 * (b_noise + abs(alpha) * f_noise)) else alpha
