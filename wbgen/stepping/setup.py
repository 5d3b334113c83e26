"""What a run needs of its data. A part that has not changed since the last run is not made again."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple, TypeVar, cast

import numpy as np

from ..abi.constants import Row
from ..data.conditions import Flux, Steady
from ..data.fields import interval, require_matching_ends
from ..data.problem_data import ProblemData
from ..data.restart import Restart
from ..data.table import Table
from ..discretization.boundaries import End, read_end
from ..discretization.cells import CellArrays
from ..discretization.coefficients import CellCoefficients
from ..discretization.fields import Substitution, field_tree, points_with_fields, require_numbers
from ..discretization.grid import Grid
from ..discretization.initial import Initial
from ..discretization.marks import Marks
from ..discretization.method import Method
from ..discretization.signals import Timing
from ..discretization.source import Source, SourceShape, shaping_parameters
from ..errors import ProblemError
from ..formulas.separation import Term
from ..formulas.trees import Formula, Tree
from ..law.derived import RouteKind

Made = TypeVar("Made")
_MOST_REMEMBERED = 100_000  # cells; a larger run would hold on to much memory, and hardly notices its set-up


class Memory:
    """The last of each part of a run, with all that it was made from."""

    def __init__(self) -> None:
        self._parts: dict[str, tuple[object, object]] = {}

    def recall(self, name: str, key: object, make: Callable[[], Made]) -> Made:
        known = self._parts.get(name)
        if known is None or known[0] != key:
            known = self._parts[name] = key, make()
        return cast(Made, known[1])


class _Same:
    """An array in a key. Nothing changes one after it is read, so it equals only itself."""

    __slots__ = ("value",)

    def __init__(self, value: object) -> None:
        self.value = value

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Same) and other.value is self.value


def key_of(datum: object, parameters: Mapping[str, float], used: Iterable[str] | None = None) -> object:
    """Equal for data that give the same values. A callable may read anything, so it never equals another."""
    if isinstance(datum, Formula):
        return datum, [parameters[name] for name in (datum.parameters if used is None else used)]
    if datum is None or isinstance(datum, (str, Table)):
        return datum
    if isinstance(datum, tuple):
        return [key_of(each, parameters) for each in datum]
    if isinstance(datum, Flux):
        return Flux, datum.queue, key_of(datum.q, parameters)
    if isinstance(datum, Steady):
        return Steady, key_of((datum.u, datum.at), parameters)
    return _Same(datum) if isinstance(datum, (np.ndarray, Restart)) else object()


def require_complete(data: ProblemData, has_edges: bool) -> None:
    missing = [name for name in ("domain", "initial", "left", "right") if getattr(data, name) is None]
    if has_edges and "domain" in missing:
        missing.remove("domain")
    if missing:
        raise ProblemError(
            f"The problem has no {', '.join(missing)}. "
            f"Give {'them' if missing[1:] else 'it'} to solve() or to the Problem."
        )
    require_matching_ends(data.left, data.right)


class Setup(NamedTuple):
    method: Method
    timing: Timing
    coefficients: CellCoefficients
    cells: CellArrays
    initial: Initial
    ends: tuple[End, End]
    source: Source
    marks: Marks | None

    @property
    def is_remembered(self) -> bool:
        """Later runs may share its arrays."""
        return self.coefficients.grid.count <= _MOST_REMEMBERED


class Preparation:
    """The parts of a run that come before its law. `data` has the fields put in, but for the law and source."""

    def __init__(
        self, cells: tuple[int, np.ndarray | None], data: ProblemData, method: Method, timing: Timing, memory: Memory
    ) -> None:
        self.method, self.timing, self.data = method, timing, data
        self.recall = recall = (memory if cells[0] <= _MOST_REMEMBERED else Memory()).recall
        parameters, periodic = data.parameters, isinstance(data.left, str) and data.left == "periodic"
        if data.parameter_fields:
            require_numbers(data)

        def make_grid() -> Grid:
            return Grid(*cells, None if data.domain is None else interval(data.domain, "domain", parameters), periodic)

        edges = None if cells[1] is None else cells[1].tobytes()
        self.grid = grid = recall("grid", (cells[0], edges, periodic, key_of(data.domain, parameters)), make_grid)
        if method.order.at_nodes and not grid.even:
            raise ProblemError("Order 5 cannot take an uneven grid. Use equal cells, or order=2.")
        self.fields: dict[str, Tree] = {}
        if data.parameter_fields:
            self._put_in_fields()
        z, capacity, start = self.data.z, self.data.capacity, self.data.initial
        assert start is not None
        self.coefficients = coefficients = recall(
            "coefficients",
            (grid, method[:2], key_of((z, capacity), parameters)),
            lambda: CellCoefficients(grid, z, capacity, parameters, method),
        )
        self.initial = recall(
            "initial", (coefficients, key_of(start, parameters)), lambda: Initial(start, coefficients, parameters)
        )

    def _put_in_fields(self) -> None:
        given, grid = self.data.parameter_fields, self.grid
        key = grid, [(name, key_of(field, {}, ())) for name, field in given.items()]
        self.fields = self.recall("fields", key, lambda: {name: field_tree(name, given[name], grid) for name in given})
        self.data = Substitution(self.data, self.fields, grid, self.timing.start).data()

    def finish(
        self,
        route: RouteKind,
        alpha: float,
        factors: tuple[Tree, ...],
        gauges: tuple[float, ...],
        more_terms: tuple[Term, ...] = (),
    ) -> Setup:
        """`route` and `alpha` are as `CellArrays` takes them, and `factors` those that the kernel has."""
        data, coefficients, timing, recall, fields = self.data, self.coefficients, self.timing, self.recall, self.fields
        parameters, left, right = data.parameters, data.left, data.right
        assert left is not None and right is not None
        arrays = recall("cells", (coefficients, route, alpha), lambda: CellArrays(coefficients, route, alpha))
        ends = (
            recall("left", (timing, key_of(left, parameters)), lambda: read_end(left, "left", timing, parameters)),
            recall("right", (timing, key_of(right, parameters)), lambda: read_end(right, "right", timing, parameters)),
        )
        source, points = data.split_source()
        shaping = shaping_parameters(source.tree) if isinstance(source, Formula) else None
        beside = (
            (fields, more_terms, dict(parameters)) if fields or more_terms else None
        )  # any parameter may shape these
        shape = recall(
            "source",
            (coefficients, timing, key_of(source, parameters, shaping), factors, beside),
            lambda: SourceShape(source, factors, coefficients, timing, parameters, fields, more_terms),
        )
        marks = None
        if gauges or points or data.gates or ends[0].is_marked or ends[1].is_marked:
            if self.method.order.number == 5 and (terms := data.terms_at_faces()):
                raise ProblemError(f"Order 5 cannot take {' or '.join(terms)}. Use order=2.")
            given = key_of((data.gates, data.source if points else None), parameters)
            marked, column = (ends[0].is_marked, ends[1].is_marked), Row.SOURCE + shape.record.count
            points = points_with_fields(points, fields) if fields else points
            marks = recall(
                "marks",
                (coefficients, timing, gauges, given, marked, column, beside),
                lambda: Marks(data.gates or (), points, gauges, marked, self.grid, timing, parameters, column),
            )
        return Setup(self.method, timing, coefficients, arrays, self.initial, ends, shape.at(parameters), marks)
