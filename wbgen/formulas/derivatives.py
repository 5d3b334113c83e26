"""The derivative of a tree, for what is asked of a law after it was built, when SymPy is not loaded.

It is that of each smooth branch: a jump gives no delta, and on a kink it is the slope of either side.
"""

from __future__ import annotations

from collections.abc import Callable

from .trees import MINUS_ONE, ONE, ZERO, Operation, Tree, names_in, num, op, product_of, sum_of


def _power(base: Tree, exponent: str | int) -> Tree:
    return op("pow", base, num(exponent))


def _one_minus_square(a: Tree) -> Tree:
    return product_of(sum_of(ONE, product_of(MINUS_ONE, a)), sum_of(ONE, a))


def _bell(a: Tree) -> Tree:
    return product_of(num(2), _power(num("pi"), "-1/2"), op("exp", product_of(MINUS_ONE, a, a)))


_OF_FUNCTIONS: dict[Operation, Callable[[Tree], Tree]] = {
    "abs": lambda a: op("sign", a),
    "sign": lambda a: ZERO,
    "floor": lambda a: ZERO,
    "exp": lambda a: op("exp", a),
    "expm1": lambda a: op("exp", a),
    "log": lambda a: _power(a, -1),
    "log1p": lambda a: _power(sum_of(ONE, a), -1),
    "erf": _bell,
    "erfc": lambda a: product_of(MINUS_ONE, _bell(a)),
    "sin": lambda a: op("cos", a),
    "cos": lambda a: product_of(MINUS_ONE, op("sin", a)),
    "tan": lambda a: _power(op("cos", a), -2),
    "asin": lambda a: _power(_one_minus_square(a), "-1/2"),
    "acos": lambda a: product_of(MINUS_ONE, _power(_one_minus_square(a), "-1/2")),
    "atan": lambda a: _power(sum_of(ONE, _power(a, 2)), -1),
    "sinh": lambda a: op("cosh", a),
    "cosh": lambda a: op("sinh", a),
    "tanh": lambda a: _power(op("cosh", a), -2),
    "asinh": lambda a: _power(sum_of(ONE, _power(a, 2)), "-1/2"),
    "acosh": lambda a: _power(product_of(MINUS_ONE, _one_minus_square(a)), "-1/2"),
    "atanh": lambda a: _power(_one_minus_square(a), -1),
}


def derivative(tree: Tree, variable: str) -> Tree:
    def slope(part: Tree) -> Tree:
        return derivative(part, variable)

    operation, parts = tree.operation, tree.parts
    if variable not in names_in(tree) or operation == "table_slope":
        return ZERO
    if operation == "var":
        return ONE
    if operation == "add":
        return sum_of(*map(slope, parts))
    if operation == "mul":
        return sum_of(*(product_of(*parts[:k], slope(part), *parts[k + 1 :]) for k, part in enumerate(parts)))
    if operation == "pow":
        base, exponent = parts
        return sum_of(
            product_of(exponent, op("pow", base, sum_of(exponent, MINUS_ONE)), slope(base)),
            product_of(tree, op("log", base), slope(exponent)),
        )
    if operation == "select":
        return op("select", parts[0], slope(parts[1]), slope(parts[2]))
    if operation in ("min", "max"):
        first, rest = parts[0], parts[1] if len(parts) == 2 else op(operation, *parts[1:])
        is_first = op("le", first, rest) if operation == "min" else op("le", rest, first)
        return op("select", is_first, slope(first), slope(rest))
    if operation == "table":
        return product_of(op("table_slope", *parts), slope(parts[1]))
    return product_of(_OF_FUNCTIONS[operation](parts[0]), slope(parts[0]))
