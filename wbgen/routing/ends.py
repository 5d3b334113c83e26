"""The ends of a network, and how each end of each link is closed."""

from __future__ import annotations

from typing import NamedTuple, cast

import numpy as np

from ..data.conditions import Flux
from ..data.fields import EndDatum, Varying
from ..data.fields import end as read_end
from ..discretization.signals import Signal, signal_of
from ..errors import ProblemError
from ..formulas.trees import Formula
from .laws import LawTable
from .setting import Setting


class End(NamedTuple):
    """One that the user gave."""

    node: int
    side: int  # of its links
    links: np.ndarray
    datum: EndDatum  # on the run's clock

    @property
    def queues(self) -> bool:
        return isinstance(self.datum, Flux) and self.datum.queue


class Ends:
    """A Flux takes part in the junction rule, in the place of a link. Where that cannot state it, as for a rating curve
    or a flow against the link, its one link becomes a detailed one, which closes that end as an interval does.
    """

    def __init__(self, setting: Setting, laws: LawTable | None) -> None:
        self._setting, graph = setting, setting.graph
        self.given: dict[int, End] = {}
        self.flux_signals: dict[int, Signal] = {}  # by node
        self.demanding: list[int] = []  # links that must be detailed ones for their end's sake
        for node, value in setting.network._junctions.ends.items():
            side = int(not len(graph.leaving.at(node)))
            links = (graph.arriving if side else graph.leaving).at(node)
            with setting.about_node(node):
                datum = read_end(value, "right" if side else "left", setting.data.parameters)
                end = self.given[node] = End(
                    node, side, links, setting.on_the_clock(datum, f"node {graph.nodes[node]!r}")
                )
                if isinstance(end.datum, Flux):
                    self._add_flux(end, end.datum, laws)

    def _add_flux(self, end: End, flux: Flux[Varying], laws: LawTable | None) -> None:
        setting, single = self._setting, len(end.links) == 1
        if isinstance(flux.q, Formula) and "u" in flux.q.variables:
            if not single:
                raise ProblemError(
                    f"Its Flux depends on u, but {len(end.links)} links end there, each with a u of its own. "
                    "Join them into one link first, or give each a node of its own."
                )
            self.demanding.append(end.links[0])
            return
        if single and (laws is None or setting.parameters.has_fields[end.links[0]]):
            return
        parameters = setting.parameters.of(end.links[0]) if single else setting.parameters.defaults
        signal = self.flux_signals[end.node] = signal_of(flux.q, "the Flux", setting.timing, parameters)
        least, most = signal.extremes
        is_negative = least < -1e-14 * most
        if is_negative and not single:
            raise ProblemError(
                f"Its Flux falls to {least:g}, so it would run backwards through the node, which joins "
                f"{len(end.links)} links. Keep it at 0 or above."
            )
        # No state beyond the foot can hold back a flux that never falls so low.
        if single and (is_negative or (end.side and laws is not None and laws.last_flux[end.links[0]] > least)):
            self.demanding.append(end.links[0])

    def of_link(self, link: int, side: int) -> EndDatum | None:
        """What closes a detailed link by itself; None where the junction rule does."""
        graph = self._setting.graph
        node = int((graph.end if side else graph.start)[link])
        if self._setting.network._junctions.is_junction[node]:
            return None
        end = self.given.get(node)
        if end is None or end.side != side:
            return "outflow" if side else "wall"
        return None if isinstance(end.datum, Flux) and len(end.links) > 1 else end.datum

    def value_signal(self, end: End, link: int, laws: LawTable) -> Signal:
        setting, name = self._setting, f"the value at node {self._setting.graph.nodes[end.node]!r}"
        with setting.about_link(link):
            signal = signal_of(cast(Varying, end.datum), name, setting.timing, setting.parameters.of(link))
        laws.require_within(np.array([link]), np.array(signal.extremes[:1]), np.array(signal.extremes[1:]), name)
        return signal
