"""Closed integrals, for the forms of formula where they are sure to come quickly.

SymPy's general `integrate` can hang or be silently wrong, and whether it finishes in time hangs on the
machine. These rules look at the form alone. Their results are still checked before use.
"""

from __future__ import annotations

import sympy as sp

from ..frontend.symbols import u
from .algebra import cancelled, derivative, expanded, quotient, substituted

_MOST_OPERATIONS, _MOST_TERMS = 80, 24  # of an integrand that the rules answer in a fraction of a second


def integral(integrand: sp.Expr) -> sp.Expr | None:
    """An antiderivative in u that is 0 at u = 0 where it is finite there, or None."""
    found = _antiderivative(integrand, 2) if sp.count_ops(integrand) <= _MOST_OPERATIONS else None
    return None if found is None else from_zero(found)


def entropy_integral(entropy_slope: sp.Expr, f: sp.Expr, df: sp.Expr) -> sp.Expr | None:
    """q, the integral of eta' f'. A kink of eta at k, as in Kruzhkov's entropies, gives sign(u - k) (f - f(k))."""
    smooth, kinks = entropy_slope, sp.S.Zero
    for term in sp.Add.make_args(entropy_slope):
        part = term.as_independent(u, as_Add=False)[1]
        if isinstance(part, sp.sign) and (slope := _slope(part.args[0])) is not None:
            smooth, kinks = smooth - term, kinks + term * (f - f.subs(u, -part.args[0].subs(u, 0) / slope))
    rest, start = _smooth_entropy_integral(smooth, f, df), _at_zero(kinks)
    return None if rest is None or start is None else rest + kinks - start


def _smooth_entropy_integral(entropy_slope: sp.Expr, f: sp.Expr, df: sp.Expr) -> sp.Expr | None:
    """Directly, or by parts. For a fraction that is the quicker way, since f' has the larger denominator."""

    def directly() -> sp.Expr | None:
        return integral(expanded(entropy_slope * df) if df.is_polynomial(u) else entropy_slope * df)

    def by_parts() -> sp.Expr | None:
        rest = None if entropy_slope.has(sp.Piecewise, sp.sign, sp.floor) else integral(derivative(entropy_slope) * f)
        return None if rest is None else from_zero(entropy_slope * f - rest)

    is_fraction = f.is_rational_function(u) and not f.is_polynomial(u)
    first, second = (by_parts, directly) if is_fraction else (directly, by_parts)
    found = first()
    return second() if found is None else found


def from_zero(antiderivative: sp.Expr) -> sp.Expr:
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


def _at_zero(expression: sp.Expr) -> sp.Expr | None:
    return value_at(expression, sp.S.Zero)


def value_at(expression: sp.Expr, state: sp.Expr) -> sp.Expr | None:
    """The finite value at a state, or None. A power with a parameter for its exponent is taken to vanish at 0."""
    powers = {power for power in expression.atoms(sp.Pow) if not power.exp.is_number and not power.exp.has(u)}
    vanishing = {power: sp.S.Zero for power in powers if substituted(power.base, u, state) == 0}
    value = substituted(expression.xreplace(vanishing), u, state)
    return None if value.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.I, sp.AccumBounds) else value


def _antiderivative(integrand: sp.Expr, depth: int) -> sp.Expr | None:
    if integrand.has(sp.Piecewise, sp.Min, sp.Max, sp.floor):
        return None
    if (found := _term(integrand, depth)) is not None:
        return found
    terms = sp.Add.make_args(integrand if integrand.is_Add else expanded(integrand))
    parts = [_term(term, depth) for term in terms] if 1 < len(terms) <= _MOST_TERMS else [None]
    return None if any(part is None for part in parts) else sp.Add(*parts)


def _term(term: sp.Expr, depth: int) -> sp.Expr | None:
    factor, part = term.as_independent(u, as_Add=False)
    for rule in (_power, _rational, _wave, _tangent, _shifted_power, _logarithm):
        if (found := rule(part)) is not None:
            return sp.Add(*(factor * each for each in sp.Add.make_args(found)))
    found = _substitution(part, depth) if depth and not part.is_Add else None
    return None if found is None else sp.Add(*(factor * each for each in sp.Add.make_args(found)))


def _slope(expression: sp.Expr) -> sp.Expr | None:
    """The slope of something linear in u."""
    slope = derivative(expression)
    return None if slope.has(u) or slope == 0 or not expression.is_polynomial(u) else slope


