"""Closed inverses. A result is in y, and a u in it picks the branch."""

from __future__ import annotations

import sympy as sp

from ..frontend.symbols import u
from .algebra import INVERSES, cancelled, factored, quadratic_in
from .zeros import States, signed_part


def inverse(expression: sp.Expr, value: sp.Expr, states: States, quadratics: bool) -> sp.Expr | None:
    """Solve expression = value for the state, where u occurs once.

    With `quadratics`, also where that comes to a quadratic equation. Its formula cancels, so it is not compiled.
    """

    def side(inner: sp.Expr) -> sp.Expr:
        if not quadratics:  # what is compiled must hold on every stretch of states
            return 1 if inner == u and states.low.is_nonnegative else sp.sign(inner)
        return sp.sign(signed_part(inner, states))

    while expression != u:
        inner = [part for part in expression.args if part.has(u)]
        if len(inner) != 1:
            if not (inner and quadratics):
                return None
            if (logarithm := _as_one_logarithm(expression)) is not None:
                expression = logarithm
                continue
            level = sp.Dummy(real=True)
            if (quadratic := quadratic_in(expression - level)) is None or quadratic[0] == expression:
                return None
            part, a, b, c = quadratic
            if a == 0:
                root = -c / b
            else:
                slope = (2 * a * part + b).xreplace({level: expression})
                root = (-b + side(slope) * sp.sqrt(factored(b**2 - 4 * a * c))) / (2 * a)
            value = root.xreplace({level: value})
            expression = part
            continue
        if expression.is_Add:
            value = value - (expression - inner[0])
        elif expression.is_Mul:
            value = value / expression.as_independent(u, as_Add=False)[0]
        elif expression.is_Pow and inner[0] == expression.base:
            power = expression.exp
            if power.is_Integer and power != -1:
                value = (side(inner[0]) if power.is_even else sp.sign(value)) * sp.Abs(value) ** (1 / power)
            else:
                value = value ** (1 / power)
        elif isinstance(expression, sp.Abs):
            value = side(inner[0]) * value
        elif type(expression) in INVERSES:
            value = INVERSES[type(expression)](value)
        else:
            return None
        expression = inner[0]
    return value


def _as_one_logarithm(expression: sp.Expr) -> sp.Expr | None:
    """A sum of logarithms whose weights are in small whole ratios, as a multiple of one."""
    constant, rest = expression.as_independent(u, as_Add=True)
    terms = [term.as_independent(u, as_Add=False) for term in sp.Add.make_args(rest)]
    if len(terms) < 2 or not all(isinstance(part, sp.log) for _, part in terms):
        return None
    insides = [part.args[0].args[0] if isinstance(part.args[0], sp.Abs) else part.args[0] for _, part in terms]
    for unit, _ in terms:
        powers = [cancelled(weight / unit) for weight, _ in terms]
        if all(power in (-2, -1, 1, 2) for power in powers):
            product = sp.Mul(*(inside**power for inside, power in zip(insides, powers, strict=True)))
            return constant + unit * sp.log(sp.Abs(product, evaluate=False))
    return None
