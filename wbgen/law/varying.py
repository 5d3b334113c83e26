"""What the derivation found for a law whose coefficients vary, that reads tables, or that diffuses."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from ..formulas.tabular import rows_of, with_rows
from ..formulas.trees import Tree


class Questions(NamedTuple):
    """What the driver may ask of g, or of the diffusivity. See `abi.medium.Function`."""

    first_constant: int
    constants: int
    closed: int
    is_polynomial: bool
    guards: int
    linear_guards: int
    linear_arguments: int
    tables: tuple[int, ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class VaryingLaw:
    """Trees in x, t and the parameters. The run time reads this, and never SymPy."""

    rows: tuple[Tree, ...]  # of a block, from Site.SCALE on
    coefficients: tuple[Tree, ...]  # the parts of those that the derivation took for parameters
    tables: tuple[Tree, ...]  # their leaves, by number. In the stored law they are placeholders, so that rows are data.
    compiled_tables: tuple[int, ...]  # those that compiled formulas read
    flux: Questions
    diffusivity: Questions | None
    potential: int  # one of abi.medium.Potential
    factors: tuple[Tree, ...]  # of the source's terms, and then b if it holds u
    relation: tuple[Tree, ...]  # alpha and beta of b = alpha f + beta; empty if there are none
    equation: str
    explanation: str

    def with_tables(self, leaves: tuple[Tree, ...]) -> VaryingLaw:
        """With other tables in the places of its own."""
        if leaves == self.tables:
            return self
        others = dict(zip(self.tables, leaves, strict=True))

        def swapped(trees: tuple[Tree, ...]) -> tuple[Tree, ...]:
            return tuple(with_rows(tree, others.__getitem__) for tree in trees)

        return replace(
            self,
            rows=swapped(self.rows),
            coefficients=swapped(self.coefficients),
            tables=leaves,
            factors=swapped(self.factors),
            relation=swapped(self.relation),
        )

    def to_json(self) -> dict[str, object]:
        trees = {name: [tree.to_json() for tree in getattr(self, name)] for name in _TREES}
        return {**vars(self), **trees}

    @classmethod
    def from_json(cls, stored: Mapping[str, object]) -> VaryingLaw:
        """Raises ValueError or TypeError if `stored` is damaged."""
        values: dict[str, object] = dict(stored)
        for name, value in stored.items():
            if not isinstance(value, list | tuple):
                continue
            if name in _TREES:
                values[name] = tuple(map(Tree.from_json, value))
            elif name == "compiled_tables":
                values[name] = tuple(value)
            else:
                values[name] = Questions(*value)._replace(tables=tuple(value[-1]))
        return cls(**values)  # type: ignore[arg-type]


_TREES = ("rows", "coefficients", "tables", "factors", "relation")


def with_names(text: str, placeholders: tuple[Tree, ...], leaves: tuple[Tree, ...]) -> str:
    """A text of the derivation, with the tables' names in the place of their placeholders'."""
    names = {rows_of(each).name: rows_of(leaf).name for each, leaf in zip(placeholders, leaves, strict=True)}
    return re.sub(r"table_[0-9a-f]{4}", lambda found: names.get(found[0], found[0]), text)
