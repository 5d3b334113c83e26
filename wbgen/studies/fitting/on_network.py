"""A fit's runs on a network."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace

import numpy as np

from ...data.clock import Clock
from ...data.fields import real
from ...errors import ProblemError
from ...formulas.trees import Formula
from ...network.lateral import read_lateral
from ...network.network import Network
from ...results.networks.solution import NetworkSolution
from ...solver.solver import Solver
from ..cases import Case
from .box import Key
from .measured import Measured
from .model import Model, Values, require_keywords
from .readings import Record, faces_around, require_in_domain


class OnNetwork(Model):
    def __init__(self, solver: Solver, measured: Sequence[Measured], arguments: Mapping[str, object]) -> None:
        require_keywords(arguments, solver.solve_network, solver._data.parameters)
        network = arguments["network"]
        if not isinstance(network, Network):
            raise ProblemError(f"network is a {type(network).__name__}. Give a wbgen.Network.")
        if "cell_size" not in arguments:
            raise ProblemError("A fit on a network needs a grid. Give cell_size=, as to solve_network().")
        self._network, self._cell_size = network, real(arguments["cell_size"], "cell_size")
        if self._cell_size <= 0:
            raise ProblemError(f"cell_size = {self._cell_size:g} is no length. Give a positive number.")
        defaults, timing = _defaults_and_timing(solver, arguments)
        super().__init__(solver, arguments, defaults, measured, timing, _driving(network, arguments.get("lateral")))
        self._on_links: dict[int, list[Record]] = {}
        for record in self.records:
            if record.measured.link is None:
                raise ProblemError(f"The record of {record.measured._label} names no link. Give Measured(link=...).")
            link = network._graph.link(record.link, "Measured")
            require_in_domain(record, np.array([0, network._graph.length[link]]))
            self._on_links.setdefault(link, []).append(record)

    def _counts(self, cell_size: float) -> np.ndarray:
        return np.ceil(self._network._graph.length / cell_size * (1 - 1e-12))

    def parameter(self, given: object) -> tuple[Key, object]:
        """(link, name) stands for a parameter on one link."""
        if not (isinstance(given, tuple) and len(given) == 2):
            return super().parameter(given)
        graph, columns = self._network._graph, self._network._data.parameters
        link, (name, default) = graph.link(given[0], "parameters"), super().parameter(given[1])
        assert isinstance(name, str)
        own = columns[name][link] if name in columns else np.nan
        return (graph.links[link], name), default if np.isnan(own) else own

    def _given(self, values: Values, gauges: dict[int, object] | None) -> dict[str, object]:
        """The arguments `network` and `parameters`. The copy of the network shares all that stays the same."""
        graph, data = self._network._graph, self._network._data
        columns, varying = dict(data.parameters), dict(data.varying_parameters)
        for key, value in values.items():
            if isinstance(key, tuple):
                link, name = graph.link_places[key[0]], key[1]
                columns[name] = columns[name].copy() if name in columns else np.full(len(graph.links), np.nan)
                columns[name][link] = real(value, f"The parameter {name} of link {key[0]!r}")
                varying[name] = {other: field for other, field in varying.get(name, {}).items() if other != link}
        fields = data.fields if gauges is None else {**data.fields, "gauges": gauges}
        network = copy(self._network)
        network._data = replace(
            data,
            parameters=columns,
            varying_parameters={name: each for name, each in varying.items() if each},
            fields={name: each for name, each in fields.items() if each},
        )
        return {"network": network, "parameters": {key: value for key, value in values.items() if isinstance(key, str)}}

    def cell_count(self, refinement: float) -> int:
        return int(self._counts(self._cell_size / refinement).sum())

    def trial(self, values: Values, refinement: float) -> Case:
        cell_size = self._cell_size / refinement
        lengths, counts = self._network._graph.length, self._counts(cell_size)
        gauges: dict[int, object] = {}
        for link, records in sorted(self._on_links.items()):
            if faces := faces_around(records, np.linspace(0, lengths[link], int(counts[link]) + 1)):
                gauges[link] = faces
        return {**self._for_a_trial(), "cell_size": cell_size, **self._given(values, gauges)}

    def solve(self, values: Values) -> NetworkSolution:
        return self.solver.solve_network(**{**self._for_the_user(), **self._given(values, None)})  # type: ignore[arg-type]


def _defaults_and_timing(
    solver: Solver, arguments: Mapping[str, object]
) -> tuple[Mapping[str, object], tuple[Clock, float, float | None]]:
    data, earlier = solver._data, arguments.get("initial")
    clock, start, defaults = Clock(data.start, data.time_unit), 0.0, data.parameters
    if isinstance(earlier, NetworkSolution) and len(earlier.t):
        clock, start = Clock.from_json(earlier._record.get("clock")), float(earlier.t[-1])
    end = clock.time(arguments.get("t_end", data.t_end), "t_end")
    return defaults, (clock, start, solver._end(defaults) if isinstance(end, Formula | None) else real(end, "t_end"))


def _driving(network: Network, lateral: object) -> dict[str, object]:
    inflow = read_lateral(lateral, network._graph)
    return {
        **{f"node {node!r}": end for node, end in network.ends.items()},
        **{f"lateral of {network._graph.links[link]!r}": rate for link, rate in inflow.each.items()},
        "lateral": inflow.axis,
    }
