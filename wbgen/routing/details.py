"""Detailed links: those whose data vary along them. Each is a run on an interval, which the router steps."""

from __future__ import annotations

import ctypes
import math
from collections.abc import Mapping

import numpy as np

from ..abi import run as records
from ..abi.constants import GROUP, Row
from ..abi.medium import Site
from ..abi.network import Detail
from ..data.conditions import Flux
from ..data.fields import EndDatum
from ..data.restart import Restart
from ..data.table import Table
from ..formulas.trees import Formula, num, op
from ..stepping.medium import MediumRun
from .setting import Setting


class DetailedLink:
    """`given` are its data as `solve` takes them, but for its `ends`, which are None where a junction closes it."""

    def __init__(
        self,
        setting: Setting,
        link: int,
        given: Mapping[str, object],
        ends: tuple[EndDatum | None, EndDatum | None],
        gauges: tuple[float, ...],
    ) -> None:
        self._setting, self.link, self.ends, self.has_gauges = setting, link, ends, bool(gauges)
        # A gauge makes the run keep the tallies of its ends.
        self.run, self.data, _ = setting.solver._start(
            int(setting.cells.counts[link]),
            setting.timing.end,
            None,
            setting.method._replace(threads=1),
            self._arguments(given),
            True,
            gauges or (0.0,),
        )
        run, tallies = self.run.record, self.run.tallies
        assert tallies is not None
        tallies.keep(len(setting.times))
        self._saved = records.Run(), (records.Tally * run.marks.tallies)()
        drive = ctypes.cast(self.run._advance, ctypes.c_void_p).value  # type: ignore[arg-type]
        self.record = Detail(ctypes.addressof(run), drive, -math.inf, *map(ctypes.addressof, self._saved))
        self.record.history, self.record.joined_start = run.outputs.tallies, ends[0] is None
        if ends[1] is None:  # the plan has columns for the moving parts of a source, which have no signals
            number = run.right.gate - Row.ENDS - run.source.fields * run.source.nodes
            self.record.gate = run.signals + number * ctypes.sizeof(records.Signal)
        if setting.earlier is not None and "owed" in setting.earlier._state:
            self.record.owed_in, self.record.owed_out = setting.earlier._state["owed"][2 * link : 2 * link + 2]

    def _arguments(self, given: Mapping[str, object]) -> dict[str, object]:
        setting, link = self._setting, self.link
        length, varying = float(setting.graph.length[link]), setting.network._data.varying_parameters
        numbers = {name: value for name, value in setting.parameters.of(link).items() if not math.isnan(value)}
        own_fields = {name: own[link] for name, own in varying.items() if link in own}
        parameters = {**setting.data.parameter_fields, **numbers, **own_fields}
        arguments = {**given, "domain": (0.0, length), "parameters": parameters}
        arguments |= {"start": setting.clock.start, "time_unit": setting.clock.time_unit}
        arguments["left"], arguments["right"] = (Flux(0.0) if end is None else end for end in self.ends)
        if self.ends[1] is None:
            arguments["gates"] = {**given["gates"], length: math.inf}  # type: ignore[dict-item]
        if (stretch := float(setting.cells.stretch[link])) > 1:
            arguments["capacity"] = _times(given["capacity"], stretch)
        if setting.earlier is not None:
            arguments["initial"] = self._restart()
        elif isinstance(initial := given["initial"], Restart):
            arguments["initial"] = initial.u
        elif initial is None:
            arguments["initial"] = 0.0
        return arguments

    def _restart(self) -> Restart:
        setting, link, graph = self._setting, self.link, self._setting.graph
        assert setting.earlier is not None
        queue = [0.0, 0.0]
        for side, node in self.queues():
            queue[side] = float(setting.earlier.queue.get(graph.nodes[node], [0.0])[-1])
        u = setting.earlier._u[-1, setting.cells.span(link)]
        edges = setting.cells.edges(link, graph)
        return Restart(edges, setting.timing.start, u, None, {}, setting.clock, (queue[0], queue[1]))

    def queues(self) -> list[tuple[int, int]]:
        """The side and the node of each queue that it keeps itself."""
        nodes = int(self._setting.graph.start[self.link]), int(self._setting.graph.end[self.link])
        return [(side, nodes[side]) for side, end in enumerate(self.ends) if isinstance(end, Flux) and end.queue]


def largest_at_ends(run: MediumRun) -> list[float]:
    """The largest flux in its first cell and in its last."""
    blocks, largest = ctypes.cast(run.medium.blocks, ctypes.POINTER(ctypes.POINTER(ctypes.c_double))), []
    for group, lane in (divmod(cell, GROUP) for cell in (0, run.grid.count - 1)):
        largest.append(max(blocks[group][row * GROUP + lane] for row in (Site.F_TOP, Site.F_SECOND_TOP)))
    return largest


def _times(profile: object, factor: float) -> object:
    if isinstance(profile, Formula):
        return Formula(op("mul", num(repr(factor)), profile.tree), profile.text)
    if isinstance(profile, Table | np.ndarray):
        return profile * factor
    assert callable(profile)
    return lambda x: np.multiply(factor, profile(x))
