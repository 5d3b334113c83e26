"""A source as a sum of terms profile(x) * signal(t) * factor(x, t, u).

Profiles and signals are averaged exactly, over cells and over steps, so no short pulse or narrow inlet is
missed. Only a factor, the part that does not separate, is sampled.
"""

from __future__ import annotations

from itertools import product
from typing import NamedTuple

from .trees import Tree, names_in

ZERO, ONE = ["num", "0"], ["num", "1"]
_MOST_TERMS = 16


class Term(NamedTuple):
    profile: Tree
    signal: Tree
    factor: Tree | None


def separate(source: Tree) -> list[Term]:
    if source[0] == "num" and source[1] in ("0", "0.0", "-0.0"):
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
    return ([Term(["add", *steady], ONE, None)] if steady else []) + terms


def _product(parts: list[Tree]) -> Tree:
    return ONE if not parts else parts[0] if len(parts) == 1 else ["mul", *parts]


def _products(tree: Tree) -> list[list[Tree]]:
    """The tree as a sum of products, taken apart as far as that parts the variables."""
    found = [[tree]]
    if len(names_in(tree)) < 2:
        return [] if tree == ZERO else found
    if tree[0] == "add":
        found = [parts for branch in tree[1:] for parts in _products(branch)]
    elif tree[0] == "mul":
        sums, count = [_products(branch) for branch in tree[1:]], 1
        for each in sums:
            count *= len(each)
        if count <= _MOST_TERMS:
            found = [[part for parts in choice for part in parts] for choice in product(*sums)]
    elif tree[0] == "select" and (gates := _gates(tree[1])) and all(map(_is_tame, tree[2:])):
        otherwise = _products(tree[3])
        found = [[*gates, *parts] for parts in _products(tree[2])]
        found += otherwise + [[["num", "-1"], *gates, *parts] for parts in otherwise]
    elif tree[0] == "exp" and (powers := _products(tree[1])) and all(map(_is_negative_square, powers)):
        found = [[["exp", _product(parts)] for parts in powers]]
    return found if len(found) <= _MOST_TERMS else [[tree]]


def _gates(condition: Tree) -> list[Tree]:
    """A condition as a product of zeros and ones, each in one variable; nothing if it is no such product."""
    clauses = condition[1:] if condition[0] == "and" else [condition]
    simple = all(names_in(clause) in ({"x"}, {"t"}) for clause in clauses)
    return [["select", clause, ONE, ZERO] for clause in clauses] if simple else []


def _is_tame(tree: Tree) -> bool:
    """Finite everywhere, so that zero times it is zero even where its branch is not taken."""
    if not names_in(tree) or tree[0] == "var":
        return tree != ["num", "nan"]
    if tree[0] == "pow":
        return tree[2][0] == "num" and tree[2][1].isdigit() and _is_tame(tree[1])
    safe = (
        "add",
        "mul",
        "sin",
        "cos",
        "tanh",
        "atan",
        "abs",
        "min",
        "max",
        "select",
        "lt",
        "le",
        "and",
        "or",
        "not",
    )
    return tree[0] in safe and all(map(_is_tame, tree[1:]))


def _is_negative_square(parts: list[Tree]) -> bool:
    """Of the form -c g**2, so that its exponential cannot overflow."""
    factors = [each for part in parts for each in (part[1:] if part[0] == "mul" else [part])]
    signs = [each[1].startswith("-") for each in factors if each[0] == "num"]
    squares = all(
        each[0] == "num" or (each[0] == "pow" and each[2] in (["num", "2"], ["num", "-2"])) for each in factors
    )
    return squares and sum(signs) % 2 == 1
