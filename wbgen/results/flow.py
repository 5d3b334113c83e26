"""The speeds of a solution's particles and characteristics, cell by cell."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal, TypeAlias

import numpy as np

from ..data.curves import Curve
from ..data.fields import Profile, profile, require_positive_capacity
from ..data.table import Table
from ..errors import ProblemError
from ..formulas.trees import Formula, evaluate, with_noise
from .outputs import Outputs
from .recorded import recorded_problem

if TYPE_CHECKING:
    from sympy import Expr

PathKind: TypeAlias = Literal["particles", "characteristics"]
Capacity: TypeAlias = "Profile | Expr | str | float | None"

_DIFFERENCE = 2.0**-20  # the step of a difference of f, over the range of u: its errors are then near 1e-10
_NEAR_EMPTY = 2.0 ** -np.arange(20, 101, 4)  # of the largest |u|: the states that may stand in for u = 0


class Flow:
    def __init__(self, solution: Outputs, capacity: Capacity) -> None:
        self.solution, self.problem = solution, recorded_problem(solution)
        self.f = self.problem.f.bind(self.problem.parameters)
        self.x, self.low, self.high = solution.x, float(solution.edges[0]), float(solution.edges[-1])
        self.length = self.high - self.low
        left, right = (end if isinstance(end, str) else "" for end in (self.problem.left, self.problem.right))
        self.periodic = left == "periodic"
        self.walls = self.low if left == "wall" else -np.inf, self.high if right == "wall" else np.inf
        self.capacity = self._capacity(capacity)
        self.least, self.most = float(solution.u.min()), float(solution.u.max())
        self.sign = -1.0 if -self.least > self.most else 1.0  # of the bulk of u
        self._size = max(self.most, -self.least) or 1.0
        self._empty = self._stand_in_for_zero()

    def _capacity(self, given: Capacity) -> np.ndarray:
        parameters, edges = self.problem.parameters, self.solution.edges
        if given is not None:
            datum = profile(given, "capacity", parameters)
        else:
            datum = self.solution._record.get("capacity", self.problem.capacity)
            if not isinstance(datum, Formula | Table | np.ndarray):
                raise ProblemError(
                    "The run's capacity was a callable, of which a solution keeps only the name. "
                    "Pass it again as capacity=."
                )
        if not isinstance(datum, np.ndarray):
            datum = Curve.of(datum, "capacity", "x", (self.low, self.high), parameters).averages(edges)
        if len(datum) != len(self.x):
            raise ProblemError(f"capacity has {len(datum)} values for {len(self.x)} cells. Give one value a cell.")
        require_positive_capacity(float(datum.min()))
        return datum

    def _stand_in_for_zero(self) -> float:
        """f/u is 0/0 on an empty road. This is the state nearest to 0 at which round-off leaves it 8 digits."""
        states = self.sign * self._size * _NEAR_EMPTY
        places = self.x[:: 1 + len(self.x) // 64, None]
        values, noise = with_noise(self.f, u=states, x=places, t=float(self.solution.t[0]))
        clear = (noise <= 1e-8 * np.abs(values)).all(axis=0)
        return float(states[max(np.logical_and.accumulate(clear).sum() - 1, 0)])

    def _flux_of(self, u: np.ndarray, k: int) -> np.ndarray:
        return evaluate(self.f, u=u, x=self.x, t=float(self.solution.t[k]))

    def _states(self, k: int) -> np.ndarray:
        u = self.solution.u[k]
        return np.where(np.abs(u) < abs(self._empty), self._empty, u)

    def flux(self, k: int) -> np.ndarray:
        """f in each cell at output k."""
        return self._flux_of(self._states(k), k)

    def speeds(self, k: int, kind: PathKind) -> np.ndarray:
        """f/(capacity u) or f'/capacity in each cell at output k."""
        speeds = (self.flux(k) / self._states(k) if kind == "particles" else self._slopes(k)) / self.capacity
        if not np.isfinite(speeds).all():
            cell = np.argmin(np.isfinite(speeds))
            raise ProblemError(
                f"The {kind} have no finite speed at x = {self.x[cell]:g}, t = {self.solution.t[k]:g}, where "
                f"u = {self.solution.u[k, cell]:g}. f must be real at every u of the solution."
            )
        return speeds

    def _slopes(self, k: int) -> np.ndarray:
        """f' by a central difference. It is one-sided where f is not real, and does not reach across u = 0."""
        u = self._states(k)
        step = _DIFFERENCE * max(self.most - self.least, 2.0**-10 * self._size)
        sides = []
        for other in (u - step, u + step):
            if self.least >= 0 or self.most <= 0:
                other = np.clip(other, *np.sort([u / 2, 2 * u], axis=0))
            values = self._flux_of(other, k)
            real = np.isfinite(values)
            sides.append((np.where(real, other, u), np.where(real, values, self._flux_of(u, k))))
        (below, at_below), (above, at_above) = sides
        with np.errstate(all="ignore"):
            return (at_above - at_below) / (above - below)

    def wrapped(self, x: np.ndarray) -> np.ndarray:
        """Positions on a ring, brought back into the domain."""
        if not self.periodic:
            return x
        return np.where((x < self.low) | (x > self.high), self.low + (x - self.low) % self.length, x)
