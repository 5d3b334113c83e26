"""A fit's runs on a network."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cache

import numpy as np

from ..._warned import catching
from ...data.fields import real
from ...discretization.method import Method
from ...errors import ProblemError
from ...network.lateral import read_lateral
from ...network.network import Network
from ...results.networks.solution import NetworkSolution
from ...routing.cells import Cells
from ...routing.setting import read_setting
from ...solver.solver import Solver
from ..cases import Case
from .box import Key
from .measured import Measured
from .model import Model, Values, require_keywords
from .readings import Record, faces_around, require_in_domain

_NEVER = 1e300  # stands in for the end of a run that ends with its records


class OnNetwork(Model):
    def __init__(self, solver: Solver, measured: Sequence[Measured], arguments: Mapping[str, object]) -> None:
        require_keywords(arguments, solver.solve_network, solver._data.parameters)
        if "cell_size" not in arguments:
            raise ProblemError("A fit on a network needs a grid. Give cell_size=, as to solve_network().")
        has_end = "t_end" in arguments or solver._data.t_end is not None
        t_end = arguments.get("t_end") if has_end else _NEVER
        given = {name: arguments.get(name) for name in ("initial", "start", "time_unit")}
        with catching():  # the run itself will say it
            setting = read_setting(
                solver, arguments["network"], arguments["cell_size"], t_end, None, Method.of(), given
            )
        network = self._network = setting.network
        self._cell_size = setting.cell_size
        self._counts = cache(lambda cell_size: Cells.of(network._graph, cell_size, outputs=1).counts)
        timing = setting.clock, setting.timing.start, float(setting.times[-1]) if has_end else None
        driving = {**setting.data.values(), **_driving(network, arguments.get("lateral"))}
        super().__init__(solver, arguments, setting.data.parameters, measured, timing, driving)
        self._on_links: dict[int, list[Record]] = {}
        for record in self.records:
            if record.measured.link is None:
                raise ProblemError(f"The record of {record.measured._label} names no link. Give Measured(link=...).")
            link = network._graph.link(record.link, "Measured")
            require_in_domain(record, np.array([0, network._graph.length[link]]))
            self._on_links.setdefault(link, []).append(record)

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


def _driving(network: Network, lateral: object) -> dict[str, object]:
    inflow = read_lateral(lateral, network._graph)
    return {
        **{f"node {node!r}": end for node, end in network.ends.items()},
        **{f"lateral of {network._graph.links[link]!r}": rate for link, rate in inflow.each.items()},
        "lateral": inflow.axis,
    }
