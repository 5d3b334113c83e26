"""The exact solution of a Riemann problem, as users see it."""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cached_property
from typing import TYPE_CHECKING, overload

import numpy as np

from .._public import public
from ..data.curves import Curve
from ..errors import ProblemError, _warn
from ..formulas.roots import distinct
from ..formulas.trees import Formula, Tree
from ..results.outputs import Outputs
from ..results.recorded import recorded_problem, terms_beside_the_flux
from .graph import Graph
from .waves import Wave

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike

_FORMULAS = ("_given", "_f", "_df")


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RiemannSolution:
    """What `Solver.riemann` returns: the entropy solution of u_t + f(u)_x = 0 from a step. Call it as exact(x, t).

    Attributes:
        left: The state left of the step at t = 0.
        right: The state right of it.
        at: Its position.
        waves: The waves from left to right, each with `kind`, `left`, `right` and `speeds`.
        parameters: The values of those in f.
    """

    left: float
    right: float
    at: float
    waves: tuple[Wave, ...]
    parameters: dict[str, float]
    _given: Formula  # f as the user wrote it
    _f: Formula  # f and f' in the form to evaluate
    _df: Formula
    _left_out: tuple[str, ...]  # the problem's other terms

    @overload
    def __call__(self, x: float, t: float) -> float: ...
    @overload
    def __call__(self, x: ArrayLike, t: ArrayLike) -> np.ndarray: ...
    def __call__(self, x: ArrayLike, t: ArrayLike) -> float | np.ndarray:
        """u at positions and times from 0 on: numbers, or arrays that broadcast. On a jump, the state on its right."""
        try:
            if any(np.asarray(each).dtype.kind in "cmMUS" or each is None for each in (x, t)):
                raise TypeError
            places, times = np.broadcast_arrays(np.asarray(x, dtype=float), np.asarray(t, dtype=float))
        except (TypeError, ValueError):
            raise ProblemError("x and t must be real: numbers, or arrays whose shapes match.") from None
        if np.any(times < 0):
            raise ProblemError(f"t = {times[times < 0][0]:g} lies before the step. Give a time from 0 on.")
        with np.errstate(all="ignore"):
            speeds = np.where((places == self.at) & (times == 0), np.inf, (places - self.at) / np.abs(times))
        u = self._at_speeds(speeds.ravel()).reshape(speeds.shape)
        return u if u.ndim else float(u)

    def _at_speeds(self, speeds: np.ndarray) -> np.ndarray:
        slow = np.array([*(wave.speeds[0] for wave in self.waves), np.inf])
        states = np.array([*(wave.left for wave in self.waves), self.right])
        ahead = np.searchsorted([wave.speeds[1] for wave in self.waves], speeds, side="right")
        u, fan, graph = states[ahead], speeds > slow[ahead], self._graph
        u[fan] = graph.sign * graph.state(speeds[fan], graph.sign * u[fan], graph.sign * states[ahead[fan] + 1])
        return np.where(np.isnan(speeds), np.nan, u + 0.0)

    @cached_property
    def _graph(self) -> Graph:
        return Graph(self._f.bind(self.parameters), self._df.bind(self.parameters), self.left, self.right)

    def _curve_for(self, solution: Outputs) -> Curve:
        """What `l1_error` measures against: the last profile, with a break at the edge of each wave."""
        if "problem" in solution._record and (terms := terms_beside_the_flux(recorded_problem(solution), solution.z)):
            _warn(
                f"The exact solution is that of u_t + f(u)_x = 0, but the run also has: {', '.join(terms)}. "
                "Their distance is then not the error of the run."
            )
        t = float(solution.t[-1])
        curve = Curve(lambda x: self(x, t), "exact", "x", float(solution.edges[0]), float(solution.edges[-1]))
        speeds = np.array([0.0, *(speed for wave in self.waves for speed in wave.speeds)])
        curve.breaks = distinct(self.at + t * speeds[np.isfinite(speeds)])
        fans = np.array([speed for wave in self.waves if wave.kind == "fan" for speed in wave.speeds])
        curve.marks = distinct(self.at + t * fans[np.isfinite(fans)])  # where f'' = 0, u has an infinite slope
        return curve

    def plot(self, ax: Axes | None = None, t: float = 1.0) -> Axes:
        """Draw f with its hull, the profile and the characteristics. Returns the Matplotlib axes of the profile.

        Args:
            ax: Axes on which to draw the profile alone, such as those of a numerical solution.
            t: The time of the profile.
        """
        from .picture import plot

        return plot(self, ax, t)

    @cached_property
    def _text(self) -> str:
        from .describing import describe

        return describe(self)

    def __repr__(self) -> str:
        return self._text

    def __getstate__(self) -> dict[str, object]:
        """Formulas as plain lists, so that a pickle names no private class."""
        state = {each.name: getattr(self, each.name) for each in fields(self)}
        return {**state, **{name: [state[name].tree.to_json(), state[name].text] for name in _FORMULAS}}

    def __setstate__(self, state: dict[str, list[object]]) -> None:
        vars(self).update(state)
        for name in _FORMULAS:
            tree, text = state[name]
            vars(self)[name] = Formula(Tree.from_json(tree), str(text))
