"""A solver's kernel for a medium: that of its own law if this varies, or else the one that its first field compiles."""

from __future__ import annotations

from functools import lru_cache

from ..codegen.generated import GeneratedCode
from ..data.clock import Clock, needs_clock
from ..data.problem_data import ProblemData
from ..discretization.method import Method
from ..errors import ProblemError
from ..formulas.trees import Formula, Tree, op, var
from ..law.varying import VaryingLaw, with_names
from ..toolchain.medium import MediumBinaries


class Media:
    def __init__(self, data: ProblemData, code: GeneratedCode, binaries: MediumBinaries) -> None:
        assert isinstance(code.derived, VaryingLaw)
        self.binaries, stored = binaries, code.derived
        self.law = stored.with_tables(data.tables_of_law())
        self.equation = with_names(stored.equation, stored.tables, self.law.tables)
        self.explanation = with_names(stored.explanation, stored.tables, self.law.tables)
        self._is_dated = any(needs_clock(_formula(leaf)) for leaf in self.law.tables)

    def law_on(self, clock: Clock) -> VaryingLaw:
        return _on_clock(self.law, clock) if self._is_dated else self.law


def _formula(leaf: Tree) -> Formula:
    return Formula(op("table", leaf, var("t")), "the law")


@lru_cache(maxsize=16)
def _on_clock(law: VaryingLaw, clock: Clock) -> VaryingLaw:
    return law.with_tables(tuple(clock.formula(_formula(leaf), "the law").tree.parts[0] for leaf in law.tables))


def require_default_scheme(method: Method) -> None:
    if not method.scheme.extended or method.audit:
        asked = "audit=True" if method.audit else f'scheme="{method.scheme.name}"'
        raise ProblemError(
            f"{asked} is for a flux in u alone, with no field, Table or diffusion. Leave it out for this law."
        )
