"""Formulas as plain trees, which NumPy evaluates and JSON stores. No text in them is ever run.

A `Tree` is a formula as it was given or derived: its numbers are exact and its parameters have names. `bind` puts
in the parameters' values and folds what is constant. That gives a `Node`: a float, a variable's name, or a `Call`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache, reduce
from typing import Literal, NamedTuple, TypeAlias, cast, get_args

import numpy as np

from ..errors import ProblemError
from .rows import Rows, rows_from

Operation = Literal[
    "num", "var", "par", "rows",  # the leaves
    "add", "mul", "pow", "min", "max", "abs", "sign", "floor",
    "exp", "expm1", "log", "log1p", "erf", "erfc",
    "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh",
    "select", "lt", "le", "eq", "and", "or", "not",  # select(condition, then, otherwise)
    "near",  # near(u, state, radius): where a limit stands in for a formula. It is no switch between branches.
    "table", "table_slope",  # table(rows, argument): see `tabular`
    "delta",  # only in a source, and it has no value: see `point_sources`
]  # fmt: skip
LEAVES = ("num", "var", "par", "rows")
TABLES: tuple[Operation, ...] = ("table", "table_slope")
CONDITIONS = ("lt", "le", "eq", "and", "or", "not", "near")
EPS = 2.0**-52

Values: TypeAlias = float | np.ndarray
StoredTree: TypeAlias = "list[str | StoredTree]"
_KNOWN = frozenset(get_args(Operation))


class Tree(NamedTuple):
    """An operation on `parts`, or a leaf. A leaf's `text` is a name, a number such as "5/3" or "pi", or a table."""

    operation: Operation
    parts: tuple[Tree, ...] = ()
    text: str = ""

    def __repr__(self) -> str:
        text = rows_from(self.text).name if self.operation == "rows" else self.text
        return f"Tree({self.operation!r}, {self.parts!r}, {text!r})"

    def to_json(self) -> StoredTree:
        """["num", "5/3"], ["var", "u"], ["par", name], ["rows", text] or [operation, *trees]."""
        if self.operation in LEAVES:
            return [self.operation, self.text]
        return [self.operation, *(part.to_json() for part in self.parts)]

    @classmethod
    def from_json(cls, stored: object) -> Tree:
        if not isinstance(stored, list) or len(stored) < 2 or stored[0] not in _KNOWN:
            raise ValueError("a formula in it is damaged")
        operation = cast(Operation, stored[0])
        if operation in LEAVES:
            return cls(operation, (), str(stored[1]))
        return cls(operation, tuple(map(cls.from_json, stored[1:])))


class Call(NamedTuple):
    """An operation in a bound formula. At least one of its parts varies."""

    operation: Operation
    parts: tuple[Node, ...]
    rows: Rows | None = None  # of a table or its slope, whose one part is the argument


Node: TypeAlias = float | str | Call


def num(text: str | int) -> Tree:
    return Tree("num", (), str(text))


def var(name: str) -> Tree:
    return Tree("var", (), name)


def par(name: str) -> Tree:
    return Tree("par", (), name)


def op(operation: Operation, *parts: Tree) -> Tree:
    return Tree(operation, parts)


def call(operation: Operation, *parts: Node) -> Call:
    return Call(operation, parts)


ZERO, ONE, MINUS_ONE, NAN, U = num(0), num(1), num(-1), num("nan"), var("u")


def sum_of(*terms: Tree) -> Tree:
    kept = [term for term in terms if term != ZERO] or [ZERO]
    return kept[0] if len(kept) == 1 else op("add", *kept)


def product_of(*factors: Tree) -> Tree:
    kept = [ZERO] if ZERO in factors else [factor for factor in factors if factor != ONE] or [ONE]
    return kept[0] if len(kept) == 1 else op("mul", *kept)


def names_in(tree: Tree, kind: Literal["var", "par", "rows"] = "var") -> set[str]:
    """The variables of a tree; with kind="par" its parameters, and with "rows" the texts of its tables."""
    if not tree.parts:
        return {tree.text} if tree.operation == kind else set()
    return set().union(*(names_in(part, kind) for part in tree.parts))


def replaced(tree: Tree, old: Tree, new: Tree) -> Tree:
    if tree == old:
        return new
    return Tree(tree.operation, tuple(replaced(part, old, new) for part in tree.parts), tree.text)


@dataclass(frozen=True)
class Formula:
    """A user's formula: its tree, its text for messages, and the names that it uses."""

    tree: Tree
    text: str
    variables: frozenset[str] = field(init=False, compare=False, repr=False)
    parameters: frozenset[str] = field(init=False, compare=False, repr=False)
    has_tables: bool = field(init=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "has_tables", bool(names_in(self.tree, "rows")))
        object.__setattr__(self, "variables", frozenset(names_in(self.tree)))
        object.__setattr__(self, "parameters", frozenset(names_in(self.tree, "par")))

    def __getstate__(self) -> dict[str, object]:
        return {"tree": self.tree.to_json(), "text": self.text}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(vars(Formula(Tree.from_json(state["tree"]), str(state["text"]))))

    @classmethod
    def of_number(cls, value: float) -> Formula:
        text = repr(float(value))
        return cls(num(text), text)

    def bind(self, parameters: Mapping[str, float]) -> Node:
        return bind(self.tree, parameters)

    def value(self, parameters: Mapping[str, float]) -> float:
        """The value of a formula that has no variable."""
        return value_of(self.tree, parameters)


