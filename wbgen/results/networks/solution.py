"""What one run on a network produced."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NoReturn, TypeAlias

from ..._public import public
from ...errors import ProblemError
from ...network.names import name_of
from ...network.parts import Name
from ..solution import Solution
from .link import link_solution
from .outputs import NetworkOutputs

if TYPE_CHECKING:
    import numpy as np
    from matplotlib.axes import Axes
    from pandas import DataFrame
    from xarray import Dataset

    from ...data.moments import Time
    from ...network.network import ByName

    Positions: TypeAlias = ByName[Sequence[float] | np.ndarray] | DataFrame | str | os.PathLike[str]


@public
@dataclass(frozen=True, eq=False, repr=False)
class NetworkSolution(NetworkOutputs):
    """What `Solver.solve_network` returns, at k output times. `result[name]` is that link's Solution.

    Give it to `solve_network` as `initial` to continue the run.

    Attributes:
        t: The output times, of shape (k,).
        dates: Their dates, if the run had a `start`; else None.
        links: The links' names, in the network's order.
        flux: The flux out of each link's end, of shape (k, links).
        passed: Its integral since the start of the run, of shape (k, links).
        mass: The integral of capacity times u over each link, of shape (k, links).
        queue: {node: what waits to enter there, of shape (k,)}, for the ends that queue.
        steps: The number of time steps of the link that took the most.
    """

    def __getitem__(self, name: Name) -> Solution:
        return link_solution(self, self._graph.link(name, "result[...]"))

    def __iter__(self) -> Iterator[str]:
        return iter(self.links)

    def __contains__(self, name: Name) -> bool:
        return name_of(name) in self._graph.link_places

    def plot(self, t: Time | None = None, positions: Positions | None = None, *, ax: Axes | None = None) -> Axes:
        """Draw the network, coloured by u, and return the Matplotlib axes.

        Args:
            t: The output nearest to this time or date is drawn. Default: the last.
            positions: {node: (x, y)}, a DataFrame of x and y by node, or the path of a GMNS node.csv.
                Default: a schematic.
            ax: The axes to draw on; by default a new figure's.
        """
        from .map import plot

        return plot(self, t, positions, ax)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a file. If that fails, an older file of the same name stays intact.

        Args:
            path: Its suffix gives the format: .nc (NetCDF) or .npz, which `wbgen.load` reads, or .csv for export.
                run.csv has a row for each link and time; run-cells.csv, run-queues.csv and run-gauges.csv the rest.
        """
        from .saving import save

        save(self, path)

    def to_xarray(self) -> Dataset:
        """An xarray Dataset with flux, passed and mass over t and link, and u over t and the cells of all links."""
        from ..netcdf import decoded
        from .netcdf import encoded

        return decoded(lambda: encoded(self), self._record)

    def _repr_html_(self) -> str:
        from .display import as_html

        return as_html(self)

    def _restart(self) -> NoReturn:
        """Asked of whatever is given as the initial data of one interval."""
        raise ProblemError(
            "initial is a NetworkSolution, which only solve_network continues. For one of its links, give result[name]."
        )

    def __repr__(self) -> str:
        return f"<NetworkSolution: {self._extent()}>"
