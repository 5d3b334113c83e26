"""Closed integrals and inverses, for the forms of formula where they are sure to come quickly.

SymPy's general `integrate` and `solve` can hang or be silently wrong, and whether they finish in time hangs
on the machine. These rules look at the form alone. Their results are still checked before use.
"""

from __future__ import annotations

from typing import Any

import sympy as sp

from ..frontend.symbols import u
from .algebra import cancelled, derivative, expanded, quotient

_MOST_OPERATIONS = 80
_INVERSES = {
    sp.exp: sp.log,
    sp.log: sp.exp,
    sp.atan: sp.tan,
    sp.sinh: sp.asinh,
    sp.asinh: sp.sinh,
    sp.tanh: sp.atanh,
    sp.atanh: sp.tanh,
}


def integral(integrand: Any) -> Any | None:
    """An antiderivative in u that is 0 at u = 0 where it is finite there, or None."""
    found = _antiderivative(integrand, 2) if sp.count_ops(integrand) <= _MOST_OPERATIONS else None
    return None if found is None else from_zero(found)


def entropy_integral(entropy_slope: Any, f: Any, df: Any) -> Any | None:
    """q, the integral of eta' f'. A kink of eta at k, as in Kruzhkov's entropies, gives sign(u - k) (f - f(k))."""
    smooth, kinks = entropy_slope, sp.S.Zero
    for term in sp.Add.make_args(entropy_slope):
        part = term.as_independent(u, as_Add=False)[1]
        if isinstance(part, sp.sign) and (slope := _slope(part.args[0])) is not None:
            smooth, kinks = smooth - term, kinks + term * (f - f.subs(u, -part.args[0].subs(u, 0) / slope))
    rest, start = integral(smooth * df), _at_zero(kinks)
    return None if rest is None or start is None else rest + kinks - start


def from_zero(antiderivative: Any) -> Any:
    terms = []
    for term in sp.Add.make_args(antiderivative):
        factor, part = term.as_independent(u, as_Add=False)
        if isinstance(part, sp.log):  # as log(1 + ...), which keeps its digits
            inner = part.args[0].args[0] if isinstance(part.args[0], sp.Abs) else part.args[0]
            start = _at_zero(inner)
            if start is None or start == 0:
                return antiderivative
            terms.append(factor * sp.log(sp.Abs(sp.Add(*(each / start for each in sp.Add.make_args(inner))))))
        elif (start := _at_zero(part)) is None:
            return antiderivative
        else:
            terms.append(factor * (part - start))
    return sp.Add(*terms)


def _at_zero(expression: Any) -> Any | None:
    value = expression.xreplace(
        {power: 0 for power in expression.atoms(sp.Pow) if power.base == u and not power.exp.is_number}
    )
    value = sp.sympify(value).subs(u, 0)
    return None if value.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.I, sp.AccumBounds) else value


def _antiderivative(integrand: Any, depth: int) -> Any | None:
    if integrand.has(sp.Piecewise, sp.Min, sp.Max, sp.floor):
        return None
    if (found := _term(integrand, depth)) is not None:
        return found
    terms = sp.Add.make_args(integrand if integrand.is_Add else expanded(integrand))
    parts = [_term(term, depth) for term in terms] if 1 < len(terms) <= 24 else [None]
    return None if any(part is None for part in parts) else sp.Add(*parts)


def _term(term: Any, depth: int) -> Any | None:
    factor, part = term.as_independent(u, as_Add=False)
    for rule in (_power, _rational, _wave):
        if (found := rule(part)) is not None:
            return sp.Add(*(factor * each for each in sp.Add.make_args(found)))
    found = _substitution(part, depth) if depth and not part.is_Add else None
    return None if found is None else sp.Add(*(factor * each for each in sp.Add.make_args(found)))


def _slope(expression: Any) -> Any | None:
    """The slope of something linear in u."""
    slope = derivative(expression)
    return None if slope.has(u) or slope == 0 or not expression.is_polynomial(u) else slope


