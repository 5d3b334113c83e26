"""How a source changes with u."""

from __future__ import annotations

from ..formulas.trees import ZERO, Tree
from ..frontend.conversion import to_sympy, to_tree
from .algebra import attempt, derivative


def factor_slope(factor: Tree) -> Tree:
    """The derivative by u. Where there is none to compile, 0 will do: the kernel also takes the source's secants."""
    return attempt(lambda: to_tree(derivative(to_sympy(factor)))) or ZERO
