"""Check a closed form against mpmath before it is shown or used. The run time checks it again, as compiled."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import mpmath
import numpy as np

from ..formulas.trees import Tree
from ..law.structure import LawStructure

_CHAINS = {"min": min, "max": max, "and": lambda *a: all(a), "or": lambda *a: any(a)}
_OTHERS = {
    "lt": lambda a, b: a < b,
    "le": lambda a, b: a <= b,
    "eq": lambda a, b: a == b,
    "not": lambda a: not a,
    "abs": abs,
}
_DIGITS = 150  # enough for a difference quotient at u = 1e-30 of a formula that cancels


def _value(mp: Any, tree: Tree, known: Mapping[tuple[str, str], Any]) -> Any:
    if tree.operation == "num":
        return mp.pi if tree.text == "pi" else mp.mpf(tree.text)
    if tree.operation in ("var", "par"):
        return known[tree.operation, tree.text]
    if tree.operation == "select":
        return _value(mp, tree.parts[1 if _value(mp, tree.parts[0], known) else 2], known)
    values = [_value(mp, branch, known) for branch in tree.parts]
    if tree.operation in ("add", "mul"):
        return mp.fsum(values) if tree.operation == "add" else mp.fprod(values)
    own: dict[str, Any] = {**_CHAINS, **_OTHERS, "pow": mp.power}
    return (own.get(tree.operation) or getattr(mp, tree.operation))(*values)


class Checker:
    """Compares formulas at a few states on every span of a law, at its default parameters."""

    def __init__(self, structure: LawStructure, parameters: Mapping[str, float]) -> None:
        self.mp = mpmath.mp.clone()
        self.mp.dps = _DIGITS
        self.known = {("par", name): self.mp.mpf(value) for name, value in parameters.items()}
        self.states = []
        for span in [
            span for span in structure.spans if span.factor or not any(each.factor for each in structure.spans)
        ][:: 1 + len(structure.spans) // 8]:
            inside = structure.grid[(span.low < structure.grid) & (structure.grid < span.high)]
            inside = inside[:-1] + 0.318309886 * np.diff(inside)  # off the round numbers, where kinks are
            if len(inside):
                middle = inside[np.argmin(np.abs(np.abs(inside) - min(0.7, 0.37 * np.abs(inside).max())))]
                self.states += [self.mp.mpf(float(state)) for state in (middle, inside[len(inside) // 2])]

    def at(self, tree: Tree, **variables: Any) -> Any:
        return _value(self.mp, tree, {**self.known, **{("var", name): value for name, value in variables.items()}})

    def _agree(self, pair: Any) -> bool:
        try:
            pairs = [pair(state) for state in self.states]
            return all(self.mp.im(a) == 0 and abs(a - b) <= 1e-25 * abs(b) + self.mp.mpf(10) ** -90 for a, b in pairs)
        except (ZeroDivisionError, ValueError, TypeError, OverflowError):
            return False

    def is_integral(self, closed: Tree, integrand: Tree) -> bool:
        def pair(state: Any) -> tuple[Any, Any]:
            step = abs(state) * self.mp.mpf(10) ** -25
            above, below = self.at(closed, u=state + step), self.at(closed, u=state - step)
            return (above - below) / (2 * step) + 1j * self.mp.im(above), self.at(integrand, u=state)

        return self._agree(pair)

    def is_inverse(self, inverse: Tree, function: Tree) -> bool:
        return self._agree(lambda state: (self.at(inverse, y=self.at(function, u=state), u=state), state))
