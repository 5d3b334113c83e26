"""A source as a sum of terms profile(x) * signal(t) * factor(x, t, u).

Profiles and signals are averaged exactly, over cells and over steps, so no short pulse or narrow inlet is
missed. Only a factor, the part that does not separate, is sampled.
"""

from __future__ import annotations

import math
from itertools import product
from typing import NamedTuple

from .trees import MINUS_ONE, NAN, ONE, ZERO, Tree, names_in, num, op

_MOST_TERMS = 16  # each is a pass over the cells, so beyond this one sampled factor is cheaper
_FINITE = ("add", "mul", "sin", "cos", "tanh", "atan", "abs", "min", "max", "select", "lt", "le", "and", "or", "not")


class Term(NamedTuple):
    profile: Tree
    signal: Tree
    factor: Tree | None


def separate(source: Tree) -> list[Term]:
    if source.operation == "num" and source.text in ("0", "0.0", "-0.0"):
        return []
    steady, terms = [], []
    for parts in _products(source):
        kinds = [names_in(part) for part in parts]
        profile = _product([part for part, kind in zip(parts, kinds, strict=True) if kind <= {"x"}])
        signal = _product([part for part, kind in zip(parts, kinds, strict=True) if kind == {"t"}])
        rest = [part for part, kind in zip(parts, kinds, strict=True) if "u" in kind or len(kind) > 1]
        if signal == ONE and not rest:
            steady.append(profile)
        else:
            terms.append(Term(profile, signal, _product(rest) if rest else None))
    return ([Term(op("add", *steady), ONE, None)] if steady else []) + terms


def _product(parts: list[Tree]) -> Tree:
    if len(parts) > 1:
        return op("mul", *parts)
    return parts[0] if parts else ONE


def _products(tree: Tree) -> list[list[Tree]]:
    """The tree as a sum of products, taken apart as far as that parts the variables."""
    found, (operation, branches, _) = [[tree]], tree
    if len(names_in(tree)) < 2:
        return [] if tree == ZERO else found
    if operation == "add":
        found = [parts for branch in branches for parts in _products(branch)]
    elif operation == "mul":
        sums = [_products(branch) for branch in branches]
        if math.prod(map(len, sums)) <= _MOST_TERMS:
            found = [[part for parts in choice for part in parts] for choice in product(*sums)]
    elif operation == "select" and (gates := _gates(branches[0])) and all(map(_is_tame, branches[1:])):
        otherwise = _products(branches[2])
        found = [[*gates, *parts] for parts in _products(branches[1])]
        found += otherwise + [[MINUS_ONE, *gates, *parts] for parts in otherwise]
    elif operation == "exp" and (powers := _products(branches[0])) and all(map(_is_negative_square, powers)):
        found = [[op("exp", _product(parts)) for parts in powers]]
    return found if len(found) <= _MOST_TERMS else [[tree]]


def _gates(condition: Tree) -> list[Tree]:
    """A condition as a product of zeros and ones, each in one variable; nothing if it is no such product."""
    clauses = condition.parts if condition.operation == "and" else (condition,)
    simple = all(names_in(clause) in ({"x"}, {"t"}) for clause in clauses)
    return [op("select", clause, ONE, ZERO) for clause in clauses] if simple else []


def _is_tame(tree: Tree) -> bool:
    """Finite everywhere, so that zero times it is zero even where its branch is not taken."""
    if not names_in(tree) or tree.operation == "var":
        return tree != NAN
    if tree.operation == "pow":
        base, exponent = tree.parts
        return exponent.operation == "num" and exponent.text.isdigit() and _is_tame(base)
    return tree.operation in _FINITE and all(map(_is_tame, tree.parts))


def _is_negative_square(parts: list[Tree]) -> bool:
    """Of the form -c g**2, so that its exponential cannot overflow."""
    factors = [each for part in parts for each in (part.parts if part.operation == "mul" else [part])]
    negatives = sum(each.text.startswith("-") for each in factors if each.operation == "num")
    others = [each for each in factors if each.operation != "num"]
    return negatives % 2 == 1 and all(each.operation == "pow" and each.parts[1] in (num(2), num(-2)) for each in others)
