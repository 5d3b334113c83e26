"""SymPy's general `integrate` and `solve`, for the closed forms that the rules miss.

They can run for ever, so they get a few seconds, and what they find in that time hangs on the machine. That is why it
is only shown: nothing from here is compiled or stored. They can also be silently wrong, so each result is checked.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import TypeVar

import numpy as np
import sympy as sp
from sympy.integrals.rationaltools import ratint

from ..frontend.conversion import exact
from ..frontend.deadline import within
from ..frontend.symbols import u
from .algebra import attempt, cases, expanded, factored
from .analysis import Analysis
from .closed_forms import Integrand, closed_integral, shown_inverse
from .integration import from_zero, integral, value_at
from .splitting import Split, split
from .verify import Checker, Closed, Y

Result = TypeVar("Result")
_MOST_PARTS = 15_000  # of a half of f or q, which is then printed in a few seconds
_MOST_OPERATIONS = 400  # of a formula that is still worth showing
SECONDS = 4.0  # of the processor, for each way of asking; most answers take a tenth of that


def completed(found: Analysis) -> Analysis:
    """The analysis with what SymPy adds to it. Its `law` stays as it is."""
    checker = found.checker
    if found.D is None and found.level_slope is not None:
        D = _integral(found.level_slope, checker)
        found = found._replace(D=D, D_inv=shown_inverse(D, checker))
    if found.D is not None and found.D_inv is None:
        found = found._replace(D_inv=_in_time(partial(_inverse, found.D, checker), SECONDS / 2))
    if found.q is None:
        found = found._replace(q=_integral(found.entropy_slope, checker))
    return found._replace(
        f_halves=found.f_halves or _long_split(Closed(found.f), found),
        q_halves=found.q_halves or _long_split(found.q, found),
    )


def _long_split(function: Closed | None, found: Analysis) -> Split | None:
    if function is None or found.pieces is None:
        return None
    return _in_time(partial(split, function, found.f, found.pieces, found.checker, _MOST_PARTS), SECONDS)


def _in_time(work: Callable[[], Result], seconds: float) -> Result | None:
    def guarded() -> Result | None:
        try:
            return work()
        except Exception:  # SymPy's general routines fail in every way
            return None

    return within(guarded, seconds)


def _integral(integrand: Integrand, checker: Checker) -> Closed | None:
    """The ways are in the order of how plain their answers are."""
    ways: list[Callable[[sp.Expr], sp.Expr]] = [
        lambda each: attempt(lambda: integral(each)) or sp.Integral(each, u),  # it may lack only a special case
        lambda each: sp.integrate(each, u),
        lambda each: sp.integrate(expanded(each), u, manual=True),
        lambda each: sp.integrate(factored(each), u, meijerg=True),
    ]
    if integrand.formula.is_rational_function(u):
        ways[2:] = [_over_all_poles]
    for way in ways:
        found = _in_time(partial(closed_integral, integrand, partial(_antiderivative, way, checker), checker), SECONDS)
        if found is not None:
            return found
    return None


def _over_all_poles(fraction: sp.Expr) -> sp.Expr:
    """As a sum over the roots of the denominator, where their radicals would fill pages."""
    found = ratint(fraction, u, real=False)
    return found.xreplace({total: sp.re(total, evaluate=False) for total in found.atoms(sp.RootSum)})


def _antiderivative(way: Callable[[sp.Expr], sp.Expr], checker: Checker, integrand: sp.Expr) -> sp.Expr | None:
    """With a case of its own for a default at which the general formula is 0/0, as atan(a u)/a is at a = 0."""
    found = _general_antiderivative(way, checker, integrand)
    for symbol in sorted(integrand.free_symbols - {u}, key=str):
        default = exact(checker.default.parameters[symbol.name])
        if found is not None and found.subs(symbol, default).has(sp.nan, sp.zoo):
            special = _antiderivative(way, checker, integrand.subs(symbol, default))
            return None if special is None else cases((special, sp.Eq(symbol, default)), (found, True))
    return found


def _general_antiderivative(way: Callable[[sp.Expr], sp.Expr], checker: Checker, integrand: sp.Expr) -> sp.Expr | None:
    defaults = checker.default.parameters
    signed = {
        symbol: sp.Symbol(symbol.name, **{"positive" if defaults[symbol.name] > 0 else "negative": True})
        for symbol in integrand.free_symbols - {u}
        if defaults[symbol.name]
    }
    found = way(integrand.xreplace(signed)).xreplace({new: old for old, new in signed.items()})
    if found.has(sp.Integral) or sp.count_ops(found) > _MOST_OPERATIONS:
        return None
    if found.has(sp.RootSum):
        start = value_at(found, sp.S.Zero)
        return found if start is None else found - start
    found = found.replace(sp.exp_polar, sp.exp)
    found = found.replace(lambda part: isinstance(part, sp.log) and not part.has(sp.I), _real_logarithm)
    for even in (sp.Ci, sp.Chi):  # they hold a logarithm too
        found = found.xreplace({part: even(sp.Abs(part.args[0])) for part in found.atoms(even) if not part.has(sp.I)})
    return from_zero(found.as_independent(u, as_Add=True)[1])


def _real_logarithm(logarithm: sp.Expr) -> sp.Expr:
    """SymPy integrates 1/(u - 1) to log(u - 1), which is complex below 1."""
    inside = logarithm.args[0]
    return logarithm if inside.is_positive else sp.log(sp.Abs(inside, evaluate=False))


def _inverse(D: Closed, checker: Checker) -> Closed | None:
    """One of SymPy's solutions for each branch of D. Those of cubics and quartics are not worth reading."""
    sample = checker.default
    if D.formula.has(sp.Piecewise) or len(sample.structure.spans) > len(sample.spans):
        return None
    candidates, formulas = list(_solutions(D.formula)), []
    for branch in sample.structure.branches():
        states = np.concatenate([sample.inside[k][1::3] for k in branch])
        fitting = next((each for each in candidates if checker.undoes(each, D.formula, sample, states)), None)
        if fitting is None:
            return None
        formulas.append(fitting)
    if len(set(formulas)) == 1:
        return checker.inverse(Closed(formulas[0], D.condition), D.formula)
    # Of several solutions, the one on u's branch is the one that gives u back.
    misses = [sp.Abs(each.xreplace({Y: D.formula}) - u, evaluate=False) for each in dict.fromkeys(formulas)]
    least = sp.Min(*misses, evaluate=False)
    cuts = [sample.structure.node(branch.stop) for branch in sample.structure.branches()]
    if D.formula.free_symbols != {u}:
        pieces = [
            (each, sp.Le(miss, least, evaluate=False))
            for each, miss in zip(dict.fromkeys(formulas), misses, strict=True)
        ]
    else:
        pieces = [
            (each, u < sp.nsimplify(cut, rational=True, tolerance=1e-15))
            for each, cut in zip(formulas, cuts, strict=True)
        ]
    by_branch = sp.Piecewise(*pieces[:-1], (pieces[-1][0], True), evaluate=False)
    return checker.inverse(Closed(by_branch, D.condition), D.formula)


def _solutions(D: sp.Expr) -> Iterator[sp.Expr]:
    unknown = sp.Dummy()
    for side in (1, -1) if D.has(sp.Abs) else (1,):
        plain = D.replace(sp.Abs, lambda inside: side * inside).xreplace({u: unknown})  # noqa: B023
        if plain.is_polynomial(unknown):
            return
        for solution in sp.solve(plain - Y, unknown, check=False, simplify=False, cubics=False, quartics=False):
            if sp.count_ops(solution) <= 40 and not solution.has(sp.I):
                yield solution
                if solution.has(sp.LambertW):
                    yield solution.replace(sp.LambertW, lambda argument, *_: sp.LambertW(argument, -1))
