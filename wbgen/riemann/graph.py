"""The graph of f between two states, cut into arcs that are convex, straight or concave.

A step down is mirrored into a step up: with v = -u the flux is -f(-v), and the speeds stay as they are. So this module
and `hull` know only rising v, and the lower convex hull.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..errors import ProblemError
from ..formulas.quadrature import adapt
from ..formulas.roots import Function, distinct, sections, summits, turns
from ..formulas.trees import Node, evaluate, with_noise
from ..law.admissible import OCTAVES, _approach, around, survey

CONVEX, STRAIGHT, CONCAVE = 1, 0, -1
_BESIDE = 2.0**-43  # states this close, relative to their size, cannot be put on either side of a kink
_MAGNITUDE = np.int64(2**63 - 1)  # a double's bits without its sign


class Arc(NamedTuple):
    """f is smooth on it, and f' monotone."""

    low: float
    high: float
    speed_low: float  # the limits of f' from inside; they may be infinite
    speed_high: float
    shape: int
    doubt_low: float  # the round-off of those limits
    doubt_high: float


class Graph:
    def __init__(self, f: Node, df: Node, left: float, right: float) -> None:
        self._f, self._df = f, df
        self.sign = 1.0 if left <= right else -1.0
        self.low, self.high = self.sign * left, self.sign * right

    def _with_noise(self, node: Node, v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where a formula is 0/0, or round-off takes it past an end of the states, a state beside v stands in."""
        values, noise = with_noise(node, u=self.sign * v)
        if np.isnan(values).any():
            inwards = np.where(v < (self.low + self.high) / 2, 1.0, -1.0)
            beside = with_noise(node, u=self.sign * (v + inwards * (_BESIDE * np.abs(v) + 2.0**-OCTAVES)))
            values, noise = np.where(np.isnan(values), beside, (values, noise))
        return values, np.where(np.isfinite(noise), noise, 0.0)

    def flux(self, v: np.ndarray) -> np.ndarray:
        return self.sign * self._with_noise(self._f, v)[0]

    def speed(self, v: np.ndarray) -> np.ndarray:
        values = evaluate(self._df, u=self.sign * v)
        return self._with_noise(self._df, v)[0] if np.isnan(values).any() else values

    def state(self, speed: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """The v from low to high at which a rising f' reaches `speed`, to the last bit."""
        return _bisect(lambda v: self.speed(v) < speed, low, high)

    def chord(self, a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Rankine and Hugoniot's speed from a to b, and its round-off."""
        values, noise = self._with_noise(self._f, np.array([a, b]))
        speeds, doubts = self.sign * (values[1] - values[0]) / (b - a), 2 * noise.sum(axis=0) / (b - a)
        _, slope_noise = self._with_noise(self._df, a + (b - a) * np.array([[0.1], [0.5], [0.9]]))
        attainable = 16 * slope_noise.max(axis=0)
        for k in np.flatnonzero(doubts > attainable):  # f(b) - f(a) cancels, so the mean of f' is the better value
            joints, steep = self._joints
            within = (a[k] <= joints) & (joints <= b[k])
            if steep[within].any():
                continue
            with np.errstate(all="ignore"):
                mean = adapt(self.speed, np.array([a[k], b[k]]), joints[within]).mean()[0]
            if abs(mean - speeds[k]) <= doubts[k]:
                speeds[k], doubts[k] = mean, attainable[k]
        return speeds, doubts

    @cached_property
    def _joints(self) -> tuple[np.ndarray, np.ndarray]:
        """The ends of the arcs, and whether f' is infinite there."""
        table = np.array(self.arcs)
        return table[:, :2].ravel(), np.isinf(table[:, 2:4]).ravel()

    @cached_property
    def arcs(self) -> list[Arc]:
        grid, breakpoints = self._grid()
        gap = _BESIDE * np.abs(breakpoints)
        inner = breakpoints[(self.low + gap < breakpoints) & (breakpoints < self.high - gap)]
        ends = np.append(self.low, inner)
        ends = ends[np.append(True, np.diff(ends) > _BESIDE * np.abs(ends[1:]))]
        ends = np.append(ends, self.high)
        grid = distinct(grid, sections(ends[:-1], ends[1:])[:, ::4].ravel())
        speeds, noise = self._with_noise(self._df, grid)
        grid, speeds, noise = (each[np.isfinite(speeds)] for each in (grid, speeds, noise))
        firsts = np.searchsorted(grid, ends[:-1] + _BESIDE * np.abs(ends[:-1]), side="right")
        lasts = np.searchsorted(grid, ends[1:] - _BESIDE * np.abs(ends[1:]))
        starts, stops = self._limits(ends[:-1], 1, breakpoints), self._limits(ends[1:], -1, breakpoints)
        arcs = []
        for k, inside in enumerate(map(slice, firsts, lasts)):
            arcs += self._between_breakpoints(
                np.concatenate([[ends[k]], grid[inside], [ends[k + 1]]]),
                np.concatenate([[starts[0][k]], speeds[inside], [stops[0][k]]]),
                np.concatenate([[starts[1][k]], noise[inside], [stops[1][k]]]),
            )
        return arcs

    def _grid(self) -> tuple[np.ndarray, np.ndarray]:
        """States that miss no feature of f, and those at which it may have a kink."""
        low, high = sorted((self.sign * self.low, self.sign * self.high))
        margin = _BESIDE * max(abs(low), abs(high))
        if high - low <= margin:
            return np.empty(0), np.empty(0)
        (stretch,) = survey(self._f, 0.0, (low, high))
        if stretch.grid[0] > low + margin or stretch.grid[-1] < high - margin:
            raise ProblemError(
                f"From u = {low:g} to {high:g}, f oscillates too often or grows too large to be followed. "
                f"Give states from {stretch.grid[0]:g} to {stretch.grid[-1]:g}."
            )
        grid = distinct(stretch.grid, np.linspace(low, high, 2049), around(stretch.breakpoints[:200], 1))
        return np.sort(self.sign * grid[(low <= grid) & (grid <= high)]), np.sort(self.sign * stretch.breakpoints)

    def _limits(self, v: np.ndarray, side: int, breakpoints: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """f' at each v as seen from one side, and its round-off."""
        speeds, noise = self._with_noise(self._df, v)
        if not len(breakpoints):
            return speeds, noise
        gap = 2 * _BESIDE * np.abs(v)
        special = np.searchsorted(breakpoints, v + gap, side="right") > np.searchsorted(breakpoints, v - gap)
        limits, doubt, infinite = _approach(self._df, self.sign * v, int(self.sign) * side)
        # A rounded breakpoint may lie on the other branch. The nearest state that agrees with the limit is best.
        for shift in (_BESIDE / 2, 2.0**-50, 0.0):
            near, near_noise = self._with_noise(self._df, v + side * shift * np.abs(v))
            with np.errstate(invalid="ignore"):
                agrees = special & (np.abs(near - limits) <= doubt)
            speeds, noise = np.where(agrees, near, speeds), np.where(agrees, near_noise, noise)
        with np.errstate(invalid="ignore"):
            speeds = np.where(special & (np.abs(speeds - limits) > doubt), limits, speeds)
        infinite &= special
        return np.where(infinite, np.copysign(np.inf, limits), speeds), np.where(infinite, 0.0, noise)

    def _between_breakpoints(self, v: np.ndarray, speeds: np.ndarray, noise: np.ndarray) -> list[Arc]:
        """Cut a smooth stretch of f at its inflections, from samples of f' that include both ends."""
        low, high = v[0], v[-1]
        if speeds.max() - 4 * noise[speeds.argmax()] <= speeds.min() + 4 * noise[speeds.argmin()]:
            speed = float(speeds[len(v) // 2])
            return [Arc(low, high, speed, speed, STRAIGHT, 4 * noise.max(), 4 * noise.max())]
        before, after, peak = turns(speeds, noise)
        joints, slopes, doubts = v[[0, -1]], speeds[[0, -1]], noise[[0, -1]]
        if len(peak):
            inflections = summits(lambda points: peak[:, None] * self.speed(points), v[before], v[after], 6)
            inflections = distinct(inflections[(low < inflections) & (inflections < high)])
            at, at_noise = self._with_noise(self._df, inflections)
            joints, slopes, doubts = (
                np.insert(ends, 1, inner) for ends, inner in ((joints, inflections), (slopes, at), (doubts, at_noise))
            )
        return [
            Arc(
                low=joints[k],
                high=joints[k + 1],
                speed_low=slopes[k],
                speed_high=slopes[k + 1],
                shape=CONVEX if slopes[k + 1] > slopes[k] else CONCAVE,
                doubt_low=4 * doubts[k],
                doubt_high=4 * doubts[k + 1],
            )
            for k in range(len(joints) - 1)
        ]


def _bisect(is_below: Function, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The first double that is not below. Halving the count of doubles between the ends takes 64 rounds at most."""

    def ordered(bits: np.ndarray) -> np.ndarray:
        """From a double's bits to its rank among the doubles, and back."""
        return np.where(bits < 0, bits ^ _MAGNITUDE, bits)

    below, above = (ordered(np.array(end, dtype=float).view(np.int64)) for end in (low, high))
    while np.any(below + 1 < above):
        middle = (below >> 1) + (above >> 1) + (below & above & 1)
        rise = is_below(ordered(middle).view(float))
        below, above = np.where(rise, middle, below), np.where(rise | (middle == below), above, middle)
    found = ordered(above).view(float)
    return np.where(np.abs(found) < np.finfo(float).tiny, 0.0, found)
