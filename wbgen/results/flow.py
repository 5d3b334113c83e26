"""The speeds of a solution's particles and characteristics, cell by cell."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Literal, TypeAlias

import numpy as np

from ..data.curves import Curve
from ..data.fields import Profile, profile, require_positive_capacity
from ..data.table import Table
from ..errors import ProblemError
from ..formulas.derivatives import derivative
from ..formulas.quadrature import is_near
from ..formulas.roots import NONE, distinct
from ..formulas.trees import Formula, call, calls_in, names_in, parts_in_time
from .outputs import Outputs
from .terms import EVERY, Cells, Terms

if TYPE_CHECKING:
    from sympy import Expr

PathKind: TypeAlias = Literal["particles", "characteristics"]
Capacity: TypeAlias = "Profile | Expr | str | float | None"

_DIFFERENCE = 2.0**-20  # the step of a difference of f, over the range of u: its errors are then near 1e-10
_NEAR_EMPTY = 2.0 ** -np.arange(20, 101, 4)  # of the largest |u|: the states that may stand in for u = 0
# Diffusion spreads a tail at no finite speed. Below this share of the largest |u|, it sweeps particles along less.
_THIN = 0.01
_BETWEEN = (np.arange(32)[:, None] + 0.5) / 32  # where a diffusivity is taken between two states; it may jump
_STEPS_A_SWING = 16  # in time, while a part of f goes through its whole range


class Flow:
    def __init__(self, solution: Outputs, capacity: Capacity) -> None:
        self.solution, self.terms = solution, Terms(solution)
        self.problem = self.terms.problem
        self.x, self.low, self.high = solution.x, float(solution.edges[0]), float(solution.edges[-1])
        self.length, self.widths = self.high - self.low, np.diff(solution.edges)
        left, right = (end if isinstance(end, str) else "" for end in (self.problem.left, self.problem.right))
        self.periodic = left == "periodic"
        self.walls = self.low if left == "wall" else -np.inf, self.high if right == "wall" else np.inf
        f, diffusivity = self.terms.tree(self.problem.f, "f"), self.terms.tree(self.problem.diffusivity, "diffusivity")
        self.f, self._diffusivity = self.terms.bound(f), self.terms.bound(diffusivity)
        self.diffuses = self._diffusivity != 0.0
        # In a linear law u is a tracer, and the particles are those of what carries it. Else they are u's own.
        self.is_tracer = self.diffuses and "u" not in names_in(derivative(f, "u")) | names_in(diffusivity)
        self.capacity = self._capacity(capacity)
        self.least, self.most = float(solution.u.min()), float(solution.u.max())
        self.sign = -1.0 if -self.least > self.most else 1.0  # of the bulk of u
        self._size = max(self.most, -self.least) or 1.0
        self._empty = self._stand_in_for_zero()

    def _capacity(self, given: Capacity) -> np.ndarray:
        if given is not None:
            datum = profile(given, "capacity", self.solution._record.get("parameters", {}))
        else:
            datum = self.solution._record.get("capacity", self.problem.capacity)
            if not isinstance(datum, Formula | Table | np.ndarray):
                raise ProblemError(
                    "The run's capacity was a callable, of which a solution keeps only the name. "
                    "Pass it again as capacity=."
                )
        if isinstance(datum, Formula):
            datum = self.terms.averages(self.terms.node(datum, "capacity"), "capacity")
        elif not isinstance(datum, np.ndarray):
            datum = Curve.of(datum, "capacity", "x", (self.low, self.high), {}).averages(self.solution.edges)
        if len(datum) != len(self.x):
            raise ProblemError(f"capacity has {len(datum)} values for {len(self.x)} cells. Give one value a cell.")
        require_positive_capacity(float(datum.min()))
        return datum

    def _stand_in_for_zero(self) -> float:
        """f/u is 0/0 on an empty road. This is the state nearest to 0 at which round-off leaves it 8 digits."""
        states, times = self.sign * self._size * _NEAR_EMPTY, self.solution.t[:: 1 + len(self.solution.t) // 8]
        cells = slice(None, None, 1 + len(self.x) // 64)
        values, noise = self.terms.with_noise(self.f, cells, u=states[:, None, None], t=times[:, None])
        clear = ((noise <= 1e-8 * np.abs(values)) | (values[0] == 0)).all(axis=(1, 2))
        return float(states[max(np.logical_and.accumulate(clear).sum() - 1, 0)])

    def require_particles(self) -> None:
        """Refuse a law in which flux over u is not the speed of anything."""
        if self.diffuses and not self.is_tracer and min(self.most, -self.least) > _THIN * self._size:
            raise ProblemError(
                "u takes both signs and the law has a diffusivity, so a particle has no finite speed where u = 0. "
                'Use kind="characteristics".'
            )
        states = [
            self.terms.values(self.terms.node(end, "states"), t=self.solution.t[0]) for end in self.problem.states or ()
        ]
        is_reached = self.least <= 1e-9 * self._size and self.most >= -1e-9 * self._size
        is_a_state = bool(states) and states[0].min() <= 0 <= states[1].max()
        for t in self.solution.t[: None if self._in_time else 1]:
            values, noise = self.terms.with_noise(self.f, u=0.0, t=float(t))
            values = np.where(np.abs(values) > 16 * noise, values, 0.0)
            if values.any() and (is_reached or (is_a_state and np.ptp(values))):
                cell = np.argmax(np.abs(values))
                raise ProblemError(
                    f"f is {values[cell]:g} at u = 0 and x = {self.x[cell]:g}, so f/u is not the speed of a particle. "
                    "Take that part out of f: where it changes with x, it is a source."
                )

    @cached_property
    def _in_time(self) -> list[Curve]:
        """The largest parts of the law's flux that hold t alone. In a branch that is not taken, one may be NaN."""
        parts = dict.fromkeys([*parts_in_time(self.f), *parts_in_time(self._diffusivity)])
        finite = (call("select", call("lt", call("abs", part), np.inf), part, 0.0) for part in parts)
        return [self.terms.curve(part, "f", "t") for part in finite]

    @cached_property
    def changing(self) -> np.ndarray:
        """For each output but the last, whether the flux changes with t before the next."""
        t = self.solution.t
        found, inner = np.zeros(len(t) - 1, dtype=bool), t[:-1] + np.diff(t) * np.array([[0.01], [0.4], [0.99]])
        for curve in self._in_time:
            times = distinct(curve.samples[0], inner.ravel())
            times = times[~is_near(times, t)[0]]
            legs, values = np.searchsorted(t, times) - 1, curve(times)
            found[legs[1:][(np.diff(legs) == 0) & (np.diff(values) != 0)]] = True
        return found

    @cached_property
    def knots(self) -> np.ndarray:
        """Times between which f is smooth in t, and changes little."""
        found = [NONE]
        for curve in self._in_time:
            times, values = curve.samples
            swings = np.cumsum(np.abs(np.diff(values))) / (np.ptp(values) or 1.0)
            found += [curve.inner_breaks, times[1:][np.diff(np.floor(_STEPS_A_SWING * swings), prepend=0) > 0]]
        return distinct(*found)

    def _states(self, k: int, cells: Cells) -> np.ndarray:
        u = self.solution.u[k, cells]
        return np.where(np.abs(u) < abs(self._empty), self._empty, u)

    def flux(self, k: int, t: float, cells: Cells = EVERY) -> np.ndarray:
        """f at time t, of the states at output k."""
        return self.terms.values(self.f, cells, u=self._states(k, cells), t=t)

    def carried(self, k: int, t: float) -> np.ndarray:
        """The same in every cell, with what diffuses."""
        return self.speeds(k, "particles", t) * self.capacity * self._states(k, EVERY)

    def speeds(self, k: int, kind: PathKind, t: float, cells: Cells = EVERY) -> np.ndarray:
        """The flux over capacity times u, or f'/capacity, at time t and of the states at output k."""
        if kind == "characteristics":
            speeds = self._slopes(k, t, cells)
        else:
            speeds = self.flux(k, t, cells) / self._states(k, cells)
            if self.diffuses and not self.is_tracer:
                speeds += self._by_diffusion(k, t, np.arange(len(self.x))[cells])
        if not np.isfinite(speeds).all():
            cell = np.argmin(np.isfinite(speeds))
            raise ProblemError(
                f"The {kind} have no finite speed at x = {self.x[cells][cell]:g}, t = {t:g}, where "
                f"u = {self.solution.u[k, cells][cell]:g}. f must be real at every u of the solution."
            )
        return speeds / self.capacity[cells]

    def _by_diffusion(self, k: int, t: float, cells: np.ndarray) -> np.ndarray:
        """-diffusivity u_x/u: the mean of its values at a cell's two faces."""
        u, speeds = self.solution.u[k], np.zeros(len(cells))
        for side in (-1, 1):
            others = (cells + side) % len(u) if self.periodic else np.clip(cells + side, 0, len(u) - 1)
            rise = u[others] - u[cells]
            between = u[cells] + _BETWEEN * rise
            with np.errstate(divide="ignore"):  # the two half cells conduct in series
                resistance = sum(
                    self.widths[each] / 2 / self.terms.values(self._diffusivity, each, u=between, t=t).mean(axis=0)
                    for each in (cells, others)
                )
            at_the_face = self.sign * np.maximum(self.sign * (u[cells] + rise / 2), _THIN * self._size)
            speeds -= side * rise / resistance / at_the_face / 2
        return speeds

    def _slopes(self, k: int, t: float, cells: Cells) -> np.ndarray:
        """f' by a central difference. It is one-sided where f is not known, and does not reach across u = 0."""
        u = self._states(k, cells)
        step = _DIFFERENCE * max(self.most - self.least, 2.0**-10 * self._size)
        sides = []
        for other in (u - step, u + step):
            if self.least >= 0 or self.most <= 0:
                other = np.clip(other, *np.sort([u / 2, 2 * u], axis=0))
            values = self.terms.values(self.f, cells, u=other, t=t)
            known = np.isfinite(values)
            for table in calls_in(self.f, "table"):
                assert table.rows is not None
                here, there = (self.terms.values(table.parts[0], cells, u=each, t=t) for each in (u, other))
                known &= table.rows.is_beyond(here) | ~table.rows.is_beyond(there)
            if not known.all():
                other, values = np.where(known, other, u), np.where(known, values, self.flux(k, t, cells))
            sides.append((other, values))
        (below, at_below), (above, at_above) = sides
        with np.errstate(all="ignore"):
            return (at_above - at_below) / (above - below)

    def holds(self, x: np.ndarray) -> np.ndarray:
        """Whether positions lie in the domain, as all do on a ring."""
        slack = 1e-12 * self.length + 4e-16 * max(abs(self.low), abs(self.high))
        return self.periodic | ((self.low - slack <= x) & (x <= self.high + slack))

    def wrapped(self, x: np.ndarray) -> np.ndarray:
        """Positions on a ring, brought back into the domain."""
        if not self.periodic:
            return x
        return np.where((x < self.low) | (x > self.high), self.low + (x - self.low) % self.length, x)
