"""Problems and derivations in words and in LaTeX."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import sympy as sp

from ..data.problem_data import FIELDS
from ..formulas.trees import Formula
from ..frontend.conversion import to_sympy
from .splitting import speed_halves

if TYPE_CHECKING:
    from ..problem import Problem
    from .analysis import Analysis

_TABLE = "no closed form; a table of piecewise Chebyshev series stands in"


class Line(NamedTuple):
    name: str
    latex: str
    formula: Any
    note: str = ""


def _readable(expression: Any) -> Any:
    """Long fractions as the decimals that they were typed as."""
    long = {each: sp.Float(each, 15) for each in expression.atoms(sp.Rational) if each.q > 999 or abs(each.p) > 10**9}
    with sp.evaluate(False):
        return expression.xreplace(long)


def text(expression: Any) -> str:
    return sp.sstr(_readable(expression), full_prec=False)


def equation(found: Analysis) -> str:
    return f"u_t + f(u)_x + z'(x) b(u) = 0  with  f = {text(found.f)},  b = {text(found.b)}"


def _steady_lines(found: Analysis) -> list[Line]:
    route = found.route
    if route.kind == "none":
        return [Line("D(u)", "D(u)", None, "not needed: with b = 0, every constant is a steady state")]
    note = (
        _TABLE
        if found.D is None
        else "closed form"
        if found.D_keeps_digits
        else "closed form, but it loses digits in doubles, so a Chebyshev table stands in"
    )
    newton = "Newton's iteration, with a bracket to fall back on"
    inverse_note = "closed form" + ("" if found.inverse_is_unique else ", on the branch of u")
    closed = found.law.inverse is not None and (route.kind == "conserved" or found.D_keeps_digits)
    if route.kind == "affine":
        how = "closed form, since b/f' is linear in u: " + (
            "a shift of u" if route.alpha == 0 else "a scaling of u, by a factor fixed per face"
        )
    elif route.kind == "conserved":
        quantity = "u" if route.alpha == 0 else "exp(alpha z) u"
        how = (
            f"b = alpha f + beta with alpha = {text(route.alpha)}, beta = {text(route.beta)}, so faces "
            "carry the flux itself and "
            f"conserve {quantity}; orders 2 and 5 invert f by {'its closed form' if closed else newton}"
        )
    else:
        how = "by the closed inverse of D" if closed else f"by {newton}"
    return [
        Line("D(u)", "D(u)", found.D, note),
        Line(
            "D_inv(y)",
            "D^{-1}(y)",
            found.shown_inverse,
            f"no closed form; {newton}, stands in" if found.shown_inverse is None else inverse_note,
        ),
        Line("T(u, dz)", r"T(u, \Delta z)", None, how),
    ]


def _lines(found: Analysis) -> list[Line]:
    plus, minus = speed_halves(found.df)
    differences = "differences of {} between the sonic states, which are found at run time"
    q = "closed form" if found.law.q is not None else "Chebyshev table"
    return [
        *_steady_lines(found),
        Line("f'+(u)", "f'^{+}(u)", plus),
        Line("f'-(u)", "f'^{-}(u)", minus),
        Line("g(u, v)", "g(u, v)", found.flux, differences.format("f")),
        Line("entropy", r"\eta(u)", found.entropy),
        Line("G(u, v)", "G(u, v)", found.entropy_flux, differences.format(f"the entropy flux q ({q})")),
    ]


def _listed(states: list[float]) -> str:
    near = sorted(sorted(states, key=abs)[:8])
    return (
        ", ".join(f"{state + 0.0:.10g}" for state in near) + (", ..." if len(states) > 8 else "") if states else "none"
    )


def _shape(found: Analysis) -> list[tuple[str, str]]:
    structure = found.structure
    shape = [
        ("states", f"{structure.stretch.low:g} to {structure.stretch.high:g}"),
        ("sonic states", _listed(structure.sonic_states())),
    ]
    if found.route.kind != "none":
        poles = [
            structure.node(k)
            for k in range(len(structure.spans) + 1)
            if structure.is_pole(k) and structure.b_vanishes(k)
        ]
        shape += [
            ("D turns at", _listed(structure.turning_points())),
            ("poles of D", _listed(poles)),
            ("states at rest", _listed(sorted(structure.rests() + poles))),
        ]
    return shape


def explanation(found: Analysis) -> str:
    """It ends within the list of assumptions, so that the one on z can follow."""
    rows = [equation(found), ""]
    for line in _lines(found):
        rows.append(f"{line.name:9} " + (f": {line.note}" if line.formula is None else f"= {text(line.formula)}"))
        rows += [f"{'':11} {line.note}"] * (line.formula is not None and bool(line.note))
    values = ", ".join(f"{name} = {value:g}" for name, value in found.parameters.items())
    rows += [
        "",
        f"At {values} (each run finds these again, for its own values):" if values else "The shape of the law:",
    ]
    rows += [f"  {name:15} {value}" for name, value in _shape(found)]
    if all(found.assumptions.values()):
        rows += ["", "The paper's bound, with M = sup|data|, B = sup|b'| and Z = sup|z'|:"]
        rows += ["  C_T = M exp(2 T B Z) + dx Z exp(4 T B Z)/inf D' + |b(0)| exp(2 T (B + 1) Z)"]
    rows += [
        "",
        "The assumptions of Nolte and Kroener's proof"
        + (" (those on D do not apply):" if found.route.kind == "none" else ":"),
    ]
    rows += [f"  {'holds' if holds else 'fails':9}  {name}" for name, holds in _assumptions(found)]
    return "\n".join(rows)


def _assumptions(found: Analysis) -> list[tuple[str, bool]]:
    return [(name, holds) for name, holds in found.assumptions.items() if found.route.kind != "none" or "D" not in name]


def _words(words: str) -> str:
    return (
        r"\text{"
        + re.sub(r"[\\{}$&#^_%~<>]", lambda match: {"<": " below ", ">": " above "}.get(match[0], " "), words)
        + "}"
    )


def _latex(expression: Any) -> str:
    odd = {each: _words(each.name) for each in expression.free_symbols if not re.fullmatch(r"[\w']+", each.name)}
    return sp.latex(_readable(expression), symbol_names=odd)


def _aligned(rows: list[str]) -> str:
    return "\\begin{aligned}\n" + " \\\\\n".join(rows) + "\n\\end{aligned}"


def derivation_latex(found: Analysis) -> str:
    rows = [f"f(u) &= {_latex(found.f)}", f"b(u) &= {_latex(found.b)}"]
    for line in _lines(found):
        rows.append(
            f"{line.latex} &: {_words(line.note)}"
            if line.formula is None
            else f"{line.latex} &= {_latex(line.formula)}"
        )
    rows += [f"{_words(name)} &: {_words(value)}" for name, value in _shape(found)]
    return _aligned(
        rows + [f"{_words('holds' if holds else 'fails')} &: {_words(name)}" for name, holds in _assumptions(found)]
    )


def _datum_latex(value: Any) -> str:
    if isinstance(value, sp.Basic):
        return _latex(value)
    if isinstance(value, tuple):
        return rf"\left({', '.join(map(_datum_latex, value))}\right)"
    if isinstance(value, float):
        return f"{value:g}".replace("inf", r"\infty")
    if isinstance(value, np.ndarray):
        return _words(f"{len(value)} cell values")
    return _words(
        value
        if isinstance(value, str)
        else f"the function {value.__name__}"
        if hasattr(value, "__name__")
        else repr(value).strip("<>")
    )


def problem_latex(problem: Problem) -> str:
    hidden = {
        name
        for name, entry in FIELDS.items()
        if name != "f"
        and isinstance(entry.default, Formula)
        and isinstance(value := getattr(problem, name), sp.Basic)
        and value == to_sympy(entry.default.tree)
    }
    left = ("" if "capacity" in hidden else r"c(x)\,") + "u_t + f(u)_x" + ("" if "b" in hidden else r" + z'(x)\,b(u)")
    rows = [f"{left} &= {'0' if 'source' in hidden else 's(x, t, u)'}"]
    for name, entry in sorted(FIELDS.items(), key=lambda item: not item[1].symbol):
        if name not in hidden and (value := getattr(problem, name)) is not None:
            rows.append(f"{entry.symbol or _words(name)} &= {_datum_latex(value)}")
    rows += [f"{_latex(sp.Symbol(name))} &= {value:g}" for name, value in problem.parameters.items()]
    return f"$${_aligned(rows)}$$"
