"""Fill the templates for a law whose coefficients vary, that reads tables, or that diffuses."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterable
from typing import NamedTuple

from ..abi.medium import Potential, Site
from ..formulas.guards import guard_trees
from ..formulas.lifting import degree, holds_u, strict
from ..formulas.trees import ONE, TABLES, ZERO, Operation, Tree, names_in, num, op, subtrees, sum_of
from ..law.varying import Questions, VaryingLaw
from ..symbolic.turns import Turns
from ..symbolic.varying import VaryingAnalysis
from ..symbolic.varying_display import equation, explanation
from ..toolchain.keys import TEMPLATES, generator_key
from .factors import numbered, printed_factor
from .generated import GeneratedCode
from .printing import Printed, Printer, as_comment
from .templates import environment

_SHARED = ("marks", "source")  # with the kernel of laws in u alone
_WITH_FACTORS = ("reaction", "fronts")
_WITH_DIFFUSION = ("diffusion.pxi", "contacts.pxi", "long_steps.pxi")


class SitePrinter(Printer):
    """A constant is a row of the medium's blocks. The driver tells the rows of g and of h apart, so they share none."""

    def __init__(self) -> None:
        super().__init__()
        self.first = 0  # of the constants that the formula in hand may use
        self.is_strict = False  # a table is NaN beyond its range
        self.tables: set[int] = set()

    def _constant(self, tree: Tree) -> str:
        names = sorted(names_in(tree, "par"))
        if not names and not names_in(tree, "rows"):
            return super()._constant(tree)
        if tree not in self.constants[self.first :]:
            self.constants.append(tree)
        note = f"  # {'' if tree.operation == 'par' else 'from '}{', '.join(map(as_comment, names)) or 'a table'}"
        return self._local(f"site(law, SITE_CONSTANTS + {self.constants.index(tree, self.first)})", note=note)

    def _operation(self, operation: Operation, parts: list[Tree]) -> str:
        if operation not in TABLES:
            return super()._operation(operation, parts)
        self.tables.add(number := int(parts[0].text))
        name = "table_within" if self.is_strict else f"{operation}_at"
        return f"{name}({self._print(parts[1])}, law.tables + {number})"


class _Asked(NamedTuple):
    """What the driver may ask of g, or of h, beside its values."""

    name: str
    strict: Printed
    closed: list[Printed]
    guards: list[Printed]


def generate_varying(found: VaryingAnalysis) -> GeneratedCode:
    """The law's tables are placeholders."""
    printer, data = SitePrinter(), found.data
    code: dict[str, object] = {"g": printer.function("g", "u", found.g), "dg": printer.function("dg", "u", found.dg)}
    asked, flux = _questions(printer, "g", found.given_g, found.g, found.turns, _tables_in_u(found.factors))
    functions, diffusivity = [asked], None
    code["h"] = code["A"] = None
    if found.h is not None and found.given_h is not None:
        code["h"] = printer.function("h", "u", found.h)
        code["A"] = (
            None if found.A is None or found.potential == Potential.TABLE else printer.function("A", "u", found.A)
        )
        asked, diffusivity = _questions(printer, "h", found.given_h, found.h, found.h_turns, [])
        functions.append(asked)
    pairs = zip(found.factors, found.compiled_factors, strict=True)
    code["factors"] = [printed_factor(printer, k, *trees) for k, trees in enumerate(pairs)]

    carries = bool(found.relation) and found.h is None
    settings = {
        "banner": textwrap.wrap(as_comment(equation(found)), 104, subsequent_indent="  ", max_lines=12),
        "code": code,
        "functions": functions,
        "scaled": found.scale != ONE or carries,
        "shifted": found.shift != ZERO or carries,
        "carries": carries,
        "has_tables": bool(printer.tables),
        "polynomial_A": found.potential == Potential.POLYNOMIAL,
        "constant_h": found.h == ONE,
        "varying": True,
        "route": "none",
    }
    templates = environment()
    sources = {name: templates.get_template(file).render(settings) for name, file in _files(found).items()}
    ends = [end.tree for end in data.states] if data.states else [num(repr(-math.inf)), num(repr(math.inf))]
    law = VaryingLaw(
        rows=(found.scale, found.shift, found.factor, *ends, *map(found.lifter.lowered, printer.constants)),
        coefficients=tuple(found.lifter.coefficients.values()),
        tables=data.tables_of_law(),
        compiled_tables=tuple(sorted(printer.tables)),
        flux=flux,
        diffusivity=diffusivity,
        potential=int(found.potential),
        factors=found.factors,
        relation=found.relation if carries else (),
        equation=equation(found),
        explanation=explanation(found),
    )
    return GeneratedCode(generator_key(), law, sources)


def _questions(
    printer: SitePrinter, name: str, given: Tree, compiled: Tree, closed: Turns | None, others: list[Tree]
) -> tuple[_Asked, Questions]:
    """It closes the function's run of constants. The states also end with the range of the tables in `others`."""
    is_polynomial = closed is not None and closed.is_polynomial
    switches, marks = ([], []) if is_polynomial else guard_trees(given)
    guards = sorted(dict.fromkeys(filter(holds_u, marks + switches)), key=_is_curved)
    readings = sorted(
        dict.fromkeys(_tables_in_u([given]) + others),
        key=lambda part: _is_curved(part.parts[1]),
    )
    arguments = [part.parts[1] for part in readings]
    places = numbered(printer, f"place_of_{name}", "", list(closed.states if closed else ()))
    printed = numbered(printer, f"guard_of_{name}", "u", guards + arguments)
    printer.is_strict = True
    asked = _Asked(
        name,
        printer.function(f"strict_{name}", "u", strict(sum_of(compiled, *(op("mul", ZERO, each) for each in others)))),
        places,
        printed,
    )
    first, printer.first, printer.is_strict = printer.first, len(printer.constants), False
    return asked, Questions(
        first_constant=Site.CONSTANTS + first,
        constants=len(printer.constants) - first,
        closed=-1 if closed is None else len(closed.states),
        is_polynomial=is_polynomial,
        guards=len(guards),
        linear_guards=len(guards) - sum(map(_is_curved, guards)),
        linear_arguments=len(arguments) - sum(map(_is_curved, arguments)),
        tables=tuple(int(part.parts[0].text) for part in readings),
    )


def _tables_in_u(trees: Iterable[Tree]) -> list[Tree]:
    return [part for tree in trees for part in subtrees(tree) if part.operation == "table" and names_in(part) == {"u"}]


def _is_curved(tree: Tree) -> bool:
    return degree(tree) > 1 or bool(names_in(tree, "rows"))


def _files(found: VaryingAnalysis) -> dict[str, str]:
    """The template of each source."""
    own = [file.stem for file in sorted((TEMPLATES / "varying").glob("*.j2"))]
    unused = ("module.pyx", "law.pxi", *(_WITH_DIFFUSION if found.h is None else ()))
    shared = _SHARED + (_WITH_FACTORS if found.factors else ())
    return {
        "law.pxi": "varying/law.pxi.j2",
        **{f"kernel/{name}": f"varying/{name}.j2" for name in own if name not in unused},
        **{f"kernel/{name}.pxi": f"kernel/{name}.pxi.j2" for name in shared},
    }
