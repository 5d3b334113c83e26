"""Following particles or characteristics from one output to the next."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..errors import _warn
from .counting import Count
from .flow import Flow, PathKind

# A step crosses at most one cell, unless that would take more than these. Many outputs share the first.
_STEPS_IN_ALL, _POSITIONS_A_LEG, _STEPS_ALWAYS_ALLOWED = 40_000, 4_000_000, 32
# Paths are in doubt once they may be off by this share of their length, and by more than the grid resolves.
_TOLERANCE, _CELLS_OF_TOLERANCE = 0.02, 2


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
        self._count = Count.of(flow) if kind == "particles" else None
        self._x, self._starts = x.astype(float), t
        self.under_way = np.ones(len(x), dtype=bool)  # the caller may end a path here
        self.lengths = np.zeros(len(x))
        self._worst_leg, self._squared_drift = np.zeros(len(x)), np.zeros(len(x))
        self._widths = np.diff(flow.solution.edges)

    def legs(self) -> Iterator[Leg]:
        flow = self.flow
        slack = 1e-12 * flow.length + 4e-16 * max(abs(flow.low), abs(flow.high))
        for k in range(len(self._times) - 1):
            paths = np.flatnonzero(self.under_way & (self._starts < self._times[k + 1]))
            if not len(paths):
                continue
            speeds = np.array([flow.speeds(k, self.kind), flow.speeds(k + 1, self.kind)])
            t, x, doubt = self._integrate(k, speeds, self._x[paths], np.maximum(self._starts[paths], self._times[k]))
            drift = doubt.copy()
            whole = t[0] == self._times[k]  # the count of a path is known only at an output
            if self._count is not None and whole.any():
                least, most = self._count.bounds(k, x[:, whole])
                slowest, fastest = self._reach(k, speeds, x[0, whole])
                end = np.clip(np.fmin(np.fmax(x[-1, whole], least), most), slowest, fastest).clip(*flow.walls)
                shift = end - x[-1, whole]
                x[:, whole] += np.linspace(0, 1, len(x))[:, None] * shift
                doubt[whole] = np.maximum(doubt[whole], np.abs(shift))
                with np.errstate(invalid="ignore"):
                    drift[whole] = np.fmin(drift[whole], most - least)
            within = (flow.low - slack <= x) & (x <= flow.high + slack)
            inside = np.logical_and.accumulate(within | flow.periodic, axis=0)
            self._x[paths], self.under_way[paths] = x[-1], inside[-1]
            self.lengths[paths] += (np.abs(np.diff(x, axis=0)) * inside[1:]).sum(axis=0)
            self._worst_leg[paths] = np.maximum(self._worst_leg[paths], doubt)
            self._squared_drift[paths] = self._squared_drift[paths] * self._squeeze(speeds, t, x) ** 2 + drift**2
            yield Leg(k, paths, t, x, inside)

    def _integrate(
        self, k: int, speeds: np.ndarray, x: np.ndarray, begin: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The midpoint rule, with speeds that are linear in x and in t between the outputs.

        Returns the times, the positions, and how far off each path would be had its speed changed all at once.
        """
        flow, (first, last) = self.flow, self._times[k : k + 2]
        allowed = max(min(_STEPS_IN_ALL // len(self._times), _POSITIONS_A_LEG // len(x)), _STEPS_ALWAYS_ALLOWED)
        steps = int(np.clip(np.ceil((np.abs(speeds) / self._widths).max() * (last - first)), 2, allowed))
        centres = flow.x
        if flow.periodic:
            centres = np.concatenate([centres[-1:] - flow.length, centres, centres[:1] + flow.length])
            speeds = np.concatenate([speeds[:, -1:], speeds, speeds[:, :1]], axis=1)
        earlier, change = speeds[0], speeds[1] - speeds[0]

        def speed(x: np.ndarray, t: np.ndarray) -> np.ndarray:
            x = flow.wrapped(x)
            return np.interp(x, centres, earlier) + (t - first) / (last - first) * np.interp(x, centres, change)

        t, dt = np.linspace(begin, last, steps + 1), (last - begin) / steps
        places = np.empty_like(t)
        places[0] = x
        for step in range(steps):
            middle = places[step] + dt / 2 * speed(places[step], t[step])
            places[step + 1] = (places[step] + dt * speed(middle, t[step] + dt / 2)).clip(*flow.walls)
        here = flow.wrapped(places[:-1])
        changes = np.abs(np.interp(here, centres, change)) * ((flow.low <= here) & (here <= flow.high))
        return t, places, changes.sum(axis=0) * dt / 2

    def _squeeze(self, speeds: np.ndarray, t: np.ndarray, x: np.ndarray) -> np.ndarray:
        """The factor by which neighbouring paths draw together in a leg, as in a shock. An earlier error shrinks so."""
        flow = self.flow
        slopes = np.diff(speeds.mean(axis=0), prepend=speeds[:, 0].mean(), append=speeds[:, -1].mean())
        along = np.interp(flow.wrapped(x), flow.solution.edges, slopes / np.append(self._widths, self._widths[-1]))
        return np.exp(np.minimum(along.mean(axis=0) * (t[-1] - t[0]), 0.0))

    def _reach(self, k: int, speeds: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where particles get to at the least and at the greatest speed that can have reached them.

        The count also moves with the scheme's own diffusion. These bounds keep that from moving a car that stands in
        a queue, or any particle of a linear law.
        """
        flow, dt = self.flow, self._times[k + 1] - self._times[k]
        waves = [flow.speeds(each, "characteristics") for each in (k, k + 1)]
        distance = dt * (np.abs(speeds).max() + np.abs(waves).max())
        centres, slowest, fastest = flow.x, speeds.min(axis=0), speeds.max(axis=0)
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
        tolerance = max(_TOLERANCE * min(length, self.flow.length), _CELLS_OF_TOLERANCE * self._widths.mean())
        if doubt > tolerance:
            enough = max(100, 2 * len(self._times) * doubt / tolerance)
            _warn(
                f"The outputs are too far apart to follow the {self.kind}: between them a path may be off by "
                f"{doubt:.2g} in x. Solve with more outputs, such as times={int(float(f'{enough:.1g}'))}."
            )
