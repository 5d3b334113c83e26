"""How steady states are followed: the route that a law's form allows, with D and its inverse."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import sympy as sp

from ..formulas.trees import Tree, par, replaced, var
from ..frontend.conversion import NotCompilable, to_tree
from ..frontend.deadline import within
from ..frontend.symbols import u
from ..law.derived import RouteKind
from .algebra import cancelled, derivative, expanded, quotient
from .integration import from_zero, integral, inverse
from .verify import Checker

Y = sp.Symbol(" y", real=True)  # the value of a level, apart from any parameter that is called y


class Route(NamedTuple):
    """How steady states are followed. See `RouteKind`."""

    kind: RouteKind
    alpha: Any = None
    beta: Any = None


def attempt(work: Callable[[], Any]) -> Any:
    """The result of an optional step, or None if SymPy gave up on it or ran out of time."""
    try:
        return within(work)
    except (
        NotCompilable,
        NotImplementedError,
        ArithmeticError,
        sp.PolynomialError,
        ValueError,
        TypeError,
        RecursionError,
    ):
        return None


def find_route(f: Any, df: Any, b: Any) -> Route:
    if b == 0:
        return Route("none")
    if not b.has(u):
        return Route("conserved", sp.S.Zero, b)
    return (df != 0 and (attempt(lambda: _conserved(f, df, b)) or attempt(lambda: _affine(df, b)))) or Route("level")


def _conserved(f: Any, df: Any, b: Any) -> Route | None:
    varying = [each.as_independent(u, as_Add=True)[1] for each in (b, f)]
    for alpha in (
        varying[0] / varying[1],
        cancelled(varying[0] / varying[1]),
        cancelled(derivative(b) / df),
    ):
        if not alpha.has(u) and not (beta := expanded(cancelled(b - alpha * f))).has(u):
            return Route("conserved", alpha, beta)
    return None


def _affine(df: Any, b: Any) -> Route | None:
    drift = cancelled(b / df)
    alpha = derivative(drift)
    return Route("affine", alpha, drift.subs(u, 0)) if not alpha.has(u) and drift.is_polynomial(u) else None


def level_slope(route: Route, df: Any, b: Any) -> Any:
    """D' = f'/b."""
    if route.kind == "affine":
        return 1 / (route.alpha * u + route.beta)
    reduced = attempt(lambda: quotient(df, b))
    return df / b if reduced is None else reduced


def _logarithm(b: Any) -> Any:
    """log|b|, but for a constant."""
    part = b.as_independent(u, as_Add=False)[1]
    return part.exp * sp.log(sp.Abs(part.base)) if part.is_Pow else sp.log(sp.Abs(part))


def closed_level(route: Route, f: Any, b: Any, slope: Any, checker: Checker) -> Any | None:
    """D."""
    if route.kind == "conserved":
        return checked_integral(
            lambda: from_zero(f / b if route.alpha == 0 else _logarithm(b) / route.alpha),
            slope,
            checker,
        )
    return checked_integral(lambda: integral(slope), slope, checker)


def checked_integral(find: Callable[[], Any], integrand: Any, checker: Checker) -> Any | None:
    def work() -> Any:
        found = find()
        return found if found is not None and checker.is_integral(to_tree(found), to_tree(integrand)) else None

    return attempt(work)


def inverse_tree(expression: sp.Expr) -> Tree:
    return replaced(to_tree(expression), par(Y.name), var("y"))


def closed_inverse(level: Any, positive: bool, checker: Checker) -> Any | None:
    def work() -> Any:
        found = inverse(level, Y, positive)
        return found if found is not None and checker.is_inverse(inverse_tree(found), to_tree(level)) else None

    return None if level is None else attempt(work)
