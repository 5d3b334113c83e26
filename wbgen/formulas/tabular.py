"""Tables inside formulas.

In a tree, table(argument) is `op("table", leaf, argument)`, and its derivative `op("table_slope", leaf, argument)`.
The leaf is `Tree("rows", (), text)`. Its text holds the whole table, so a tree is still plain, hashable data.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from .rows import Rows, rows_from
from .trees import TABLES, Call, Node, Tree, calls_in, evaluate

__all__ = ["Rows", "readings", "rows_of", "tables_in", "with_rows"]


def rows_of(leaf: Tree) -> Rows:
    return rows_from(leaf.text)


def tables_in(tree: Tree) -> list[Tree]:
    """The distinct leaves of rows, in order."""
    if tree.operation == "rows":
        return [tree]
    return list(dict.fromkeys(leaf for part in tree.parts for leaf in tables_in(part)))


def with_rows(tree: Tree, change: Callable[[Tree], Tree]) -> Tree:
    """The tree with `change(leaf)` for each leaf of rows."""
    if tree.operation == "rows":
        return change(tree)
    return Tree(tree.operation, tuple(with_rows(part, change) for part in tree.parts), tree.text)


def readings(node: Node, **variables: np.ndarray) -> Iterator[tuple[Rows, np.ndarray]]:
    """Each table, and the arguments at which the node needs it at the given points.

    It is not needed in a branch that is not taken, or where another factor is 0. A variable that is not given is
    unknown: an argument that holds it is left out, and a condition that holds it may go either way.
    """
    unknown = {name: np.nan for name in "xtu" if name not in variables}

    def values(part: Node) -> np.ndarray:
        return evaluate(part, **variables, **unknown)

    def within(part: Node, needed: np.ndarray) -> Iterator[tuple[Rows, np.ndarray]]:
        if not isinstance(part, Call) or not calls_in(part, *TABLES):
            return
        if part.operation == "select" and is_known(part.parts[0]):
            taken = values(part.parts[0]) != 0
            for branch, where in zip(part.parts, (needed, needed & taken, needed & ~taken), strict=True):
                yield from within(branch, where)
            return
        if part.operation == "mul":
            for factor in part.parts:
                if is_known(factor) and not calls_in(factor, *TABLES):
                    needed = needed & (values(factor) != 0)
        for inner in part.parts:
            yield from within(inner, needed)
        if part.rows and is_known(part.parts[0]):
            yield part.rows, values(part.parts[0])[needed]

    def is_known(part: Node) -> bool:
        return all(map(is_known, part.parts)) if isinstance(part, Call) else part not in unknown

    return within(node, np.ones(np.broadcast_shapes(*map(np.shape, variables.values())), dtype=bool))
