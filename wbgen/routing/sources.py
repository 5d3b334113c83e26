"""The sources and the lateral inflow of the links."""

from __future__ import annotations

from typing import cast

import numpy as np

from ..abi.network import Term
from ..data.fields import SourceDatum, Varying, varying
from ..data.table import Table
from ..discretization.signals import Signal, signal_of, signal_of_node
from ..errors import ProblemError
from ..formulas.point_sources import has_delta
from ..formulas.separation import separate
from ..formulas.trees import Formula, Tree, bind, names_in, num, op, var
from ..network.lateral import read_lateral
from .fields import LinkField
from .profiles import finite_values
from .setting import Setting
from .signals import Signals


def varies_along(source: object) -> bool:
    """A factor that holds t counts too, since only an interval's steps end where it jumps."""
    if not isinstance(source, Formula):
        return False
    return has_delta(source.tree) or any(
        names_in(term.profile) or term.field is not None or (term.factor is not None and names_in(term.factor) != {"u"})
        for term in separate(source.tree)
    )


class Sources:
    def __init__(self, setting: Setting, lateral: object) -> None:
        self._setting, known = setting, setting.data.parameters
        self.own = LinkField.named(setting, "source")
        self._frame = read_lateral(lateral, setting.graph)
        self._lateral = LinkField(setting, self._frame.each, lambda rate: varying(rate, "lateral", "t", known))
        self._columns = {link: column for column, link in enumerate(self._frame.links.tolist())}
        self._axis = None
        if self._frame.axis is not None:
            self._axis = setting.on_the_clock(self._frame.axis, "lateral")
            self._axis._require_cover(*setting.timing.span, "lateral")

    def varying_links(self) -> list[np.ndarray]:
        return [links for source, links in self.own.groups() if varies_along(source)]

    def of_link(self, link: int) -> SourceDatum:
        """With its lateral inflow, as `solve` takes it."""
        setting, rate = self._setting, self._lateral[link]
        source = cast(SourceDatum, setting.on_the_clock(self.own[link], "source"))
        if self._axis is not None and link in self._columns:
            rate = Table(self._axis.points, self._frame.rates[:, self._columns[link]])
        if rate is None:
            return source
        if not isinstance(rate, Formula | Table):
            raise ProblemError(
                "lateral is a function, which a link whose data vary along it cannot take. Give a Table."
            )
        spread = op(
            "mul", num(repr(1 / float(setting.graph.length[link]))), _tree(setting.on_the_clock(rate, "lateral"))
        )
        return Formula(op("add", _tree(source), spread), f"{getattr(source, 'text', 'a Table')} + lateral")

    def terms(
        self, is_plain: np.ndarray, per_length: np.ndarray, signals: Signals, places: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Those of the plain links, in the order of their `places`, and how many each has.

        du/dt is `per_length` times the source.
        """
        found = _Terms(self._setting, signals)
        per_link = per_length / self._setting.graph.length
        for field, scale, name in ((self.own, per_length, "source"), (self._lateral, per_link, "lateral")):
            links, rates = field.numbers()
            found.add(links, rates * scale[links], Signal.constant(1.0))
            for datum, links in field.groups():
                if len(links := links[is_plain[links]]):
                    found.add_datum(cast(Varying, datum), links, scale, name)
        if self._axis is not None and self._setting.timing.start < self._setting.timing.end:
            links, rates = self._frame.links, self._frame.rates
            first = signals.add_lines(self._axis.points, rates)
            found.add_numbered(links, per_link[links], first + np.arange(len(links)), -1, 0.0)
        return found.by_link(is_plain, places)


def _tree(datum: Formula | Table) -> Tree:
    return datum.tree if isinstance(datum, Formula) else op("table", datum._leaf, var("t"))


class _Terms:
    def __init__(self, setting: Setting, signals: Signals) -> None:
        self._setting, self._signals = setting, signals
        self._links: list[np.ndarray] = []
        self._terms: list[np.ndarray] = []

    def add_numbered(
        self, links: np.ndarray, amplitudes: np.ndarray, signal: int | np.ndarray, factor: int, strongest: float
    ) -> None:
        terms = np.zeros(len(links), np.dtype(Term))
        terms["signal"], terms["factor"], terms["amplitude"] = signal, factor, amplitudes
        terms["strongest"] = amplitudes * strongest
        self._links.append(links)
        self._terms.append(terms)

    def add(self, links: np.ndarray, amplitudes: np.ndarray, signal: Signal, factor: int = -1) -> None:
        self.add_numbered(links, amplitudes, self._signals.add(signal), factor, signal.strongest)

    def add_datum(self, datum: Varying, links: np.ndarray, scale: np.ndarray, name: str) -> None:
        setting, compiled = self._setting, self._setting.solver._derived.factors
        with setting.about_link(links[0]):
            datum = setting.on_the_clock(datum, name)
            if not isinstance(datum, Formula):
                self.add(links, scale[links], signal_of(datum, name, setting.timing, {}))
                return
            if any(term.factor is not None and term.factor not in compiled for term in separate(datum.tree)):
                raise ProblemError(
                    f"source = {datum.text} depends on u, so it has to be compiled. Put it in the Problem, with "
                    "parameters for what differs between links."
                )
        for term in separate(datum.tree):
            amplitude = Formula(op("mul", term.amplitude, term.profile), datum.text)
            factor = -1 if term.factor is None else compiled.index(term.factor)
            for group in setting.parameters.groups(sorted(names_in(term.signal, "par")), links):
                with setting.about_link(group[0]):
                    signal = signal_of_node(bind(term.signal, setting.parameters.of(group[0])), name, setting.timing)
                self.add(group, finite_values(setting, amplitude, group, name) * scale[group], signal, factor)

    def by_link(self, is_plain: np.ndarray, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        links, terms = np.concatenate(self._links), np.concatenate(self._terms)
        acting = np.flatnonzero(is_plain[links] & (terms["amplitude"] != 0))
        order = acting[np.argsort(places[links[acting]], kind="stable")]
        return terms[order], np.bincount(links[order], minlength=len(is_plain))