def _power(base: Values, exponent: Values) -> Values:
    if isinstance(exponent, float) and exponent.is_integer() and 0 < abs(exponent) <= 6:
        product = base
        for _ in range(int(abs(exponent)) - 1):
            product = product * base
        return product if exponent > 0 else np.divide(1.0, product)
    return np.power(base, exponent)


FUNCTIONS: dict[Operation, Callable[[Values], Values]] = {
    "exp": np.exp, "expm1": np.expm1, "log": np.log, "log1p": np.log1p,
    "sin": np.sin, "cos": np.cos, "tan": np.tan, "asin": np.arcsin, "acos": np.arccos, "atan": np.arctan,
    "sinh": np.sinh, "cosh": np.cosh, "tanh": np.tanh,
    "asinh": np.arcsinh, "acosh": np.arccosh, "atanh": np.arctanh,
    "erf": np.vectorize(math.erf, otypes=[float]), "erfc": np.vectorize(math.erfc, otypes=[float]),
    "sign": np.sign, "floor": np.floor,
}  # fmt: skip
_UNARY: dict[Operation, Callable[[Values], Values]] = {**FUNCTIONS, "abs": np.abs, "not": np.logical_not}
_BINARY: dict[Operation, Callable[[Values, Values], Values]] = {
    "add": np.add, "mul": np.multiply, "pow": _power, "min": np.minimum, "max": np.maximum,
    "lt": np.less, "le": np.less_equal, "eq": np.equal, "and": np.logical_and, "or": np.logical_or,
}  # fmt: skip


def _apply(operation: Operation, values: Sequence[Values]) -> Values:
    if operation in _BINARY:
        return reduce(_BINARY[operation], values)
    if operation == "select":
        return np.where(values[0], values[1], values[2])
    if operation == "near":
        return np.abs(values[0] - values[1]) <= values[2]
    return _UNARY[operation](values[0])


@lru_cache(maxsize=4096)
def number(text: str) -> float:
    if text == "pi":
        return math.pi
    top, _, bottom = text.partition("/")
    return int(top) / int(bottom) if bottom else float(top)


def bind(tree: Tree, parameters: Mapping[str, float]) -> Node:
    """The tree with the parameters' values in it, and every constant part folded."""
    operation, parts, text = tree
    if operation in TABLES:
        return _bound_table(tree, parameters)
    if parts:
        return _folded(operation, [bind(part, parameters) for part in parts])
    if operation == "num":
        return number(text)
    return float(parameters[text]) if operation == "par" else text


def _bound_table(tree: Tree, parameters: Mapping[str, float]) -> Node:
    """A table of parameters alone folds to a number, so this is the last chance to hold them against its range."""
    rows, argument = rows_from(tree.parts[0].text), bind(tree.parts[1], parameters)
    if isinstance(argument, float) and (names := names_in(tree.parts[1], "par")) and rows.is_beyond(argument):
        raise ProblemError(
            f"A Table covers {rows.first:.13g} to {rows.last:.13g}, but it is read at {argument:.13g}. "
            f"Add rows to cover that, or change {' or '.join(sorted(names))}."
        )
    return _folded(tree.operation, [argument], rows)


def value_of(tree: Tree, parameters: Mapping[str, float]) -> float:
    """The value of a tree that has no variable."""
    value = bind(tree, parameters)
    if not isinstance(value, float):
        raise TypeError(f"{tree.to_json()} is not a constant")
    return value


def fix(node: Node, **values: float) -> Node:
    """The node with some of its variables held at values."""
    if isinstance(node, Call):
        return _folded(node.operation, [fix(part, **values) for part in node.parts], node.rows)
    return float(values[node]) if isinstance(node, str) and node in values else node


def _folded(operation: Operation, nodes: list[Node], rows: Rows | None = None) -> Node:
    constants = [node for node in nodes if isinstance(node, float)]
    if len(constants) == len(nodes):
        return _constant(operation, constants) if rows is None else float(_read(operation, rows, constants[0]))
    if operation == "select" and isinstance(nodes[0], float):
        return nodes[1] if nodes[0] else nodes[2]
    return Call(operation, tuple(nodes), rows)


