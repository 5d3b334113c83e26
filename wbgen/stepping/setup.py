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
from ..discretization.grid import Grid
from ..discretization.initial import Initial
from ..discretization.marks import Marks
from ..discretization.method import Method
from ..discretization.signals import Timing
from ..discretization.source import Source, SourceShape, shaping_parameters
from ..errors import ProblemError
from ..formulas.trees import Formula
from ..law.runnable import RunnableLaw

Made = TypeVar("Made")
LawAt = Callable[[Mapping[str, float], float, bool], RunnableLaw]  # from parameters, a state, and whether z slopes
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
    law: RunnableLaw
    initial: Initial
    ends: tuple[End, End]
    source: Source
    marks: Marks | None

    @property
    def is_remembered(self) -> bool:
        """Later runs may share its arrays."""
        return self.coefficients.grid.count <= _MOST_REMEMBERED


def set_up(
    cells: tuple[int, np.ndarray | None],
    data: ProblemData,
    method: Method,
    timing: Timing,
    law_at: LawAt,
    memory: Memory,
    gauges: tuple[float, ...] = (),
) -> Setup:
    parameters, start = data.parameters, data.initial
    assert start is not None and data.left is not None and data.right is not None
    recall = (memory if cells[0] <= _MOST_REMEMBERED else Memory()).recall

    def make_coefficients() -> CellCoefficients:
        domain = None if data.domain is None else interval(data.domain, "domain", parameters)
        grid = Grid(*cells, domain, periodic)
        if method.order.at_nodes and not grid.even:
            raise ProblemError("Order 5 cannot take an uneven grid. Use equal cells, or order=2.")
        return CellCoefficients(grid, data.z, data.capacity, parameters, method)

    periodic = isinstance(data.left, str) and data.left == "periodic"
    edges = None if cells[1] is None else cells[1].tobytes()
    key: object = cells[0], edges, periodic, method[:2], key_of((data.domain, data.z, data.capacity), parameters)
    coefficients = recall("coefficients", key, make_coefficients)
    initial = recall(
        "initial", (coefficients, key_of(start, parameters)), lambda: Initial(start, coefficients, parameters)
    )
    law = law_at(parameters, initial.seed, coefficients.is_sloped)
    route, alpha = law.derived.route if law.feels_z and coefficients.is_sloped else "none", law.record.alpha
    arrays = recall("cells", (coefficients, route, alpha), lambda: CellArrays(coefficients, route, alpha))

    left, right = data.left, data.right
    ends = (
        recall("left", (timing, key_of(left, parameters)), lambda: read_end(left, "left", timing, parameters)),
        recall("right", (timing, key_of(right, parameters)), lambda: read_end(right, "right", timing, parameters)),
    )
    source, points = data.split_source()
    shaping = shaping_parameters(source.tree) if isinstance(source, Formula) else None
    shape = recall(
        "source",
        (coefficients, timing, key_of(source, parameters, shaping)),
        lambda: SourceShape(source, law.derived.factors, coefficients, timing, parameters),
    )
    marks = None
    if gauges or points or data.gates or ends[0].is_marked or ends[1].is_marked:
        if method.order.number == 5 and (terms := data.terms_at_faces()):
            raise ProblemError(f"Order 5 cannot take {' or '.join(terms)}. Use order=2.")
        given = key_of((data.gates, data.source if points else None), parameters)
        marked, column = (ends[0].is_marked, ends[1].is_marked), Row.SOURCE + shape.record.count
        marks = recall(
            "marks",
            (coefficients, timing, gauges, given, marked, column),
            lambda: Marks(data.gates or (), points, gauges, marked, coefficients.grid, timing, parameters, column),
        )
    return Setup(method, timing, coefficients, arrays, law, initial, ends, shape.at(parameters), marks)
