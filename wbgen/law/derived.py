"""What the derivation found for a law, as formula trees. The run time reads this, and never SymPy."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Literal

from ..formulas.trees import Tree

# How steady states are followed:
#   none       b = 0
#   conserved  b = alpha f + beta: T follows from f, and exp(alpha z) u is conserved
#   affine     b/f' = alpha u + beta: T has a closed form
#   level      any other law: T solves D(T) = D(u) + dz
RouteKind = Literal["none", "conserved", "affine", "level"]


@dataclass(frozen=True, kw_only=True)
class DerivedLaw:
    """Trees in u and the parameters. None stands for a closed form that does not exist or is not needed."""

    route: RouteKind
    bounded: bool  # the states may have ends: they are given, or f or b is not real everywhere
    parameters: tuple[str, ...]  # those that the law uses
    f: Tree
    df: Tree
    ddf: Tree
    b: Tree
    db: Tree
    alpha: Tree | None = None  # of the routes "conserved" and "affine"
    beta: Tree | None = None
    # D, q and the inverse were checked at several values of the parameters. At others they may be NaN or lose digits,
    # so a run checks them at its own (`closed_form_holds`) before it relies on them.
    D: Tree | None = None
    dD: Tree | None = None  # f'/b, with common factors cancelled
    inverse: Tree | None = None  # in y, on the branch of u: of f on the route "conserved", of D on "level"
    entropy: Tree
    entropy_slope: Tree
    dq: Tree  # entropy' f'
    q: Tree | None = None
    # Every state at which f' can change sign, for any parameters, in no order. At given values some may be NaN,
    # lie outside the states, coincide, or be no change of sign.
    sonic_states: tuple[Tree, ...] | None = None
    factors: tuple[Tree, ...] = ()  # of the source's terms, in x, t and u, as `separate` gives them
    compiled_factors: tuple[Tree, ...] = ()  # the same, in the form to evaluate
    # Filled in when the code is generated:
    equation: str = ""
    explanation: str = ""
    guards: int = 0  # how many formulas show where f or b may kink or change fast
    linear_guards: int = 0  # how many of them, from the first on, are linear in u
    constants: tuple[Tree, ...] = ()  # the parts of compiled formulas that hang on parameters alone
    entropy_constants: tuple[Tree, ...] = ()  # those that follow them, and that only the entropy and q use

    def to_json(self) -> dict[str, object]:
        return {each.name: _to_json(getattr(self, each.name)) for each in fields(self)}

    @classmethod
    def from_json(cls, stored: Mapping[str, object]) -> DerivedLaw:
        """Raises ValueError or TypeError if `stored` is damaged."""
        if set(stored) != {each.name for each in fields(cls)}:
            raise ValueError("the derivation has other entries than it should")
        values = dict(stored)
        for each in fields(cls):
            value, kind = stored.get(each.name), str(each.type)
            if isinstance(value, list) and kind.startswith("tuple"):
                values[each.name] = tuple(map(Tree.from_json, value) if "Tree" in kind else value)
            elif isinstance(value, list):
                values[each.name] = Tree.from_json(value)
        return cls(**values)  # type: ignore[arg-type]


def _to_json(value: object) -> object:
    if isinstance(value, Tree):
        return value.to_json()
    return [_to_json(each) for each in value] if isinstance(value, tuple) else value
