"""The constants of g at the faces, for order 2.

A coefficient gets its value there from a limited slope. The constants that follow from it, such as the state at which
g turns, must then be worked out from that value. With slopes of their own they would describe no one function.
"""

from __future__ import annotations

from collections.abc import Mapping

from ..abi.medium import Site
from ..formulas.lifting import with_parameters
from ..formulas.trees import Tree, names_in, var
from ..law.varying import VaryingLaw


def face_rows(law: VaryingLaw, fields: Mapping[str, Tree], rows: list[Tree]) -> dict[int, Tree]:
    """Formulas for some of the rows, whose variables are the numbers of others. `rows` gains those that it lacks."""

    def from_rows(tree: Tree) -> Tree:
        if tree.operation == "par" or tree in law.coefficients:
            return from_factors(with_parameters(tree, fields))
        return tree._replace(parts=tuple(map(from_rows, tree.parts)))

    def from_factors(tree: Tree) -> Tree:
        """So that u/jam in f and jam in the states have one slope."""
        if not names_in(tree):
            return tree
        if tree.operation == "mul" or (tree.operation == "pow" and not names_in(tree.parts[1])):
            return tree._replace(parts=tuple(map(from_factors, tree.parts)))
        if tree not in rows:
            rows.append(tree)
        return var(str(rows.index(tree)))

    of_g = range(law.flux.first_constant, law.flux.first_constant + law.flux.constants)
    numbers = [row - Site.SCALE for row in (Site.GIVEN_LOW, Site.GIVEN_HIGH, *of_g)]
    found = {row: from_rows(law.rows[row]) for row in numbers if "x" in names_in(rows[row])}
    return {row: tree for row, tree in found.items() if tree.operation != "var"}
