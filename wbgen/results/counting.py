"""Where particles must be by the cumulative count: none overtakes another, so the mass behind each is known.

The count is the integral of capacity times u from the left end, and with b = alpha f that of exp(alpha z) capacity u.
It changes for a particle only by what enters at the left end and what the source adds behind it. That holds across
shocks, and however far apart the outputs are.
"""

from __future__ import annotations

from typing import Literal, NamedTuple

import numpy as np

from ..data.curves import Curve
from ..data.table import Table
from ..formulas.point_sources import PointSource, split_point_sources
from ..formulas.trees import Formula, Node, evaluate, variables_of, with_noise
from .flow import Flow
from .recorded import terms_beside_the_flux

_ROUND_OFF = 1e-12  # of the total mass
# The scheme smears a front into a thin tail, which must not hold up a car on an empty road. So a cell with less
# than this share of the fullest cell's mass does not fix the count any closer than that.
_THIN = 0.01


class _Point(NamedTuple):
    """A point source."""

    cell: int
    strength: Node
    curve: Curve | None  # the strength, if that is a function of t alone

    @classmethod
    def of(cls, point: PointSource, flow: Flow) -> _Point:
        place, strength = evaluate(flow.terms.bound(point.position), t=0.0), flow.terms.bound(point.strength)
        cell = int(np.clip(np.searchsorted(flow.solution.edges, place, side="right") - 1, 0, len(flow.x) - 1))
        is_known = variables_of(strength) <= {"t"}
        return cls(cell, strength, flow.terms.curve(strength, "A point source", "t") if is_known else None)

    def amounts(self, flow: Flow, k: int, times: np.ndarray) -> tuple[np.ndarray, float]:
        """What it adds in each step after output k, and by how much their sum may be wrong."""
        if self.curve is not None:
            return self.curve.averages(times) * np.diff(times), 0.0
        cells = np.clip(self.cell + np.arange(-1, 2), 0, len(flow.x) - 1)  # it may read u in any of these
        middles, u = (times[1:] + times[:-1]) / 2, flow.solution.u[k : k + 2, cells]
        rates = flow.terms.values(self.strength, cells, u=u, t=middles[:, None, None])
        return rates.mean(axis=(1, 2)) * np.diff(times), float(np.ptp(rates, axis=(1, 2)) @ np.diff(times))


