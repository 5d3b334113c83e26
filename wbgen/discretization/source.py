"""The source of one run, laid out for the kernel."""

from __future__ import annotations

import ctypes
import math
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..abi.constants import Row
from ..abi.run import Terms
from ..data.curves import Curve, require_cover_of_run
from ..data.fields import SourceDatum
from ..errors import ProblemError
from ..formulas.separation import Term, separate
from ..formulas.trees import ONE, Formula, Tree, bind, call, names_in, value_of
from .coefficients import NODES, WEIGHTS, CellCoefficients
from .fields import with_fields
from .grid import address, flags_by_group, group_address
from .programs import field_program
from .signals import Signal, Timing, signal_of, signal_of_node
from .switches import watchers

_TABLE = Term(ONE, ONE, ONE, None, None)  # stands for a source that is a Table in t


@lru_cache(maxsize=64)
def shaping_parameters(source: Tree) -> tuple[str, ...]:
    """Those that do more than scale a term, or set a constant of its compiled factor."""
    trees = [tree for term in separate(source) for tree in (term.profile, term.signal, term.field) if tree]
    trees += [term.factor for term in separate(source) if term.factor and _shapes(term.factor)]
    return tuple(sorted(set().union(*(names_in(tree, "par") for tree in trees))))


def _shapes(factor: Tree) -> bool:
    """Its parameters decide where steps end, or where its tables are read."""
    return "t" in names_in(factor) or bool(names_in(factor, "rows"))


class Source(NamedTuple):
    record: Terms
    signals: list[Signal]  # of the terms
    watchers: list[Signal]  # these only cut steps
    kept: tuple[object, ...]  # what the record points to


