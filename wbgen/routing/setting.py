"""The arguments of `solve_network`, read and checked: what every part of a run is made from."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, TypeVar, cast

import numpy as np

from ..data.clock import Clock, needs_clock
from ..data.conditions import Flux
from ..data.placing import on_the_clock
from ..data.problem_data import ProblemData
from ..data.restart import Restart
from ..data.table import Table
from ..discretization.method import Method
from ..discretization.signals import Timing
from ..discretization.times import output_times
from ..errors import ProblemError
from ..formulas.trees import Formula
from ..network.graph import Graph
from ..network.network import Network
from ..results.networks.solution import NetworkSolution
from .cells import Cells
from .parameters import LinkParameters

if TYPE_CHECKING:
    from ..solver.solver import Solver

Datum = TypeVar("Datum")


@dataclass
class Setting:
    solver: Solver
    network: Network
    data: ProblemData  # what holds where a link has nothing of its own
    parameters: LinkParameters
    method: Method
    cell_size: float
    cells: Cells
    clock: Clock
    times: np.ndarray
    timing: Timing
    earlier: NetworkSolution | None  # the run to continue
    _tables: dict[object, tuple[str, Table]] = field(default_factory=dict)  # the first with each start

    @property
    def graph(self) -> Graph:
        return self.network._graph

    @contextmanager
    def about_link(self, link: int) -> Iterator[None]:
        """Errors get the link's name."""
        try:
            yield
        except ProblemError as error:
            raise ProblemError(f"Link {self.graph.links[link]!r:.80}: {error}") from None

    @contextmanager
    def about_node(self, node: int) -> Iterator[None]:
        try:
            yield
        except ProblemError as error:
            raise ProblemError(f"Node {self.graph.nodes[node]!r:.80}: {error}") from None

    def on_the_clock(self, datum: Datum, name: str) -> Datum:
        """A datum in time, with its tables in the unit of t."""
        if isinstance(datum, Flux):
            return cast(Datum, Flux(self.on_the_clock(datum.q, name), datum.queue))
        if not needs_clock(datum):
            return datum
        if not isinstance(datum, Table):
            return self.clock.placed({name: datum})[name]
        self._tables.setdefault((datum._axis, datum.kind, datum.start, datum._time_of_day), (name, datum))
        return cast(Datum, self.clock.table(datum, name))

    def warn_if_tables_apart(self) -> None:
        self.clock.warn_if_apart(dict(list(self._tables.values())[:4]))


def read_setting(
    solver: Solver,
    network: object,
    cell_size: object,
    t_end: object,
    times: object,
    method: Method,
    given: Mapping[str, object],
) -> Setting:
    """`given` are the arguments that replace the problem's data, or None."""
    if not isinstance(network, Network):
        raise ProblemError(f"network is {network!r:.60}. Give a wbgen.Network, as in Network({{name: Link(...)}}).")
    if solver._data.diffuses:
        raise ProblemError("A network cannot take a law with diffusion. Build the problem without its diffusivity.")
    given = {name: value for name, value in given.items() if value is not None}
    earlier = given["initial"] if isinstance(given.get("initial"), NetworkSolution) else None
    if isinstance(earlier, NetworkSolution):
        given["initial"] = _as_restart(earlier)
    data = replace(solver._replaced(given), left=None, right=None, domain=None)
    if earlier is None and isinstance(data.initial, Restart):  # an interval's: it only lends its values
        data = replace(data, initial=data.initial.u)
    clock, placed, t_end, times = on_the_clock(replace(data, source=_NONE, gates=None), given, t_end, times)
    start = placed.initial.time if isinstance(placed.initial, Restart) else 0.0
    outputs = output_times(times, t_end, solver._end(data.parameters), start)
    graph = network._graph
    cells = Cells.of(graph, cell_size, len(outputs))
    if isinstance(earlier, NetworkSolution):
        _require_same_cells(earlier, graph, cells)
    return Setting(
        solver,
        network,
        replace(data, initial=None) if earlier is not None else data,
        LinkParameters(data.parameters, network._data, graph),
        method,
        float(cast(float, cell_size)),
        cells,
        clock,
        outputs,
        Timing(start, float(outputs[-1]), None),
        cast("NetworkSolution | None", earlier),
    )


_NONE = Formula.of_number(0)


def _as_restart(earlier: NetworkSolution) -> Restart:
    """It hands on the time, the clock and the parameters, as an interval's would."""
    if not len(earlier.t):
        raise ProblemError("The result to continue has no outputs. Start from other initial data.")
    record = earlier._record
    clock = Clock.from_json(record.get("clock"))
    return Restart(np.array([0.0, 1.0]), float(earlier.t[-1]), np.zeros(1), None, record.get("parameters", {}), clock)


def _require_same_cells(earlier: NetworkSolution, graph: Graph, cells: Cells) -> None:
    if earlier.links != graph.links:
        pairs = zip((*earlier.links, None), (*graph.links, None), strict=False)
        then, now = next(pair for pair in pairs if pair[0] != pair[1])
        raise ProblemError(
            f"The result to continue has link {then!r} where this network has {now!r}. Give the same links in the same "
            "order, or give each link its own initial=result[name].u[-1]."
        )
    counts = np.diff(earlier._offsets)
    differs = (counts != cells.counts) | (np.abs(earlier._graph.length - graph.length) > 1e-9 * graph.length)
    if differs.any():
        link = int(differs.argmax())
        raise ProblemError(
            f"In the result to continue, link {graph.links[link]!r} has {counts[link]} cells over a length of "
            f"{earlier._graph.length[link]:g}, and now it has {cells.counts[link]} over {graph.length[link]:g}. "
            "Keep cell_size and the lengths."
        )
