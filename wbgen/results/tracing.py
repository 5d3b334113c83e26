"""Following particles or characteristics from one output to the next."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..errors import _warn
from ..formulas.roots import distinct
from .counting import Count
from .flow import Flow, PathKind
from .stops import Stops
from .terms import EVERY

# A step crosses at most one cell, unless that would take more than these. Many outputs share the first.
_STEPS_IN_ALL, _POSITIONS_A_LEG, _STEPS_ALWAYS_ALLOWED = 40_000, 4_000_000, 32
# Paths are in doubt once they may be off by this share of their length, and by more than the grid resolves.
_TOLERANCE, _CELLS_OF_TOLERANCE = 0.02, 2
_CELLS_OF_ERROR = 0.05  # where f holds t, the steps of a leg are halved until that moves no path by more
_MOST_SAMPLES = 64  # times at which a leg's speeds are taken in all cells, for their bounds


class Leg(NamedTuple):
    """The paths that are under way between outputs k and k + 1: a column for each, and a row for each step."""

    k: int
    paths: np.ndarray  # their places in the list of starts
    t: np.ndarray
    x: np.ndarray  # on a ring it runs on past the ends
    inside: np.ndarray  # whether the path has kept to the domain so far


class Tracer:
    def __init__(self, flow: Flow, kind: PathKind, x: np.ndarray, t: np.ndarray) -> None:
        self.flow, self.kind, self._times = flow, kind, flow.solution.t
        if kind == "particles":
            flow.require_particles()
        self._count = Count.of(flow) if kind == "particles" else None
        self._stops = Stops(flow)
        self._nodes, self._cells = _nodes(flow, self._stops)
        # Those at the end of the last leg, with their output and the number of knots before it: the next starts so.
        self._last_speeds: dict[PathKind, tuple[tuple[int, int], np.ndarray]] = {}
        self._x, self._starts = x.astype(float), t
        self.under_way = np.ones(len(x), dtype=bool)  # the caller may end a path here
        self.lengths = np.zeros(len(x))
        self._worst_leg, self._squared_drift = np.zeros(len(x)), np.zeros(len(x))

    def legs(self) -> Iterator[Leg]:
        flow = self.flow
        for k in range(len(self._times) - 1):
            paths = np.flatnonzero(self.under_way & (self._starts < self._times[k + 1]))
            if not len(paths):
                continue
            speeds = self._sampled(k, self.kind)
            times, x, doubt = self._integrate(k, speeds, self._x[paths], self._starts[paths])
            t, drift = np.maximum(times[:, None], self._starts[paths]), doubt.copy()
            whole = t[0] == self._times[k]  # the count of a path is known only at an output
            if self._count is not None and whole.any():
                least, most = self._count.bounds(k, times, x[:, whole])
                slowest, fastest = self._reach(k, speeds, x[0, whole])
                end = np.clip(np.fmin(np.fmax(x[-1, whole], least), most), slowest, fastest).clip(*flow.walls)
                shifts = _progress(times, x[:, whole]) * (end - x[-1, whole])
                x[:, whole] += shifts
                doubt[whole] = np.maximum(doubt[whole], (np.abs(shifts) * flow.holds(x[:, whole])).max(axis=0))
                with np.errstate(invalid="ignore"):
                    drift[whole] = np.fmin(drift[whole], most - least)
            inside = np.logical_and.accumulate(flow.holds(x), axis=0)
            self._x[paths], self.under_way[paths] = x[-1], inside[-1]
            self.lengths[paths] += (np.abs(np.diff(x, axis=0)) * inside[1:]).sum(axis=0)
            self._worst_leg[paths] = np.maximum(self._worst_leg[paths], doubt)
            self._squared_drift[paths] = self._squared_drift[paths] * self._squeeze(speeds, t, x) ** 2 + drift**2
            yield Leg(k, paths, t, x, inside)

    def _sampled(self, k: int, kind: PathKind) -> np.ndarray:
        """Rows of speeds in the cells, that span those between outputs k and k + 1."""
        flow, (first, last) = self.flow, self._times[k : k + 2].tolist()
        if not flow.changing[k]:
            middle = (first + last) / 2
            piece = int(np.searchsorted(flow.knots, middle))
            known, earlier = self._last_speeds.get(kind, (None, None))
            later = flow.speeds(k + 1, kind, middle)
            self._last_speeds[kind] = (k + 1, piece), later
            return np.array([earlier if known == (k, piece) else flow.speeds(k, kind, middle), later])
        times = distinct(np.linspace(first, last, 4), _within(flow.knots, first, last, _MOST_SAMPLES))
        return np.array([flow.speeds(each, kind, t) for t in (times[1:] + times[:-1]) / 2 for each in (k, k + 1)])

    def _integrate(
        self, k: int, speeds: np.ndarray, x: np.ndarray, begin: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The times of the steps, the positions, and how far off each path may be."""
        flow, (first, last) = self.flow, self._times[k : k + 2]
        allowed = max(min(_STEPS_IN_ALL // len(self._times), _POSITIONS_A_LEG // len(x)), _STEPS_ALWAYS_ALLOWED)
        steps = int(np.clip(np.ceil((np.abs(speeds) / flow.widths).max() * (last - first)), 2, allowed))
        knots = [_within(each, first, last, 4 * allowed) for each in (flow.knots, self._stops.switches)]
        times = distinct(np.linspace(first, last, steps + 1), *knots)
        places, doubt = self._march(k, speeds, x, begin, times)
        error = np.zeros(len(x))
        while flow.changing[k]:  # a part of f in both x and t may change faster than any knot shows
            steps, coarse = 2 * steps + 1, places[-1]
            times = distinct(np.linspace(first, last, steps + 1), *knots)
            places, doubt = self._march(k, speeds, x, begin, times)
            error = np.abs(places[-1] - coarse)
            if steps > allowed or error.max() <= _CELLS_OF_ERROR * flow.widths.mean():
                break
        farthest = np.abs(speeds).max() * (last - first)
        return times, places, doubt + error + farthest / 2 * self._stops.unseen(first, last, x, farthest)

    def _march(
        self, k: int, speeds: np.ndarray, x: np.ndarray, begin: np.ndarray, times: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The midpoint rule, with speeds that are linear in x and go over linearly from one output's to the next's.

        Returns the positions, and how far off each path would be had its speed gone over all at once.
        """
        flow, (first, last) = self.flow, times[[0, -1]]
        steady = speeds[0, self._cells], speeds[1, self._cells] - speeds[0, self._cells]

        def speed_and_change(x: np.ndarray, time: float) -> tuple[np.ndarray, np.ndarray]:
            x, nodes, (earlier, change) = flow.wrapped(x), self._nodes, steady
            if flow.changing[k]:
                after = np.searchsorted(nodes, x)
                near = distinct(np.maximum(after - 1, 0), np.minimum(after, len(nodes) - 1))
                earlier, later = (flow.speeds(each, self.kind, time, self._cells[near]) for each in (k, k + 1))
                nodes, change = nodes[near], later - earlier
            return np.interp(x, nodes, earlier), np.interp(x, nodes, change)

        t, middles = np.maximum(times[:, None], begin), (times[1:] + times[:-1]) / 2
        dt, shares = np.diff(t, axis=0), ((t[1:] + t[:-1]) / 2 - first) / (last - first)
        shut = self._stops.shut(middles) & (self.kind == "particles")
        places, changes = np.empty_like(t), np.empty_like(dt)
        places[0] = x
        for step, (time, is_any_shut) in enumerate(zip(middles.tolist(), shut.any(axis=1), strict=True)):
            onward = here = places[step]
            for part in (0.5, 1.0):
                speed, changes[step] = speed_and_change(onward, time)
                onward = here + part * dt[step] * (speed + shares[step] * changes[step])
                if is_any_shut:
                    onward = self._stops.held(here, onward, shut[step])
            places[step + 1] = onward.clip(*flow.walls)
        return places, (np.abs(changes) * flow.holds(places[:-1]) * dt).sum(axis=0) / 2

    def _squeeze(self, speeds: np.ndarray, t: np.ndarray, x: np.ndarray) -> np.ndarray:
        """The factor by which neighbouring paths draw together in a leg, as in a shock. An earlier error shrinks so."""
        flow = self.flow
        slopes = np.diff(speeds.mean(axis=0), prepend=speeds[:, 0].mean(), append=speeds[:, -1].mean())
        along = np.interp(flow.wrapped(x), flow.solution.edges, slopes / np.append(flow.widths, flow.widths[-1]))
        return np.exp(np.minimum(along.mean(axis=0) * (t[-1] - t[0]), 0.0))

    def _reach(self, k: int, speeds: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where particles get to at the least and at the greatest speed that can have reached them.

        The count also moves with the scheme's own diffusion. These bounds keep that from moving a car that stands in
        a queue, or any particle of a linear law.
        """
        flow, dt = self.flow, self._times[k + 1] - self._times[k]
        distance = dt * (np.abs(speeds).max() + np.abs(self._sampled(k, "characteristics")).max())
        centres, slowest, fastest = flow.x, speeds.min(axis=0), speeds.max(axis=0)
        # A gate may have held the flow up between the outputs, and diffusion may balance f to within the grid's error.
        may_stand = EVERY if flow.diffuses else np.minimum(self._stops.faces, len(centres) - 1)
        slowest[may_stand], fastest[may_stand] = np.minimum(slowest[may_stand], 0), np.maximum(fastest[may_stand], 0)
        if flow.periodic:
            centres = np.concatenate([centres - flow.length, centres, centres + flow.length])
            slowest, fastest = np.tile(slowest, 3), np.tile(fastest, 3)
        first = np.maximum(np.searchsorted(centres, flow.wrapped(x) - distance) - 2, 0)
        last = np.minimum(np.searchsorted(centres, flow.wrapped(x) + distance) + 2, len(centres))
        windows = np.column_stack([first, last]).ravel()  # reduceat also reduces between windows; those are dropped
        return (
            x + dt * np.minimum.reduceat(np.append(slowest, 0.0), windows)[::2],
            x + dt * np.maximum.reduceat(np.append(fastest, 0.0), windows)[::2],
        )

    def warn_if_in_doubt(self, length: float) -> None:
        """The errors of successive legs have either sign, so they add as squares. `length` is that of the paths."""
        doubt = float(np.maximum(self._worst_leg, np.sqrt(self._squared_drift)).max(initial=0.0))
        tolerance = max(_TOLERANCE * min(length, self.flow.length), _CELLS_OF_TOLERANCE * self.flow.widths.mean())
        if doubt > tolerance:
            enough = max(100, 2 * len(self._times) * doubt / tolerance)
            _warn(
                f"The outputs are too far apart to follow the {self.kind}: between them a path may be off by "
                f"{doubt:.2g} in x. Solve with more outputs, such as times={int(float(f'{enough:.1g}'))}."
            )


def _progress(times: np.ndarray, x: np.ndarray) -> np.ndarray:
    """From 0 to 1 along each path, by the way that it has gone; for one that stands still, by the time."""
    gone = np.cumsum(np.abs(np.diff(x, axis=0, prepend=x[:1])), axis=0)
    gone = np.where(gone[-1] > 0, gone, (times - times[0])[:, None])
    return gone / gone[-1]


def _within(knots: np.ndarray, first: float, last: float, most: int) -> np.ndarray:
    inner = knots[np.searchsorted(knots, first, side="right") : np.searchsorted(knots, last)]
    return inner[:: 1 + len(inner) // most]


def _nodes(flow: Flow, stops: Stops) -> tuple[np.ndarray, np.ndarray]:
    """The places between which speeds are linear, and the cell whose speed each has. Speeds may jump at a gate."""
    count, faces = len(flow.x), stops.faces
    places = np.concatenate([flow.x, stops.places - stops.gap / 2, stops.places + stops.gap / 2])
    cells = np.concatenate([np.arange(count), faces - 1, faces])
    if flow.periodic:
        places, cells = np.concatenate([places - flow.length, places, places + flow.length]), np.tile(cells % count, 3)
    order = np.argsort(places, kind="stable")
    if flow.periodic:  # one node beyond each end will do
        begin, end = np.searchsorted(places[order], [flow.low, flow.high])
        order = order[begin - 1 : end + 1]
    return places[order], cells[order].clip(0, count - 1)
