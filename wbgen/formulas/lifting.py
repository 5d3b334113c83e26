"""A formula in u whose coefficients vary, as one whose coefficients are parameters."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping

from .trees import CONDITIONS, NAN, ONE, TABLES, ZERO, Tree, names_in, num, op, par, product_of, sum_of

_GATHERED = ("add", "mul", "min", "max", "and", "or")


def holds_u(tree: Tree) -> bool:
    return "u" in names_in(tree)


def with_parameters(tree: Tree, values: Mapping[str, Tree]) -> Tree:
    """The tree with formulas in the place of some parameters."""
    if tree.operation == "par":
        return values.get(tree.text, tree)
    return tree._replace(parts=tuple(with_parameters(part, values) for part in tree.parts)) if tree.parts else tree


class Lifter:
    """Gives a name to each largest part of a formula that holds no u, but x, t or a table."""

    def __init__(self, taken: Collection[str]) -> None:
        self.coefficients: dict[str, Tree] = {}
        self._taken = taken

    def lifted(self, tree: Tree) -> Tree:
        if not (names_in(tree) - {"u"} or names_in(tree, "rows")):
            return tree
        if not holds_u(tree):
            if tree.operation in CONDITIONS:
                return op("lt", num("1/2"), self._named(op("select", tree, ONE, ZERO)))
            return self._named(tree)
        parts = list(tree.parts)
        if tree.operation in TABLES:
            return op(tree.operation, parts[0], self.lifted(parts[1]))
        if tree.operation in _GATHERED and len(free := [part for part in parts if not holds_u(part)]) > 1:
            parts = [op(tree.operation, *free), *filter(holds_u, parts)]
        return op(tree.operation, *map(self.lifted, parts))

    def lowered(self, tree: Tree) -> Tree:
        return with_parameters(tree, self.coefficients)

    def _named(self, tree: Tree) -> Tree:
        for name, known in self.coefficients.items():
            if known == tree:
                return par(name)
        name = f"k{len(self.coefficients) + 1}"
        while name in self._taken:
            name += "_"
        self.coefficients[name] = tree
        return par(name)


def as_product(tree: Tree) -> tuple[Tree, Tree]:
    """The factor that holds no u, and the rest."""
    if not holds_u(tree):
        return tree, ONE
    if tree.operation != "mul":
        return ONE, tree
    factors, rests = zip(*map(as_product, tree.parts), strict=True)
    return product_of(*factors), product_of(*rests)


def as_scaled(tree: Tree) -> tuple[Tree, Tree, Tree]:
    """scale, g and shift of scale*g + shift, in which only g holds u."""
    if degree(tree) <= 1 and not _reads_table_in_u(tree):
        slope, intercept = _line(tree)
        return slope, Tree("var", (), "u"), intercept
    terms = tree.parts if tree.operation == "add" else (tree,)
    shift = sum_of(*(term for term in terms if not holds_u(term)))
    factors, rests = zip(*(as_product(term) for term in terms if holds_u(term)), strict=True)
    if len(set(rests)) == 1:
        return sum_of(*factors), rests[0], shift
    return ONE, sum_of(*filter(holds_u, terms)), shift


def _reads_table_in_u(tree: Tree) -> bool:
    return holds_u(tree) and (tree.operation in TABLES or any(map(_reads_table_in_u, tree.parts)))


def _line(tree: Tree) -> tuple[Tree, Tree]:
    """The slope and the intercept of a formula of degree 1 at most."""
    if not holds_u(tree):
        return ZERO, tree
    if tree.operation == "var":
        return ONE, ZERO
    if tree.operation == "pow":
        return _line(tree.parts[0]) if tree.parts[1] != ZERO else (ZERO, ONE)
    if tree.operation == "mul":
        factor = product_of(*(part for part in tree.parts if not holds_u(part)))
        slope, intercept = _line(next(filter(holds_u, tree.parts)))
        return product_of(factor, slope), product_of(factor, intercept)
    if tree.operation == "add":
        slopes, intercepts = zip(*map(_line, tree.parts), strict=True)
        return sum_of(*slopes), sum_of(*intercepts)
    condition, then, otherwise = tree.parts
    slope, intercept = (
        a if a == b else op("select", condition, a, b) for a, b in zip(_line(then), _line(otherwise), strict=True)
    )
    return slope, intercept


def degree(tree: Tree) -> float:
    """In u, of a polynomial as it is written, on each branch that x and t choose and between the points of tables."""
    if not holds_u(tree):
        return 0
    if tree.operation == "var":
        return 1
    if tree.operation in ("add", "mul"):
        return (max if tree.operation == "add" else sum)(map(degree, tree.parts))
    if tree.operation == "pow" and tree.parts[1].operation == "num" and tree.parts[1].text.isdigit():
        return degree(tree.parts[0]) * max(int(tree.parts[1].text), 1)
    if tree.operation == "select" and not holds_u(tree.parts[0]):
        return max(map(degree, tree.parts[1:]))
    return degree(tree.parts[1]) if tree.operation == "table" else math.inf


def strict(tree: Tree) -> Tree:
    """NaN wherever the formula is not real. Compiled powers read a base below 0 as round-off."""
    if not holds_u(tree) or not tree.parts:
        return tree
    whole = op(tree.operation, *map(strict, tree.parts))
    if tree.operation != "pow" or (tree.parts[1].operation == "num" and tree.parts[1].text.lstrip("-").isdigit()):
        return whole
    base, exponent = tree.parts
    return op("select", op("or", op("le", ZERO, base), op("eq", op("floor", exponent), exponent)), whole, NAN)
