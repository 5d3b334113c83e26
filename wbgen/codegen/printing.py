"""Print formula trees as Cython on vectors.

Only this module's own words reach the code: every number is printed as a double, and a parameter is an entry
of an array, so no name or literal of the user's can be misread. Both sides of a `select` are evaluated, and
the one not taken is dropped whole, NaN and all, so sharing a part between branches is safe.
"""

from __future__ import annotations

import math
from collections import Counter
from fractions import Fraction
from typing import NamedTuple

from ..formulas.trees import CONDITIONS, MINUS_ONE, Operation, Tree, names_in, num, op, value_of

_LINE = 72
_MOST_INLINE = 400  # characters of a formula that is inlined wherever it is used


class Printed(NamedTuple):
    name: str
    arguments: str
    lines: list[str]
    short: bool
    context: str  # the type of the last argument, `law`


class Printer:
    """`constants` collects the parts that hang on parameters alone. Each run works them out once.

    With `per_lane`, the functions take a `Local`, whose constants are vectors.
    """

    def __init__(self, per_lane: bool = False) -> None:
        self.constants: list[Tree] = []
        self.per_lane = per_lane

    def function(self, name: str, variables: str, tree: Tree) -> Printed:
        self._lines: list[str] = []
        self._names: dict[str | Tree, str] = {}
        self._uses: Counter[Tree] = Counter()
        self._count(tree)
        result = self._print(tree, top=True)
        lines = [*self._lines, f"return {result}"]
        arguments = "".join(f"vec {variable}, " for variable in variables)
        return Printed(name, arguments, lines, sum(map(len, lines)) < _MOST_INLINE, "Local" if self.per_lane else "Law")

    def _count(self, tree: Tree) -> None:
        if tree.parts:
            self._uses[tree] += 1
            for branch in tree.parts if self._uses[tree] == 1 else ():
                self._count(branch)

    def _local(self, text: str, kind: str = "vec", note: str = "") -> str:
        if text not in self._names:
            self._names[text] = name = f"{'c' if note else 'part'}{len(self._names) + 1}"
            self._lines.append(f"cdef {kind} {name} = {text}{note}")
        return self._names[text]

    def _print(self, tree: Tree, top: bool = False) -> str:
        if tree.operation == "var":
            return tree.text
        condition = tree.operation in CONDITIONS
        if not names_in(tree):
            value = self._constant(tree)
            return f"lt(splat(0.0), {value})" if condition else value
        if tree not in self._names:
            text = self._operation(tree.operation, list(tree.parts))
            if top or (self._uses[tree] < 2 and len(text) < _LINE):
                return text[1:-1] if top and tree.operation == "add" and text[0] == "(" else text
            self._names[tree] = self._local(text, "mask" if condition else "vec")
        return self._names[tree]

    def _constant(self, tree: Tree) -> str:
        if names := sorted(names_in(tree, "par")):
            if tree not in self.constants:
                self.constants.append(tree)
            note = f"  # {'' if tree.operation == 'par' else 'from '}{', '.join(map(as_comment, names))}"
            entry = f"law.constants[{self.constants.index(tree)}]"
            return self._local(entry if self.per_lane else f"splat({entry})", note=note)
        value = value_of(tree, {})
        literal = (
            repr(value)
            if math.isfinite(value)
            else "NAN"
            if math.isnan(value)
            else "INFINITY"
            if value > 0
            else "-INFINITY"
        )
        return f"splat({literal})"

    def _operation(self, operation: Operation, parts: list[Tree]) -> str:
        if operation == "near":
            gap = op("add", parts[0], op("mul", MINUS_ONE, parts[1])) if parts[1] != num(0) else parts[0]
            return self._operation("le", [op("abs", gap), parts[2]])
        if operation == "add":
            return self._sum(parts)
        if operation == "mul":
            return self._product(parts)
        if operation == "pow":
            return self._product([op("pow", *parts)]) if _reciprocal(op("pow", *parts)) else self._power(*parts)
        texts = [self._print(part) for part in parts]
        if operation in ("and", "or"):
            return "(" + (" & " if operation == "and" else " | ").join(texts) + ")"
        if operation in ("min", "max"):
            while len(texts) > 2:
                texts[:2] = [self._local(f"{'smaller' if operation == 'min' else 'larger'}({texts[0]}, {texts[1]})")]
        name = {"min": "smaller", "max": "larger", "abs": "vabs", "not": "~"}.get(operation, operation)
        return f"{name}({', '.join(texts)})"

    def _sum(self, parts: list[Tree]) -> str:
        """Products join by fma. The parts that vary come last."""
        parts = sorted(_gathered("add", parts), key=lambda part: (bool(names_in(part)), part.operation == "mul"))
        total = self._print(parts[0])
        for part in parts[1:]:
            total = self._local(total) if len(total) > _LINE else total
            factors = _gathered("mul", list(part.parts)) if part.operation == "mul" and self._uses[part] < 2 else []
            if factors[:1] == [MINUS_ONE]:
                total = f"({total} - {self._product(factors[1:])})"
            elif len(factors) > 1 and not any(map(_reciprocal, factors)):
                total = f"fma({self._print(factors[0])}, {self._product(factors[1:])}, {total})"
            else:
                total = f"({total} + {self._print(part)})"
        return total

    def _product(self, parts: list[Tree]) -> str:
        parts = _gathered("mul", parts)
        sign = "-" if parts[0] == MINUS_ONE and len(parts) > 1 else ""
        parts = parts[len(sign) :]
        top = self._joined([self._print(part) for part in parts if not _reciprocal(part)])
        below = [self._power(part.parts[0], num(part.parts[1].text[1:])) for part in parts if _reciprocal(part)]
        text = f"{sign}{top or 'splat(1.0)'}" + (f"/({self._joined(below)})" if below else "")
        return f"({text})" if sign or below else text

    def _joined(self, factors: list[str]) -> str:
        text = ""
        for factor in factors:
            text = f"{self._local(text) if len(text) > _LINE else text}*{factor}" if text else factor
        return text

    def _power(self, base: Tree, exponent: Tree) -> str:
        """Whole powers, halves, thirds and quarters need no logarithm."""
        text = self._print(base)
        simple = exponent.operation == "num" and exponent.text.replace("/", "").isdigit()
        power = Fraction(exponent.text) if simple else Fraction(99)
        if power > 32 or power.denominator > 4:
            return f"pow({text}, {self._print(exponent)})"
        if power == 1:
            return text
        name = text if text.isidentifier() else self._local(text)
        whole, rest = divmod(power.numerator, power.denominator)
        factors = [self._whole_power(name, whole)] if whole else []
        if (rest, power.denominator) == (2, 3):
            factors.append(f"root3_squared({name})")
        elif rest:
            root = {2: f"root2({name})", 3: f"root3({name})", 4: f"root2(root2({name}))"}[power.denominator]
            factors.append(root if rest == 1 else self._whole_power(self._local(root), rest))
        return f"({'*'.join(factors)})" if len(factors) > 1 else factors[0]

    def _whole_power(self, name: str, power: int) -> str:
        if power < 4:
            return name if power == 1 else f"({'*'.join([name] * power)})"
        half = self._local(self._whole_power(name, power // 2))
        return f"({half}*{half}{f'*{name}' * (power % 2)})"


def _reciprocal(tree: Tree) -> bool:
    return (
        tree.operation == "pow"
        and tree.parts[1].operation == "num"
        and tree.parts[1].text.startswith("-")
        and bool(names_in(tree.parts[0]))
    )


def _gathered(operation: Operation, parts: list[Tree]) -> list[Tree]:
    """The parts, with the constant ones made one and put first."""
    fixed = [part for part in parts if not names_in(part)]
    return ([op(operation, *fixed)] if len(fixed) > 1 else fixed) + [part for part in parts if names_in(part)]


def as_comment(text: str) -> str:
    """Users' text for a comment: on one line, in ASCII, and unable to end a comment of either language."""
    return ascii(text)[1:-1].replace("\\'", "'").replace("*/", "* /").replace("/*", "/ *").replace("coding", "c0ding")
