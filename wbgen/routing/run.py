"""One run on a network: fills the router's record, and calls it until the outputs are reached."""

from __future__ import annotations

import ctypes

import numpy as np

from .._machine import usable_cores
from ..abi.network import LISTS, Routing, Verdict
from ..errors import SolveError
from ..results.networks.solution import NetworkSolution
from ..stepping.progress import Progress
from .findings import breakdown, warn_of_lost_queues, warn_of_sources
from .layout import Layout
from .result import Outputs
from .setting import Setting

_LINKS_A_THREAD = 4096  # at least, for a thread to pay for handing packs from core to core
_FIRST_SPAN = 32.0  # steps in the first window, when nothing is known yet of how fast the speeds change


class NetworkRun:
    def __init__(self, setting: Setting, lateral: object) -> None:
        method, links = setting.method, len(setting.graph.links)
        self._kernel = setting.solver._binaries.network_kernel(method.order.number)
        record = self.record = Routing(order=method.order.number, cfl=method.cfl or method.order.default_cfl(1))
        record.threads = method.threads or (
            min(usable_cores(), links // _LINKS_A_THREAD) if links > _LINKS_A_THREAD else 1
        )
        for name in self._kernel._fields[1:]:
            setattr(record, name, getattr(self._kernel, name))
        record.t = record.start = setting.timing.start
        record.end, record.span, record.caution = setting.timing.end, _FIRST_SPAN, 1.0
        if setting.earlier is not None and "expected" in setting.earlier._state:
            record.span, record.caution = setting.earlier._state["expected"][-2:]
        self.layout = Layout(setting, self._kernel, lateral, record.cfl)
        self._set_network()
        self._outputs = Outputs(self.layout, record)
        warn_of_lost_queues(self.layout)

    def _set_network(self) -> None:
        record, layout, nodes, setting = self.record, self.layout, self.layout.nodes, self.layout.setting
        waiting = {} if setting.earlier is None else setting.earlier.queue
        self._queues = np.array(
            [waiting.get(setting.graph.nodes[node], [0.0])[-1] for node in nodes.queues], dtype=float
        )
        self._lists = np.empty(2 * (len(layout.links) + len(nodes.places) + len(nodes.outlets)) + LISTS, np.int64)
        record.laws, record.lists = ctypes.addressof(layout.law_record), self._lists.ctypes.data
        record.links, record.link_count = layout.links.ctypes.data, len(layout.links)
        record.places, record.place_count = nodes.places.ctypes.data, len(nodes.places)
        record.outlets, record.outlet_count = nodes.outlets.ctypes.data, len(nodes.outlets)
        record.meters, record.meter_count = layout.gauges.meters.ctypes.data, len(layout.gauges.meters)
        record.queues, record.queue_count = self._queues.ctypes.data, len(self._queues)
        record.u, record.cell_count = layout.u.ctypes.data, len(layout.u)
        record.paces = layout.paces.ctypes.data
        record.signals, record.terms = layout.signals.ctypes.data, layout.terms.ctypes.data
        record.shares = nodes.shares.ctypes.data
        if nodes.share_signals is not None:
            record.share_signals = nodes.share_signals.ctypes.data

    def _make_room(self) -> None:
        """With some to spare, since the next window's packs will differ a little. What is never used costs nothing."""
        record = self.record
        record.room_size = record.needed + record.needed // 4 + 65536
        self._room = np.empty(record.room_size + 64, np.uint8)
        record.room = self._room.ctypes.data + -self._room.ctypes.data % 64

    def _run(self, bar: Progress) -> None:
        record, layout = self.record, self.layout
        while record.reached < record.wanted:
            verdict = Verdict(self._kernel.advance(ctypes.addressof(record)))
            for detail in layout.details if verdict != Verdict.SOUND or record.reached == record.wanted else ():
                assert detail.run.tallies is not None
                with layout.setting.about_link(detail.link):
                    detail.run.tallies.require_cover()
            if verdict == Verdict.CRAMPED:
                self._make_room()
            elif verdict != Verdict.SOUND:
                raise breakdown(verdict, record, layout)
            bar.update(record.t + (record.stop - record.t) * record.tick / record.ticks if record.ticks else record.t)

    def to_the_end(self, progress: bool | None) -> NetworkSolution:
        bar = Progress(progress, self.record.start, self.record.end)
        try:
            self._run(bar)
        except (SolveError, KeyboardInterrupt) as stop:
            stop.solution = self._outputs.solution()  # type: ignore[union-attr, assignment]
            raise
        finally:
            bar.close()
        warn_of_sources(self.layout)
        return self._outputs.solution()
