"""A network's links and nodes, as the arrays that the router works on."""

from __future__ import annotations

import ctypes
import math

import numpy as np

from ..abi.network import Link
from ..network.graph import offsets_of
from ..toolchain.binaries import NetworkKernel
from .cells import require_memory
from .details import DetailedLink
from .ends import Ends
from .fields import LinkField, is_uniform
from .laws import LawTable
from .marks import LinkGates, LinkGauges
from .nodes import Nodes
from .profiles import capacities, cell_averages
from .setting import Setting
from .signals import Signals
from .sources import Sources


class Layout:
    """A link is *plain* if its law and its data are the same all along it. The kernel for networks takes those several
    at a time. Any other link is *detailed*: it is a run on an interval, and so takes all that `solve` does.
    """

    def __init__(self, setting: Setting, kernel: NetworkKernel, lateral: object, cfl: float) -> None:
        self.setting, cells = setting, setting.cells
        self.fields = {name: LinkField.named(setting, name) for name in ("initial", "z", "capacity")}
        self.sources, self.gates, self.gauges = Sources(setting, lateral), LinkGates(setting), LinkGauges(setting)
        self.fields |= {"source": self.sources.own, "gates": self.gates.given}
        self.z = cell_averages(setting, self.fields["z"], "z")
        if setting.earlier is None:
            self.u = cell_averages(setting, self.fields["initial"], "initial")
        else:
            self.u = np.array(setting.earlier._u[-1], dtype=float)
        self.laws = LawTable(setting, kernel, self.u[cells.offsets[:-1]])
        self.ends = Ends(setting, self.laws)
        capacity = capacities(setting, self.fields["capacity"]) * cells.stretch
        self.is_plain = self._which_are_plain(capacity)
        self._keep_within_states()
        self.details = [self._detailed(link) for link in np.flatnonzero(~self.is_plain).tolist()]

        self._signals = Signals()
        gates = self.gates.signal_numbers(self._signals)
        self.nodes = Nodes(setting, self.ends, self.laws, self.is_plain, gates, self._signals)
        self.terms, term_counts = self.sources.terms(self.is_plain, 1 / capacity, self._signals)
        self.signals = self._signals.array()
        self.links = self._links(1 / (capacity * cells.widths), gates, term_counts, cfl)
        self.by_size = np.argsort(np.where(self.is_plain, -cells.counts, 0), kind="stable")
        setting.warn_if_tables_apart()

    def _which_are_plain(self, capacity: np.ndarray) -> np.ndarray:
        setting, is_plain = self.setting, ~np.isnan(capacity)
        detailed = [*self.sources.varying_links(), *self.gates.inner, np.array(self.ends.demanding, dtype=np.int64)]
        detailed += [np.fromiter(own, np.int64) for own in setting.network._data.varying_parameters.values()]
        if setting.solver._derived.route != "none":
            detailed += [links for z, links in self.fields["z"].groups() if not is_uniform(z)]
        is_plain[np.concatenate(detailed)] = False
        if not is_plain.all():
            require_memory(setting.graph, setting.cells.counts, len(setting.times), np.flatnonzero(~is_plain))
        return is_plain

    def _keep_within_states(self) -> None:
        """Refuse initial data beyond them, and cut off round-off."""
        cells, plain = self.setting.cells, np.flatnonzero(self.is_plain)
        low, high = (extreme.reduceat(self.u, cells.offsets[:-1]) for extreme in (np.minimum, np.maximum))
        self.laws.require_within(plain, low[plain], high[plain], "initial")
        for link in np.flatnonzero((low < self.laws.first) | (high > self.laws.last)).tolist():
            self.u[cells.span(link)].clip(self.laws.first[link], self.laws.last[link], out=self.u[cells.span(link)])

    def _detailed(self, link: int) -> DetailedLink:
        setting, ends = self.setting, (self.ends.of_link(link, 0), self.ends.of_link(link, 1))
        given = {name: self.fields[name][link] for name in ("initial", "z", "capacity")}
        given["gates"] = self.gates.kept_by(link, (ends[0] is None, ends[1] is None))
        with setting.about_link(link):
            given["source"] = self.sources.of_link(link)
            detail = DetailedLink(setting, link, given, ends, self.gauges.given.get(link, ()))
        self.u[setting.cells.span(link)] = detail.run.unknowns()
        return detail

    def _links(self, weights: np.ndarray, gates: np.ndarray, term_counts: np.ndarray, cfl: float) -> np.ndarray:
        setting, cells = self.setting, self.setting.cells
        links = np.zeros(len(weights), np.dtype(Link))
        links["first_cell"], links["cells"], links["weight"] = cells.offsets[:-1], cells.counts, weights
        links["first_term"], links["terms"] = offsets_of(term_counts)[:-1], term_counts
        if len(self.gauges.links):
            counts = np.bincount(self.gauges.links, minlength=len(links))
            links["first_meter"], links["meters"] = offsets_of(counts)[:-1], counts
        links["start_gate"], links["end_gate"] = gates
        links["end"], links["priority"] = setting.graph.end, self.nodes.priorities
        links["ceiling"], links["cut_by"] = self.laws.usual_speed() * weights / cfl, math.nan
        if setting.earlier is not None and "expected" in setting.earlier._state:
            links["expected"] = setting.earlier._state["expected"][:-1]
        for detail in self.details:
            own = links[detail.link]
            own["detail"], own["weight"] = ctypes.addressof(detail.record), detail.run.record.cells.weight
            own["ceiling"] = math.inf
        return links
