"""How steady states are followed: the route that a law's form allows."""

from __future__ import annotations

from typing import NamedTuple

import sympy as sp

from ..frontend.symbols import u
from ..law.derived import RouteKind
from .algebra import attempt, cancelled, derivative, expanded, quotient


class Route(NamedTuple):
    """How steady states are followed. See `RouteKind`."""

    kind: RouteKind
    alpha: sp.Expr | None = None
    beta: sp.Expr | None = None


def find_route(f: sp.Expr, df: sp.Expr, b: sp.Expr) -> Route:
    if b == 0:
        return Route("none")
    if not b.has(u):
        return Route("conserved", sp.S.Zero, b)
    if df == 0:
        return Route("level")
    return attempt(lambda: _conserved(f, df, b)) or attempt(lambda: _affine(df, b)) or Route("level")


def _conserved(f: sp.Expr, df: sp.Expr, b: sp.Expr) -> Route | None:
    varying = [each.as_independent(u, as_Add=True)[1] for each in (b, f)]
    for alpha in (
        varying[0] / varying[1],
        cancelled(varying[0] / varying[1]),
        cancelled(derivative(b) / df),
    ):
        if not alpha.has(u) and not (beta := expanded(cancelled(b - alpha * f))).has(u):
            return Route("conserved", alpha, beta)
    return None


def _affine(df: sp.Expr, b: sp.Expr) -> Route | None:
    drift = cancelled(b / df)
    alpha = derivative(drift)
    return Route("affine", alpha, drift.subs(u, 0)) if not alpha.has(u) and drift.is_polynomial(u) else None


def level_slope(route: Route, df: sp.Expr, b: sp.Expr) -> sp.Expr:
    """D' = f'/b."""
    if route.kind == "affine":
        return 1 / (route.alpha * u + route.beta)
    reduced = attempt(lambda: quotient(df, b))
    return df / b if reduced is None else reduced