def _constant(operation: Operation, values: list[float]) -> float:
    """The commonest operations are done on Python's floats, which give NumPy's bits in a tenth of its time."""
    if operation == "mul":
        return math.prod(values)
    if operation == "add":
        return reduce(float.__add__, values)
    if operation == "pow" and values[1] == -1 and values[0]:
        return 1 / values[0]
    if operation == "pow" and values[1] == 0.5 and values[0] >= 0:
        return math.sqrt(values[0])
    if operation == "pow" and values[1] == 2:
        return values[0] * values[0]
    with np.errstate(all="ignore"):
        return float(_apply(operation, values))


def _read(operation: Operation, rows: Rows, at: Values) -> Values:
    return rows.value(at) if operation == "table" else rows.slope(at)


def _value(node: Node, variables: Mapping[str, Values]) -> Values:
    if not isinstance(node, Call):
        return variables[node] if isinstance(node, str) else node
    if node.rows is not None:
        return _read(node.operation, node.rows, _value(node.parts[0], variables))
    return _apply(node.operation, [_value(part, variables) for part in node.parts])


def evaluate(node: Node, **variables: Values) -> np.ndarray:
    """The values, NaN where the formula is not real."""
    with np.errstate(all="ignore"):
        return _spread(_value(node, variables), variables)


def _spread(value: Values, variables: Mapping[str, Values]) -> np.ndarray:
    shapes = [np.shape(each) for each in variables.values()]
    shape = shapes[0] if len(shapes) == 1 else np.broadcast_shapes(*shapes)
    return np.asarray(value, dtype=float) if np.shape(value) == shape else np.full(shape, value, dtype=float)


def with_noise(node: Node, **variables: Values) -> tuple[np.ndarray, np.ndarray]:
    """The values, and a bound on their round-off. A value below its noise has no known sign."""
    with np.errstate(all="ignore"):
        value, noise = _noisy(node, {name: (v, EPS * np.abs(v)) for name, v in variables.items()})
        return _spread(value, variables), _spread(noise, variables)


def _noisy(node: Node, variables: Mapping[str, tuple[Values, Values]]) -> tuple[Values, Values]:
    if not isinstance(node, Call):
        return variables[node] if isinstance(node, str) else (node, EPS * abs(node))
    if node.rows is not None:
        return _noisy_table(node.operation, node.rows, *_noisy(node.parts[0], variables))
    operation, parts = node.operation, [_noisy(part, variables) for part in node.parts]
    values = [value for value, _ in parts]
    if operation == "pow" and isinstance(values[1], float) and values[1] in (2.0, 3.0, 4.0):
        operation, parts = "mul", parts[:1] * int(values[1])
    if operation == "add":
        return _apply("add", values), _apply("add", [noise for _, noise in parts])
    if operation == "mul":
        return reduce(lambda a, b: (a[0] * b[0], np.abs(a[0]) * b[1] + (np.abs(b[0]) + b[1]) * a[1]), parts)
    if operation == "pow" and not np.all(np.mod(values[1], 1) == 0):
        values[0] = np.where(values[0] >= -parts[0][1], np.abs(values[0]), values[0])
    value = _apply(operation, values)
    if operation == "select":
        return value, np.where(values[0], parts[1][1], parts[2][1])
    if operation in ("min", "max"):
        return value, _apply("max", [np.where(each == value, noise, 0.0) for each, noise in parts])
    if operation == "abs":
        return value, parts[0][1]
    if operation in ("sign", "floor", *CONDITIONS):
        return value, 0.0
    nudged = _apply(operation, [values[0] + parts[0][1], *values[1:]])
    return value, np.fmax(np.abs(nudged - value), 0.0) + EPS * np.abs(value)


def _noisy_table(operation: Operation, rows: Rows, at: Values, noise: Values) -> tuple[Values, Values]:
    value = _read(operation, rows, at)
    if rows.step:
        return value, EPS * np.abs(value)
    row = rows.row(at)
    if operation == "table_slope":
        return value, np.where(rows.is_beyond(at), 0.0, EPS * rows.slope_noise[row])
    carried = np.where(rows.is_beyond(at), 0.0, np.abs(rows.slopes[row]) * noise)
    return value, carried + EPS * (np.abs(value) + np.abs(value - rows.values[row]))


def walk(node: Node) -> Iterator[Node]:
    """Every part of a node, inner ones first."""
    if isinstance(node, Call):
        for part in node.parts:
            yield from walk(part)
    yield node


def calls_in(node: Node, *operations: Operation) -> list[Call]:
    """The calls in a node, inner ones first: those of the given operations, or else all."""
    calls = [part for part in walk(node) if isinstance(part, Call)]
    return [part for part in calls if part.operation in operations] if operations else calls


def variables_of(node: Node) -> set[str]:
    return {part for part in walk(node) if isinstance(part, str)}


def parts_in_time(node: Node) -> list[Node]:
    """The largest parts that hold t and no other variable."""
    if variables_of(node) == {"t"}:
        return [node]
    return [part for inner in node.parts for part in parts_in_time(inner)] if isinstance(node, Call) else []


def subtrees(tree: Tree) -> list[Tree]:
    """The tree and every part of it."""
    return [tree, *(inner for part in tree.parts for inner in subtrees(part))]
