"""The coefficients of a varying law for one run: programs in x and t, tables, and the times of its switches."""

from __future__ import annotations

import ctypes
import math
from collections.abc import Mapping
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from ..abi.constants import TABLE_TERMS
from ..abi.law import Tabled
from ..abi.medium import Function, Medium, Site
from ..data.curves import require_cover_of_run
from ..formulas.lifting import with_parameters
from ..formulas.quadrature import chebyshev
from ..formulas.tabular import rows_of
from ..formulas.trees import Node, Tree, bind, fix, names_in, value_of
from ..law.varying import Questions, VaryingLaw
from .grid import Grid
from .programs import plain_program
from .resolution import require_smooth, warn_if_unresolved
from .signals import Signal, Timing
from .switches import as_switch, watchers

_ROUND_OFF = 1e-12  # of a table's range: an argument that far beyond it is still covered


class _Row(NamedTuple):
    """One that varies."""

    number: int
    tree: Tree
    parameters: tuple[str, ...]
    name: str


class _Program(NamedTuple):
    code: np.ndarray
    address: int
    watchers: list[Signal]


class MediumShape:
    """All of a medium that no parameter changes. `fields` are the trees of those that vary."""

    def __init__(self, law: VaryingLaw, fields: Mapping[str, Tree], grid: Grid, timing: Timing, order: int) -> None:
        self.grid, self.timing, self.order = grid, timing, order
        trees = [with_parameters(tree, fields) for tree in law.rows]
        self._constants = [(k, tree) for k, tree in enumerate(trees) if names_in(tree, "par") and not names_in(tree)]
        self._values = [0.0 if names_in(tree) or names_in(tree, "par") else value_of(tree, {}) for tree in trees]
        self._rows = [
            _Row(k, tree, tuple(sorted(names_in(tree, "par"))), _name_of(Site.SCALE + k, law))
            for k, tree in enumerate(trees)
            if names_in(tree)
        ]
        self._programs: dict[int, tuple[list[float], _Program]] = {}
        variables = set().union(*map(names_in, trees))
        self.in_space = "x" in variables
        self._numbers = [
            np.array(each.tables if each else (), dtype=ctypes.c_long) for each in (law.flux, law.diffusivity)
        ]
        self._tables = [_tabled(leaf) if k in law.compiled_tables else None for k, leaf in enumerate(law.tables)]
        self.tables = (Tabled * len(law.tables))(*(each[0] if each else Tabled() for each in self._tables))
        flux = _function(law.flux, self._numbers[0])
        after_flux = Function(first_constant=flux.first_constant + flux.constants)
        self._record = Medium(
            rows=Site.SCALE + len(trees),
            in_space=self.in_space,
            in_time="t" in variables,
            flux=flux,
            diffusivity=_function(law.diffusivity, self._numbers[1]) if law.diffusivity else after_flux,
            potential=law.potential,
            chebyshev=_chebyshev().ctypes.data,
            steady_state=math.nan,
        )

    def at(self, parameters: Mapping[str, float]) -> tuple[Medium, list[Signal], tuple[object, ...]]:
        """A record of its own, the signals that show when it changes, and what the record points to."""
        record, count = Medium.from_buffer_copy(self._record), len(self._values)
        values, addresses = (ctypes.c_double * count)(*self._values), (ctypes.c_void_p * count)()
        for k, tree in self._constants:
            values[k] = value_of(tree, parameters)
        programs = [self._program(row, parameters) for row in self._rows]
        signals: list[Signal] = []
        for row, program in zip(self._rows, programs, strict=True):
            addresses[row.number] = program.address
            signals += program.watchers
        record.values, record.programs = ctypes.addressof(values), ctypes.addressof(addresses)
        record.drifts = any(map(_drifts, signals))
        return record, signals, (self, values, addresses, programs)

    def _program(self, row: _Row, parameters: Mapping[str, float]) -> _Program:
        key, known = [parameters[name] for name in row.parameters], self._programs.get(row.number)
        if known is None or known[0] != key:
            node = bind(row.tree, parameters)
            self._check(row, node, parameters)
            code = plain_program(node)
            known = self._programs[row.number] = key, _Program(code, code.ctypes.data, self._watchers(row, node))
        return known[1]

    def _check(self, row: _Row, node: Node, parameters: Mapping[str, float]) -> None:
        if names_in(row.tree, "rows"):
            _require_cover(
                row.tree, row.name, self.grid.span, self.timing.span, tuple(_arguments(row.tree, parameters))
            )
        if self.order == 5:
            require_smooth(node, row.name, self.grid)
        warn_if_unresolved(row.tree, row.name, self.grid, parameters)

    def _watchers(self, row: _Row, node: Node) -> list[Signal]:
        """Each part in t alone; and where x and t are mixed, as in a travelling wave, the whole at one place."""
        variables = names_in(row.tree)
        if "t" not in variables:
            return []
        found = [as_switch(signal) for signal in watchers([node], row.name, self.timing)]
        if "x" in variables and any(map(_drifts, found)):
            found += watchers([fix(node, x=self.grid.span[0] + 0.382 * np.ptp(self.grid.span))], row.name, self.timing)
        return found


