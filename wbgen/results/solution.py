"""What one run produced."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from .._public import public
from ..data.clock import Clock
from ..data.restart import Restart
from ..errors import ProblemError
from .outputs import Outputs

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike
    from xarray import Dataset

    from .norms import Exact


@public
@dataclass(frozen=True, eq=False, repr=False)
class Solution(Outputs):
    """What `Solver.solve` returns: u at k output times. Give it to `solve` as `initial` to continue the run.

    Attributes:
        t: The output times, of shape (k,).
        dates: Their dates, if the run had a `start`; else None.
        u: The cell averages, of shape (k, cells).
        x: The cell centres.
        edges: The cell edges, one more than there are cells.
        z: The cell averages of z.
        mass: The integral of capacity times u, of shape (k,).
        inflow: All that has entered by the left and by the right end since the start of the run, of shape (k, 2).
        steps: The number of time steps taken.
        entropy_residual: With `audit=True`, the largest left side of the cell entropy inequality; else None.
    """

    def at(self, x: ArrayLike) -> np.ndarray:
        """u over `t` at a position, linear between the cell centres.

        Args:
            x: A position in the domain. An array of them gives a column for each.
        """
        try:
            where = np.asarray(x, dtype=float)
        except (TypeError, ValueError):
            raise ProblemError(f"at() takes a position, not {x!r}. Give a number.") from None
        if not np.all((where >= self.edges[0]) & (where <= self.edges[-1])):
            raise ProblemError(
                f"x = {x!s} lies outside the domain. Give a position from {self.edges[0]:g} to {self.edges[-1]:g}."
            )
        centres = self.x
        return np.array([np.interp(where, centres, row) for row in self.u])

    def l1_error(self, exact: Exact, projected: bool = False) -> float:
        """The L1 distance from an exact solution at the last time.

        Args:
            exact: A formula in x and t, a callable of x or of (x, t), a Table in x, or an array of cell values.
            projected: Compare with the cell averages of `exact`, and not with `exact` itself.
        """
        from .norms import l1_distance

        return l1_distance(self, exact, projected)

    def plot(self, ax: Axes | None = None, kind: Literal["lines", "xt"] = "lines") -> Axes:
        """Draw u, and return the Matplotlib axes that show it.

        Args:
            ax: The axes to draw on; by default a new figure's. Over another solution, the profiles are dashed.
            kind: "lines" for a profile at each output, with z beneath, or "xt" for the space-time picture.
        """
        from .plots import plot

        return plot(self, ax, kind)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a file. If that fails, an older file of the same name stays intact.

        Args:
            path: Its suffix gives the format: .nc (NetCDF) or .npz, which `wbgen.load` reads, or .csv for export.
        """
        from .saving import save

        save(self, path)

    def to_xarray(self) -> Dataset:
        """An xarray Dataset with the variable u over the dimensions t and x. With a `start`, t holds the dates."""
        from .netcdf import to_xarray

        return to_xarray(self)

    def _restart(self) -> Restart:
        """The last output, as initial data."""
        if not len(self.t):
            raise ProblemError("initial is a Solution that reached no output. Continue one that did.")
        parameters, clock = self._record.get("parameters", {}), Clock.from_json(self._record.get("clock"))
        return Restart(self.edges, float(self.t[-1]), self.u[-1], self._state, parameters, clock)

    def _repr_html_(self) -> str:
        from .display import as_html

        return as_html(self)

    def __repr__(self) -> str:
        return f"<Solution: {self._extent()}>"
