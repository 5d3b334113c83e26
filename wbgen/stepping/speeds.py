"""How long a step may be while u stays in a range, and how much room to give u."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..abi import Query
from ..discretization.coefficients import CellCoefficients
from ..discretization.source import Source
from ..law.compiled import Law

_MARGINS = np.array([0.0, *np.exp2(np.arange(-18.0, 0.0))])  # as shares of the size of u
_BOTH_SIDES = np.array([-_MARGINS, _MARGINS])
_EIGHTHS = np.linspace(0.0, 1.0, 9)
_SOURCE_STEP = 0.2  # dt |d source/du| at most


class Range(NamedTuple):
    low: float
    high: float

    def hull(self, *states: float) -> Range:
        return Range(min((self.low, *states)), max((self.high, *states)))

    @property
    def size(self) -> float:
        return max(abs(self.low), abs(self.high))


class Speeds:
    """Rates are in Courant numbers per unit of time."""

    def __init__(
        self, law: Law, record: Any, coefficients: CellCoefficients, source: Source, weight: float, duration: float
    ) -> None:
        self.record = record  # the law as this run's kernel sees it
        self.law, self.coefficients, self.source, self.weight, self.duration = (
            law,
            coefficients,
            source,
            weight,
            duration,
        )
        self.first, self.last = law.structure.first, law.structure.last
        self.slope = 0.0  # of z over the capacity, but for a few jumps; 0 where b is constant
        self.largest = 0.0  # of u so far
        self.envelope: Callable[[], Range | None] = lambda: None

    def clipped(self, low: float, high: float) -> Range:
        return Range(min(max(low, self.first), self.last), max(min(high, self.last), self.first))

    def widened(self, held: Range, headroom: float, limit: float | None = None) -> tuple[Range, float]:
        """The widest range around `held` whose speeds exceed its own by `headroom` at most, and its top speed.

        A `limit` on the speed takes the place of the headroom.
        """
        law, size = self.law, held.size
        self.largest = max(self.largest, size)
        ends = np.array([[held.low - 1e-12 * size], [held.high + 1e-12 * size]])
        states = np.minimum(np.maximum(ends + size * _BOTH_SIDES, self.first), self.last)
        speeds = np.fmax(np.abs(law.ask(Query.DF, states)), 0.0)
        speed = law.top_speed(states[0, 0], states[1, 0], max(speeds[0, 0], speeds[1, 0]))
        for place, height in law.structure.peaks:
            if height > speed:
                passed = states[0] <= place if place < held.low else states[1] >= place
                speeds[int(place >= held.low), passed] += height
        speeds = np.maximum.accumulate(speeds, axis=1)
        limit = max(speed * (1 + headroom) if limit is None else limit, speed)
        below, above = (np.count_nonzero(row <= limit) - 1 for row in speeds)
        return Range(float(states[0, below]), float(states[1, above])), float(
            max(speed, speeds[0, below], speeds[1, above])
        )

    def with_equilibria(self, allowed: Range, speed: float) -> float:
        """The top speed, counting the states T that the faces form. The entropy inequality needs those too."""
        law, step = self.law, self.coefficients.largest_step
        if not step or law.dead_ends:
            return speed
        if self.coefficients.options.scheme == "nolte-kroener" and (envelope := self.envelope()) is not None:
            return max(speed, law.top_speed(*self.clipped(*envelope)))  # it leaves a state at rest, and this fast
        moved = law.move(np.array([*allowed, *allowed]), np.array([step, step, -step, -step]))[0]
        reach = self.clipped(*allowed.hull(*moved.tolist()))
        wider = law.top_speed(*reach)
        if wider > 1.02 * speed and (envelope := self.envelope()) is not None:
            envelope = envelope.hull(*allowed)
            wider = law.top_speed(max(reach.low, envelope.low), min(reach.high, envelope.high))
        return max(wider, speed)

    def _around(self, held: Range) -> Range:
        """Never so narrow that a secant over a jump or a root becomes infinite."""
        margin = max(0.005 * self.largest - 0.5 * (held.high - held.low), 0.0)
        return self.clipped(held.low - margin, held.high + margin)

    def _slope_of_b(self, held: Range) -> float:
        low, high = self._around(held)
        values = self.law.ask(Query.B, low + (high - low) * _EIGHTHS)
        return float(np.abs(values[1:] - values[:-1]).max()) * 8 / (high - low) if low < high else 0.0

    def stiffness(self, held: Range) -> float:
        """The largest rate at which the source, or the standard scheme's z' b, changes u in proportion."""
        total = self.source.stiffness(*self._around(held)) if self.source.factors else 0.0
        return total + self.coefficients.stiffness * self._slope_of_b(held) if self.coefficients.stiffness else total

    def longest_step(self, allowed: Range, speed: float, cfl: float) -> float:
        """Monotone with the source; and where sources rather than waves set the pace, shorter on a finer grid."""
        stiffness = self.stiffness(allowed)
        rate = speed * self.weight + stiffness
        longest = 1 / rate if rate else math.inf
        if stiffness:
            longest = min(longest, _SOURCE_STEP / stiffness)
        if pace := stiffness + (self.slope and self.slope * self._slope_of_b(allowed)):
            # A short Courant step smears the waves, so it is kept unless the sources far outpace them.
            accurate = max(self.duration, 1 / pace) / max(self.coefficients.grid.count, 100)
            bearable = max(accurate, 10 / (pace * max(self.coefficients.grid.count, 100)))
            longest = min(longest, max(accurate, bearable * bearable / longest))
        return cfl * longest

    def stable_step(self, held: Range) -> float:
        """The longest fixed step that these states bear."""
        rate = max(self.law.top_speed(*held) * self.weight, 0.5 * self.stiffness(held))
        return 1 / rate if rate else math.inf
