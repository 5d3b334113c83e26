"""Fill the templates for one law. The same law always gives the same bytes."""

from __future__ import annotations

import math
import textwrap
from dataclasses import replace
from typing import Any

import jinja2

from .. import abi
from ..data.problem_data import ProblemData
from ..formulas.trees import Tree, U, names_in, number, op
from ..frontend.symbols import u
from ..symbolic.analysis import Analysis, analyse
from ..symbolic.display import equation, explanation, text
from ..toolchain.keys import TEMPLATES, generator_key
from .generated import GeneratedCode
from .printing import VECTOR_FUNCTIONS, Printer, as_comment

_HEADERS = ("lanes.h", "lane_math.h", "machine.h", "schedule.h")
_PARTS = (
    "lanes",
    "records",
    "law",
    "steady",
    "face",
    "stage",
    "ends",
    "sweep",
    "tiles",
    "cruise",
    "pointwise",
    "profile",
    "weno",
)
_FILES = (*(f"{part}.pxi" for part in _PARTS), "order1.pyx", "order2.pyx", "order5.pyx")


def _is_polynomial(expression: Any, derivative: Tree | None) -> bool:
    """A polynomial in u, of so low a degree that this derivative of it is constant."""
    return bool(expression.is_polynomial(u)) and derivative is not None and not names_in(derivative)


def _curvature(found: Analysis) -> int:
    """The sign of f'', where that is a number and the sonic state alone divides the pieces; else 0."""
    ddf, route = found.law.ddf, found.route
    simple = route.kind in ("none", "conserved") or (route.kind == "affine" and route.alpha == 0)
    if not (simple and _is_polynomial(found.f, ddf)) or ddf.operation != "num":
        return 0
    return (number(ddf.text) > 0) - (number(ddf.text) < 0)


def _scaled(found: Analysis) -> tuple[float, Tree]:
    """f as a power of two times the rest."""
    f = found.law.f
    if (
        found.route.kind != "conserved"
        and f.operation == "mul"
        and f.parts[0].operation == "num"
        and math.frexp(scale := number(f.parts[0].text))[0] == 0.5
    ):
        return scale, op("mul", *f.parts[1:]) if len(f.parts) > 2 else f.parts[1]
    return 1.0, f


def _code(found: Analysis, printer: Printer) -> dict[str, Any]:
    trees, route = vars(found.law), found.route.kind
    trees = {**trees, "unscaled_f": _scaled(found)[1]}
    wanted = {"unscaled_f": "u", "df": "u", "b": "u"}
    if route == "level" and trees["D"] is not None:
        wanted.update(D="u", dD="u")
    if _is_polynomial(found.b, trees["db"]):
        wanted["db"] = "u"
    if trees["inverse"] is not None:
        wanted["inverse"] = "yu"
    code: dict[str, Any] = dict.fromkeys(("db", "D", "dD", "inverse", "drift"))
    code.update({name: printer.function(name, variables, trees[name]) for name, variables in wanted.items()})
    if route == "affine":
        drift = trees["beta"] if found.route.alpha == 0 else op("add", trees["beta"], op("mul", trees["alpha"], U))
        code["drift"] = printer.function("drift", "u", drift)
    code["factors"] = [printer.function(f"factor{k}", "xtu", tree) for k, tree in enumerate(found.law.compiled_factors)]
    return code


def generate(law: ProblemData) -> GeneratedCode:
    found, printer = analyse(law), Printer()
    route = found.route
    quadratic = _is_polynomial(found.f, found.law.ddf)
    banner = equation(found) + ("" if found.D is None else f",  hence  D = {text(found.D)}")
    settings = {
        "banner": textwrap.wrap(as_comment(banner), 104, subsequent_indent="  ", max_lines=12),
        "code": _code(found, printer),
        "route": route.kind,
        "bounded": found.law.bounded,
        "flux_scale": repr(_scaled(found)[0]),
        "grows": route.alpha is not None and route.alpha != 0,
        "unit_drift": route.alpha == 0 and route.beta == 1,
        "quadratic": quadratic,
        "curvature": _curvature(found),
        "functions": VECTOR_FUNCTIONS,
        "records": abi.RECORDS,
        "constants": [
            *((name, getattr(abi, name)) for name in ("PAD", "HALO", "TABLE_TERMS")),
            *((f"END_{kind.name}", kind.value) for kind in abi.EndKind),
            *((f"QUERY_{query.name}", query.value) for query in abi.Query),
        ],
    }
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    sources = {name: environment.get_template(f"{name}.j2").render(settings) for name in _FILES}
    sources.update({name: (TEMPLATES / name).read_text(encoding="utf-8") for name in _HEADERS})
    derived = replace(
        found.law, equation=equation(found), explanation=explanation(found), constants=tuple(printer.constants)
    )
    return GeneratedCode(generator_key(), derived, sources)
