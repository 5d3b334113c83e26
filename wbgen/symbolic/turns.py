"""Closed forms of the states at which g', or a diffusivity, turns or changes sign.

They hold for all values of the coefficients. So a run need not search for them in every cell and step.
"""

from __future__ import annotations

from typing import NamedTuple

import sympy as sp

from ..formulas.trees import ZERO, Tree, num, op
from ..frontend.conversion import to_tree
from ..frontend.symbols import u
from .algebra import attempt, derivative, factored, substituted
from .zeros import Root, States, Unsolved, first_branching, sign_changes


class Turns(NamedTuple):
    """Of the smooth pieces of a formula. There may be too many, and some may not be real."""

    states: tuple[Tree, ...]
    is_polynomial: bool  # between the points of its tables


def turns_of(formula: sp.Expr, degree: float, has_tables: bool, states: States) -> Turns | None:
    """None if they have no closed form. The degree in u is infinite unless the formula is a polynomial."""
    if degree <= 0:
        return Turns((), True)
    if has_tables:
        return None
    if degree <= 2:
        return Turns(_of_quadratic(formula, degree), True)

    def solved() -> Turns:
        roots = [*sign_changes(formula, states), *_extrema(formula, states)]
        return Turns(tuple(dict.fromkeys(to_tree(each) for root in roots for each in root)), False)

    return attempt(solved)


def _extrema(formula: sp.Expr, states: States) -> list[Root]:
    """The derivative of a product of powers is hard to factor again. That of its logarithm is a plain sum."""
    found = attempt(lambda: sign_changes(derivative(formula), states))
    if found is not None:
        return found
    powers = [factor.as_base_exp() for factor in sp.Mul.make_args(factored(formula)) if factor.has(u)]
    if first_branching(formula) is not None or any(exponent.has(u) for _, exponent in powers):
        raise Unsolved
    bases = [base for base, _ in powers]
    terms = [
        exponent * derivative(base) * sp.Mul(*bases[:k], *bases[k + 1 :]) for k, (base, exponent) in enumerate(powers)
    ]
    return [root for part in (*bases, sp.Add(*terms)) for root in sign_changes(part, states)]


def _of_quadratic(polynomial: sp.Expr, degree: float) -> tuple[Tree, ...]:
    """Its zeros and its extremum. Those that do not exist are NaN or infinite."""
    slope = derivative(polynomial)
    c, b, a = (to_tree(substituted(each, u, sp.S.Zero)) for each in (polynomial, slope, derivative(slope) / 2))

    def over(top: Tree, bottom: Tree) -> Tree:
        return op("mul", num(-1), top, op("pow", bottom, num(-1)))

    if degree == 1:
        return (over(c, b),)
    root = op("pow", op("add", op("mul", b, b), op("mul", num(-4), a, c)), num("1/2"))
    half = op("mul", num("1/2"), op("add", b, op("select", op("lt", b, ZERO), op("mul", num(-1), root), root)))
    return over(half, a), over(c, half), over(b, op("mul", num(2), a))  # no two terms cancel
