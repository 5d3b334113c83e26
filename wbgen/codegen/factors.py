"""The parts of a source's terms that hold u, printed with all that a kernel needs to know of them."""

from __future__ import annotations

from typing import NamedTuple

from ..formulas.guards import guard_trees
from ..formulas.trees import Tree, names_in
from ..law.derived import DerivedLaw
from ..symbolic.reaction import factor_slope
from .printing import Printed, Printer


class Factor(NamedTuple):
    value: Printed
    slope: Printed
    switches: list[Printed]
    marks: list[Printed]
    holds_x: bool


def printed_factors(printer: Printer, law: DerivedLaw) -> list[Factor]:
    return [
        printed_factor(printer, k, *trees)
        for k, trees in enumerate(zip(law.factors, law.compiled_factors, strict=True))
    ]


def numbered(printer: Printer, name: str, variables: str, trees: list[Tree]) -> list[Printed]:
    return [printer.function(f"{name}{k}", variables, tree) for k, tree in enumerate(trees)]


def printed_factor(printer: Printer, number: int, given: Tree, with_limits: Tree) -> Factor:
    switches, marks = guard_trees(given)
    name = f"factor{number}"
    return Factor(
        printer.function(name, "xtu", with_limits),
        printer.function(f"{name}_slope", "xtu", factor_slope(given)),
        numbered(printer, f"{name}_switch", "xtu", [each for each in switches if "u" in names_in(each)]),
        numbered(printer, f"{name}_mark", "xtu", marks),
        "x" in names_in(given),
    )
