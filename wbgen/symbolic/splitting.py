"""Engquist and Osher's split in closed form: differences of a function between the sonic states."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import sympy as sp

from ..formulas.trees import value_of
from ..frontend.conversion import to_tree
from ..frontend.symbols import u
from .algebra import cancelled, masked

_MOST_STATES = 8


def speed_halves(df: Any) -> list[Any]:
    """max(f', 0) and max(-f', 0). SymPy is kept from trying to decide the sign, which can take long."""
    return [sp.Max(side, 0, evaluate=not side.free_symbols) for side in (df, -df)]


def _candidates(f: Any, df: Any) -> list[Any]:
    """Exact roots of the lines and quadratics that f' is made of, or at which f switches."""
    parts = [
        df,
        *(each.lhs - each.rhs for each in df.atoms(sp.Rel)),
        *(each.args[0] for each in f.atoms(sp.Abs, sp.sign)),
    ]
    parts += [value for each in df.atoms(sp.Piecewise) for value, _ in each.args]
    roots = [sp.S.Zero]
    for part in sorted(parts, key=sp.default_sort_key)[:12]:
        masks: dict[Any, Any] = {}
        top = sp.fraction(masked(cancelled(part), masks))[0]
        if sp.count_ops(top) > 60 or any(power.exp > 12 for power in top.atoms(sp.Pow)) or not top.has(u):
            continue
        hidden = [symbol for original, symbol in masks.items() if original.has(u)]
        for factor, _ in sp.factor_list(top)[1]:
            if not factor.has(*hidden) and factor.is_polynomial(u) and sp.degree(factor, u) in (1, 2):
                roots += [
                    root.xreplace({symbol: original for original, symbol in masks.items()})
                    for root in sp.roots(factor, u)
                ]
    return [root for root in roots if not root.has(sp.I)]


def exact_states(f: Any, df: Any, states: list[float], parameters: Mapping[str, float]) -> list[Any] | None:
    """Formulas for the sonic states that were found numerically. With no parameters, a float will do."""
    if len(states) > _MOST_STATES:
        return None
    known = [(root, value_of(to_tree(root), parameters)) for root in (_candidates(f, df) if states else [])]
    found = []
    for state in states:
        matches = [root for root, value in known if abs(value - state) <= 1e-9 * abs(state)]
        if not matches and df.free_symbols != {u}:
            return None
        found.append(matches[0] if matches else sp.Float(state, 16))
    return found


def split(function: Any, states: list[Any], first_sign: int, v: Any) -> Any:
    """The function's changes on the rising pieces of f up to u, plus those on the falling ones up to v."""
    values = [function.xreplace({u: state}) for state in states]
    signs = [first_sign * (-1) ** k for k in range(len(states) + 1)]
    halves = []
    for sign, variable in ((1, u), (-1, v)):
        level, pieces = sp.S.Zero, []  # the half's value where the piece begins
        for k, piece_sign in enumerate(signs):
            base = level - (values[k - 1] if k else 0)
            value = function.xreplace({u: variable}) + base if piece_sign == sign else level
            pieces.append((value, variable < states[k] if k < len(states) else True))
            level = values[k] + base if piece_sign == sign and k < len(states) else level
        halves.append(sp.Piecewise(*pieces))
    return halves[0] + halves[1]
