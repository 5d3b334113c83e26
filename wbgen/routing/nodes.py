"""The nodes, laid out for the router: places for the junction rule, and outlets."""

from __future__ import annotations

import numpy as np

from ..abi.network import Closed, Node, Outlet, Place
from ..data.conditions import Flux
from ..discretization.signals import signal_of
from ..discretization.switches import as_switch
from .ends import Ends
from .laws import LawTable
from .setting import Setting
from .signals import Signals

_A_FLUX = np.array([-1])  # the list of links on its side of a node


class Nodes:
    """`gates` has the number of the signal at each link's start and at its end, or -1, and `largest` its largest
    flux at both.

    `places` has the number by which the router knows each link.
    """

    def __init__(
        self,
        setting: Setting,
        ends: Ends,
        laws: LawTable | None,
        is_plain: np.ndarray,
        gates: np.ndarray,
        largest: np.ndarray,
        signals: Signals,
        places: np.ndarray,
    ) -> None:
        self._setting, self._ends, self._signals = setting, ends, signals
        junctions, graph = setting.network._junctions, setting.graph
        self._kinds = np.where(junctions.is_junction, Node.JUNCTION, Node.APART)
        for node in ends.flux_signals:
            end = ends.given[node]
            if len(end.links) > 1 or is_plain[end.links[0]]:
                self._kinds[node] = Node.EXIT if end.side else Node.ENTRY
        self.queues = [
            node for node in ends.flux_signals if self._kinds[node] == Node.ENTRY and ends.given[node].queues
        ]
        self.outlets = np.concatenate(
            [self._cuts(laws, is_plain), self._outflows(is_plain), self._values(laws, is_plain)]
        )
        self.shares = junctions.shares_for(largest[0])
        usable = np.isfinite(largest[1]) & (largest[1] > 0)  # a river has no largest flux
        self.priorities = np.where(
            np.isnan(junctions.priorities), np.where(usable, largest[1], 1.0), junctions.priorities
        )
        is_timed = self._kinds > Node.JUNCTION
        is_timed[graph.start[gates[0] >= 0]] = is_timed[graph.end[gates[1] >= 0]] = True
        self.share_signals = self._share_signals(is_timed)
        self._lay_out_places(is_timed, places)
        joined = self.outlets["kind"] == Closed.BY_LINK
        self.links_with_outlets = np.append(self.outlets["link"], self.outlets["beyond"][joined])
        self.outlets["link"] = places[self.outlets["link"]]
        self.outlets["beyond"][joined] = places[self.outlets["beyond"][joined]]

    def _cuts(self, laws: LawTable | None, is_plain: np.ndarray) -> np.ndarray:
        """Where one link runs into one other, and their fluxes have the same valleys."""
        graph = self._setting.graph
        if laws is None or laws.is_hump.all():
            return _outlets(Closed.BY_LINK, np.zeros(0, np.int64), 1)
        nodes = np.flatnonzero(
            (self._kinds == Node.JUNCTION) & (graph.arriving.counts == 1) & (graph.leaving.counts == 1)
        )
        before, after = (groups.links[groups.offsets[nodes]] for groups in (graph.arriving, graph.leaving))
        alike = (laws.rises[before] == laws.rises[after]) & (laws.turn_counts[before] == laws.turn_counts[after])
        chosen = alike & ~laws.is_hump[before] & is_plain[before] & is_plain[after]
        self._kinds[nodes[chosen]] = Node.APART
        return _outlets(Closed.BY_LINK, before[chosen], 1, after[chosen])

    def _outflows(self, is_plain: np.ndarray) -> np.ndarray:
        graph = self._setting.graph
        flows_out = np.array([np.zeros(len(graph.nodes), dtype=bool), ~self._setting.network._junctions.is_junction])
        for node, end in self._ends.given.items():
            flows_out[end.side, node] = isinstance(end.datum, str) and end.datum == "outflow"
        at_starts, at_ends = flows_out[0, graph.start] & is_plain, flows_out[1, graph.end] & is_plain
        return np.concatenate(
            [_outlets(Closed.BY_OUTFLOW, np.flatnonzero(here), side) for side, here in enumerate((at_starts, at_ends))]
        )

    def _values(self, laws: LawTable | None, is_plain: np.ndarray) -> np.ndarray:
        if laws is None:
            return np.zeros(0, np.dtype(Outlet))
        found = [
            (Closed.BY_VALUE, link, end.side, self._signals.add(self._ends.value_signal(end, link, laws)), 0)
            for end in self._ends.given.values()
            if not isinstance(end.datum, str | Flux)
            for link in end.links[is_plain[end.links]]
        ]
        return np.array(found, np.dtype(Outlet))

    def _share_signals(self, is_timed: np.ndarray) -> np.ndarray | None:
        setting, junctions = self._setting, self._setting.network._junctions
        if not junctions.timed:
            return None
        numbers = np.full(len(self.shares), -1)
        for place, table in junctions.timed_shares(setting.clock, *setting.timing.span).items():
            numbers[place] = self._signals.add(as_switch(signal_of(table, "a share", setting.timing, {})))
        is_timed[np.searchsorted(junctions.offsets, list(junctions.timed), side="right") - 1] = True
        return numbers

    def _lay_out_places(self, is_timed: np.ndarray, numbers: np.ndarray) -> None:
        graph, kinds = self._setting.graph, self._kinds
        arrivals = np.where(kinds == Node.ENTRY, 1, graph.arriving.counts)
        departures = np.where(kinds == Node.EXIT, 1, graph.leaving.counts)
        # Those that are alike follow the order of their links, so that neighbours in memory share cache lines.
        nodes = np.empty(len(kinds), np.int64)
        nodes[graph.end], nodes[graph.start] = numbers, numbers
        nodes = np.argsort(nodes, kind="stable")
        nodes = nodes[kinds[nodes] != Node.APART]
        shapes = (arrivals * (departures.max() + 1) + departures) * 2 + is_timed
        nodes = nodes[np.argsort(shapes[nodes], kind="stable")]
        place_of = np.full(len(kinds), -1)
        place_of[nodes] = np.arange(len(nodes))
        self.junction_of = np.where(kinds == Node.JUNCTION, place_of, -1)
        self._lists = numbers[graph.arriving.links], numbers[graph.leaving.links]
        places = self.places = np.zeros(len(nodes), np.dtype(Place))
        places["kind"], places["arrivals"], places["departures"] = kinds[nodes], arrivals[nodes], departures[nodes]
        places["first_share"], places["timed"] = self._setting.network._junctions.offsets[nodes], is_timed[nodes]
        sides = zip(
            ("arriving", "leaving"), (graph.arriving, graph.leaving), self._lists, (Node.ENTRY, Node.EXIT), strict=True
        )
        for name, groups, links, stood_in in sides:
            own = links.ctypes.data + 8 * groups.offsets[nodes]
            places[name] = np.where(kinds[nodes] == stood_in, _A_FLUX.ctypes.data, own)
        places["queue"] = -1
        places["queue"][place_of[self.queues]] = np.arange(len(self.queues))
        for node, signal in self._ends.flux_signals.items():
            if kinds[node]:
                places["signal"][place_of[node]] = self._signals.add(signal)


def _outlets(kind: Closed, links: np.ndarray, side: int, beyond: np.ndarray | int = 0) -> np.ndarray:
    outlets = np.zeros(len(links), np.dtype(Outlet))
    outlets["kind"], outlets["link"], outlets["side"], outlets["beyond"] = kind, links, side, beyond
    return outlets
