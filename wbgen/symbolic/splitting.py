"""Engquist and Osher's split in closed form: differences of a function between the sonic states.

Between two such states f is monotone. So f(u) against f at the nearer of them tells whether it rises there, and a
formula that makes this comparison itself holds for all values of the parameters.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import sympy as sp

from ..frontend.symbols import u
from .algebra import cases, derivative, is_entire, size, substituted
from .integration import value_at
from .verify import Checker, Closed
from .zeros import MOST_ROOTS, Root, States, Unsolved, real_where, signed_part

_MOST_PARTS = 3000  # of a half; a longer one would add seconds to a build


class Pieces(NamedTuple):
    """Cuts in rising order, between which f is monotone."""

    cuts: list[sp.Expr]
    rises: list[sp.Basic | None]  # a piece's condition on the parameters, or None where f's values must tell
    home: int  # the piece nearest to u = 0. There one half is the function and the other 0, so no digit is lost.
    rises_at_home: bool  # at the default parameters
    condition: sp.Basic


class Split(NamedTuple):
    """function = plus + minus, where `plus` changes only where f rises. Both are in u."""

    plus: sp.Expr
    minus: sp.Expr
    condition: sp.Basic

    def flux(self, v: sp.Symbol) -> Closed:
        return Closed(self.plus + substituted(self.minus, u, v), self.condition & self.condition.xreplace({u: v}))


def speed_halves(df: sp.Expr) -> list[sp.Expr]:
    """max(f', 0) and max(-f', 0). SymPy is kept from trying to decide the sign, which can take long."""
    return [sp.Max(side, 0, evaluate=not side.free_symbols) for side in (df, -df)]


def monotone_pieces(f: sp.Expr, df: sp.Expr, roots: list[Root] | None, checker: Checker) -> Pieces:
    """From `roots`, the closed states at which f' can change sign. Raises Unsolved."""
    structure, states = checker.default.structure, checker.states
    signed = signed_part(df, states)
    rises: list[sp.Basic | None]
    condition = sp.true
    if not signed.has(u):
        cuts, rises = [], [signed >= 0]
    elif sp.Tuple(df, *states).free_symbols == {u}:
        cuts = _matched(structure.sonic_states(), roots or [], checker)
        if roots is None and df.has(sp.sin, sp.cos, sp.tan, sp.floor) and any(end.is_infinite for end in states):
            raise Unsolved  # the structure has followed only some of its waves
        rises = [sp.true if structure.signs()[0] * (-1) ** k > 0 else sp.false for k in range(len(cuts) + 1)]
    elif roots is None:
        raise Unsolved
    else:
        cuts, condition = in_order([_usable(root, f, states) for root in roots] or [states.inner_state()], checker)
        rises = [None] * (len(cuts) + 1)
        if len(roots) == 1 and (slope := derivative(signed)).is_Rational and signed.is_polynomial(u):
            rises = [slope < 0, slope > 0] if cuts[0] == roots[0][0] else rises
    near_zero = min(max(1e-300, structure.first), structure.last)
    home = sum(_at_default(cut, checker) < near_zero for cut in cuts)
    span = max(int(np.searchsorted([span.low for span in structure.spans], near_zero, "right")) - 1, 0)
    return Pieces(cuts, rises, home, structure.signs()[span] > 0, condition)


def _at_default(state: sp.Expr, checker: Checker) -> float:
    value = complex(checker.precise(state, checker.default.parameters))
    return np.nan if value.imag else value.real


def _matched(found: list[float], roots: list[Root], checker: Checker) -> list[sp.Expr]:
    """For a law with no parameters: the sonic states that were found numerically, exact where that is known."""
    if len(found) > MOST_ROOTS:
        raise Unsolved
    exact = {root[0]: _at_default(root[0], checker) for root in roots}
    return [
        next((root for root, value in exact.items() if abs(value - state) <= 1e-9 * abs(state)), sp.Float(state, 17))
        for state in found
    ]