def _power(part: sp.Expr) -> sp.Expr | None:
    if not part.has(u):
        return part * u
    base, exponent = part.as_base_exp()
    if exponent.has(u) or (slope := _slope(base)) is None:
        return None
    return sp.log(sp.Abs(base)) / slope if exponent == -1 else base ** (exponent + 1) / (slope * (exponent + 1))


def _rational(part: sp.Expr) -> sp.Expr | None:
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
    for term in _partial_fractions(cancelled(part)):
        factor, rest = term.as_independent(u, as_Add=False)
        found = _antiderivative(rest, 0) if rest.is_polynomial(u) else _power(rest)
        if found is None and (found := _over_quadratic(rest)) is None:
            return None
        total += sp.Add(*(factor * each for each in sp.Add.make_args(found)))
    return total


def _partial_fractions(fraction: sp.Expr) -> list[sp.Expr]:
    """SymPy's `apart` is slow with parameters, and not needed where the denominator does not split."""
    top, bottom = sp.fraction(fraction)
    if [power for factor, power in sp.factor_list(bottom)[1] if factor.has(u)] != [1]:
        return list(sp.Add.make_args(sp.apart(fraction, u)))
    whole, rest = sp.div(top, bottom, u)
    return [*sp.Add.make_args(whole), rest / bottom]


def _over_quadratic(part: sp.Expr) -> sp.Expr | None:
    top, bottom = part.as_numer_denom()
    if sp.degree(bottom, u) != 2 or sp.degree(top, u) > 1:
        return None
    (a, b, c), slope = sp.Poly(bottom, u).all_coeffs(), derivative(top)
    rest, width = cancelled(top.subs(u, 0) - slope * b / (2 * a)), sp.sqrt(cancelled(4 * a * c - b**2))
    if width.has(sp.I) or width == 0:
        return None
    return slope / (2 * a) * sp.log(sp.Abs(bottom)) + 2 * rest / width * sp.atan((2 * a * u + b) / width)


def _wave(part: sp.Expr) -> sp.Expr | None:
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


def _tangent(part: sp.Expr) -> sp.Expr | None:
    """tan or tanh of a line, or one over it."""
    insides = {
        (sp.tan, 1): (-1, sp.cos), (sp.tan, -1): (1, sp.sin), (sp.tanh, 1): (1, sp.cosh), (sp.tanh, -1): (1, sp.sinh),
    }  # fmt: skip
    base, exponent = part.as_base_exp()
    if (type(base), exponent) not in insides or (slope := _slope(base.args[0])) is None:
        return None
    sign, inside = insides[type(base), exponent]
    return sign * sp.log(sp.Abs(inside(base.args[0]))) / slope


def _shifted_power(part: sp.Expr) -> sp.Expr | None:
    """A polynomial times any power of a line: as powers of that line."""
    for power in sp.Mul.make_args(part) if part.is_Mul else ():
        base, exponent = power.as_base_exp()
        rest = sp.Mul(*(each for each in part.args if each != power))
        if not exponent.is_Integer and not exponent.has(u) and (slope := _slope(base)) and rest.is_polynomial(u):
            series = expanded(rest.xreplace({u: (u - base.subs(u, 0)) / slope}))
            terms = [term.as_coeff_exponent(u) for term in sp.Add.make_args(series)]
            if len(terms) <= _MOST_TERMS and not any(weight.has(u) for weight, _ in terms):
                return sp.Add(*(weight * _power(base ** (exponent + degree)) for weight, degree in terms))
    return None


def _logarithm(part: sp.Expr) -> sp.Expr | None:
    """A power of u times the logarithm of a rational function: by parts."""
    for logarithm in sp.Mul.make_args(part):
        rest = part / logarithm
        is_power = rest == 1 or (rest.as_base_exp()[0] == u and not rest.as_base_exp()[1].has(u) and rest != 1 / u)
        if isinstance(logarithm, sp.log) and logarithm.args[0].is_rational_function(u) and is_power:
            primitive = _power(rest)
            remainder = _antiderivative(cancelled(primitive * derivative(logarithm)), 0)
            return None if remainder is None else primitive * logarithm - remainder
    return None


def _substitution(part: sp.Expr, depth: int) -> sp.Expr | None:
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
