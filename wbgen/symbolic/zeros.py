"""The states at which a formula vanishes or changes sign, as formulas in the parameters.

The rules look at the form alone, so that their answer holds for all parameter values. It may hold states too many.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple, TypeAlias

import numpy as np
import sympy as sp

from ..formulas.roots import scan
from ..formulas.trees import bind
from ..frontend.conversion import to_tree
from ..frontend.symbols import u
from ..law.admissible import octave_grid
from .algebra import INVERSES, cancelled, factored, quadratic_in, substituted

# Formulas for one state, of which the first that is real and finite counts. A quadratic's root comes with the root
# of the line that is left when its leading coefficient is 0.
Root: TypeAlias = tuple[sp.Expr, ...]
BRANCHING = (sp.Piecewise, sp.Min, sp.Max, sp.Abs, sp.sign)
MOST_ROOTS = 8  # beyond this a formula by pieces is no longer worth reading
_MOST_BRANCHES = 16
_KEEP_SIGN = (sp.sinh, sp.tanh, sp.atan, sp.asinh, sp.atanh, sp.asin, sp.erf)


class Unsolved(NotImplementedError):
    """The rules cannot name every zero."""


class States(NamedTuple):
    """An interval of u, whose ends may be infinite or hang on parameters."""

    low: sp.Expr
    high: sp.Expr

    def holds(self, state: sp.Expr) -> bool | None:
        """Whether a state is strictly inside, or None if that hangs on the parameters."""
        if self.low.is_finite is not False and self.high.is_finite is not False:
            share = cancelled((state - self.low) / (self.high - self.low))
            above, below = share.is_positive, (1 - share).is_positive
        else:
            above = self.low == -sp.oo or (state - self.low).is_positive
            below = self.high == sp.oo or (self.high - state).is_positive
        if above is False or below is False or state in self:
            return False
        return True if above and below else None

    def sign_of(self, line: sp.Expr) -> int:
        """1 or -1 if a formula is linear in u and has that sign throughout; else 0."""
        if not line.is_polynomial(u) or line.diff(u).has(u):
            return 0
        ends = [line.diff(u) * sp.sign(end) if end.is_infinite else cancelled(line.subs(u, end)) for end in self]
        if all(end == 0 or self.is_positive(end) for end in ends):
            return 1
        return -1 if all(end == 0 or self.is_positive(-end) for end in ends) else 0

    def is_positive(self, constant: sp.Expr) -> bool:
        """For all parameters at which the interval is not reversed."""
        width = self.high - self.low
        return bool(constant.is_positive or (width.free_symbols and cancelled(constant / width).is_positive))

    def inner_state(self) -> sp.Expr:
        if self.low.is_infinite:
            return sp.S.Zero if self.high.is_infinite else self.high - 1
        return self.low + 1 if self.high.is_infinite else (self.low + self.high) / 2


def switches(expression: sp.Expr) -> list[sp.Expr]:
    """Formulas in u whose zeros are the states at which the expression changes from one branch to another."""
    found = []
    for part in sp.preorder_traversal(expression):
        if part.is_Relational:
            found.append(part.lhs - part.rhs)
        elif isinstance(part, sp.Abs | sp.sign):
            found.append(part.args[0])
        elif isinstance(part, sp.Min | sp.Max):
            parts = sorted(part.args, key=sp.default_sort_key)
            found += [a - b for k, a in enumerate(parts) for b in parts[k + 1 :]]
    return [each for each in dict.fromkeys(found) if each.has(u)]


def first_branching(expression: sp.Expr) -> sp.Expr | None:
    """The outermost part in u that has branches."""
    return next(
        (part for part in sp.preorder_traversal(expression) if isinstance(part, BRANCHING) and part.has(u)), None
    )


def _branches(expression: sp.Expr) -> Iterator[sp.Expr]:
    """Every smooth formula that the expression can be."""
    part = first_branching(expression)
    if part is None:
        yield expression
        return
    if isinstance(part, sp.Piecewise):
        choices = [value for value, _ in part.args]
    elif isinstance(part, sp.Min | sp.Max):
        choices = sorted(part.args, key=sp.default_sort_key)
    else:
        size = part.args[0] if isinstance(part, sp.Abs) else sp.S.One
        choices = [size, -size]
    for choice in dict.fromkeys(choices):
        yield from _branches(substituted(expression, part, choice))


def signed_part(expression: sp.Expr, states: States) -> sp.Expr:
    """The expression without the factors that are nowhere negative."""
    kept = []
    for factor in sp.Mul.make_args(factored(expression)):
        base, exponent = factor.as_base_exp()
        is_root = exponent.is_Rational and not exponent.is_Integer
        if exponent.is_even or is_root or exponent.has(u) or factor.is_positive:
            continue
        sign = states.sign_of(base) if base.has(u) else int(states.is_positive(base))
        if exponent.is_Integer:
            kept.append(sign or base)
        elif sign != 1:
            kept.append(factor)
    return sp.Mul(*kept)


def sign_changes(expression: sp.Expr, states: States) -> list[Root]:
    """Every state at which the expression can change sign. Raises Unsolved."""
    found: list[Root] = []
    if expression.has(sp.floor):
        raise Unsolved
    for whole in (expression, *switches(expression)):
        for count, branch in enumerate(_branches(whole)):
            if count >= _MOST_BRANCHES:
                raise Unsolved
            if branch.has(u):
                for factor in sp.Mul.make_args(signed_part(branch, states)):
                    found += _zeros(factor.as_base_exp()[0], states)
        found = [root for root in dict.fromkeys(found) if any(states.holds(each) is not False for each in root)]
        if len(found) > MOST_ROOTS:
            raise Unsolved
    return found


def singular_states(expression: sp.Expr) -> list[sp.Expr]:
    """Those zeros of the denominators, radicands and logarithms' arguments that have a closed form."""
    parts = []
    for part in sp.preorder_traversal(expression):
        if isinstance(part, sp.log) or (part.is_Pow and not (part.exp.is_Integer and part.exp > 0)):
            parts.append(part.args[0].args[0] if isinstance(part.args[0], sp.Abs) else part.args[0])
    found, everywhere = [], States(-sp.oo, sp.oo)
    for part in [part for part in dict.fromkeys(parts) if part.has(u)][:_MOST_BRANCHES]:
        for factor in sp.Mul.make_args(factored(part)):
            with suppress(Unsolved):
                found += [root[0] for root in _real(_solutions(factor.as_base_exp()[0], sp.S.Zero, everywhere))]
    return list(dict.fromkeys(found))


