"""Integrals of formulas with branches: one between each two switches, joined so that there is no jump."""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp

from ..frontend.symbols import u
from .algebra import cancelled, size, substituted
from .integration import from_zero, value_at
from .verify import Checker, Closed
from .zeros import MOST_ROOTS, States, Unsolved, first_branching, sign_changes, switches

_MOST_PARTS = 1000  # beyond this a table is quicker, and the formula not worth reading


def by_pieces(integrand: sp.Expr, integrate: Callable[[sp.Expr], sp.Expr | None], checker: Checker) -> Closed | None:
    """The integral, with the condition that its switches and branches keep the order that they have by default."""
    cuts = _cuts(integrand, checker)
    conditions = [cancelled(b - a) >= 0 for a, b in zip(cuts, cuts[1:], strict=False)]
    ends, integrals = [checker.states.low, *cuts, checker.states.high], []
    for low, high in zip(ends, ends[1:], strict=False):
        branch = _branch_at(integrand, States(low, high).inner_state(), checker, conditions)
        if (found := integrate(branch)) is None:
            return None
        integrals.append(found)
    home = sum(checker.precise.holds(sp.Le(cut, 0, evaluate=False), checker.default.parameters) for cut in cuts)
    integrals[home] = from_zero(integrals[home])
    for k in range(home, len(cuts)):
        integrals[k + 1] = _joined(integrals[k + 1], integrals[k], cuts[k])
    for k in reversed(range(home)):
        integrals[k] = _joined(integrals[k], integrals[k + 1], cuts[k])
    pieces = [(each, sp.Lt(u, cut, evaluate=False)) for each, cut in zip(integrals, cuts, strict=False)]
    whole = sp.Piecewise(*pieces, (integrals[-1], True), evaluate=False) if cuts else integrals[0]
    return Closed(whole, sp.And(*conditions)) if size(whole) + sum(map(size, conditions)) <= _MOST_PARTS else None


def _cuts(integrand: sp.Expr, checker: Checker) -> list[sp.Expr]:
    roots = [root[0] for switch in switches(integrand) for root in sign_changes(switch, checker.states)]
    places = {root: complex(checker.precise(root, checker.default.parameters)) for root in roots}
    if len(places) > MOST_ROOTS or integrand.has(sp.floor) or any(place != place.real for place in places.values()):
        raise Unsolved
    return sorted(places, key=lambda root: places[root].real)


def _joined(integral: sp.Expr, neighbour: sp.Expr, cut: sp.Expr) -> sp.Expr:
    """With the constant that makes it meet its neighbour. At a pole there is none, and none is needed."""
    own, theirs = value_at(integral, cut), value_at(neighbour, cut)
    return integral if own is None or theirs is None else integral + (theirs - own)


def _branch_at(expression: sp.Expr, state: sp.Expr, checker: Checker, conditions: list[sp.Basic]) -> sp.Expr:
    """The smooth formula that holds around a state. What the choice rests on is added to `conditions`."""

    def is_positive(difference: sp.Expr) -> bool:
        difference = cancelled(substituted(difference, u, state))
        positive = checker.precise.holds(sp.Gt(difference, 0, evaluate=False), checker.default.parameters)
        if difference.free_symbols:
            conditions.append(difference > 0 if positive else difference <= 0)
        return positive

    def is_true(condition: sp.Basic) -> bool:
        if isinstance(condition, sp.Lt | sp.Gt):
            return is_positive(condition.gts - condition.lts)
        if isinstance(condition, sp.Le | sp.Ge):
            return not is_positive(condition.lts - condition.gts)
        if isinstance(condition, sp.Eq | sp.Ne):
            if not condition.has(u):
                raise Unsolved
            return isinstance(condition, sp.Ne)
        return bool(condition.func(*map(is_true, condition.args))) if condition.args else bool(condition)

    while (part := first_branching(expression)) is not None:
        if isinstance(part, sp.Piecewise):
            choice = next((value for value, condition in part.args if is_true(condition)), sp.nan)
        elif isinstance(part, sp.Min | sp.Max):
            choice, *others = sorted(part.args, key=sp.default_sort_key)
            for other in others:
                choice = other if is_positive(other - choice) == isinstance(part, sp.Max) else choice
        else:
            size = part.args[0] if isinstance(part, sp.Abs) else sp.S.One
            choice = size if is_positive(part.args[0]) else -size
        expression = substituted(expression, part, choice)
    return expression
