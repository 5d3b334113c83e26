"""Spell a formula so that it keeps its digits in doubles."""

from __future__ import annotations

from ..formulas.trees import MINUS_ONE, ONE, Tree, num, number, op


def keeping_digits(tree: Tree) -> Tree:
    """log(1 + a) and exp(a) - 1, by the functions that do not cancel."""
    if not tree.parts:
        return tree
    operation, parts = tree.operation, [keeping_digits(part) for part in tree.parts]
    if operation == "log":
        absolute = parts[0].operation == "abs"
        inner = parts[0].parts[0] if absolute else parts[0]
        if inner.operation == "add" and inner.parts[0] == ONE:
            rest = op("add", *inner.parts[1:]) if len(inner.parts) > 2 else inner.parts[1]
            mirrored = op("add", num(-2), op("mul", MINUS_ONE, rest))
            return op("log1p", op("max", rest, mirrored) if absolute else rest)
    if operation == "add" and len(parts) == 2 and parts[0].operation == "num":
        is_multiple = parts[1].operation == "mul" and len(parts[1].parts) == 2
        factor, power = parts[1].parts if is_multiple else (ONE, parts[1])
        if power.operation == "exp" and factor.operation == "num" and number(factor.text) == -number(parts[0].text):
            return op("mul", factor, op("expm1", *power.parts))
    return op(operation, *parts)
