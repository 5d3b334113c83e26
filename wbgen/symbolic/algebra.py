"""Derivatives and quotients, by steps whose cost the formula's form bounds."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import TypeVar

import sympy as sp
from sympy.functions.elementary.piecewise import ExprCondPair

from ..frontend.conversion import NotCompilable
from ..frontend.symbols import u

Result = TypeVar("Result")
INVERSES = {
    sp.exp: sp.log, sp.log: sp.exp, sp.atan: sp.tan,
    sp.sinh: sp.asinh, sp.asinh: sp.sinh, sp.tanh: sp.atanh, sp.atanh: sp.tanh,
}  # fmt: skip
_MOST_TERMS, _MOST_DEGREE = 200, 24  # of a formula that SymPy cancels or factors in a fraction of a second
_ENTIRE = (
    sp.Add, sp.Mul, sp.Abs, sp.sign, sp.Min, sp.Max, sp.exp, sp.sin, sp.cos, sp.atan,
    sp.sinh, sp.cosh, sp.tanh, sp.asinh, sp.erf, sp.erfc,
)  # fmt: skip
_GIVING_UP = (
    NotCompilable, NotImplementedError, ArithmeticError, ValueError, TypeError, RecursionError,
    sp.PoleError, sp.polys.polyerrors.BasePolynomialError,
)  # fmt: skip


def attempt(work: Callable[[], Result]) -> Result | None:
    """The result of an optional step, or None if SymPy or the rules give up on the formula."""
    try:
        return work()
    except _GIVING_UP:
        return None


def cases(*pieces: tuple[sp.Basic, sp.Basic | bool]) -> sp.Expr:
    """A Piecewise just as it is written. SymPy's constructor would multiply out the branches within its conditions."""
    pairs = (sp.Basic.__new__(ExprCondPair, *map(sp.sympify, piece)) for piece in pieces)
    return sp.Expr.__new__(sp.Piecewise, *pairs)


def rebuilt(expression: sp.Basic, parts: Sequence[sp.Basic]) -> sp.Basic:
    """With other parts. SymPy is kept from trying to order formulas with symbols in them, which can take long."""
    if isinstance(expression, ExprCondPair):
        return sp.Basic.__new__(ExprCondPair, *parts)
    if isinstance(expression, sp.Piecewise):
        pieces = [(value, condition) for value, condition in parts if condition is not sp.false]
        last = next((k for k, (_, condition) in enumerate(pieces) if condition is sp.true), len(pieces))
        if last == 0:
            return pieces[0][0] if pieces else sp.nan
        return cases(*pieces[: last + 1])
    if isinstance(expression, sp.Min | sp.Max | sp.Rel) and any(part.free_symbols for part in parts):
        return expression.func(*parts, evaluate=False)
    return expression.func(*parts)


def substituted(expression: sp.Basic, old: sp.Basic, new: sp.Basic) -> sp.Basic:
    if expression == old:
        return new
    parts = [substituted(part, old, new) for part in expression.args]
    unchanged = all(a is b for a, b in zip(parts, expression.args, strict=True))
    return expression if unchanged else rebuilt(expression, parts)


def size(expression: sp.Basic) -> int:
    """Its parts, counted as often as they are written. A part that recurs is walked once."""
    known: dict[sp.Basic, int] = {}

    def count(part: sp.Basic) -> int:
        if part not in known:
            known[part] = 1 + sum(map(count, part.args))
        return known[part]

    return count(expression)


def is_entire(expression: sp.Basic) -> bool:
    """Real and finite for every u."""
    if expression == u or not expression.has(u):
        return True
    if expression.is_Pow:
        base, exponent = expression.args
        harmless = (exponent.is_Integer and exponent > 0) or base.is_positive
        return bool(harmless) and is_entire(base) and is_entire(exponent)
    if expression.is_Piecewise and expression.args[-1].cond is not sp.true:
        return False
    is_total = isinstance(expression, (*_ENTIRE, sp.Piecewise)) or not isinstance(expression, sp.Expr)
    return is_total and all(map(is_entire, expression.args))


