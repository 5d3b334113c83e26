"""Drives the compiled time loop: gives it a range for u and a step that is stable on it, and follows the solution.

The kernel stops before any step that would leave the range. The range is then chosen anew, so every step
that stands was stable for all the states it joined.
"""

from __future__ import annotations

import ctypes
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..discretization.method import Options
from ..errors import ProblemError, SolveError, UnstableStep
from .clock import Clock, Leg
from .speeds import Range, Speeds

_HEADROOM = 0.03  # in speed, for a solution that changes slowly
_FIRST_LOOK, _LAST_LOOK = 128, 2**15  # steps between looks at whether the speeds have fallen
_MOST_STEPS = 1e13
_MOST_REFUSALS = 200


class Stepper:
    def __init__(
        self,
        run: Any,
        advance: Callable[[int, int], int],
        clock: Clock,
        speeds: Speeds,
        options: Options,
        span: tuple[float, float],
        imposed: tuple[float, ...],
        locate: Callable[[bool], str],
    ) -> None:
        self.run, self._advance, self._address = run, advance, ctypes.addressof(run)
        self.clock, self.speeds, self.options, self.imposed, self.locate = (
            clock,
            speeds,
            options,
            imposed,
            locate,
        )
        self.t, self.end, self.steps = span[0], span[1], 0
        self.cfl = options.cfl or _default_cfl(options.order, run.cells)
        self.watch: Callable[[np.ndarray], None] | None = None  # told the plan's row after every step
        self._look, self._since, self._refusals = _FIRST_LOOK, 0, 0
        self._longest = math.inf
        # A monotone scheme with no source of any kind keeps u in the range of its data.
        bounded = options.order == 1 and not (speeds.coefficients.largest_step or run.terms or run.slopes)
        self._headroom = 0.0 if bounded else _HEADROOM
        self._choose_range(self.held)

    @property
    def held(self) -> Range:
        return Range(self.run.held_least, self.run.held_most).hull(*self.imposed)

    def _error(self, cause: str, remedy: str, refused: bool = True, kind: type[SolveError] = SolveError) -> Exception:
        if not self.steps and not refused:
            return ProblemError(f"The run cannot start: {cause}. {remedy}")
        return kind(f"The run broke down at t = {self.t:.6g}, near {self.locate(refused)}: {cause}. {remedy}")

    def _choose_range(self, wanted: Range, refused: bool = False) -> None:
        speeds, law, dt = self.speeds, self.speeds.law, self.options.dt
        for state in law.structure.infinite_speeds:
            if wanted.low <= state <= wanted.high:
                raise self._error(
                    f"f' is infinite at u = {state:g}, so no time step is stable",
                    "Keep the data away from it.",
                    refused,
                )
        for low, high in law.flats if speeds.coefficients.largest_step else ():
            if wanted.low < high and low < wanted.high:
                raise self._error(
                    f"f is constant from u = {low:g} to {high:g} while b is not, so no steady state passes "
                    "there",
                    "Write z' b as source= instead.", refused,
                )  # fmt: skip
        if dt is None:
            allowed, speed = speeds.widened(wanted, self._headroom)
            self._longest = speeds.longest_step(allowed, speeds.with_equilibria(allowed, speed), self.cfl)
        else:
            stable = speeds.stable_step(wanted)
            if dt > stable * (1 + 1e-9):
                raise self._error(
                    f"dt = {dt:g} is unstable, since u from {wanted.low:.6g} to {wanted.high:.6g} allows at "
                    f"most {stable:.6g}",
                    "Give a smaller dt, or leave it out.", refused, UnstableStep,
                )  # fmt: skip
            allowed, self._longest = speeds.widened(wanted, 0.0, 1 / (dt * speeds.weight))[0], dt
        if not self._longest * _MOST_STEPS > self.end - self.t:
            raise self._error(
                f"the time step is {self._longest:.3g} with u from {wanted.low:.3g} to {wanted.high:.3g}, "
                "so the run would never end",
                "The solution is blowing up: end the run earlier." if self.steps else "Check t_end, dt and the units.",
                refused,
            )  # fmt: skip
        run = self.run
        run.low, run.high = allowed
        run.slack = 1e-14 * 16.0 ** math.ceil(math.log(speeds.largest, 16)) if speeds.largest else 1e-300
        law.focus(speeds.record, *allowed)
        self._chosen_for, self._since = wanted, 0

    def _look_again(self) -> None:
        """Take longer steps if the speeds have fallen."""
        held, before, longest = self.held, self._chosen_for, self._longest
        shrunk = max(held.low - before.low, before.high - held.high) > 0.01 * (before.high - before.low)
        if shrunk or self._headroom > _HEADROOM or self._look < _FIRST_LOOK:
            self._headroom = min(self._headroom, _HEADROOM)
            self._choose_range(held)
        self._look = min(2 * self._look, _LAST_LOOK) if self._longest < 1.1 * longest else min(self._look, _FIRST_LOOK)
        self._since = 0

    def _recover(self, dt: float) -> None:
        """The kernel refused a step. Find a range, or a shorter step, that it will accept."""
        run, speeds, law, held = self.run, self.speeds, self.speeds.law, self.held
        self._refusals += 1
        if not math.isfinite(run.least + run.most):
            if self.options.dt is not None or self._refusals > 8:
                raise self._error(
                    "u is no longer a finite number",
                    "The solution blows up, a formula is not real there, or no steady state crosses a step "
                    "in z. "
                    "Check the formulas, give states=, or end the run earlier.",
                )
            self._longest, self._look, self._since = dt / 4, 4, 0
        elif run.least < law.low or run.most > law.high:
            self._left_the_states(dt)
        elif (
            self._refusals > _MOST_REFUSALS
            or (run.least < run.low <= speeds.first)
            or (run.most > run.high >= speeds.last)
        ):
            raise self._error(
                f"u leaves the range {speeds.first:.3g} to {speeds.last:.3g} on which f and b could be examined",
                "The solution is blowing up: end the run earlier. If it is not, give finite states=.",
            )
        elif self.options.dt is not None:
            self._choose_range(speeds.clipped(*held.hull(run.least, run.most)), True)
        else:
            self._make_room(held, dt)

    def _left_the_states(self, dt: float) -> None:
        run, speeds, law = self.run, self.speeds, self.speeds.law
        wanted = speeds.clipped(*self.held.hull(run.least, run.most))
        if wanted.low < run.low or wanted.high > run.high:
            self._make_room(self.held, dt) if self.options.dt is None else self._choose_range(wanted, True)
        elif self.options.order > 1 and run.wary < 2:
            run.wary += 1
        else:
            raise self._error(
                f"u is pushed out of the states ({law.low:g}, {law.high:g})",
                "A wall can only stop a flow whose f falls to 0 within the states. Use another end, or widen them.",
            )

    def _make_room(self, held: Range, dt: float) -> None:
        """A step's reach shrinks with its length. Find the share of this one that is stable on its own reach."""
        run, speeds = self.run, self.speeds
        below, above = max(held.low - run.least, 0.0), max(run.most - held.high, 0.0)
        share = 1.0
        while True:
            wanted = speeds.clipped(held.low - 1.5 * share * below, held.high + 1.5 * share * above)
            possible = speeds.longest_step(wanted, speeds.law.top_speed(*wanted), self.cfl)
            if possible >= 0.5 * share * dt or share < 1e-200:
                break
            share *= max(min(0.5, (possible / (share * dt)) ** 0.25), 1e-3)
        if self._since or not self._headroom:
            self._headroom = 4 * _HEADROOM if self._since < 16 and self._headroom else _HEADROOM
        self._choose_range(wanted, True)
        if share < 1:
            self._longest, self._look = min(self._longest, share * dt), 4

    def _next_leg(self, end: float) -> Leg:
        most = 1 if self.run.wary else self._look - self._since
        if self.options.dt is None:
            return self.clock.free_leg(self.t, end, self._longest, most)
        return self.clock.fixed_leg(self.t, end, self.options.dt)

    def run_to(self, end: float, report: Callable[[float], None]) -> None:
        run, clock = self.run, self.clock
        if self.options.dt is not None:
            clock.restart(self.t, self.options.dt)
        while self.t < end:
            leg = self._next_leg(end)
            if not leg.end > self.t:
                raise self._error(
                    "the time step is too short to advance t",
                    "The solution is blowing up: end the run earlier.",
                )
            rows, address, run.plan_stride = clock.plan(leg)
            done, run.refused = 0, 0
            while done < leg.steps and not run.refused:
                run.plan = address + 8 * done * clock.stages * run.plan_stride
                taken = self._advance(self._address, 1 if run.wary or self.watch else leg.steps - done)
                if run.interruption:
                    raise ctypes.cast(run.interruption, ctypes.py_object).value
                if taken < 0:
                    raise MemoryError("no memory for the kernel's tiles")
                if taken:
                    if self.watch:
                        self.watch(rows[done, 0] if run.plan_stride else rows)
                    done, self.steps, self._since = done + taken, self.steps + taken, self._since + taken
                    self.t, self._refusals, run.wary = leg.time(done), 0, 0
                    report(self.t)
            if run.refused:
                self._recover(leg.time(done + 1) - self.t)
            elif self._since >= self._look and self.options.dt is None:
                self._look_again()


def _default_cfl(order: int, cells: int) -> float:
    """Order 5 has order 4 in time. With dt ~ dx**(5/4) the whole scheme keeps order 5."""
    return 0.9 if order < 5 else max(0.3, min(0.9, 0.9 * (50 / cells) ** 0.25))