def _usable(root: Root, f: sp.Expr, states: States) -> sp.Expr:
    """A state at which f is real, whatever the parameters. Where the root is not one, any will do for a cut."""
    given, choices = real_where(f), []
    is_open = not is_entire(f) and any(not end.is_infinite and value_at(f, end) is None for end in states)
    for state in (*map(_with_real_roots, root), states.inner_state()):
        conditions = [each for each in real_where(state) if each not in given]
        if is_open and not states.holds(state):  # f has no value at an end, so a cut must not be moved there
            conditions += [
                sp.Lt(a, b) for a, b in ((states.low, state), (state, states.high)) if not (a - b).is_infinite
            ]
        choices.append((state, sp.And(*conditions)))
        if choices[-1][1] is sp.true:
            break
    cut = choices[0][0] if len(choices) == 1 else cases(*choices)
    if is_entire(f) or is_open or all(states.holds(state) for state, _ in choices):
        return cut
    cut = cut if states.low.is_infinite else sp.Max(cut, states.low, evaluate=False)
    return cut if states.high.is_infinite else sp.Min(cut, states.high, evaluate=False)


def _with_real_roots(state: sp.Expr) -> sp.Expr:
    """Two sonic states that are complex become the one at which they would meet."""
    roots = [each for each in state.atoms(sp.Pow) if each.exp == sp.S.Half and not each.base.is_nonnegative]
    return state.xreplace({each: sp.sqrt(sp.Max(each.base, 0, evaluate=False)) for each in roots})


def in_order(cuts: list[sp.Expr], checker: Checker) -> tuple[list[sp.Expr], sp.Basic]:
    """The cuts in rising order, and the condition under which that is their order."""
    cuts = sorted(dict.fromkeys(cuts), key=lambda cut: _at_default(cut, checker))
    doubtful = [(a, b) for a, b in zip(cuts, cuts[1:], strict=False) if not (b - a).is_nonnegative]
    if len(cuts) == 2 and doubtful:
        return [sp.Min(*cuts, evaluate=False), sp.Max(*cuts, evaluate=False)], sp.true
    return cuts, sp.And(*(sp.Le(a, b, evaluate=False) for a, b in doubtful))


def split(
    function: Closed, f: sp.Expr, pieces: Pieces, checker: Checker, most_parts: int = _MOST_PARTS
) -> Split | None:
    """The checked halves of f itself, or of an entropy flux."""
    plus, minus = (_half(function.formula, f, pieces, rising) for rising in (True, False))
    if size(plus) > most_parts:
        return None
    checked = checker.halves(Closed(function.formula, function.condition & pieces.condition), plus, minus)
    return None if checked is None else Split(plus, minus, checked.condition)


def _half(function: sp.Expr, f: sp.Expr, pieces: Pieces, rising: bool) -> sp.Expr:
    cuts, zero = pieces.cuts, sp.S.Zero
    if not cuts:
        return _either(pieces.rises[0], function, zero) if rising else _either(pieces.rises[0], zero, function)
    values, heights = ([substituted(each, u, cut) for cut in cuts] for each in (function, f))

    def along(piece: int, cut: int, level: sp.Expr, value: sp.Expr, height: sp.Expr) -> sp.Expr:
        """The half within a piece, where the function is `value` and f is `height`, from its `level` at a cut."""
        moved, rises = value + (level - values[cut]), pieces.rises[piece]
        if rises is not None:
            return _either(rises, moved, level) if rising else _either(rises, level, moved)
        upwards = rising == (piece > cut)
        if function == f:
            return (sp.Max if upwards else sp.Min)(moved, level, evaluate=False)
        return _either((sp.Gt if upwards else sp.Lt)(height, heights[cut], evaluate=False), moved, level)

    base = max(pieces.home - 1, 0)  # a cut beside the home piece; cut k lies between the pieces k and k + 1
    levels = {base: values[base] if rising == pieces.rises_at_home else zero}
    for k in range(base + 1, len(cuts)):
        levels[k] = along(k, k - 1, levels[k - 1], values[k], heights[k])
    for k in reversed(range(base)):
        levels[k] = along(k + 1, k + 1, levels[k + 1], values[k], heights[k])
    formulas = []
    for piece in range(len(cuts) + 1):
        cut = piece if piece <= base else piece - 1
        inside = sp.Lt(u, cuts[piece], evaluate=False) if piece < len(cuts) else sp.true
        formulas.append((along(piece, cut, levels[cut], function, f), inside))
    return cases(*formulas)


def _either(condition: sp.Basic, then: sp.Expr, otherwise: sp.Expr) -> sp.Expr:
    if condition is sp.true or condition is sp.false:
        return then if condition else otherwise
    return cases((then, condition), (otherwise, True))