class SourceShape:
    """All of a source but its amplitudes. `compiled` are the factors that the kernel has.

    `fields` are the parameters that vary, as formulas. `more` are terms beside the datum's own.
    """

    def __init__(
        self,
        datum: SourceDatum,
        compiled: tuple[Tree, ...],
        coefficients: CellCoefficients,
        timing: Timing,
        parameters: Mapping[str, float],
        fields: Mapping[str, Tree],
        more: tuple[Term, ...] = (),
    ) -> None:
        self.coefficients, self.timing, grid = coefficients, timing, coefficients.grid
        self.nodes = 3 if coefficients.method.order.at_nodes else 1
        self.fixed: list[Term] = []
        self.moving: list[Term] = []
        self.signals: list[Signal] = []
        curves: list[Curve] = []
        for term in with_fields((separate(datum.tree) if isinstance(datum, Formula) else (_TABLE,)) + more, fields):
            if term.factor is not None and term.factor not in compiled:
                raise ProblemError(
                    f"source = {getattr(datum, 'text', '')} depends on u, so it has to be compiled. Put it in the "
                    "Problem, with parameters for what you want to change."
                )
            if (term.field or term.factor) and any(names_in(tree, "rows") for tree in term if tree):
                parts = [
                    bind(tree, parameters) for tree in (term.profile, term.signal, term.field, term.factor) if tree
                ]
                require_cover_of_run(call("mul", *parts), "source", grid.span, timing.span)
            if term.field is not None:
                self.moving.append(term)
                continue
            self.fixed.append(term)
            curves.append(Curve.of_node(bind(term.profile, parameters), "source", "x", grid.span))
            if term is _TABLE:
                self.signals.append(signal_of(datum, "source", timing, parameters))
            else:
                self.signals.append(signal_of_node(bind(term.signal, parameters), "source", timing))
        self._watchers = self._find_watchers(parameters)

        terms = self.fixed + [term for term in self.moving for _ in range(self.nodes)]
        factors = [-1 if term.factor is None else compiled.index(term.factor) for term in terms]
        self._factors = (ctypes.c_long * len(terms))(*factors)
        record = self.record = Terms(len(terms), self.nodes, factors=ctypes.addressof(self._factors))
        self._kept: list[object] = [self._factors]
        self._last: tuple[list[float], Source] | None = None
        if not terms:
            return
        rows = [row for curve in curves for row in self._profile(curve)]
        self._profiles = grid.padded(*rows, *[0.0] * (len(self.moving) * self.nodes**2))
        self._acts = flags_by_group(np.asarray(self._profiles.any(axis=0))) | bool(self.moving)
        record.profiles, record.acts = address(self._profiles), group_address(self._acts)
        self._kept += [self._profiles, self._acts]
        variables = set().union(*(names_in(term.factor) for term in terms if term.factor))
        record.reacts, record.in_time, record.fields = bool(variables), "t" in variables, len(self.moving)
        if "x" in variables:
            by_factor = [
                [curve for curve, k in zip(curves, factors, strict=False) if k == n] for n in range(len(compiled))
            ]
            self._positions = grid.padded(*(row for each in by_factor for row in self._places(each)), extend=True)
            record.positions = address(self._positions)
            self._kept.append(self._positions)

    def _at(self, nodes: np.ndarray) -> np.ndarray:
        grid = self.coefficients.grid
        return grid.edges[:-1] + grid.width * nodes[:, None]

    def _profile(self, curve: Curve) -> np.ndarray:
        """A row a node, whose sum is the cell average over the capacity."""
        means = curve.averages(self.coefficients.grid.edges)[None]
        if self.nodes == 3:
            values = curve(self._at(NODES))
            miss = means - WEIGHTS @ values
            is_resolved = np.abs(miss) <= 1e-4 * np.abs(values).max(axis=0)  # else the nodes say nothing of its shape
            means = WEIGHTS[:, None] * np.where(is_resolved, values + miss, means)
        return means / self.coefficients.capacity

    def _places(self, curves: list[Curve]) -> np.ndarray:
        """Where a factor is taken: at the nodes, or at the centroid of profiles that fill a cell only in part."""
        grid = self.coefficients.grid
        places = self._at(NODES if self.nodes == 3 else np.array([0.5]))
        weight, moment = np.zeros(grid.count), np.zeros(grid.count)
        for curve in curves:
            for cells, rule in curve.rules(grid.edges):
                weight[cells] += rule.mean(np.abs(rule.values))
                moment[cells] += rule.mean(np.abs(rule.values) * rule.nodes)
        centroids = moment / np.where(weight > 0, weight, 1.0)
        is_broken = np.zeros(grid.count + 2, dtype=bool)
        for curve in curves:
            is_broken[np.searchsorted(grid.edges, np.concatenate([curve.jumps[0], curve.marks]))] = True
        is_narrow = is_broken[1:-1] & (weight > 0)
        if self.nodes == 3:  # a wide pulse has a mark too
            sampled = sum(WEIGHTS @ np.abs(curve(places)) for curve in curves)
            is_narrow &= np.abs(sampled - weight) > 1e-4 * weight
        return np.where(is_narrow, centroids, places)

    def _find_watchers(self, parameters: Mapping[str, float]) -> list[Signal]:
        """The parts of fields and factors in t alone. Steps end where those jump, and resolve them."""
        trees = [tree for term in self.moving for tree in (term.signal, term.field) if tree]
        trees += [term.factor for term in self.fixed + self.moving if term.factor and "t" in names_in(term.factor)]
        return [] if self.timing.dt else watchers((bind(tree, parameters) for tree in trees), "source", self.timing)

    def at(self, parameters: Mapping[str, float]) -> Source:
        """With the amplitudes, and with rows of its own for any fields, which the run writes to."""
        amplitudes = [value_of(term.amplitude, parameters) for term in self.fixed + self.moving]
        if (last := self._last) is not None and last[0] == amplitudes:
            return last[1]
        if not math.isfinite(sum(amplitudes)):
            raise ProblemError(f"source is not a finite number at the parameters {dict(parameters)}. Change them.")
        signals = [signal.times(factor) for signal, factor in zip(self.signals, amplitudes, strict=False)]
        record = Terms.from_buffer_copy(self.record)
        peaks = [signal.strongest for signal in signals] + [1 / self.nodes] * (len(self.moving) * self.nodes)
        strongest = (ctypes.c_double * (Row.SOURCE + record.count))(*[0.0] * Row.SOURCE, *peaks)
        record.strongest = ctypes.addressof(strongest)
        if not self.moving:
            last = self._last = amplitudes, Source(record, signals, self._watchers, (*self._kept, strongest))
            return last[1]
        profiles, code = self.coefficients.grid.rows(len(self._profiles)), []
        profiles[:] = self._profiles
        for term, factor in zip(self.moving, amplitudes[len(self.fixed) :], strict=True):
            parts = [bind(tree, parameters) for tree in (term.profile, term.signal, term.field) if tree]
            code += field_program(call("mul", factor, *parts))
        programs = np.array(code, dtype=float)
        record.profiles, record.programs = address(profiles), programs.ctypes.data
        return Source(record, signals, self._watchers, (*self._kept, strongest, profiles, programs))
