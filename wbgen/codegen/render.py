"""Fill the templates for one law. The same law always gives the same bytes."""

from __future__ import annotations

import math
import textwrap
from dataclasses import replace

from ..formulas.guards import degree_in_u, guard_trees
from ..formulas.trees import FUNCTIONS, ONE, ZERO, Tree, U, names_in, number, op, var
from ..law.derived import DerivedLaw
from ..symbolic.analysis import Analysis
from ..symbolic.display import equation, explanation, text
from ..toolchain.keys import TEMPLATES, generator_key
from .factors import numbered, printed_factors
from .generated import GeneratedCode
from .network import network_sources
from .printing import Printer, as_comment
from .templates import environment

_OPTIONAL = {  # the files that only some laws need, and the routes that do
    "kernel/newton.pxi": ("conserved", "level"),
    "kernel/resonance.pxi": ("conserved", "level"),
    "kernel/slopes.pxi": ("affine", "level"),
}
_MOST_QUOTED = 90  # characters of a closed form in a comment


def generate(found: Analysis) -> GeneratedCode:
    law, route, printer = found.law, found.route, Printer()
    guards = _guards(law)
    code = _code(law, printer, guards)
    run_constants = len(printer.constants)
    for name, tree in (("entropy", law.entropy), ("entropy_slope", law.entropy_slope), ("q", law.q)):
        code[name] = None if tree is None else printer.function(name, "u", tree)
    quadratic = degree_in_u(law.f) <= 2
    banner = equation(found) + ("" if found.D is None else f",  hence  D = {text(found.D)}")
    settings = {
        "banner": textwrap.wrap(as_comment(banner), 104, subsequent_indent="  ", max_lines=12),
        "halves": _quoted_halves(found),
        "code": code,
        "constants": run_constants,
        "route": law.route,
        "bounded": law.bounded,
        "varying": False,
        "flux_scale": repr(_power_of_two(law)[0]),
        "grows": route.alpha is not None and route.alpha != 0,
        "unit_drift": route.alpha == 0 and route.beta == 1,
        "costly_f": _is_costly(law.f),
        "quadratic": quadratic,
        "curvature": _curvature(law) if quadratic else 0,
    }
    templates = environment()
    sources = {name: templates.get_template(f"{name}.j2").render(settings) for name in _files(law)}
    derived = replace(
        law,
        equation=equation(found),
        explanation=explanation(found),
        guards=len(guards),
        linear_guards=sum(degree_in_u(guard) <= 1 for guard in guards),
        constants=tuple(printer.constants[:run_constants]),
        entropy_constants=tuple(printer.constants[run_constants:]),
    )
    return GeneratedCode(generator_key(), derived, sources | network_sources(derived))


def _files(law: DerivedLaw) -> list[str]:
    kernel = [f"kernel/{file.stem}" for file in sorted((TEMPLATES / "kernel").glob("*.j2"))]
    unused = [name for name, routes in _OPTIONAL.items() if law.route not in routes]
    unused += ["kernel/module.pyx"] if law.factors else ["kernel/module.pyx", "kernel/reaction.pxi"]
    return ["law.pxi", "scheme.pxi", *(name for name in kernel if name not in unused)]


def _code(law: DerivedLaw, printer: Printer, guards: list[Tree]) -> dict[str, object]:
    """Each printed formula by its name; None where the law has none, or its route needs none."""
    scale, unscaled_f = _power_of_two(law)
    has_D = law.route == "level" and law.D is not None
    formulas = {
        "f": ("u", law.f),
        "df": ("u", law.df),
        "b": ("u", law.b),
        "db": ("u", law.db if degree_in_u(law.b) <= 1 else None),
        "D": ("u", law.D if has_D else None),
        "dD": ("u", law.dD if has_D else None),
        "drift": ("u", _line(law, U) if law.route == "affine" else None),
        "b_of_flux": ("y", _line(law, var("y")) if law.route == "conserved" else None),
        "inverse": ("yu", law.inverse),
        "unscaled_f": ("u", None if scale == 1 else unscaled_f),
    }
    code: dict[str, object] = {
        name: None if tree is None else printer.function(name, variables, tree)
        for name, (variables, tree) in formulas.items()
    }
    code["sonic_states"] = numbered(printer, "sonic_state", "", list(law.sonic_states or ()))
    code["guards"] = numbered(printer, "guard", "u", guards)
    code["factors"] = printed_factors(printer, law)
    return code


def _guards(law: DerivedLaw) -> list[Tree]:
    """Those of f and b, with the linear ones first."""
    switches, marks = guard_trees(op("mul", law.f, law.b))
    return sorted(dict.fromkeys(marks + switches), key=lambda guard: degree_in_u(guard) > 1)


def _line(law: DerivedLaw, variable: Tree) -> Tree:
    """alpha * variable + beta, with no operation that does nothing."""
    assert law.alpha is not None and law.beta is not None
    if law.alpha == ZERO:
        return law.beta
    slope = variable if law.alpha == ONE else op("mul", law.alpha, variable)
    return slope if law.beta == ZERO else op("add", law.beta, slope)


def _is_costly(tree: Tree) -> bool:
    """It has a root or an elementary function of u."""
    if not names_in(tree):
        return False
    is_root = tree.operation == "pow" and not (
        tree.parts[1].operation == "num" and tree.parts[1].text.lstrip("-").isdigit()
    )
    return is_root or tree.operation in FUNCTIONS or any(map(_is_costly, tree.parts))


def _curvature(law: DerivedLaw) -> int:
    """The sign of a quadratic's f'', where that is a number and the sonic state alone divides the pieces; else 0."""
    is_simple = law.route in ("none", "conserved") or (law.route == "affine" and law.alpha == ZERO)
    if not is_simple or law.ddf.operation != "num" or not number(law.ddf.text):
        return 0
    return 1 if number(law.ddf.text) > 0 else -1


def _power_of_two(law: DerivedLaw) -> tuple[float, Tree]:
    """f as a power of two times the rest."""
    factor, *rest = law.f.parts if law.f.operation == "mul" else (ONE,)
    if law.route == "conserved" or not rest or factor.operation != "num" or math.frexp(number(factor.text))[0] != 0.5:
        return 1.0, law.f
    return number(factor.text), op("mul", *rest) if len(rest) > 1 else rest[0]


def _quoted_halves(found: Analysis) -> list[str]:
    """F+ and F- in closed form, where they are short enough for a comment."""
    if found.f_halves is None:
        return []
    quoted = [as_comment(text(half)) for half in (found.f_halves.plus, found.f_halves.minus)]
    return quoted if max(map(len, quoted)) <= _MOST_QUOTED else []