def _power(part: Any) -> Any | None:
    if not part.has(u):
        return part * u
    base, exponent = part.as_base_exp()
    if exponent.has(u) or (slope := _slope(base)) is None:
        return None
    return sp.log(sp.Abs(base)) / slope if exponent == -1 else base ** (exponent + 1) / (slope * (exponent + 1))


def _rational(part: Any) -> Any | None:
    """By partial fractions, where the denominator splits into lines and simple quadratics."""
    if (
        not part.is_rational_function(u)
        or part.is_polynomial(u)
        or len(part.free_symbols) > 3
        or part.atoms(sp.Function)
    ):
        return None
    top, bottom = sp.fraction(sp.together(part))
    if any(abs(power.exp) > 8 for power in part.atoms(sp.Pow) if power.exp.is_Integer) or any(
        not p.exp.is_Integer for p in part.atoms(sp.Pow)
    ):
        return None
    if sp.degree(bottom, u) > 5 or sp.degree(top, u) > 8:
        return None
    total = sp.S.Zero
    for term in sp.Add.make_args(sp.apart(cancelled(part), u)):
        factor, rest = term.as_independent(u, as_Add=False)
        found = _antiderivative(rest, 0) if rest.is_polynomial(u) else _power(rest)
        if found is None and (found := _over_quadratic(rest)) is None:
            return None
        total += sp.Add(*(factor * each for each in sp.Add.make_args(found)))
    return total


def _over_quadratic(part: Any) -> Any | None:
    top, bottom = sp.fraction(part)
    if sp.degree(bottom, u) != 2 or sp.degree(top, u) > 1:
        return None
    (a, b, c), slope = sp.Poly(bottom, u).all_coeffs(), derivative(top)
    rest, width = top.subs(u, 0) - slope * b / (2 * a), sp.sqrt(4 * a * c - b**2)
    if width.has(sp.I) or width == 0:
        return None
    return slope / (2 * a) * sp.log(sp.Abs(bottom)) + 2 * rest / width * sp.atan((2 * a * u + b) / width)


def _wave(part: Any) -> Any | None:
    """A small power of u times an exponential, a sine or a cosine of a line: by parts."""
    primitives = {
        sp.exp: sp.exp,
        sp.sin: lambda a: -sp.cos(a),
        sp.cos: sp.sin,
        sp.sinh: sp.cosh,
        sp.cosh: sp.sinh,
    }
    for wave in sp.Mul.make_args(part):
        if type(wave) in primitives and (slope := _slope(wave.args[0])) is not None:
            rest = part / wave
            if rest in (1, u, u**2, u**3, u**4):
                primitive = primitives[type(wave)](wave.args[0]) / slope
                remainder = 0 if rest == 1 else _term(derivative(rest) * primitive, 0)
                return None if remainder is None else rest * primitive - remainder
    return None


def _substitution(part: Any, depth: int) -> Any | None:
    """h(g) g', for a part g of the formula."""
    stand_in = sp.Symbol(" g", real=True)
    inners = {
        each
        for each in sp.preorder_traversal(part)
        if each.has(u) and each not in (u, part) and isinstance(each, sp.Expr)
    }
    for inner in sorted(inners, key=sp.default_sort_key)[:12]:
        if (slope := derivative(inner)) != 0 and not inner.has(sp.Abs, sp.sign):
            outer = quotient(part, slope).xreplace({inner: stand_in})
            if not outer.has(u) and (found := _antiderivative(outer.xreplace({stand_in: u}), depth - 1)) is not None:
                return found.xreplace({u: inner})
    return None


def inverse(expression: Any, value: Any, positive: bool) -> Any | None:
    """Solve expression = value for the state, where u occurs once. A u in the result picks the branch."""

    def side(inner: Any) -> Any:
        return 1 if positive and inner == u else sp.sign(inner)

    while expression != u:
        inner = [part for part in expression.args if part.has(u)]
        if len(inner) != 1:
            return None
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
        elif type(expression) in _INVERSES:
            value = _INVERSES[type(expression)](value)
        else:
            return None
        expression = inner[0]
    return value
