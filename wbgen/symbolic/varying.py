"""Derive a law whose coefficients vary, that reads tables, or that diffuses.

Each part that holds no u becomes a parameter, so what SymPy sees is a law in u alone. Any parameter may be a field, so
no property that hangs on their values is taken from here: the driver finds it at every site.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

import sympy as sp

from ..abi.medium import Potential
from ..data.problem_data import ProblemData
from ..errors import ProblemError
from ..formulas.lifting import Lifter, as_product, as_scaled, degree, holds_u
from ..formulas.separation import separate
from ..formulas.trees import FUNCTIONS, NAN, ONE, ZERO, Formula, Tree, bind, evaluate, names_in, op, subtrees
from ..frontend.conversion import NotCompilable, to_sympy, to_tree
from ..frontend.deadline import within
from ..frontend.symbols import u
from ..law.admissible import Admissible, survey
from .algebra import attempt, derivative
from .analysis import GUARD, given_up
from .closed_forms import Integrand, closed_integral
from .integration import integral
from .limits import Limits
from .steady import find_route
from .turns import Turns, turns_of
from .verify import Checker
from .zeros import States

_SOMEWHERE = 0.618  # x and t at which the coefficients stand in for themselves while closed forms are looked for
_MOST_COSTLY = 1  # functions in a closed A that is compiled: a table takes about as long as one
_MOST_EXPANDED = 6  # the degree of a diffusivity whose integral is taken term by term, with no check


class VaryingAnalysis(NamedTuple):
    """The flux is scale g + shift, and the diffusivity factor h. The trees that hold u are lifted."""

    data: ProblemData
    lifter: Lifter
    scale: Tree
    g: Tree
    dg: Tree
    shift: Tree
    given_g: Tree  # with no limit put in
    turns: Turns | None  # of g'
    factor: Tree
    h: Tree | None
    given_h: Tree | None
    h_turns: Turns | None
    A: Tree | None  # it is compiled unless the potential is a table
    potential: Potential
    factors: tuple[Tree, ...]  # as `separate` gives them, and then b
    compiled_factors: tuple[Tree, ...]  # in the form to evaluate
    relation: tuple[Tree, ...]  # alpha and beta, if b = alpha f + beta


def analyse_varying(data: ProblemData) -> VaryingAnalysis:
    """`data` is a law alone."""
    try:
        found = within(lambda: _analyse(data), GUARD)
    except NotCompilable as error:
        raise ProblemError(f"The derivative of f holds {error.args[0]}, which cannot be compiled. Rewrite f.") from None
    if found is None:
        raise given_up()
    return found


def _analyse(data: ProblemData) -> VaryingAnalysis:
    lifter = Lifter(data.parameters)
    scale, g, shift = as_scaled(data.f.tree)
    factor, h = as_product(data.diffusivity.tree)
    g, h = lifter.lifted(g), lifter.lifted(h)
    terms = separate(data.source.tree) if isinstance(data.source, Formula) else ()
    factors = [term.factor for term in terms if term.factor is not None] + [data.b.tree] * holds_u(data.b.tree)
    factors = list(dict.fromkeys(factors))
    ends = [to_sympy(lifter.lifted(end.tree)) for end in data.states] if data.states else [-sp.oo, sp.oo]
    values = _nominal(lifter, data.parameters)
    limits = Limits(States(*ends), values)

    def with_limits(tree: Tree, is_slope: bool = False) -> Tree:
        found = None if names_in(tree, "rows") else attempt(lambda: limits.tree(to_sympy(tree), tree, is_slope))
        return found or tree

    diffuses = data.diffuses
    A, potential = _potential(h, States(*ends), values, limits) if diffuses else (None, Potential.TABLE)
    slope = derivative(to_sympy(g))
    return VaryingAnalysis(
        data=data,
        lifter=lifter,
        scale=scale,
        g=with_limits(g),
        dg=with_limits(to_tree(slope), is_slope=True),
        shift=shift,
        given_g=g,
        turns=turns_of(slope, degree(g) - 1, bool(names_in(g, "rows")), States(*ends)),
        factor=factor,
        h=with_limits(h) if diffuses else None,
        given_h=h if diffuses else None,
        h_turns=None if names_in(h, "rows") else turns_of(to_sympy(h), degree(h), False, States(*ends)),
        A=A,
        potential=potential,
        factors=tuple(factors),
        compiled_factors=tuple(
            each if names_in(each, "rows") else attempt(lambda: limits.factor(each)) or each  # noqa: B023
            for each in factors
        ),
        relation=_relation(data),
    )


def _nominal(lifter: Lifter, parameters: Mapping[str, float]) -> dict[str, float]:
    """A value for every parameter and coefficient. One that hangs on a table is taken to be 1."""
    values = dict(parameters)
    for name, tree in lifter.coefficients.items():
        has_tables = bool(names_in(tree, "rows"))
        values[name] = 1.0 if has_tables else float(evaluate(bind(tree, parameters), x=_SOMEWHERE, t=_SOMEWHERE))
    return {name: value if math.isfinite(value) else 1.0 for name, value in values.items()}


def _potential(h: Tree, states: States, values: Mapping[str, float], limits: Limits) -> tuple[Tree | None, Potential]:
    """A, the integral of h."""
    formula = to_sympy(h)
    if names_in(h, "rows"):
        return None, Potential.TABLE
    if degree(h) <= _MOST_EXPANDED and not formula.has(sp.Piecewise):
        return to_tree(sp.Poly(formula, u).integrate().as_expr() if h != ONE else u), Potential.POLYNOMIAL

    def stretches(parameters: Mapping[str, float]) -> list[Admissible]:
        low, high = (float(end.subs({each: parameters[each.name] for each in end.free_symbols})) for end in states)
        if not low < high:
            raise ProblemError("The states are empty.")
        return survey(0.0, bind(h, parameters), (low, high) if math.isfinite(high - low) else None)

    with suppress(ProblemError):  # at the nominal values there is no law
        checker = Checker(h, ZERO, values, {each.name for each in sp.Tuple(formula, *states).free_symbols}, stretches)
        checker.states = states
        closed = attempt(lambda: closed_integral(Integrand(formula, h, False), integral, checker))
        if closed is not None and (tree := attempt(lambda: limits.tree(closed.formula))) is not None:
            condition = None if closed.condition is sp.true else attempt(lambda: to_tree(closed.condition))
            potential = Potential.CHECKED if _costly_parts(tree) <= _MOST_COSTLY else Potential.TABLE
            return (tree if condition is None else op("select", condition, tree, NAN)), potential
    return None, Potential.TABLE


def _costly_parts(tree: Tree) -> int:
    """The distinct roots, powers and elementary functions of u."""
    parts = {part for part in subtrees(tree) if holds_u(part)}
    return sum(part.operation in FUNCTIONS or (part.operation == "pow" and degree(part) == math.inf) for part in parts)


def _relation(data: ProblemData) -> tuple[Tree, ...]:
    """Here x and t stay as they are written, so that a factor which f and b share cancels."""
    f, b = to_sympy(data.f.tree), to_sympy(data.b.tree)
    route = attempt(lambda: find_route(f, derivative(f), b))
    if route is None or route.kind != "conserved" or route.alpha is None or route.beta is None:
        return ()
    return attempt(lambda: (to_tree(route.alpha), to_tree(route.beta))) or ()
