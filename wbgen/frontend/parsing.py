"""Read a string as mathematics. Python's parser finds its structure; none of it is ever run."""

from __future__ import annotations

import ast
import math
import operator
import re
from collections.abc import Callable, Collection

import sympy as sp

from ..errors import ProblemError, _did_you_mean
from .conversion import FUNCTIONS, MOST_CHARACTERS, MOST_NESTING, REWRITTEN, exact
from .symbols import named

_TOKEN = re.compile(r"(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)|(?P<name>[^\W\d]\w*)", re.UNICODE)
_WORDS = ("and", "or", "not", "if", "else")
_CONSTANTS = {
    "pi": sp.pi,
    "π": sp.pi,
    "E": sp.E,
    "oo": sp.oo,
    "inf": sp.oo,
    "True": sp.true,
    "False": sp.false,
}
_CALLS: dict[str, Callable[..., sp.Basic]] = {
    **{name: function for name, function in FUNCTIONS.items() if name != "abs"},
    **{kind.__name__: kind for kind in (*REWRITTEN, sp.Abs, sp.Min, sp.Max, sp.Piecewise, sp.sqrt, sp.cbrt)},
    "And": sp.And, "Or": sp.Or, "Not": sp.Not, "Eq": sp.Eq, "Ne": sp.Ne, "Rational": sp.Rational,
    "DiracDelta": sp.DiracDelta,
    "abs": sp.Abs, "min": sp.Min, "max": sp.Max, "ln": sp.log, "ceil": sp.ceiling,
    "log10": lambda a: sp.log(a, 10), "log2": lambda a: sp.log(a, 2),
}  # fmt: skip
_CALLS |= {f"arc{name[1:]}": _CALLS[name] for name in _CALLS if name[0] == "a" and name[1:] in _CALLS}
_OPERATORS: dict[type, Callable[..., sp.Basic]] = {
    ast.Div: operator.truediv, ast.Mod: sp.Mod, ast.BitAnd: sp.And, ast.BitOr: sp.Or,
    ast.USub: operator.neg, ast.UAdd: operator.pos, ast.Not: sp.Not, ast.Invert: sp.Not, ast.And: sp.And, ast.Or: sp.Or,
    ast.Lt: sp.Lt, ast.LtE: sp.Le, ast.Gt: sp.Gt, ast.GtE: sp.Ge, ast.Eq: sp.Eq, ast.NotEq: sp.Ne,
}  # fmt: skip


