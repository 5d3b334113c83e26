"""A formula in x and t as a program for the driver, which evaluates it with no compiler and no Python."""

from __future__ import annotations

import math

import numpy as np

from ..abi.constants import PROGRAM_FUNCTIONS, Code
from ..formulas.guards import guards_of
from ..formulas.tabular import rows_of
from ..formulas.trees import TABLES, Call, Node, Tree, bind, call, calls_in, names_in

_CHAINS = {
    "add": Code.ADD, "mul": Code.MUL, "min": Code.MIN, "max": Code.MAX, "and": Code.MUL, "or": Code.MAX,
    "lt": Code.LT, "le": Code.LE, "eq": Code.EQ, "pow": Code.POW,
}  # fmt: skip


def field_program(node: Node) -> list[float]:
    """The counts of guards and of tables, and the length of what follows.

    That is the field's program, each guard's, that of each table's argument, and then the tables' rows.
    """
    found = guards_of(node)
    waves = [call(name, *part.parts) for part in calls_in(node, "sin", "cos") for name in ("sin", "cos")]
    guards = list(dict.fromkeys([*found.marks, *waves, *found.switches]))
    code = [word for each in (node, *guards) for word in (*_postfix(each), Code.STOP, 0)]
    code += [word for table in found.tables for word in (*_postfix(table.parts[0]), Code.STOP, table)]
    linked = _with_rows(code)
    return [len(guards), len(found.tables), len(linked), *linked.tolist()]


def plain_program(node: Node) -> np.ndarray:
    """For its values alone."""
    return _with_rows([*_postfix(node), Code.STOP, 0])


class _Slot(float):
    """Stands for a part that holds only parameters."""

    tree: Tree


def open_program(tree: Tree) -> tuple[np.ndarray, list[tuple[int, Tree]]]:
    """A `plain_program` for any parameters: where in it the value of each part that holds only those must go."""
    code = [*_postfix(_with_slots(tree)), Code.STOP, 0]
    return _with_rows(code), [(k, word.tree) for k, word in enumerate(code) if isinstance(word, _Slot)]


def _with_slots(tree: Tree) -> Node:
    if not names_in(tree, "par"):
        return bind(tree, {})
    if not names_in(tree):
        slot = _Slot(math.nan)
        slot.tree = tree
        return slot
    if tree.operation in TABLES:
        return Call(tree.operation, (_with_slots(tree.parts[1]),), rows_of(tree.parts[0]))
    return Call(tree.operation, tuple(map(_with_slots, tree.parts)))


def _with_rows(code: list[float | Call]) -> np.ndarray:
    rows: list[np.ndarray] = []
    starts: dict[Call, int] = {}
    for table in code:
        if isinstance(table, Call) and table not in starts:
            starts[table] = len(code) + sum(map(len, rows))
            rows.append(_rows(table))
    # A table is named by minus the distance from that word to its rows, which tells it from a function's number.
    numbers = [k - starts[word] if isinstance(word, Call) else word for k, word in enumerate(code)]
    return np.concatenate([numbers, *rows], dtype=float) if rows else np.array(numbers, dtype=float)


def _rows(table: Call) -> np.ndarray:
    """Their count, and then the points, the values and the slopes."""
    assert table.rows is not None
    points, values, slopes = table.rows.points, table.rows.values, table.rows.slopes
    columns = (points, values, slopes) if table.operation == "table" else (points, slopes, np.zeros(len(points)))
    return np.concatenate([[len(points)], *columns])


def _postfix(node: Node) -> list[float | Call]:
    """Pairs of an instruction and its argument, which for a table is still its call."""
    if isinstance(node, str) and node.isdigit():  # of several inputs
        return [Code.X, int(node)]
    if isinstance(node, str):
        return [Code.X if node == "x" else Code.T, 0]
    if not isinstance(node, Call):
        return [Code.NUMBER, node]
    operation, (first, *others), rows = node
    code = _postfix(first)
    if rows:
        return [*code, Code.FUNCTION, node]
    if operation == "pow" and isinstance(others[0], float) and others[0].is_integer() and abs(others[0]) <= 64:
        return [*code, Code.WHOLE_POWER, others[0]]
    if operation == "not":
        return [*code, Code.NUMBER, 0, Code.EQ, 0]
    if operation == "select":
        return [*_postfix(others[1]), *code, *_postfix(others[0]), Code.SELECT, 0]
    if operation in _CHAINS:
        return code + [number for other in others for number in (*_postfix(other), _CHAINS[operation], 0)]
    return [*code, Code.FUNCTION, PROGRAM_FUNCTIONS.index(operation)]
