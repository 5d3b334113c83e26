"""Problems and derivations in words and in LaTeX."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import sympy as sp

from ..data.problem_data import FIELDS
from ..formulas.trees import Formula
from ..frontend.conversion import to_sympy
from ..frontend.symbols import named, u
from .algebra import size, substituted
from .splitting import speed_halves
from .verify import Closed, Y

if TYPE_CHECKING:
    from ..problem import Problem
    from .analysis import Analysis

_LONG = 300  # parts of a formula; SymPy is slow to sort the terms of a longer one
_TABLE = "a table of piecewise Chebyshev series"
_NEWTON = "Newton's iteration, with a bracket to fall back on"


class Line(NamedTuple):
    name: str
    latex: str
    closed: Closed | None
    note: str = ""


class Shown(NamedTuple):
    """The closed forms in the symbols that users see: y for a value of D, and v for the right state."""

    D: Closed | None
    D_inv: Closed | None
    g: Closed | None
    G: Closed | None


def shown(found: Analysis) -> Shown:
    v, y = (named(name if name not in found.parameters else f"{name}'") for name in "vy")
    D_inv = found.D_inv and found.D_inv._replace(formula=substituted(found.D_inv.formula, Y, y))
    g, G = (None if halves is None else halves.flux(v) for halves in (found.f_halves, found.q_halves))
    return Shown(found.D, D_inv, g, G)


def _readable(expression: sp.Basic) -> sp.Basic:
    """Long fractions as the decimals that they were typed as."""
    long = {each: sp.Float(each, 15) for each in expression.atoms(sp.Rational) if each.q > 999 or abs(each.p) > 10**9}
    if not long:
        return expression
    with sp.evaluate(False):
        return expression.xreplace(long)


def text(shown: sp.Basic | Closed) -> str:
    expression = shown.guarded() if isinstance(shown, Closed) else shown
    return sp.sstr(_readable(expression), full_prec=False, order="none" if size(expression) > _LONG else None)


def equation(found: Analysis) -> str:
    return f"u_t + f(u)_x + z'(x) b(u) = 0  with  f = {text(found.f)},  b = {text(found.b)}"


def _level_note(found: Analysis) -> str:
    if found.D is None:
        return f"no closed form was found; {_TABLE} stands in"
    if found.D_keeps_digits:
        return "closed form"
    return f"closed form; to keep every digit in doubles, the solver uses {_TABLE}"


def _equilibrium_note(found: Analysis) -> str:
    route = found.route
    if route.kind == "affine":
        how = "a shift of u" if route.alpha == 0 else "a scaling of u, by a factor fixed per face"
        return f"closed form, since b/f' is linear in u: {how}"
    if route.kind == "conserved":
        quantity = "u" if route.alpha == 0 else "exp(alpha z) u"
        how = _NEWTON if found.law.inverse is None else "its closed form"
        return (
            f"b = alpha f + beta with alpha = {text(route.alpha)}, beta = {text(route.beta)}, so faces carry the flux "
            f"itself and conserve {quantity}; orders 2 and 5 invert f by {how}"
        )
    return "by the closed inverse of D" if found.law.inverse is not None and found.D_keeps_digits else f"by {_NEWTON}"


def _steady_lines(found: Analysis, forms: Shown) -> list[Line]:
    if found.route.kind == "none":
        return [Line("D(u)", "D(u)", None, "not needed: with b = 0, every constant is a steady state")]
    if forms.D_inv is None:
        inverse_note = "no closed form was found; an iteration stands in"
    else:
        inverse_note = "closed form, on the branch of u" if forms.D_inv.formula.has(u) else "closed form"
    return [
        Line("D(u)", "D(u)", forms.D, _level_note(found)),
        Line("D_inv(y)", "D^{-1}(y)", forms.D_inv, inverse_note),
        Line("T(u, dz)", r"T(u, \Delta z)", None, _equilibrium_note(found)),
    ]


def _lines(found: Analysis) -> list[Line]:
    forms, halves = shown(found), found.f_halves
    plus, minus = speed_halves(found.df)
    lines = _steady_lines(found, forms)
    lines += [Line("f'+(u)", "f'^{+}(u)", Closed(plus)), Line("f'-(u)", "f'^{-}(u)", Closed(minus))]
    if halves is not None:
        lines += [
            Line("F+(u)", "F^{+}(u)", Closed(halves.plus, halves.condition)),
            Line("F-(u)", "F^{-}(u)", Closed(halves.minus, halves.condition)),
        ]
    differences = "differences of {} between the sonic states"
    lines += [
        Line("g(u, v)", "g(u, v)", forms.g, f"F+(u) + F-(v): {differences.format('f')}"),
        Line("entropy", r"\eta(u)", Closed(found.entropy)),
        Line("q(u)", "q(u)", found.q, "its flux" if found.q else f"no closed form was found; {_TABLE} stands in"),
        Line("G(u, v)", "G(u, v)", forms.G, differences.format("q")),
    ]
    return lines if found.pieces is None else _with_named_cuts(lines, found.pieces.cuts, found.parameters)


def _with_named_cuts(lines: list[Line], cuts: list[sp.Expr], parameters: Collection[str]) -> list[Line]:
    """A sonic state with branches of its own is written once, and goes by a name."""
    for k, cut in enumerate(cuts, 1):
        if isinstance(cut, sp.Piecewise | sp.Min | sp.Max):
            name = f"s{k}" if f"s{k}" not in parameters else f"s{k}'"
            lines = [
                line._replace(
                    closed=line.closed and Closed(*(substituted(each, cut, named(name)) for each in line.closed))
                )
                for line in lines
            ]
            lines.append(
                Line(name, sp.latex(named(name)), Closed(cut), "a sonic state, at the parameters that give f one there")
            )
    return lines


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
        if line.closed is None:
            rows.append(f"{line.name:9} : {line.note}")
            continue
        rows.append(f"{line.name:9} = {text(line.closed.formula)}")
        if line.closed.condition is not sp.true:
            rows.append(f"{'':11} where {text(line.closed.condition)}")
        if line.note:
            rows.append(f"{'':11} {line.note}")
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


def _latex(expression: sp.Basic) -> str:
    odd = {each: _words(each.name) for each in expression.free_symbols if not re.fullmatch(r"[\w']+", each.name)}
    return sp.latex(_readable(expression), symbol_names=odd)


def _aligned(rows: list[str]) -> str:
    return "\\begin{aligned}\n" + " \\\\\n".join(rows) + "\n\\end{aligned}"


def derivation_latex(found: Analysis) -> str:
    rows = [f"f(u) &= {_latex(found.f)}", f"b(u) &= {_latex(found.b)}"]
    for line in _lines(found):
        if line.closed is None:
            rows.append(f"{line.latex} &: {_words(line.note)}")
        else:
            rows.append(f"{line.latex} &= {_latex(line.closed.guarded())}")
    rows += [f"{_words(name)} &: {_words(value)}" for name, value in _shape(found)]
    return _aligned(
        rows + [f"{_words('holds' if holds else 'fails')} &: {_words(name)}" for name, holds in _assumptions(found)]
    )


def _datum_latex(value: object) -> str:
    if isinstance(value, sp.Basic):
        return _latex(value)
    if isinstance(value, tuple):
        return rf"\left({', '.join(map(_datum_latex, value))}\right)"
    if isinstance(value, Mapping):
        pairs = (f"{_datum_latex(key)}: {_datum_latex(each)}" for key, each in value.items())
        return rf"\left\{{{', '.join(pairs)}\right\}}"
    if isinstance(value, float):
        return f"{value:g}".replace("inf", r"\infty")
    if isinstance(value, np.ndarray):
        return _words(f"{len(value)} cell values")
    if isinstance(value, str):
        return _words(value)
    return _words(f"the function {value.__name__}" if hasattr(value, "__name__") else repr(value).strip("<>"))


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
    terms = {"diffusivity": r"(d(x, u)\,u_x)_x", "source": "s(x, t, u)"}
    rows = [f"{left} &= {' + '.join(term for name, term in terms.items() if name not in hidden) or '0'}"]
    for name, entry in sorted(FIELDS.items(), key=lambda item: not item[1].symbol):
        if name not in hidden and (value := getattr(problem, name)) is not None:
            rows.append(f"{entry.symbol or _words(name)} &= {_datum_latex(value)}")
    rows += [f"{_latex(sp.Symbol(name))} &= {value:g}" for name, value in problem.parameters.items()]
    return f"$${_aligned(rows)}$$"