class _Reader:
    def __init__(self, name: str, parameters: Collection[str]) -> None:
        self.name, self.parameters = name, parameters
        self.words: list[str] = []

    def disguise(self, match: re.Match[str]) -> str:
        """Stand a plain identifier in for each name and number, so that `lambda` or `in` is a name like any other."""
        if match[0] in _WORDS and match[0] not in self.parameters:
            return match[0]
        self.words.append(match[0])
        return f" {'n' if match['number'] else 'w'}{len(self.words) - 1} "

    def refuse(self, cause: str) -> ProblemError:
        return ProblemError(f"{self.name} cannot be read as a formula: {cause}")

    def read(self, node: ast.AST, depth: int) -> sp.Basic:
        if depth > MOST_NESTING:
            raise self.refuse(f"it is nested more than {MOST_NESTING} deep, the limit. Simplify it.")

        def inner(branch: ast.AST) -> sp.Basic:
            return self.read(branch, depth + 1)

        if isinstance(node, ast.Name):
            return self.word(node.id)
        if isinstance(node, ast.Tuple):
            return tuple(map(inner, node.elts))
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub | ast.Mult):
            return self.chain(node, inner)
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow):
            return self.power(inner(node.left), inner(node.right))
        if isinstance(node, ast.BinOp) and type(node.op) in _OPERATORS:
            return _OPERATORS[type(node.op)](inner(node.left), inner(node.right))
        if isinstance(node, ast.UnaryOp):
            return _OPERATORS[type(node.op)](inner(node.operand))
        if isinstance(node, ast.BoolOp):
            return _OPERATORS[type(node.op)](*map(inner, node.values))
        if isinstance(node, ast.Compare):
            sides = [inner(side) for side in (node.left, *node.comparators)]
            return sp.And(*(_OPERATORS[type(op)](a, b) for op, a, b in zip(node.ops, sides, sides[1:], strict=False)))
        if isinstance(node, ast.IfExp):
            return sp.Piecewise((inner(node.body), inner(node.test)), (inner(node.orelse), True))
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and not node.keywords:
            function = self.words[int(node.func.id[1:])]
            if function not in _CALLS:
                raise self.refuse(
                    f"the function {function} cannot be compiled.{_did_you_mean(function, _CALLS)} For a "
                    "product, write *. To call a Table, give a SymPy expression in place of the string."
                )
            return _CALLS[function](*map(inner, node.args))
        raise self.refuse(
            "it holds something other than numbers, names, operators and functions. Write mathematics only."
        )

    def word(self, disguised: str) -> sp.Basic:
        word = self.words[int(disguised[1:])]
        if disguised[0] == "n":
            if not math.isfinite(float(word)):
                raise self.refuse(f"the number {word[:20]} is too large for a double. Rescale the problem.")
            return sp.Integer(word) if word.isdigit() else exact(float(word))
        return _CONSTANTS[word] if word in _CONSTANTS and word not in self.parameters else named(word)

    def chain(self, node: ast.expr, inner: Callable[[ast.AST], sp.Basic]) -> sp.Basic:
        """A long sum or product, which Python nests to the left, as one level."""
        kinds = ast.Mult if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult) else ast.Add | ast.Sub
        parts = []
        while isinstance(node, ast.BinOp) and isinstance(node.op, kinds):
            parts.append(-inner(node.right) if isinstance(node.op, ast.Sub) else inner(node.right))
            node = node.left
        parts.append(inner(node))
        if not all(isinstance(part, sp.Expr) for part in parts):
            raise self.refuse(
                "a comparison is used as a number. Write Piecewise((1, x > 0), (0, True)), or Heaviside(x)."
            )
        return (sp.Mul if kinds is ast.Mult else sp.Add)(*reversed(parts))

    def power(self, base: sp.Basic, exponent: sp.Basic) -> sp.Basic:
        """SymPy would work a number like 9**9**9 out in full."""
        digits = max((max(abs(n.p), n.q).bit_length() for n in base.atoms(sp.Rational)), default=1)
        if exponent.is_number and abs(complex(exponent)) * digits > 100_000:
            raise self.refuse("a power in it is too large for a double. Rescale the problem.")
        return base**exponent


def parse(text: str, name: str, parameters: Collection[str]) -> sp.Basic:
    reader = _Reader(name, parameters)
    if len(text) > MOST_CHARACTERS:
        raise reader.refuse(f"it has more than {MOST_CHARACTERS} characters, the limit. Simplify it, or use a Table.")
    disguised = " ".join(_TOKEN.sub(reader.disguise, text.replace("^", "**")).split())
    try:
        if "#" in disguised:
            raise SyntaxError
        return reader.read(ast.parse(disguised, mode="eval").body, 0)
    except ProblemError:
        raise
    except (RecursionError, MemoryError):
        raise reader.refuse(f"it is nested more than {MOST_NESTING} deep, the limit. Simplify it.") from None
    except SyntaxError as error:
        if "nested" in str(error):
            raise reader.refuse(f"it is nested more than {MOST_NESTING} deep, the limit. Simplify it.") from None
        raise reader.refuse(
            f"{text[:80]!r} is not well formed. Check its brackets, and write products with *."
        ) from None
    except (TypeError, ValueError, AttributeError, ArithmeticError, IndexError) as error:
        raise reader.refuse(f"{error}. Check the arguments, and bracket comparisons as in (x > 1) & (x < 2).") from None
