"""What one run on a network produced."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NoReturn

from ..._public import public
from ...errors import ProblemError
from ...network.names import name_of
from ...network.parts import Name
from ..solution import Solution
from .link import link_solution
from .outputs import NetworkOutputs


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

    def _restart(self) -> NoReturn:
        """Asked of whatever is given as the initial data of one interval."""
        raise ProblemError(
            "initial is a NetworkSolution, which only solve_network continues. For one of its links, give result[name]."
        )

    def __repr__(self) -> str:
        return f"<NetworkSolution: {self._extent()}>"
