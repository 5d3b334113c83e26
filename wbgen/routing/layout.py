"""A network's links and nodes, as the arrays that the router works on."""

from __future__ import annotations

import ctypes
import math

import numpy as np

from ..abi.network import Link, LinkLaws, Pace, Shape, Trait
from ..network.graph import offsets_of
from ..stepping.medium import MediumRun
from ..toolchain.binaries import NetworkKernel
from .cells import require_memory
from .details import DetailedLink, largest_at_ends
from .ends import Ends
from .fields import LinkField, is_uniform
from .laws import LawTable
from .marks import LinkGates, LinkGauges
from .nodes import Nodes
from .profiles import capacities, cell_averages
from .setting import Setting
from .signals import Signals
from .sources import Sources

_CHUNK = 2048  # records that are filled in at a time, field by field, within the cache


class Layout:
    """A link is *plain* if its law and its data are the same all along it. The kernel for networks takes those several
    at a time. Any other link is *detailed*: it is a run on an interval, and so takes all that `solve` does.

    The router has the links in its own `order`, by their count of cells. `places` has each link's place in that.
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
        self.laws = None if setting.solver._varies else LawTable(setting, kernel, self.u[cells.offsets[:-1]])
        self.ends = Ends(setting, self.laws)
        capacity = capacities(setting, self.fields["capacity"]) * cells.stretch
        self.is_plain = self._which_are_plain(capacity)
        if self.laws is not None:
            self._keep_within_states(self.laws)
        self.details = [self._detailed(link) for link in np.flatnonzero(~self.is_plain).tolist()]

        self.order = np.argsort(np.where(self.is_plain, -cells.counts, 0), kind="stable")
        self.places = np.empty_like(self.order)
        self.places[self.order] = np.arange(len(self.order))
        self._signals = Signals()
        gates = self.gates.signal_numbers(self._signals)
        self.nodes = Nodes(
            setting, self.ends, self.laws, self.is_plain, gates, self._largest_fluxes(), self._signals, self.places
        )
        self.terms, term_counts = self.sources.terms(self.is_plain, 1 / capacity, self._signals, self.places)
        self.signals = self._signals.array()
        weights = 1 / (capacity * cells.widths)
        for detail in self.details:
            weights[detail.link] = detail.run.record.cells.weight
        self.paces, self.links = self._paces(weights, term_counts, cfl), self._links(weights, gates, term_counts)
        shifts = cells.offsets[self.order] - self.links["first_cell"]
        self.u = self.u[np.arange(len(self.u)) + np.repeat(shifts, self.paces["cells"])]  # in the router's order too
        self.law_record = LinkLaws(shape=Shape.ANY) if self.laws is None else self.laws.in_order(self.order)
        setting.warn_if_tables_apart()

    def _which_are_plain(self, capacity: np.ndarray) -> np.ndarray:
        setting = self.setting
        is_plain = ~np.isnan(capacity) & ~setting.parameters.has_fields & (self.laws is not None)
        detailed = [*self.sources.varying_links(), *self.gates.inner, np.array(self.ends.demanding, dtype=np.int64)]
        if self.laws is not None and setting.solver._derived.route != "none":
            detailed += [links for z, links in self.fields["z"].groups() if not is_uniform(z)]
        is_plain[np.concatenate(detailed)] = False
        if not is_plain.all():
            require_memory(setting.graph, setting.cells.counts, len(setting.times), np.flatnonzero(~is_plain))
        return is_plain

    def _keep_within_states(self, laws: LawTable) -> None:
        """Refuse initial data beyond them, and cut off round-off."""
        cells, plain = self.setting.cells, np.flatnonzero(self.is_plain)
        low, high = (extreme.reduceat(self.u, cells.offsets[:-1]) for extreme in (np.minimum, np.maximum))
        laws.require_within(plain, low[plain], high[plain], "initial")
        for link in np.flatnonzero(self.is_plain & ((low < laws.first) | (high > laws.last))).tolist():
            self.u[cells.span(link)].clip(laws.first[link], laws.last[link], out=self.u[cells.span(link)])

    def _detailed(self, link: int) -> DetailedLink:
        setting, ends = self.setting, (self.ends.of_link(link, 0), self.ends.of_link(link, 1))
        given = {name: self.fields[name][link] for name in ("initial", "z", "capacity")}
        given["gates"] = self.gates.kept_by(link, (ends[0] is None, ends[1] is None))
        with setting.about_link(link):
            given["source"] = self.sources.of_link(link)
            detail = DetailedLink(setting, link, given, ends, self.gauges.given.get(link, ()))
        self.u[setting.cells.span(link)] = detail.run.unknowns()
        self.z[setting.cells.span(link)] = detail.run.setup.coefficients.z
        if self.laws is not None and not isinstance(detail.run, MediumRun):
            detail.record.forwards = self.laws.forwards[link]
        return detail

    def _largest_fluxes(self) -> np.ndarray:
        """At each link's start and at its end. Where f varies in time, they are those at the start of the run."""
        largest = np.zeros((2, len(self.is_plain)))
        if self.laws is not None:
            largest[:] = self.laws.largest_flux()
        for detail in self.details:
            if isinstance(detail.run, MediumRun):
                largest[:, detail.link] = largest_at_ends(detail.run)
        return largest

    def _paces(self, weights: np.ndarray, term_counts: np.ndarray, cfl: float) -> np.ndarray:
        setting, order = self.setting, self.order
        traits = np.where(self.is_plain, np.where(term_counts, Trait.SOURCED, 0), Trait.DETAILED)
        traits[self.gauges.links] |= Trait.METERED
        traits[order[np.repeat(np.arange(len(order)), term_counts[order])[self.terms["factor"] >= 0]]] |= Trait.REACTS
        traits[self.nodes.links_with_outlets] |= Trait.OUTLET
        usual = math.inf if self.laws is None else self.laws.usual_speed()
        paces = aligned_records(Pace, len(order))
        paces["cells"], paces["traits"] = setting.cells.counts[order], traits[order]
        paces["ceiling"] = np.where(self.is_plain, usual * weights / cfl, math.inf)[order]
        if setting.earlier is not None and "expected" in setting.earlier._state:
            paces["expected"] = setting.earlier._state["expected"][order]
        return paces

    def _links(self, weights: np.ndarray, gates: np.ndarray, term_counts: np.ndarray) -> np.ndarray:
        order, meters = self.order, np.bincount(self.gauges.links, minlength=len(self.order))
        columns = {
            "first_output": self.setting.cells.offsets,
            "weight": weights,
            "terms": term_counts,
            "first_meter": offsets_of(meters),
            "meters": meters,
            "priority": self.nodes.priorities,
            "start_gate": gates[0],
            "end_gate": gates[1],
            "next_place": self.nodes.junction_of[self.setting.graph.end],
        }
        links, first_terms = aligned_records(Link, len(order)), offsets_of(term_counts[order])
        first_cells = offsets_of(self.setting.cells.counts[order])
        for first in range(0, len(order), _CHUNK):
            part, numbers = links[first : first + _CHUNK], order[first : first + _CHUNK]
            for name, column in columns.items():
                part[name] = column[numbers]
            part["column"], part["cut_by"] = numbers, math.nan
            part["first_cell"], part["first_term"] = (
                each[first : first + len(part)] for each in (first_cells, first_terms)
            )
        for detail in self.details:
            links["detail"][self.places[detail.link]] = ctypes.addressof(detail.record)
        return links


def aligned_records(kind: type[ctypes.Structure], count: int) -> np.ndarray:
    """Zeros, starting on a cache line."""
    memory = np.zeros(count * ctypes.sizeof(kind) + 64, np.uint8)
    skip = -memory.ctypes.data % 64
    return memory[skip : skip + count * ctypes.sizeof(kind)].view(np.dtype(kind))
