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

    from .flow import Capacity, PathKind
    from .norms import Exact
    from .paths import Starts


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
        queue: What waits to enter at the left and at the right end, of shape (k, 2).
        gauges: What the run's gauges recorded: `x`, `u`, `flux` and `passed`. None if it had none.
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
            exact: A formula in x and t, a callable of x or of (x, t), a Table in x, an array of cell values, or what
                `Solver.riemann` returns.
            projected: Compare with the cell averages of `exact`, and not with `exact` itself.
        """
        from .norms import l1_distance

        return l1_distance(self, exact, projected)

    def paths(self, starts: Starts, kind: PathKind = "particles", *, capacity: Capacity = None) -> np.ndarray:
        """Where particles or characteristics are at each output, of shape (k, starts).

        A position is NaN before the start and once the path has left the domain. It warns if the outputs are too far
        apart to follow the paths.

        Args:
            starts: A list of (x, t). With a `start`, t may be a date.
            kind: "particles" move at f/(capacity u), and "characteristics" at f'/capacity.
            capacity: The run's capacity, if that was a callable: a solution keeps only its name.
        """
        from .paths import paths

        return paths(self, starts, kind, capacity)

    def travel_time(self, a: float, b: float, *, capacity: Capacity = None) -> np.ndarray:
        """How long the particle that is at `a` at each output takes to reach `b`, of shape (k,); NaN if it does not.

        Args:
            a: A position in the domain.
            b: Another. On a ring, from one end to the other is a lap.
            capacity: As for `paths`.
        """
        from .paths import travel_time

        return travel_time(self, a, b, capacity)

    def plot(
        self,
        ax: Axes | None = None,
        kind: Literal["lines", "xt", "gauges"] = "lines",
        *,
        paths: Starts | int | None = None,
        characteristics: Starts | int | None = None,
        capacity: Capacity = None,
    ) -> Axes:
        """Draw u, and return the Matplotlib axes that show it.

        Args:
            ax: The axes to draw on; by default a new figure's. Over another solution, the profiles are dashed.
            kind: "lines" for a profile at each output, with z beneath; "xt" for the space-time picture; or "gauges"
                for u over time at each gauge, with the flux and what has passed beneath.
            paths: Particles to draw over the space-time picture: a list of (x, t) at which they start, or how many
                start along the first output and along each end.
            characteristics: The same, for characteristics.
            capacity: As for `Solution.paths`.
        """
        from .plots import plot

        return plot(self, ax, kind, paths, characteristics, capacity)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a file. If that fails, an older file of the same name stays intact.

        Args:
            path: Its suffix gives the format: .nc (NetCDF) or .npz, which `wbgen.load` reads, or .csv for export.
                With run.csv, any gauges go to run-gauges.csv.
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
        queue = float(self.queue[-1, 0]), float(self.queue[-1, 1])
        return Restart(self.edges, float(self.t[-1]), self.u[-1], self._valid_state(), parameters, clock, queue)

    def _repr_html_(self) -> str:
        from .display import as_html

        return as_html(self)

    def __repr__(self) -> str:
        return f"<Solution: {self._extent()}>"
