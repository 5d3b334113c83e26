"""The coefficients of a varying law for one run: programs in x and t, and its tables."""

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
from ..data.problem_data import ProblemData
from ..formulas.lifting import with_parameters
from ..formulas.quadrature import chebyshev
from ..formulas.tabular import rows_of
from ..formulas.trees import ZERO, Tree, names_in, value_of
from ..law.varying import Questions, VaryingLaw
from .face_rows import face_rows
from .grid import Grid
from .programs import open_program
from .signals import Signal, Timing
from .watch import Watch

_ROUND_OFF = 1e-12  # of a table's range: an argument that far beyond it is still covered


class _Program(NamedTuple):
    row: int  # those for the faces count on from the last row
    code: np.ndarray
    slots: list[tuple[int, int]]  # where in it each constant goes


class MediumShape:
    """All of a medium that no parameter changes. `fields` are the trees of those that vary."""

    def __init__(
        self, law: VaryingLaw, data: ProblemData, fields: Mapping[str, Tree], grid: Grid, timing: Timing, order: int
    ) -> None:
        trees = [with_parameters(tree, fields) for tree in law.rows]
        at_faces = face_rows(law, fields, trees) if order == 2 else {}
        self._watch = Watch(data, law.factors, fields, grid, timing, order)
        self._constants = _Constants()
        self._rows = [self._constants.number(ZERO if names_in(tree) else tree) for tree in trees]
        self._programs = []
        for row, tree in [*enumerate(trees), *((len(trees) + row, tree) for row, tree in at_faces.items())]:
            if names_in(tree):
                code, slots = open_program(tree)
                self._programs.append(_Program(row, code, [(k, self._constants.number(part)) for k, part in slots]))
        self._numbers = [
            np.array(each.tables if each else (), dtype=ctypes.c_long) for each in (law.flux, law.diffusivity)
        ]
        self._tables = [_tabled(leaf) if k in law.compiled_tables else None for k, leaf in enumerate(law.tables)]
        self.tables = (Tabled * len(law.tables))(*(each[0] if each else Tabled() for each in self._tables))
        flux, variables = _function(law.flux, self._numbers[0]), set().union(*map(names_in, trees))
        after_flux = Function(first_constant=flux.first_constant + flux.constants)
        self._record = Medium(
            rows=Site.SCALE + len(trees),
            in_space="x" in variables,
            in_time="t" in variables,
            flux=flux,
            diffusivity=_function(law.diffusivity, self._numbers[1]) if law.diffusivity else after_flux,
            potential=law.potential,
            chebyshev=_chebyshev().ctypes.data,
            steady_state=math.nan,
        )

    def at(self, parameters: Mapping[str, float]) -> tuple[Medium, list[Signal], tuple[object, ...]]:
        """A record of its own, the signals that show when it changes, and what the record points to."""
        record, count, constants = (
            Medium.from_buffer_copy(self._record),
            len(self._rows),
            self._constants.at(parameters),
        )
        values = (ctypes.c_double * count)(*[constants[k] for k in self._rows])
        addresses, codes = (ctypes.c_void_p * (2 * count))(), []
        for row, code, slots in self._programs:
            own = (ctypes.c_double * len(code)).from_buffer_copy(code.data)
            for place, number in slots:
                own[place] = constants[number]
            addresses[row] = ctypes.addressof(own)
            codes.append(own)
        record.values, record.programs = ctypes.addressof(values), ctypes.addressof(addresses)
        record.face_programs = record.programs + count * ctypes.sizeof(ctypes.c_void_p)
        signals, record.drifts = self._watch.at(parameters)
        return record, signals, (self, values, addresses, codes, signals)


class _Constants:
    """Formulas in the parameters alone. Only those whose parameters have changed are worked out again."""

    def __init__(self) -> None:
        self._trees: dict[Tree, frozenset[str]] = {}
        self._last: tuple[Mapping[str, float], list[float]] | None = None

    def number(self, tree: Tree) -> int:
        self._trees.setdefault(tree, frozenset(names_in(tree, "par")))
        return list(self._trees).index(tree)

    def at(self, parameters: Mapping[str, float]) -> list[float]:
        if (last := self._last) is None:
            values = [value_of(tree, parameters) for tree in self._trees]
        else:
            changed = {name for name, value in parameters.items() if value != last[0][name]}
            values = [
                value if changed.isdisjoint(names) else value_of(tree, parameters)
                for (tree, names), value in zip(self._trees.items(), last[1], strict=True)
            ]
        self._last = parameters, values
        return values


def _function(questions: Questions, tables: np.ndarray) -> Function:
    return Function(**questions._asdict() | {"arguments": len(tables), "tables": tables.ctypes.data})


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
