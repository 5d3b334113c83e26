"""Derivatives and quotients, by steps whose cost the formula's form bounds."""

from __future__ import annotations

import math
from typing import Any

import sympy as sp

from ..frontend.symbols import u

_MOST_TERMS, _MOST_DEGREE = 200, 24


def derivative(expression: Any) -> Any:
    """d/du, away from the places where the formula jumps."""
    if not expression.has(u):
        return sp.S.Zero
    if expression.is_Add:
        return sp.Add(*map(derivative, expression.args))
    if expression.is_Mul:
        parts = expression.args
        return sp.Add(
            *(sp.Mul(*parts[:k], derivative(part), *parts[k + 1 :]) for k, part in enumerate(parts) if part.has(u))
        )
    if expression.is_Pow:
        base, exponent = expression.args
        through_base = exponent * base ** (exponent - 1) * derivative(base)
        return through_base + expression * sp.log(base) * derivative(exponent) if exponent.has(u) else through_base
    if expression.is_Piecewise:
        return sp.Piecewise(*((derivative(value), condition) for value, condition in expression.args))
    if isinstance(expression, sp.Min | sp.Max):
        parts, wins = (
            sorted(expression.args, key=sp.default_sort_key),
            sp.Le if isinstance(expression, sp.Min) else sp.Ge,
        )
        return sp.Piecewise(
            *(
                (derivative(part), sp.And(*(wins(part, later) for later in parts[k + 1 :])))
                for k, part in enumerate(parts)
            )
        )
    if isinstance(expression, sp.sign | sp.floor):
        return sp.S.Zero
    if isinstance(expression, sp.Abs):
        return sp.sign(expression.args[0]) * derivative(expression.args[0])
    if isinstance(expression, sp.tanh):  # 1 - tanh**2 would cancel
        return derivative(expression.args[0]) / sp.cosh(expression.args[0]) ** 2
    return sp.S.One if expression == u else expression.fdiff() * derivative(expression.args[0])


def masked(expression: Any, masks: dict[Any, Any]) -> Any:
    """The expression as a rational function: every other part stands behind a symbol, noted in `masks`."""
    if expression.is_Rational or expression.is_Symbol:
        return expression
    if expression.is_Add or expression.is_Mul:
        return expression.func(*(masked(part, masks) for part in expression.args))
    if expression.is_Pow and expression.exp.is_Integer:
        return masked(expression.base, masks) ** expression.exp
    return masks.setdefault(expression, sp.Symbol(f" {len(masks):03}"))


def _cost(expression: Any) -> tuple[int, int]:
    """Bounds on the terms and the degree that a rational function has once it is multiplied out."""
    if expression.is_Atom:
        return 1, int(expression.is_Symbol)
    if expression.is_Pow:
        (terms, degree), power = _cost(expression.base), min(abs(int(expression.exp)), 1000)
        return min(math.comb(terms + power - 1, power), 10**9), degree * power
    counts, degrees = zip(*map(_cost, expression.args), strict=True)
    if expression.is_Mul:
        return min(math.prod(counts), 10**9), sum(degrees)
    fractions = [
        d for part, d in zip(expression.args, degrees, strict=True) if any(p.exp < 0 for p in part.atoms(sp.Pow))
    ]
    return min(sum(counts) * 2 ** len(fractions), 10**9), max(degrees) + sum(fractions)


def _tamely(operation: Any, expression: Any) -> Any:
    masks: dict[Any, Any] = {}
    plain = masked(expression, masks)
    terms, degree = _cost(plain)
    small = (
        (terms <= _MOST_TERMS or len(plain.free_symbols) == 1)
        and degree <= _MOST_DEGREE
        and len(plain.free_symbols) <= 8
    )
    return operation(plain).xreplace({symbol: part for part, symbol in masks.items()}) if small else expression


def cancelled(expression: Any) -> Any:
    """In lowest terms, if the formula is small enough for that to be quick."""
    return _tamely(sp.cancel, expression)


def expanded(expression: Any) -> Any:
    return sp.Add(*(sp.powsimp(term, combine="exp") for term in sp.Add.make_args(_tamely(sp.expand, expression))))


def quotient(top: Any, bottom: Any) -> Any:
    """top/bottom, cancelled only where that removes a common factor: multiplied out, a formula loses digits."""
    plain = sp.powsimp(top / bottom, combine="exp")
    reduced = cancelled(plain)
    return reduced if sp.count_ops(reduced) < sp.count_ops(plain) else plain
