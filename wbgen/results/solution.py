"""What one run produced."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._public import public
from ..data.restart import Restart
from ..errors import ProblemError


@public
@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """Cell averages `u[k, j]` at the times `t[k]`, on the cells between `edges`.

    `mass[k]` is the integral of capacity times u. `inflow[k]` is all that has entered by the left and by
    the right end since the start of the run.
    """

    edges: np.ndarray
    z: np.ndarray
    t: np.ndarray
    u: np.ndarray
    mass: np.ndarray
    inflow: np.ndarray
    steps: int
    entropy_residual: float | None
    # How the run was set up, as JSON values and NumPy arrays: "name", "equation", "problem", "parameters",
    # "options", and "start" with the time and the mass at which the run began.
    _record: dict[str, Any] = field(default_factory=dict)
    # The scheme's own unknowns at the last output, where they are not u[-1]. A continued run starts there.
    _state: np.ndarray | None = None

    @property
    def x(self) -> np.ndarray:
        """The cell centres."""
        return 0.5 * (self.edges[:-1] + self.edges[1:])

    def at(self, x: Any) -> np.ndarray:
        """u at the position (or positions) x, over `t`: linear between the cell centres."""
        try:
            where = np.asarray(x, dtype=float)
        except (TypeError, ValueError):
            raise ProblemError(f"at() takes a position, not {x!r}. Give a number.") from None
        if not np.all((where >= self.edges[0]) & (where <= self.edges[-1])):
            raise ProblemError(
                f"x = {x} lies outside the domain. Give a position from {self.edges[0]:g} to {self.edges[-1]:g}."
            )
        centres = self.x
        return np.array([np.interp(where, centres, row) for row in self.u])

    def l1_error(self, exact: Any, projected: bool = False) -> float:
        """The L1 distance at the last time from a formula in x (and t), or a callable of x.

        With `projected`, the distance from the cell averages of `exact`.
        """
        from .norms import l1_distance

        return l1_distance(self, exact, projected)

    def plot(self, ax: Any = None, kind: str = "lines") -> Any:
        """Draw the profiles, or with kind="xt" the space-time picture. Returns the Matplotlib axes."""
        from .plots import plot

        return plot(self, ax, kind)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .nc or .npz file that `wbgen.load` reads, or export a .csv."""
        from .files import save

        save(self, path)

    def to_xarray(self) -> Any:
        """An xarray Dataset with the variable u over the dimensions t and x."""
        from .files import to_xarray

        return to_xarray(self)

    def _restart(self) -> Restart:
        """The last output, as initial data."""
        if not len(self.t):
            raise ProblemError("initial is a Solution that reached no output. Continue one that did.")
        return Restart(self.edges, float(self.t[-1]), self.u[-1], self._state, self._record.get("parameters", {}))

    def _repr_html_(self) -> str:
        from .display import as_html

        return as_html(self)

    def __repr__(self) -> str:
        span = f"t = {self.t[0]:g} to {self.t[-1]:g}" if len(self.t) else "no time reached"
        return f"<Solution: {len(self.z)} cells, {len(self.t)} outputs, {span}, {self.steps} steps>"
