"""A source as a sum of terms amplitude * profile(x) * signal(t) * field(x, t) * factor(x, t, u).

Profiles, signals and fields are averaged over cells and steps, so no short pulse or narrow inlet is missed. Only
a factor, the part that holds u, is taken at points. An amplitude holds only parameters, so it can change for free.
"""

from __future__ import annotations

import math
from functools import lru_cache
from itertools import product
from typing import NamedTuple

from .trees import MINUS_ONE, ONE, ZERO, Tree, names_in, num, op

_MOST_PRODUCTS = 256  # before like terms are gathered: enough for the longest Piecewise

Product = list[Tree]


class Term(NamedTuple):
    amplitude: Tree
    profile: Tree
    signal: Tree
    field: Tree | None
    factor: Tree | None


@lru_cache(maxsize=64)
def separate(source: Tree) -> tuple[Term, ...]:
    """Terms that differ only in x are one, since each is a pass over the cells."""
    alike: dict[tuple[Tree, Tree | None, Tree | None], list[tuple[Tree, Tree]]] = {}
    for parts in _products(source):
        amplitude, profile, signal, field, factor = (
            [part for part in parts if _kind(part) == kind] for kind in ("", "x", "t", "tx", "u")
        )
        key = _product(signal), _product(field) if field else None, _product(factor) if factor else None
        alike.setdefault(key, []).append((_product(amplitude), _product(profile)))
    terms = []
    for key, sums in alike.items():
        in_x = sums[0] if len(sums) == 1 else (ONE, op("add", *(op("mul", *each) for each in sums)))
        terms.append(Term(in_x[0], in_x[1], *key))
    return tuple(terms)


@lru_cache(maxsize=64)
def with_amplitude(tree: Tree) -> tuple[Tree, Tree]:
    """A formula in one variable as an amplitude and a shape."""
    if not names_in(tree):
        return tree, ONE
    if tree.operation == "mul":
        amplitudes, shapes = zip(*map(with_amplitude, tree.parts), strict=True)
        return _product(list(amplitudes)), _product(list(shapes))
    if tree.operation == "select" and names_in(tree.parts[0]) and _is_zero(tree.parts[2]):
        amplitude, shape = with_amplitude(tree.parts[1])
        return amplitude, op("select", tree.parts[0], shape, ZERO)
    return ONE, tree


def _kind(tree: Tree) -> str:
    names = names_in(tree)
    return "u" if "u" in names else "".join(sorted(names))


def _is_zero(tree: Tree) -> bool:
    return tree.operation == "num" and tree.text in ("0", "0.0", "-0.0")


def _product(parts: list[Tree]) -> Tree:
    parts = [part for part in parts if part != ONE]
    if len(parts) > 1:
        return op("mul", *parts)
    return parts[0] if parts else ONE


def _products(tree: Tree) -> list[Product]:
    """The tree as a sum of products, taken apart as far as that parts the variables."""
    if _is_zero(tree):
        return []
    if len(names_in(tree)) < 2:
        return [list(with_amplitude(tree))]
    found, (operation, branches, _) = [[tree]], tree
    if operation == "add":
        found = [parts for branch in branches for parts in _products(branch)]
    elif operation == "mul":
        sums = [_products(branch) for branch in branches]
        if math.prod(map(len, sums)) <= _MOST_PRODUCTS:
            found = [[part for parts in choice for part in parts] for choice in product(*sums)]
    elif operation == "select":
        found = _selected(branches[0], _products(branches[1]), _products(branches[2]))
    elif operation == "exp" and all(map(_is_negative_square, powers := _products(branches[0]))):
        found = [[op("exp", _product(parts)) for parts in powers]]
    elif operation in ("sin", "cos") and (angles := _angles(branches[0])):
        found = _angle_sum(operation == "sin", *angles)
    return found if len(found) <= _MOST_PRODUCTS else [[tree]]


def _selected(condition: Tree, then: list[Product], otherwise: list[Product]) -> list[Product]:
    """A condition that joins clauses in different variables is taken one variable at a time."""
    if condition.operation in ("and", "or") and len(kinds := sorted(set(map(_kind, condition.parts)))) > 1:
        first = op(condition.operation, *(part for part in condition.parts if _kind(part) == kinds[0]))
        rest = op(condition.operation, *(part for part in condition.parts if _kind(part) != kinds[0]))
        inner = _selected(rest, then, otherwise)
        return _selected(first, inner, otherwise) if condition.operation == "and" else _selected(first, then, inner)
    if condition.operation in ("and", "or") and len(condition.parts) == 1:
        return _selected(condition.parts[0], then, otherwise)
    return [_gated(condition, parts) for parts in then] + [_gated(op("not", condition), parts) for parts in otherwise]


def _gated(condition: Tree, parts: Product) -> Product:
    """The product where the condition holds, and else 0. A part need not be real where it does not."""

    def is_guarded(part: Tree) -> bool:
        shared = not names_in(condition) or bool(names_in(part) & names_in(condition))
        return shared and (not names_in(condition) or (_kind(part) == "u") == (_kind(condition) == "u"))

    gated = [op("select", condition, part, ZERO) if is_guarded(part) and part != ONE else part for part in parts]
    return gated if gated != parts else [*parts, op("select", condition, ONE, ZERO)]


def _angles(phase: Tree) -> tuple[Tree, Tree] | None:
    """A phase as the sum of one in x and one in t, if it is such a sum."""
    sums = [_product(parts) for parts in _products(phase)]
    in_t = [each for each in sums if _kind(each) == "t"]
    in_x = [each for each in sums if _kind(each) in ("", "x")]
    return (op("add", *in_x), op("add", *in_t)) if in_x and in_t and len(in_x) + len(in_t) == len(sums) else None


def _angle_sum(is_sine: bool, a: Tree, b: Tree) -> list[Product]:
    if is_sine:
        return [[op("sin", a), op("cos", b)], [op("cos", a), op("sin", b)]]
    return [[op("cos", a), op("cos", b)], [MINUS_ONE, op("sin", a), op("sin", b)]]


def _is_negative_square(parts: Product) -> bool:
    """Of the form -c g**2, so that its exponential cannot overflow."""
    factors = [each for part in parts for each in (part.parts if part.operation == "mul" else [part])]
    negatives = sum(each.text.startswith("-") for each in factors if each.operation == "num")
    others = [each for each in factors if each.operation != "num"]
    return negatives % 2 == 1 and all(each.operation == "pow" and each.parts[1] in (num(2), num(-2)) for each in others)