def _zeros(factor: sp.Expr, states: States) -> list[Root]:
    if isinstance(factor, _KEEP_SIGN):
        return sign_changes(factor.args[0], states)
    try:
        return _real(_solutions(factor, sp.S.Zero, states))
    except Unsolved:
        if factor.free_symbols != {u}:
            raise
        return [(sp.Float(state, 17),) for state in _numerical_zeros(factor, states)]


def _real(roots: list[Root]) -> list[Root]:
    unreal = (sp.I, sp.zoo, sp.nan, sp.oo, -sp.oo)
    roots = [tuple(each for each in root if not each.has(*unreal) and each.is_real is not False) for root in roots]
    return [root for root in roots if root]


def _numerical_zeros(factor: sp.Expr, states: States) -> list[float]:
    """A factor with no parameters has the same zeros in every run, so a number will do for each."""
    low, high = (float(end) if end.is_number else far for end, far in zip(states, (-np.inf, np.inf), strict=True))
    finite = np.isfinite(high - low)
    if factor.has(sp.sin, sp.cos, sp.tan) and not finite:
        raise Unsolved
    grid = octave_grid(low, high, 16, np.linspace(low, high, 4097) if finite else np.empty(0))
    return scan(bind(to_tree(factor), {}), "u", grid, np.zeros(1)).zeros.tolist()


def _solutions(expression: sp.Expr, value: sp.Expr, states: States) -> list[Root]:
    """Of expression = value, where u occurs once, or in one part of which the equation is a quadratic."""
    if expression == u:
        return [(value,)]
    inner = [part for part in expression.args if part.has(u)]
    if not inner or value.has(sp.zoo, sp.nan):
        return []
    if len(inner) == 1:
        values = _undone(expression, inner[0], value, states)
        return [root for each in values for root in _solutions(inner[0], each, states)]
    if (quadratic := quadratic_in(expression - value)) is None:
        raise Unsolved
    part, a, b, c = quadratic
    if a == 0:
        return _solutions(part, -c / b, states)
    width = sp.sqrt(factored(b**2 - 4 * a * c))
    first, second = ((-b + side * width) / (2 * a) for side in (-1, 1))
    of_line = [] if a.is_nonzero or b == 0 else [-c / b]
    if part == u:
        return [(first, *of_line), (second,)]
    return [root for each in (first, second, *of_line) for root in _solutions(part, each, states)]


def _undone(expression: sp.Expr, inner: sp.Expr, value: sp.Expr, states: States) -> list[sp.Expr]:
    """The values of `inner`, the one part that holds u, at which the expression has the value."""
    if expression.is_Add:
        return [value - (expression - inner)]
    if expression.is_Mul:
        return [value / expression.as_independent(u, as_Add=False)[0]]
    if type(expression) in INVERSES:
        return [INVERSES[type(expression)](value)]
    if not expression.is_Pow:
        raise Unsolved
    base, power = expression.args
    if inner == power:
        return [sp.log(value) / sp.log(base)]
    if power == -1:
        return [1 / value]
    if value == 0:
        return [] if power.is_negative else [value]
    if (power.is_Rational and not power.is_Integer) or states.sign_of(base) == 1:
        return [value ** (1 / power)]
    if power.is_even:
        return [-(value ** (1 / power)), value ** (1 / power)]
    size = sp.Abs(value) ** (1 / power)
    return [sp.sign(value) * size] if power.is_odd else [-size, size]


def real_where(expression: sp.Expr) -> list[sp.Basic]:
    """The conditions on the parameters under which the parts without u are real and finite."""
    found = []
    for part in sp.preorder_traversal(expression):
        if part.has(u):
            continue
        if isinstance(part, sp.log):
            found.append(part.args[0] > 0)
        elif isinstance(part, sp.atanh):
            found.append(sp.Abs(part.args[0]) < 1)
        elif part.is_Pow and not part.exp.is_Integer:
            found.append(part.base >= 0 if part.exp.is_positive else part.base > 0)
        elif part.is_Pow and part.exp < 0:
            found.append(sp.Ne(part.base, 0))
    return [each for each in dict.fromkeys(found) if each is not sp.true]
