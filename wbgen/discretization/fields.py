"""A run's fields as formulas on its grid, put into the data that name them."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..data.conditions import Flux, Steady
from ..data.curves import Curve
from ..data.fields import Profile
from ..data.problem_data import ProblemData
from ..data.table import Table
from ..errors import ProblemError
from ..formulas.lifting import with_parameters
from ..formulas.point_sources import PointSource
from ..formulas.separation import Term, separate
from ..formulas.tabular import rows_of
from ..formulas.trees import Formula, Tree, num, op, product_of, replaced, var
from .grid import Grid

_X, _T = var("x"), var("t")


def on_cells(values: np.ndarray, grid: Grid) -> Tree:
    """The formula in x that has these cell values."""
    return op("table", Table(grid.edges[:-1], values, kind="step")._leaf, _X)


def field_tree(name: str, field: Profile, grid: Grid) -> Tree:
    label = f"The parameter {name}"
    if isinstance(field, Formula):
        return field.tree
    if isinstance(field, Table):
        return op("table", field._leaf, _X)
    if isinstance(field, np.ndarray):
        return on_cells(grid.sized(field, label), grid)
    return on_cells(Curve.of(field, label, "x", grid.span, {})(0.5 * (grid.edges[:-1] + grid.edges[1:])), grid)


def with_sampled_callables(data: ProblemData, trees: Mapping[str, Tree]) -> ProblemData:
    """A field that is a callable becomes its cell values, so that a saved solution holds it and no code."""
    fields = {
        name: field if isinstance(field, Formula | Table | np.ndarray) else rows_of(trees[name].parts[0]).values
        for name, field in data.parameter_fields.items()
    }
    return data.with_values({"parameter_fields": fields})


def require_numbers(data: ProblemData) -> None:
    """What says where and when things are cannot itself vary."""
    places = [*(data.domain or ()), data.t_end, *(place for place, _ in data.gates or ())]
    places += [data.initial.at] if isinstance(data.initial, Steady) else []
    places += [Formula(point.position, "a point source's position") for point in data.split_source()[1]]
    for place in places:
        if isinstance(place, Formula) and (names := sorted(place.parameters & set(data.parameter_fields))):
            raise ProblemError(
                f"The parameter {names[0]} is a field, but it stands in {place.text}, which is a position or a time. "
                "Give that a parameter of its own."
            )


class Substitution:
    """`trees` are the fields by name."""

    def __init__(self, data: ProblemData, trees: Mapping[str, Tree], grid: Grid, start: float) -> None:
        self.trees = trees
        self._data, self._start = data, num(repr(start))
        gap = 4e-16 * max(map(abs, grid.span))  # a jump on an end lies outside the domain
        self._ends = grid.span[0] + gap, grid.span[1] - gap

    def _put(self, datum: object, x: float | None = None, at_start: bool = False) -> object:
        if isinstance(datum, Flux):
            return Flux(self._put(datum.q, x), datum.queue)
        if not isinstance(datum, Formula) or not datum.parameters & self.trees.keys():
            return datum
        tree = with_parameters(datum.tree, self.trees)
        tree = tree if x is None else replaced(tree, _X, num(repr(x)))
        return Formula(replaced(tree, _T, self._start) if at_start else tree, datum.text)

    def data(self) -> ProblemData:
        """With the fields in all that is not compiled, but for the source."""
        data, (low, high) = self._data, self._ends
        values = {name: self._put(getattr(data, name)) for name in ("z", "capacity")}
        for name, value in values.items():
            if isinstance(value, Formula) and "t" in value.variables:
                raise ProblemError(
                    f"{name} = {value.text} holds a field in t, but cannot change in time. Make it one in x."
                )
        values |= {"left": self._put(data.left, low), "right": self._put(data.right, high)}
        if isinstance(steady := data.initial, Steady):
            at = low if steady.at is None else min(max(steady.at.value(data.parameters), low), high)
            values["initial"] = Steady(self._put(steady.u, at, at_start=True), steady.at)
        else:
            values["initial"] = self._put(data.initial, at_start=True)
        if data.gates:
            values["gates"] = tuple((at, self._put(most, at.value(data.parameters))) for at, most in data.gates)
        return data.with_values(values)


def with_fields(terms: tuple[Term, ...], fields: Mapping[str, Tree]) -> tuple[Term, ...]:
    """A source's terms with the fields in all but their compiled factors."""
    if not fields:
        return terms
    found: list[Term] = []
    for term in terms:
        rest = product_of(*(tree for tree in term[:4] if tree is not None))
        put = with_parameters(rest, fields)
        found += [term] if put == rest else [each._replace(factor=term.factor) for each in separate(put)]
    return tuple(found)


def points_with_fields(points: tuple[PointSource, ...], fields: Mapping[str, Tree]) -> tuple[PointSource, ...]:
    return tuple(PointSource(at, replaced(with_parameters(strength, fields), _X, at)) for at, strength in points)