def _arguments(tree: Tree, parameters: Mapping[str, float]) -> list[tuple[str, float]]:
    """The values of the parameters that decide where tables are read. The others count as 1."""
    if tree.operation in ("table", "select"):
        return [(name, parameters[name]) for name in sorted(names_in(tree, "par"))]
    return [each for part in tree.parts for each in _arguments(part, parameters)]


@lru_cache(maxsize=64)
def _require_cover(
    tree: Tree, name: str, domain: tuple[float, float], span: tuple[float, float], values: tuple[tuple[str, float], ...]
) -> None:
    require_cover_of_run(bind(tree, dict.fromkeys(names_in(tree, "par"), 1.0) | dict(values)), name, domain, span)


def _drifts(signal: Signal) -> bool:
    """It changes between its jumps."""
    return bool(signal.record.panels) and signal.record.terms > 1 and bool(signal.kept[1][:, 1:].any())


def _name_of(row: int, law: VaryingLaw) -> str:
    if row in (Site.GIVEN_LOW, Site.GIVEN_HIGH):
        return "states"
    if row != Site.DIFFUSIVITY and row < law.flux.first_constant + law.flux.constants:
        return "f"
    after = law.diffusivity.first_constant + law.diffusivity.constants if law.diffusivity else 0
    return "diffusivity" if row < after else "source"


def _function(questions: Questions, tables: np.ndarray) -> Function:
    first, constants, closed, guards, linear_guards, linear_arguments, _ = questions
    return Function(
        0, first, constants, closed, guards, linear_guards, len(tables), linear_arguments, tables.ctypes.data
    )


@cache
def _chebyshev() -> np.ndarray:
    return np.concatenate([each.ravel() for each in chebyshev(TABLE_TERMS)])


@lru_cache(maxsize=64)
def _tabled(leaf: Tree) -> tuple[Tabled, tuple[np.ndarray, ...]]:
    """Bucket k + 1 names the row in which the k-th of some equal intervals starts. One more stands on each side,
    for round-off."""
    rows = rows_of(leaf)
    points, values, slopes = (np.ascontiguousarray(each) for each in (rows.points, rows.values, rows.slopes))
    count, width = len(points), float(points[-1] - points[0])
    buckets = rows.row(points[0] + width / count * np.arange(-1, count + 3)).astype(ctypes.c_long)
    slack = _ROUND_OFF * float(np.abs(rows.knots[[0, -1]]).max())
    addresses = (each.ctypes.data for each in (points, values, slopes, buckets))
    record = Tabled(
        count, *addresses, count / width if width else 0.0, rows.first - slack, rows.last + slack, rows.last
    )
    return record, (points, values, slopes, buckets)
