"""The guards of a formula: parts that are 0 where it is not smooth, or where it may change very fast.

A formula cannot hide a jump or a narrow pulse between two points at which all its guards have the same sign, and
all its tables are read between the same two rows. A table's knots are too many for a guard each.
"""

from __future__ import annotations

from typing import NamedTuple

from .roots import is_peaked, switches
from .rows import rows_from
from .trees import TABLES, Call, Node, Tree, bind, call, calls_in, names_in, num, par, var, walk

_PARAMETER = "parameter "  # marks a parameter's name while it passes for a variable


class Guards(NamedTuple):
    """Inner ones come first."""

    switches: list[Node]  # a jump, a kink, a root or a pole
    marks: list[Node]  # the centre of a pulse or a front
    tables: list[Call]  # the calls of tables, which switch wherever their argument passes a knot


def guards_of(node: Node) -> Guards:
    found: dict[Node, None] = {}
    marks: dict[Node, None] = {}
    for part in calls_in(node):
        found.update(dict.fromkeys(switches(part)))
        if is_peaked(part) or switches(part) or part.rows:
            marks.update(dict.fromkeys(mark for argument in part.parts for mark in _marks_in(argument)))
    return Guards(
        [each for each in found if not isinstance(each, float)],
        [each for each in marks if each not in found],
        list(dict.fromkeys(calls_in(node, *TABLES))),
    )


def _marks_in(node: Node) -> list[Node]:
    """A sum may vanish, and a wave may vanish or peak."""
    marks: list[Node] = []
    for part in walk(node):
        if isinstance(part, str) or (isinstance(part, Call) and part.operation == "add"):
            marks.append(part)
        elif isinstance(part, Call) and part.operation in ("sin", "cos"):
            marks += [call("sin", *part.parts), call("cos", *part.parts)]
    return marks


def guard_trees(tree: Tree) -> tuple[list[Tree], list[Tree]]:
    """The switches and the marks of a formula whose parameters have no values yet. Marks hold u.

    The knots of tables are not among them.
    """
    found = guards_of(_as_node(tree))
    return list(map(_as_tree, found.switches)), [each for each in map(_as_tree, found.marks) if "u" in names_in(each)]


def _as_node(tree: Tree) -> Node:
    if tree.operation in TABLES:
        return Call(tree.operation, (_as_node(tree.parts[1]),), rows_from(tree.parts[0].text))
    if not any(names_in(tree, kind) for kind in ("var", "par", "rows")):
        return bind(tree, {})
    if tree.parts:
        return Call(tree.operation, tuple(map(_as_node, tree.parts)))
    return _PARAMETER + tree.text if tree.operation == "par" else tree.text


def _as_tree(node: Node) -> Tree:
    if isinstance(node, Call):
        leaf = [Tree("rows", (), node.rows.text)] if node.rows else []
        return Tree(node.operation, (*leaf, *map(_as_tree, node.parts)))
    if isinstance(node, str):
        return par(node.removeprefix(_PARAMETER)) if node.startswith(_PARAMETER) else var(node)
    return num(int(node) if node.is_integer() and abs(node) < 1e15 else repr(node))


def degree_in_u(tree: Tree) -> float:
    """Of a polynomial as it is written; infinite for any other formula."""
    if "u" not in names_in(tree):
        return 0
    if tree.operation == "var":
        return 1
    if tree.operation in ("add", "mul"):
        degrees = [degree_in_u(part) for part in tree.parts]
        return max(degrees) if tree.operation == "add" else sum(degrees)
    if tree.operation == "pow" and tree.parts[1].operation == "num" and tree.parts[1].text.isdigit():
        return degree_in_u(tree.parts[0]) * int(tree.parts[1].text)
    return float("inf")
