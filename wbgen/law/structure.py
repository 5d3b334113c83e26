"""The shape of a law at given parameter values: sonic states, states at rest, and the branches of D.

All of it is found numerically, on a grid that does not depend on the data of a run.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..formulas.roots import Scan, distinct, scan
from ..formulas.trees import Node, evaluate, with_noise
from .admissible import Admissible, around, is_infinite_at, jumps_at

_POLE = -0.975  # D' ~ distance**power has no integral from this power down


class Span(NamedTuple):
    """An interval of u on which neither f' nor b changes sign."""

    low: float
    high: float
    speed: int  # the sign of f', or 0 where f is constant
    factor: int  # the sign of b
    power_low: float  # D' goes like the distance from `low` to this power; at infinity, like 1/|u| to it
    power_high: float
    start: float  # the outermost states at which D can be evaluated
    stop: float

    @property
    def slope(self) -> int:
        """The sign of D'."""
        return self.speed * self.factor


class LawStructure:
    def __init__(self, df: Node, b: Node, stretch: Admissible) -> None:
        self.df, self.b, self.stretch = df, b, stretch
        self.first, self.last = float(stretch.grid[0]), float(stretch.grid[-1])
        speeds, factors = (
            scan(df, "u", stretch.grid, stretch.breakpoints),
            scan(b, "u", stretch.grid, stretch.breakpoints),
        )
        self.inflections = speeds.extrema
        self._find_peaks()
        self.kinks = stretch.breakpoints[jumps_at(df, stretch.breakpoints) != 0]
        nodes = self._nodes(speeds, factors)
        self.spans = self._spans(nodes)

    def _find_peaks(self) -> None:
        """Where |f'| can be larger inside an interval than at its ends, and where it is infinite."""
        breakpoints = self.stretch.breakpoints
        gaps = np.abs(breakpoints) * 2.0**-44 + 2.0**-110
        places = distinct(self.inflections, breakpoints - gaps, breakpoints + gaps)
        self.peaks = places[(self.first <= places) & (places <= self.last)]
        ends = np.array([end for end in (self.stretch.low, self.stretch.high) if end in (self.first, self.last)])
        suspects = distinct(breakpoints, ends)
        self.infinite_speeds = suspects[is_infinite_at(self.df, suspects)].tolist()

    def _nodes(self, speeds: Scan, factors: Scan) -> np.ndarray:
        """The ends, the breakpoints and the zeros. A zero of f' and one of b that only round-off parts are one."""
        fixed = distinct(np.array([self.first, self.last]), self.stretch.breakpoints)
        for zeros, node in ((factors.zeros, self.b), (speeds.zeros, self.df)):
            if len(zeros):
                nearest = fixed[np.argmin(np.abs(zeros[:, None] - fixed), axis=1)]
                value, noise = with_noise(node, u=0.5 * (nearest + zeros))
                apart = np.abs(nearest - zeros)
                same = (apart <= 1e-13 * np.abs(zeros)) | (
                    (apart < 1e-4 * np.abs(zeros)) & (np.abs(value) <= 8 * noise)
                )
                fixed = distinct(fixed, zeros[~same])
        return fixed

    def _spans(self, nodes: np.ndarray) -> list[Span]:
        stretch = self.stretch
        grid = distinct(stretch.grid[::2], nodes, around(nodes[1:-1], 1), 0.5 * (nodes[1:] + nodes[:-1]))
        grid = self.grid = grid[(self.first <= grid) & (grid <= self.last)]
        (speed, speed_noise), (factor, factor_noise) = with_noise(self.df, u=grid), with_noise(self.b, u=grid)
        speed_known, factor_known = np.abs(speed) > 4 * speed_noise, np.abs(factor) > 4 * factor_noise
        with np.errstate(all="ignore"):
            slope = np.abs(speed / factor)
            usable = (np.abs(factor) > 100 * factor_noise) & (np.abs(factor) > 1e-250) & (slope < 1e200)
            clear = usable & (np.abs(speed) > 100 * speed_noise) & (slope > 1e-250)
        self.slopes = grid[clear], slope[clear]
        places = np.searchsorted(grid, nodes)
        spans = []
        for k in range(len(nodes) - 1):
            low, high, inside = float(nodes[k]), float(nodes[k + 1]), slice(places[k] + 1, places[k + 1])
            points, sizes = grid[inside][clear[inside]], slope[inside][clear[inside]]
            endless = k == 0 and stretch.open_low, k == len(nodes) - 2 and stretch.open_high
            powers = (
                _power(points, sizes, stretch.low if endless[0] else low),
                _power(points[::-1], sizes[::-1], stretch.high if endless[1] else high),
            )
            reach = grid[inside][usable[inside]]
            spans.append(
                Span(
                    low,
                    high,
                    int(np.sign(np.sign(speed[inside][speed_known[inside]]).sum())),
                    int(np.sign(np.sign(factor[inside][factor_known[inside]]).sum())),
                    *powers,
                    float(reach[0]) if len(reach) and (endless[0] or powers[0] <= _POLE) else low,
                    float(reach[-1]) if len(reach) and (endless[1] or powers[1] <= _POLE) else high,
                )
            )
        self._rest_at = {float(node): not known for node, known in zip(nodes, factor_known[places], strict=True)}
        return spans

    def signs(self) -> list[int]:
        """Whether f rises or falls on each span. Where it is constant, it goes with its neighbour."""
        signs = [next((span.speed for span in self.spans if span.speed), 1)]
        for span in self.spans:
            signs.append(span.speed or signs[-1])
        return signs[1:]

    def sonic_states(self) -> list[float]:
        signs = self.signs()
        return [span.low for k, span in enumerate(self.spans) if k and signs[k] != signs[k - 1]]

    def is_pole(self, k: int) -> bool:
        """Whether D is infinite at node k, which lies between the spans k - 1 and k."""
        below = k > 0 and self.spans[k - 1].power_high <= _POLE
        return below or (k < len(self.spans) and self.spans[k].power_low <= _POLE)

    def b_vanishes(self, k: int) -> bool:
        """Whether b is zero at node k, or jumps across zero there."""
        if 0 < k < len(self.spans):
            return self._rest_at[self.spans[k].low] or self.spans[k].factor != self.spans[k - 1].factor
        closed = not (self.stretch.open_high if k else self.stretch.open_low)
        return closed and self._rest_at[self.last if k else self.first]

    def node(self, k: int) -> float:
        return self.spans[k].low if k < len(self.spans) else self.last

    def _zeros_of_b(self) -> list[int]:
        nodes = range(len(self.spans) + 1)
        return [
            k for k in nodes if self.b_vanishes(k) and any(span.factor for span in self.spans[max(k - 1, 0) : k + 1])
        ]

    def zeros(self) -> list[float]:
        """The states at rest: zeros of b, or the ends of a range on which it is zero."""
        return [self.node(k) for k in self._zeros_of_b()]

    def rests(self) -> list[float]:
        """Those that T would move. At a pole of D it never does."""
        return [self.node(k) for k in self._zeros_of_b() if not self.is_pole(k)]

    def branches(self) -> list[range]:
        """The runs of spans on which D is continuous and monotone."""
        signs = [sign * span.factor for sign, span in zip(self.signs(), self.spans, strict=True)]
        cuts = [k for k in range(1, len(signs)) if signs[k] != signs[k - 1] or self.is_pole(k)]
        return [range(a, b) for a, b in zip([0, *cuts], [*cuts, len(signs)], strict=True)]

    def intervals(self) -> list[tuple[float, float]]:
        """Where D is finite and continuous."""
        found: list[tuple[float, float]] = []
        for span in self.spans:
            if span.factor and span.start < span.stop:
                joined = found and found[-1][1] == span.start
                found.append((found.pop()[0] if joined else span.start, span.stop))
        return found

    def turning_points(self) -> list[float]:
        """The sonic states at which D turns."""
        sonic = self.sonic_states()
        return [
            self.node(k)
            for k in (branch.start for branch in self.branches()[1:])
            if self.node(k) in sonic and not self.is_pole(k) and self.spans[k].factor and self.spans[k - 1].factor
        ]

    def dead_ends(self) -> list[float]:
        """The ends of branches at which D is finite, so that a large step in z has no T."""
        found = []
        for branch in self.branches():
            first, last = self.spans[branch[0]], self.spans[branch[-1]]
            for k, power, endless in (
                (branch.start, first.power_low, self.stretch.low if branch.start == 0 else 0.0),
                (branch.stop, last.power_high, self.stretch.high if branch.stop == len(self.spans) else 0.0),
            ):
                if first.factor and (power > 1.025 if np.isinf(endless) else power > _POLE):
                    found.append(endless if np.isinf(endless) else self.node(k))
        return sorted(set(found))

    def flats(self) -> list[tuple[float, float]]:
        """The intervals on which f is constant while b varies. No steady state says what the source does there."""
        found = []
        for span in self.spans:
            if span.speed == 0 and span.factor:
                values = evaluate(self.b, u=self.grid[(span.low < self.grid) & (self.grid < span.high)])
                if len(values) and np.ptp(values) > 1e-9 * np.abs(values).max():
                    found.append((span.low, span.high))
        return found


def _power(points: np.ndarray, sizes: np.ndarray, end: float) -> float:
    """The power of the distance from `end` that `sizes` follow, as `points` leave it."""
    if len(points) < 2:
        return 0.0
    with np.errstate(divide="ignore"):
        distances = np.log(np.abs(points - end)) if np.isfinite(end) else -np.log(np.abs(points))
    other = min(max(int(np.argmax(distances > distances[0] + 2.0)), 1), len(points) - 1)
    if distances[other] == distances[0]:
        return 0.0
    return float((np.log(sizes[other]) - np.log(sizes[0])) / (distances[other] - distances[0]))
