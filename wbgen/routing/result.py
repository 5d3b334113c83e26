"""The outputs of a run on a network, and the NetworkSolution that they make."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np

from ..abi.network import Routing
from ..data.encoding import encode, encode_parameters
from ..data.fields import Profile
from ..data.problem_data import ProblemData
from ..data.table import Table
from ..formulas.trees import Formula
from ..results.gauges import Gauges
from ..results.networks.solution import NetworkSolution
from ..results.records import Record
from .layout import Layout

_RECORDED = ("z", "capacity", "source", "gates")


class Outputs:
    """It makes room for them, and tells the router where that is."""

    def __init__(self, layout: Layout, routing: Routing) -> None:
        self._layout, self._routing = layout, routing
        times, links = layout.setting.times, len(layout.links)
        self._u = np.empty((len(times), len(layout.u)))
        self._flux, self._entered, self._passed, self._mass = (np.empty((len(times), links)) for _ in range(4))
        self._queues = np.empty((len(times), len(layout.nodes.queues)))
        self._meters = np.empty((len(times), len(layout.gauges.links), 2))
        self._start_mass, self._expected = np.zeros(links), np.zeros(links + 2)
        self._owed = np.zeros(2 * links if layout.details else 0)
        routing.times, routing.wanted, routing.start_mass = times.ctypes.data, len(times), self._start_mass.ctypes.data
        for name in ("u", "flux", "entered", "passed", "mass", "queues", "meters", "expected"):
            setattr(routing, f"out_{name}", getattr(self, f"_{name}").ctypes.data)
        if layout.details:
            routing.out_owed = self._owed.ctypes.data

    def solution(self) -> NetworkSolution:
        """As far as the run has come."""
        layout, setting, reached = self._layout, self._layout.setting, slice(self._routing.reached)
        nodes = setting.graph.nodes
        queues = {nodes[node]: self._queues[reached, k].copy() for k, node in enumerate(layout.nodes.queues)}
        exits = [node for node, end in layout.ends.given.items() if end.queues and nodes[node] not in queues]
        queues |= {nodes[node]: np.zeros(reached.stop) for node in exits}
        records = self._link_records()
        for detail in layout.details:
            assert detail.run.tallies is not None
            gauges, waiting, added = detail.run.tallies.read(self._u[reached, setting.cells.span(detail.link)])
            queues |= {nodes[node]: waiting[:, side] for side, node in detail.queues()}
            if places := detail.run.tallies.marks.point_places:
                points: Record = {"point_sources": {"x": np.array(places), "added": added}}
                records[detail.link] = records.get(detail.link, {}) | points
            if gauges is not None and detail.has_gauges:
                self._take_inner_gauges(detail.link, gauges)
        state = {"expected": self._expected}
        if layout.details:
            state["owed"] = self._owed
        mass, start_mass = self._mass[reached], self._start_mass
        if setting.cells.stretch.max() > 1:
            state["stretch"], state["surplus"] = setting.cells.stretch, self._surplus()
            mass, start_mass = mass - state["surplus"], start_mass - state["surplus"]
        return NetworkSolution(
            t=setting.times[reached],
            flux=self._flux[reached],
            passed=self._passed[reached],
            mass=mass,
            queue=queues,
            steps=int(layout.links["steps"].max()),
            _graph=setting.graph,
            _offsets=setting.cells.offsets,
            _u=self._u[reached],
            _z=layout.z,
            _entered=self._entered[reached],
            _start_mass=start_mass,
            _record=self._record(float(start_mass.sum())),
            _parameters=setting.network._data.parameters,
            _link_records=records,
            _gauges=self._gauges(reached),
            _gauge_links=layout.gauges.links,
            _state=state,
        )

    def _surplus(self) -> np.ndarray:
        """What the added length of each stretched link held at the very start. The user did not give it, so it does
        not count in the mass."""
        setting = self._layout.setting
        if setting.earlier is not None:
            return setting.earlier._state.get("surplus", np.zeros_like(self._start_mass))
        return self._start_mass * (1 - 1 / setting.cells.stretch)

    def _take_inner_gauges(self, link: int, gauges: Gauges) -> None:
        """A detailed link records those itself."""
        every = self._layout.gauges
        here = np.flatnonzero(every.links == link)
        inner = (every.faces[here] > 0) & (every.faces[here] < self._layout.setting.cells.counts[link])
        self._meters[: len(gauges.u), here[inner]] = np.stack([gauges.flux[:, inner], gauges.passed[:, inner]], axis=-1)

    def _gauges(self, reached: slice) -> Gauges | None:
        links, faces, cells = self._layout.gauges.links, self._layout.gauges.faces, self._layout.setting.cells
        if not len(links):
            return None
        before, after = (
            cells.offsets[links] + np.clip(cell, 0, cells.counts[links] - 1) for cell in (faces - 1, faces)
        )
        x = np.where(
            faces == cells.counts[links], self._layout.setting.graph.length[links], faces * cells.widths[links]
        )
        u = 0.5 * (self._u[reached, before] + self._u[reached, after])
        return Gauges(x, u, self._meters[reached, :, 0].copy(), self._meters[reached, :, 1].copy())

    def _record(self, start_mass: float) -> Record:
        setting, method = self._layout.setting, self._layout.setting.method
        return {
            "name": setting.solver._name,
            "equation": setting.solver._equation(setting.data),
            "problem": encode(setting.data, whole=False),
            "parameters": encode_parameters(setting.data.parameters, self._shared_fields()),
            "options": {"order": method.order.number, "cell_size": setting.cell_size, "cfl": method.cfl},
            "start": {"t": setting.timing.start, "mass": start_mass},
            "clock": setting.clock.to_json(),
        }

    def _shared_fields(self) -> dict[str, Profile]:
        """A callable is kept by each link, as its cell values."""
        fields = self._layout.setting.data.parameter_fields
        return {name: field for name, field in fields.items() if isinstance(field, Formula | Table | np.ndarray)}

    def _link_records(self) -> dict[int, Record]:
        """What the links have of their own. Those that agree share one record."""
        layout, given = self._layout, self._layout.setting.network._data.fields
        records: dict[int, Record] = {}
        made: dict[Hashable, Record] = {}
        for link in sorted(set().union(*(given.get(name, ()) for name in _RECORDED))):
            own = [name for name in _RECORDED if link in given.get(name, ())]
            if (key := tuple((name, layout.fields[name].key(link)) for name in own)) not in made:
                stored = encode(ProblemData.of({}, {name: layout.fields[name][link] for name in own}), whole=False)
                made[key] = {"problem": {name: stored.get(name, []) for name in own}}
            records[link] = made[key]
        for detail in layout.details:
            shared = self._shared_fields()
            if fields := {
                name: each for name, each in detail.data.parameter_fields.items() if each is not shared.get(name)
            }:
                stored_fields: Record = {"parameters": encode_parameters({}, fields)}
                records[detail.link] = records.get(detail.link, {}) | stored_fields
            capacity = layout.fields["capacity"][detail.link]
            if callable(capacity) and not isinstance(capacity, Table):  # it is stored by name only
                averages = np.broadcast_to(detail.run.setup.coefficients.capacity, detail.run.grid.count)
                stored_capacity: Record = {"capacity": averages / layout.setting.cells.stretch[detail.link]}
                records[detail.link] = records.get(detail.link, {}) | stored_capacity
        return records
