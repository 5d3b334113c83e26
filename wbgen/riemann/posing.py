"""From a solver's law and a user's step to its exact solution."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..data.fields import constant, interval, is_symbolic, parameter_values, real
from ..data.problem_data import ProblemData
from ..data.table import Table
from ..errors import ProblemError
from ..formulas.derivatives import derivative
from ..formulas.roots import distinct, landmarks
from ..formulas.tabular import readings
from ..formulas.trees import ZERO, Formula, Node, Tree, bind
from ..law.admissible import choose, survey
from ..law.derived import DerivedLaw
from ..results.recorded import terms_beside_the_flux
from .graph import Graph
from .solution import RiemannSolution
from .waves import find_waves


def solve_riemann(
    derived: DerivedLaw | None, data: ProblemData, left: object, right: object, at: object, parameters: object
) -> RiemannSolution:
    if varying := sorted(data.f.variables - {"u"}, reverse=True):
        raise ProblemError(
            f"f = {data.f.text} varies in {' and '.join(varying)}, and riemann() solves u_t + f(u)_x = 0. "
            "Build a Problem whose f holds only u, or use solve()."
        )
    values = _values(data, parameters)
    f, df, b = _formulas(derived, data)
    step = {"left": _number(left, "left", values), "right": _number(right, "right", values)}
    place = _number(at, "at", values)
    step = _within_the_states(step, bind(f, values), bind(b, values), data, values)
    _require_rows(data.f, values, *sorted(step.values()))
    graph = Graph(bind(f, values), bind(df, values), step["left"], step["right"])
    return RiemannSolution(
        left=step["left"],
        right=step["right"],
        at=place,
        waves=find_waves(graph),
        parameters={name: values[name] for name in sorted(data.f.parameters)},
        _given=data.f,
        _f=Formula(f, "f"),
        _df=Formula(df, "f'"),
        _left_out=tuple(terms_beside_the_flux(data)),
    )


def _formulas(derived: DerivedLaw | None, data: ProblemData) -> tuple[Tree, Tree, Tree]:
    """f, f' and b. A derivation has them in their best form, but without the rows of any table."""
    if derived is None or data.f.has_tables or data.b.has_tables:
        return data.f.tree, derivative(data.f.tree, "u"), ZERO
    return derived.f, derived.df, derived.b


def _values(data: ProblemData, given: object) -> dict[str, float]:
    """The parameters' values. Those in f must be numbers."""
    fields: Mapping[str, object] = getattr(data, "parameter_fields", {})
    values = {name: value for name, value in data.parameters.items() if name not in fields}
    known = [*values, *fields]
    if isinstance(given, Mapping):
        fields = {**fields, **{str(name): value for name, value in given.items() if _varies(value)}}
        given = {name: value for name, value in given.items() if not _varies(value)}
    numbers = {} if given is None else parameter_values(given, known)
    if varying := sorted(data.f.parameters & fields.keys() - numbers.keys()):
        raise ProblemError(
            f"The parameter {varying[0]} is a field, so f = {data.f.text} varies, and riemann() solves "
            f'u_t + f(u)_x = 0. Give it a number, as in parameters={{"{varying[0]}": 1.0}}, or use solve().'
        )
    return {**values, **numbers}


def _varies(value: object) -> bool:
    """Whether a parameter's value is a field: cell values, a Table, or a formula with a name in it."""
    is_array = isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0
    return is_array or isinstance(value, Table) or bool(getattr(value, "free_symbols", ()))


def _number(value: object, name: str, parameters: Mapping[str, float]) -> float:
    """A number, or a formula in the parameters."""
    return real(constant(value, name, parameters).value(parameters) if is_symbolic(value) else value, name)


def _require_rows(f: Formula, parameters: Mapping[str, float], low: float, high: float) -> None:
    """The tables in f must cover all the states from low to high."""
    if not f.has_tables:
        return
    node, grid = f.bind(parameters), np.linspace(low, high, 2049)
    ends = distinct(grid, landmarks(node, "u", low, high, lambda: grid)[0])
    for rows, needed in readings(node, u=distinct(grid[[0, -1]], (ends[1:] + ends[:-1]) / 2)):
        if (beyond := rows.is_beyond(needed)).any():
            farthest = needed[beyond][np.argmax(np.abs(needed[beyond] - rows.first))]
            raise ProblemError(
                f"The Table in f covers {rows.first:.13g} to {rows.last:.13g}, but the states from {low:g} to {high:g} "
                f"need it at {farthest:.6g}. Add rows, or give states that it covers."
            )


def _within_the_states(
    step: dict[str, float], f: Node, b: Node, data: ProblemData, parameters: Mapping[str, float]
) -> dict[str, float]:
    """Both states must lie on one stretch of the law. Round-off beyond its end is taken off."""
    states = None if data.states is None else interval(data.states, "states", parameters)
    stretches = survey(f, b, states)
    stretch = stretches[choose(stretches, step["left"] / 2 + step["right"] / 2)]
    slack = 1e-14 * max(map(abs, step.values()))
    within = {}
    for name, value in step.items():
        within[name] = min(max(value, stretch.low), stretch.high)
        if abs(within[name] - value) > slack:
            raise ProblemError(
                f"{name} = {value:.15g} lies outside the states ({stretch.low:g}, {stretch.high:g}) on which the law "
                "is defined. Keep left and right within them, or widen states=."
            )
        if (stretch.open_low and within[name] == stretch.low) or (stretch.open_high and within[name] == stretch.high):
            raise ProblemError(f"f or b is not finite at {name} = {value:.15g}. Give a state at which both are.")
    return within
