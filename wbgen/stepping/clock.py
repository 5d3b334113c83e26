"""The times of the steps, and the plan that tells the kernel of them."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..abi import EndKind
from ..discretization.boundaries import End
from ..discretization.signals import STAGE_TIMES, Cuts
from ..discretization.source import Source
from ..law.compiled import Law

_ON_TIME = 1e-9  # of a step: an output this near to the end of a step is at its end
_MOST_PLANNED = 4096  # steps at a time, where data vary


class Leg(NamedTuple):
    """Some steps towards an output. They are equal, unless `times` gives their ends."""

    steps: int
    dt: float
    origin: float
    first: int  # the leg starts at origin + first dt
    end: float
    times: np.ndarray | None = None

    def time(self, taken: int) -> float:
        if taken == self.steps:
            return self.end
        return self.origin + (self.first + taken) * self.dt if self.times is None else float(self.times[taken])


class Clock:
    def __init__(self, ends: list[End], source: Source, law: Law, order: int, cells: int) -> None:
        self.source, self.order, self.states = source, order, (law.low, law.high)
        self.signals = [end.signal for end in ends] + source.signals
        self.stages = 10 if order == 5 else 1
        self._row = np.array(
            [0.0, 0.0, *(signal.curve.constant or 0.0 for signal in self.signals)] + [0.0] * 3 * bool(source.sampled)
        )
        self._row_address = self._row.ctypes.data
        varying = [(signal.curve, 0.1) for signal in self.signals if signal.curve.constant is None]
        varying += [(curve, min(0.1, 20 / cells)) for curve in source.watched]
        self.varies = bool(varying or source.sampled)
        self.most = 1 if source.sampled else _MOST_PLANNED if self.varies else 2**40
        self._cuts = Cuts(varying) if varying else None
        self._values = [k for k, end in enumerate(ends) if end.kind == EndKind.VALUE]
        self._origin = 0.0

    def free_leg(self, now: float, end: float, longest: float, most: int) -> Leg:
        """Equal steps, none above `longest`, that would hit `end`; at most `most` of them."""
        needed = max(math.ceil((end - now) / longest - _ON_TIME), 1)
        dt, count = (end - now) / needed, min(needed, most, self.most)
        leg = Leg(count, dt, now, 0, end if count == needed else now + count * dt)
        if self._cuts is None:
            return leg
        even = np.append(now + dt * np.arange(count), leg.end)
        times = self._cuts.refine(even)[: max(most, 1) + 1 if self.most > 1 else 2]
        return Leg(len(times) - 1, dt, now, 0, float(times[-1]), times)

    def restart(self, now: float, dt: float) -> None:
        """Fixed steps end on multiples of dt wherever they can, so a continued run takes the same steps."""
        self._origin = 0.0 if abs(now / dt - round(now / dt)) <= _ON_TIME * max(1.0, 1e-6 * now / dt) else now

    def fixed_leg(self, now: float, end: float, dt: float) -> Leg:
        first, last = round((now - self._origin) / dt), (end - self._origin) / dt
        slack = _ON_TIME * max(1.0, 1e-6 * last)
        whole = math.floor(last + slack) - first
        if whole < 1:
            return Leg(1, end - now, now, 0, end)
        count = min(whole, self.most)
        arrives = count == whole and last - (first + whole) <= slack
        return Leg(count, dt, self._origin, first, end if arrives else self._origin + (first + count) * dt)

    def plan(self, leg: Leg) -> tuple[np.ndarray, int, int]:
        """The plan's rows, their address, and the stride between them."""
        if not self.varies:
            self._row[0] = leg.dt
            return self._row, self._row_address, 0
        times = leg.origin + (leg.first + np.arange(leg.steps + 1)) * leg.dt if leg.times is None else leg.times
        rows = np.empty((leg.steps, self.stages, len(self._row)))
        rows[:] = self._row
        rows[:, :, 0] = leg.dt if leg.times is None else np.diff(times)[:, None]
        rows[:, :, 1] = times[:-1, None] + rows[:, :, 0] * (STAGE_TIMES if self.order == 5 else 0.5)
        for k, signal in enumerate(self.signals):
            if signal.curve.constant is None:
                values = signal.over(times, self.order)
                rows[:, :, 2 + k] = np.clip(values, *self.states) if k in self._values else values
        if self.source.sampled:
            rows[0, :, -3:] = self.source.sample(float(times[0]), float(rows[0, 0, 0]))
        return rows, rows.ctypes.data, rows.shape[2]
