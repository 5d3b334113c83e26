"""Formulas as plain trees, which NumPy evaluates and JSON stores. No text in them is ever run.

A stored tree is ["num", "5/3"], ["var", "u"], ["par", name] or [operation, *trees]. Binding the parameters
folds it to a node: a float, a variable's name, or (operation, *nodes).
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

Tree = list[Any]
Node = Any
EPS = 2.0**-52


def _power(base: Any, exponent: Any) -> Any:
    if isinstance(exponent, float) and exponent.is_integer() and 0 < abs(exponent) <= 6:
        product = reduce(np.multiply, [base] * int(abs(exponent)))
        return product if exponent > 0 else np.divide(1.0, product)
    return np.power(base, exponent)


FUNCTIONS: dict[str, Callable[..., Any]] = {
    "exp": np.exp, "expm1": np.expm1, "log": np.log, "log1p": np.log1p,
    "sin": np.sin, "cos": np.cos, "tan": np.tan, "asin": np.arcsin, "acos": np.arccos, "atan": np.arctan,
    "sinh": np.sinh, "cosh": np.cosh, "tanh": np.tanh,
    "asinh": np.arcsinh, "acosh": np.arccosh, "atanh": np.arctanh,
    "erf": np.vectorize(math.erf, otypes=[float]), "erfc": np.vectorize(math.erfc, otypes=[float]),
    "sign": np.sign, "floor": np.floor,
}  # fmt: skip
CHAINS: dict[str, Callable[..., Any]] = {
    "add": np.add, "mul": np.multiply, "min": np.minimum, "max": np.maximum,
    "and": np.logical_and, "or": np.logical_or,
}  # fmt: skip
_OPERATIONS: dict[str, Callable[..., Any]] = {
    **FUNCTIONS, "abs": np.abs, "pow": _power, "select": np.where,
    "lt": np.less, "le": np.less_equal, "eq": np.equal, "not": np.logical_not,
}  # fmt: skip


@dataclass(frozen=True)
class Formula:
    """A tree, and its text for messages."""

    tree: Tree
    text: str

    @classmethod
    def of_number(cls, value: float) -> Formula:
        return cls(["num", repr(float(value))], repr(float(value)))

    def bind(self, parameters: Mapping[str, float]) -> Node:
        return bind(self.tree, parameters)


def number(text: str) -> float:
    if text == "pi":
        return math.pi
    top, _, bottom = text.partition("/")
    return int(top) / int(bottom) if bottom else float(top)


def bind(tree: Tree, parameters: Mapping[str, float]) -> Node:
    """The tree with the parameters' values in it, and every constant part folded."""
    if tree[0] == "num":
        return number(tree[1])
    if tree[0] == "par":
        return parameters[tree[1]]
    if tree[0] == "var":
        return tree[1]
    return _folded(tree[0], [bind(branch, parameters) for branch in tree[1:]])


def fix(node: Node, **values: float) -> Node:
    """The node with some of its variables held at values."""
    if isinstance(node, tuple):
        return _folded(node[0], [fix(branch, **values) for branch in node[1:]])
    return float(values[node]) if node in values else node


def _folded(operation: str, nodes: list[Node]) -> Node:
    if all(isinstance(node, float) for node in nodes):
        with np.errstate(all="ignore"):
            return float(_apply(operation, nodes))
    if operation == "select" and isinstance(nodes[0], float):
        return nodes[1] if nodes[0] else nodes[2]
    return (operation, *nodes)


def _apply(operation: str, values: list[Any]) -> Any:
    return reduce(CHAINS[operation], values) if operation in CHAINS else _OPERATIONS[operation](*values)


def _value(node: Node, variables: Mapping[str, Any]) -> Any:
    if isinstance(node, tuple):
        return _apply(node[0], [_value(branch, variables) for branch in node[1:]])
    return variables[node] if isinstance(node, str) else node


def evaluate(node: Node, **variables: Any) -> np.ndarray:
    """The values, NaN where the formula is not real."""
    with np.errstate(all="ignore"):
        return _spread(_value(node, variables), variables)


def _spread(value: Any, variables: Mapping[str, Any]) -> np.ndarray:
    shapes = [np.shape(each) for each in variables.values()]
    shape = shapes[0] if len(shapes) == 1 else np.broadcast_shapes(*shapes)
    return np.asarray(value, dtype=float) if np.shape(value) == shape else np.full(shape, value, dtype=float)


def with_noise(node: Node, **variables: Any) -> tuple[np.ndarray, np.ndarray]:
    """The values, and a bound on their round-off. A value below its noise has no known sign."""
    with np.errstate(all="ignore"):
        value, noise = _noisy(node, {name: (v, EPS * np.abs(v)) for name, v in variables.items()})
        return _spread(value, variables), _spread(noise, variables)


def _noisy(node: Node, variables: Mapping[str, Any]) -> tuple[Any, Any]:
    if not isinstance(node, tuple):
        return variables[node] if isinstance(node, str) else (node, EPS * abs(node))
    operation, parts = node[0], [_noisy(branch, variables) for branch in node[1:]]
    values = [value for value, _ in parts]
    if operation == "pow" and isinstance(values[1], float) and values[1] in (2.0, 3.0, 4.0):
        operation, parts = "mul", parts[:1] * int(values[1])
    if operation == "add":
        return _apply("add", values), _apply("add", [noise for _, noise in parts])
    if operation == "mul":
        return reduce(lambda a, b: (a[0] * b[0], abs(a[0]) * b[1] + (abs(b[0]) + b[1]) * a[1]), parts)
    if operation == "pow" and not np.all(np.mod(values[1], 1) == 0):
        values[0] = np.where(values[0] >= -parts[0][1], np.abs(values[0]), values[0])
    value = _apply(operation, values)
    if operation == "select":
        return value, np.where(values[0], parts[1][1], parts[2][1])
    if operation in ("min", "max"):
        return value, _apply("max", [np.where(each == value, noise, 0.0) for each, noise in parts])
    if operation == "abs":
        return value, parts[0][1]
    if operation in ("sign", "floor") or operation not in (*FUNCTIONS, "pow"):
        return value, 0.0
    nudged = _apply(operation, [values[0] + parts[0][1], *values[1:]])
    return value, np.fmax(np.abs(nudged - value), 0.0) + EPS * np.abs(value)


def walk(node: Node) -> Iterator[Node]:
    """Every part of a node, inner ones first."""
    if isinstance(node, tuple):
        for branch in node[1:]:
            yield from walk(branch)
    yield node


def names_in(tree: Tree, kind: str = "var") -> set[str]:
    """The variables of a stored tree, or with kind="par" its parameters."""
    if tree[0] in ("num", "par", "var"):
        return {tree[1]} if tree[0] == kind else set()
    return set().union(*(names_in(branch, kind) for branch in tree[1:]))