def derivative(expression: sp.Expr) -> sp.Expr:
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


def masked(expression: sp.Expr, masks: dict[sp.Expr, sp.Symbol], whole_powers: bool = False) -> sp.Expr:
    """The expression as a rational function: every other part stands behind a symbol, noted in `masks`.

    With `whole_powers`, u**(a + 1) is u times the symbol for u**a.
    """
    if expression.is_Rational or expression.is_Symbol:
        return expression
    if expression.is_Add or expression.is_Mul:
        return expression.func(*(masked(part, masks, whole_powers) for part in expression.args))
    if expression.is_Pow and expression.exp.is_Integer:
        return masked(expression.base, masks, whole_powers) ** expression.exp
    if whole_powers and expression.is_Pow and expression.base.has(u):
        whole = sp.floor(expression.exp.as_coeff_Add()[0])
        rest = expression.base ** (expression.exp - whole)
        return masked(expression.base, masks, True) ** whole * masked(rest, masks)
    return masks.setdefault(expression, sp.Symbol(f" {len(masks):03}"))


def _cost(expression: sp.Expr) -> tuple[int, int]:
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


def _tamely(operation: Callable[[sp.Expr], sp.Expr], expression: sp.Expr, whole_powers: bool = False) -> sp.Expr:
    masks: dict[sp.Expr, sp.Symbol] = {}
    plain = masked(expression, masks, whole_powers)
    return _unmasked(operation(plain), masks) if _is_small(plain) else expression


def _is_small(plain: sp.Expr) -> bool:
    (terms, degree), symbols = _cost(plain), len(plain.free_symbols)
    return (terms <= _MOST_TERMS or symbols == 1) and degree <= _MOST_DEGREE and symbols <= 8


def _unmasked(plain: sp.Expr, masks: dict[sp.Expr, sp.Symbol]) -> sp.Expr:
    return plain.xreplace({symbol: part for part, symbol in masks.items()})


@lru_cache(maxsize=256)
def factored(expression: sp.Expr) -> sp.Expr:
    """Factor by factor, so that what is a product already is not multiplied out."""
    factors = []
    for factor in sp.Mul.make_args(expression):
        base, exponent = factor.as_base_exp()
        factors.append(_tamely(sp.factor, base, True) ** exponent if base.is_Add and exponent.is_Integer else factor)
    return sp.Mul(*factors)


def quadratic_in(expression: sp.Expr) -> tuple[sp.Expr, sp.Expr, sp.Expr, sp.Expr] | None:
    """A part in u, and a, b and c without u, such that the expression is 0 where a part**2 + b part + c is."""
    masks: dict[sp.Expr, sp.Symbol] = {}
    plain = masked(expression, masks)
    if not _is_small(plain):
        return None
    top = sp.fraction(sp.cancel(plain))[0]
    unknowns = [symbol for symbol in top.free_symbols if _unmasked(symbol, masks).has(u)]
    if len(unknowns) != 1:
        return None
    (step,), polynomial = sp.Poly(top, unknowns[0]).deflate()
    if polynomial.degree() > 2:
        return None
    coefficients = [sp.S.Zero, *polynomial.all_coeffs()][-3:]
    part, a, b, c = (_unmasked(each, masks) for each in (unknowns[0] ** step, *coefficients))
    return part, a, b, c


def cancelled(expression: sp.Expr) -> sp.Expr:
    """In lowest terms, if the formula is small enough for that to be quick."""
    return _tamely(sp.cancel, expression)


def expanded(expression: sp.Expr) -> sp.Expr:
    return sp.Add(*(sp.powsimp(term, combine="exp") for term in sp.Add.make_args(_tamely(sp.expand, expression))))


def quotient(top: sp.Expr, bottom: sp.Expr) -> sp.Expr:
    """top/bottom, cancelled only where that removes a common factor: multiplied out, a formula loses digits."""
    plain = sp.powsimp(top / bottom, combine="exp")
    reduced = cancelled(plain)
    return reduced if sp.count_ops(reduced) < sp.count_ops(plain) else plain