class Count:
    def __init__(self, flow: Flow, weights: np.ndarray, end_weights: np.ndarray) -> None:
        self.flow, self.solution = flow, flow.solution
        self._weights, self._end_weights = flow.sign * weights, flow.sign * end_weights
        self._widths, terms = flow.widths, flow.terms
        spread, points = split_point_sources(terms.tree(flow.problem.source, "source", "t"))
        self._source, self._steady_source = terms.bound(spread), None
        if not variables_of(self._source) & {"t", "u"}:
            self._steady_source = self._summed(terms.averages(self._source, "source"))
        self._points = [_Point.of(point, flow) for point in points]
        tallies = self.solution._record.get("point_sources")
        fits = tallies is not None and tallies["added"].shape == (len(self.solution.t), len(points))
        self._tallies = tallies["added"] if tallies and fits else None  # a file may since have been cut in time

    @classmethod
    def of(cls, flow: Flow) -> Count | None:
        """None if the particles are not u's own, or if z acts on the count in a way that the outputs do not show."""
        solution, problem = flow.solution, flow.problem
        if flow.is_tracer:
            return None
        if "z" not in terms_beside_the_flux(problem, solution.z):
            return cls(flow, np.ones(len(solution.z)), np.ones(2))
        z_ends = solution.z[[0, -1]]
        if isinstance(problem.z, Formula | Table) and variables_of(z := flow.terms.node(problem.z, "z")) <= {"x"}:
            z_ends = flow.terms.curve(z, "z", "x").sides(solution.edges[[0, -1]])[0]
        alpha = _ratio_of_b_to_f(flow)
        open_seam = flow.periodic and np.ptp(z_ends) > 1e-9 * np.ptp(solution.z)
        if alpha is None or open_seam or abs(alpha) * np.ptp(solution.z) > 25:  # e^25 would leave round-off only
            return None
        return cls(flow, np.exp(alpha * (solution.z - z_ends[0])), np.exp(alpha * (z_ends - z_ends[0])))

    def _summed(self, per_length: np.ndarray) -> np.ndarray:
        """The weighted integral from the left end to each edge."""
        return np.concatenate([[0.0], np.cumsum(self._weights * self._widths * per_length)])

    def bounds(self, k: int, times: np.ndarray, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The least and the greatest position at output k + 1 that the count allows. Far apart on an empty road.

        `places` is an estimate of the paths from output k on: a column for each, and a row for each of `times`.
        """
        flow, solution = self.flow, self.solution
        densities = flow.capacity * solution.u[k : k + 2]
        change = self._summed(densities[1] - densities[0])
        entered = self._end_weights * (solution.inflow[k + 1] - solution.inflow[k])
        fed, fed_behind, doubt_of_fed = self._fed(k, times, places)
        spread, doubt = self._added(k, change[-1] - entered.sum() - fed[-1])
        added = spread + fed
        doubt += abs(change[-1] - entered.sum() - added[-1])  # as when a full road refuses a source
        if flow.periodic:
            entered[0], scatter = self._through_the_seam(k, times, change - added)
            doubt += scatter
        # A count must not fall along x, so u of the other sign is left out of it, and put down as doubt.
        kept = np.where(flow.sign * densities > 0, densities, 0.0)
        before, after = self._summed(kept[0]), self._summed(kept[1])
        doubt += _ROUND_OFF * after[-1] + sum(self._summed(left_out)[-1] for left_out in kept - densities)
        masses = np.diff(before)
        in_a_tail = np.interp(flow.wrapped(places[0]), flow.x, masses) < _THIN * masses.max()
        slack = doubt + doubt_of_fed + np.where(in_a_tail, _THIN * masses.max(), 0.0)
        gained = fed_behind + np.trapezoid(self._at(spread, places), times, axis=0) / (times[-1] - times[0])
        counts = self._at(before, places[0]) + entered[0] + gained
        return self._position(after, counts - slack, "left"), self._position(after, counts + slack, "right")

    def _added(self, k: int, in_all: float) -> tuple[np.ndarray, float]:
        """What a source that is spread out adds left of each edge after output k, and how wrong that may be."""
        flow = self.flow
        t, u = self.solution.t[k : k + 2], self.solution.u[k : k + 2]
        if self._steady_source is not None:
            return (t[1] - t[0]) * self._steady_source, 0.0
        if variables_of(self._source) == {"t"}:  # the same everywhere
            shares = self._summed(np.ones(len(flow.x)))
            return in_all * shares / shares[-1], 0.0
        first, middle, last = (
            (t[1] - t[0]) * self._summed(flow.terms.values(self._source, t=time, u=states))
            for time, states in ((t[0], u[0]), (t.mean(), u.mean(axis=0)), (t[1], u[1]))
        )
        return (first + 4 * middle + last) / 6, float(np.abs(last - middle).max() + np.abs(middle - first).max())

    def _fed(self, k: int, times: np.ndarray, places: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """What point sources add left of each edge; what they add behind each path, and how wrong that may be."""
        flow, middles = self.flow, (places[1:] + places[:-1]) / 2
        by_edge, behind, doubt = np.zeros(len(flow.x) + 1), np.zeros(places.shape[1]), np.zeros(places.shape[1])
        for number, point in enumerate(self._points):
            amounts, error = point.amounts(flow, k, times)
            if self._tallies is not None:  # the run's own sum; only its spread over the steps is then in doubt
                missing = self._tallies[k + 1, number] - self._tallies[k, number] - amounts.sum()
                amounts = amounts + missing * np.diff(times) / (times[-1] - times[0])
                error += abs(missing)
            of_a_unit = self._summed((np.arange(len(flow.x)) == point.cell) / self._widths)
            by_edge += amounts.sum() * of_a_unit
            behind += amounts @ self._at(of_a_unit, middles)
            # The scheme shares the amount between the cells beside the point, so in those it may count or not.
            margin = 1.5 * self._widths[point.cell]
            unsure = np.abs(self._at(of_a_unit, middles + margin) - self._at(of_a_unit, middles - margin))
            matters = unsure.max(axis=0) if self._tallies is not None else abs(of_a_unit[-1])
            doubt += np.abs(amounts) @ unsure + error * matters
        return by_edge, behind, doubt

    def _through_the_seam(self, k: int, times: np.ndarray, change: np.ndarray) -> tuple[float, float]:
        """A ring records no inflow. The budget up to each cell gives it, exactly where no wave passed that cell."""
        flow, t = self.flow, times if self.flow.changing[k] else times[[0, -1]]
        passed = np.zeros(len(flow.x))
        for middle, dt in zip((t[1:] + t[:-1]) / 2, np.diff(t), strict=True):
            share = (middle - t[0]) / (t[-1] - t[0])
            passed += dt * self._weights * ((1 - share) * flow.carried(k, middle) + share * flow.carried(k + 1, middle))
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
    of_b = flow.terms.node(flow.problem.b, "b")
    if flow.diffuses or not variables_of(flow.f) | variables_of(of_b) <= {"u"}:
        return None
    states = np.linspace(flow.least, flow.most, 4097)
    f, f_noise = with_noise(flow.f, u=states)
    b, b_noise = with_noise(of_b, u=states)
    largest = np.argmax(np.fmax(np.abs(f), 0.0))
    if not f[largest]:
        return None
    alpha = float(b[largest] / f[largest])
    return None if np.any(np.abs(b - alpha * f) > 16 * (b_noise + abs(alpha) * f_noise)) else alpha
