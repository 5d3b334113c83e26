"""D, its inverse and the entropy flux q: each found by the rules, and then checked."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import sympy as sp

from ..formulas.trees import Tree
from ..frontend.symbols import u
from .algebra import attempt
from .integration import entropy_integral, from_zero, integral
from .inversion import inverse
from .piecewise import by_pieces
from .steady import Route
from .verify import Checker, Closed, Y
from .zeros import States, first_branching


class Integrand(NamedTuple):
    formula: sp.Expr
    tree: Tree
    divides_by_b: bool  # so that its integral may have poles between the states


def closed_integral(
    integrand: Integrand, integrate: Callable[[sp.Expr], sp.Expr | None], checker: Checker
) -> Closed | None:
    if first_branching(integrand.formula) is None:
        return _checked(lambda: integrate(integrand.formula), integrand, checker)
    found = attempt(lambda: by_pieces(integrand.formula, integrate, checker))
    return None if found is None else attempt(lambda: checker.integral(found, *integrand))


def _checked(find: Callable[[], sp.Expr | None], integrand: Integrand, checker: Checker) -> Closed | None:
    found = attempt(find)
    return None if found is None else attempt(lambda: checker.integral(Closed(found), *integrand))


def closed_level(route: Route, f: sp.Expr, b: sp.Expr, slope: Integrand, checker: Checker) -> Closed | None:
    """D."""
    if route.kind == "conserved":
        return _checked(lambda: from_zero(f / b if route.alpha == 0 else _logarithm(b) / route.alpha), slope, checker)
    return closed_integral(slope, integral, checker)


def _logarithm(b: sp.Expr) -> sp.Expr:
    """log|b|, but for a constant."""
    part = b.as_independent(u, as_Add=False)[1]
    return part.exp * sp.log(sp.Abs(part.base)) if part.is_Pow else sp.log(sp.Abs(part))


def closed_entropy_flux(
    entropy_slope: sp.Expr, f: sp.Expr, df: sp.Expr, slope: Integrand, checker: Checker
) -> Closed | None:
    """q."""
    found = _checked(lambda: entropy_integral(entropy_slope, f, df), slope, checker)
    if found is None and first_branching(slope.formula) is not None:
        return closed_integral(slope, integral, checker)
    return found


def compiled_inverse(function: Closed, states: States, checker: Checker) -> Closed | None:
    return _inverse(function, states, False, checker)


def shown_inverse(D: Closed | None, checker: Checker) -> Closed | None:
    return None if D is None else _inverse(D, checker.states, True, checker)


def _inverse(function: Closed, states: States, quadratics: bool, checker: Checker) -> Closed | None:
    def work() -> Closed | None:
        formula = function.formula
        if quadratics and isinstance(formula, sp.Piecewise):
            pieces = [(inverse(value, Y, states, quadratics), condition) for value, condition in formula.args]
            missing = any(value is None for value, _ in pieces)
            found = None if missing else sp.Piecewise(*pieces, evaluate=False)
        else:
            found = inverse(formula, Y, states, quadratics)
        return None if found is None else checker.inverse(Closed(found, function.condition), formula)

    return attempt(work)
