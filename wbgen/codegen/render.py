"""Fill the templates for one law. The same law always gives the same bytes."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Mapping
from typing import Any

import jinja2

from .. import abi
from ..formulas.separation import separate
from ..formulas.trees import Tree, names_in, number
from ..frontend.symbols import u
from ..solver.package import GeneratedCode
from ..symbolic.analysis import Analysis, analyse
from ..symbolic.display import equation, explanation, text
from ..toolchain.keys import TEMPLATES, generator_key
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
_TOTAL = (
    "add",
    "mul",
    "abs",
    "min",
    "max",
    "sign",
    "exp",
    "expm1",
    "sin",
    "cos",
    "atan",
    "sinh",
    "cosh",
    "tanh",
    "asinh",
)


def _is_total(tree: Tree) -> bool:
    """Real for every u, whatever the parameters."""
    if not names_in(tree) or tree[0] == "var":
        return tree != ["num", "nan"]
    whole_power = tree[0] == "pow" and tree[2][0] == "num" and tree[2][1].lstrip("-").isdigit()
    harmless = tree[0] in (*_TOTAL, "select", "lt", "le", "eq", "and", "or", "not", "erf", "erfc", "floor")
    return (whole_power or harmless) and all(map(_is_total, tree[1:]))


def _is_polynomial(expression: Any, derivative: Tree | None) -> bool:
    """A polynomial in u, of so low a degree that this derivative of it is constant."""
    return bool(expression.is_polynomial(u)) and derivative is not None and not names_in(derivative)


def _curvature(found: Analysis) -> int:
    """The sign of f'', where that is a number and the sonic state alone divides the pieces; else 0."""
    ddf, route = found.trees["ddf"] or [], found.route
    simple = route.kind in ("none", "conserved") or (route.kind == "affine" and route.growth == 0)
    if not (simple and _is_polynomial(found.f, ddf)) or ddf[0] != "num":
        return 0
    return (number(ddf[1]) > 0) - (number(ddf[1]) < 0)


def _scaled(found: Analysis) -> tuple[float, Tree]:
    """f as a power of two times the rest."""
    f = found.trees["f"] or []
    if (
        found.route.kind != "conserved"
        and f[0] == "mul"
        and f[1][0] == "num"
        and math.frexp(scale := number(f[1][1]))[0] == 0.5
    ):
        return scale, ["mul", *f[2:]] if len(f) > 3 else f[2]
    return 1.0, f


def _code(found: Analysis, factors: list[Tree], printer: Printer) -> dict[str, Any]:
    trees, route = found.trees, found.route.kind
    trees = {**trees, "unscaled_f": _scaled(found)[1]}
    wanted = {"unscaled_f": "u", "df": "u", "b": "u"}
    if route == "level" and trees["D"] is not None:
        wanted.update(D="u", dD="u")
    if _is_polynomial(found.b, trees["db"]):
        wanted["db"] = "u"
    if trees["inverse"] is not None:
        wanted["inverse"] = "yu"
    code: dict[str, Any] = dict.fromkeys(("db", "D", "dD", "inverse", "drift"))
    code.update({name: printer.function(name, variables, trees[name] or []) for name, variables in wanted.items()})
    if route == "affine":
        slope = [] if found.route.growth == 0 else [["mul", trees["growth"], ["var", "u"]]]
        code["drift"] = printer.function(
            "drift", "u", ["add", trees["offset"], *slope] if slope else trees["offset"] or []
        )
    code["factors"] = [printer.function(f"factor{k}", "xtu", tree) for k, tree in enumerate(factors)]
    return code


def generate(law: Mapping[str, Any]) -> GeneratedCode:
    found, printer = analyse(law), Printer()
    factors: list[Tree] = []
    for term in separate(law["source"].tree):
        factors += [term.factor] * (term.factor is not None and term.factor not in factors)  # type: ignore[list-item]
    route = found.route
    bounded = law["states"] is not None or not (_is_total(law["f"].tree) and _is_total(law["b"].tree))
    quadratic = _is_polynomial(found.f, found.trees["ddf"])
    banner = equation(found) + ("" if found.D is None else f",  hence  D = {text(found.D)}")
    settings = {
        "banner": textwrap.wrap(as_comment(banner), 104, subsequent_indent="  ", max_lines=12),
        "code": _code(found, factors, printer),
        "route": route.kind,
        "bounded": bounded,
        "flux_scale": repr(_scaled(found)[0]),
        "grows": route.growth is not None and route.growth != 0,
        "unit_drift": route.growth == 0 and route.offset == 1,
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
    derived = {
        "equation": equation(found),
        "explanation": explanation(found),
        "route": route.kind,
        "bounded": bounded,
        "parameters": list(law["parameters"]),
        "constants": printer.constants,
        "factors": factors,
        **found.trees,
    }
    return GeneratedCode(generator_key(), derived, sources)
