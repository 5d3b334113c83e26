"""The derivation of a law whose coefficients vary, that reads tables, or that diffuses, as text."""

from __future__ import annotations

import textwrap

from ..abi.medium import Potential
from ..data.fields import is_number
from ..data.problem_data import ProblemData
from ..formulas.lifting import holds_u
from ..formulas.trees import NAN, ONE, ZERO, Tree, names_in
from ..frontend.conversion import to_sympy
from ..law.varying import with_names
from .algebra import derivative
from .display import text
from .varying import VaryingAnalysis, analyse_varying

_SOLUTION = (
    "Where f jumps in x, as it does with a field that jumps, several weak solutions exist. If the two sides rise and "
    "fall in the same pattern, a face passes the lesser of the demand on its left and the supply on its right: the "
    "most that both allow, which is the solution of Adimurthi, Jaffre and Gowda. If their patterns differ, it passes "
    "the flux of vanishing viscosity, as it does where the graphs of f in the cells around it all meet in one point. "
    "If waves run into it from both sides, both fluxes pass, and mass piles up there. Where a diffusivity jumps too, "
    "u is continuous."
)
_POTENTIALS = {
    Potential.POLYNOMIAL: "",
    Potential.CHECKED: "Each run checks the closed A against a table, which stands in where it fails.",
    Potential.TABLE: "A run takes A from a table of Chebyshev series, which is quicker than this closed form.",
}
_STEADY = "A steady state keeps f constant, and the scheme keeps it to round-off."
_BALANCED = (
    "b = alpha f + beta, so a steady state changes f by that rule along z, and the scheme keeps it to round-off. "
    "Where alpha or beta holds t or is not finite, z' b is taken as a source."
)
_AS_SOURCE = (
    "z' b is taken as a source, since {}. Steady states over a sloping z are then kept only to the order of the "
    "scheme, and z may not jump."
)


def _text(tree: Tree) -> str:
    return text(to_sympy(tree))


def equation(found: VaryingAnalysis) -> str:
    data = found.data
    parts = [f"f = {_text(data.f.tree)}"]
    if has_b := not is_number(data.b, 0.0):
        parts.append(f"b = {_text(data.b.tree)}")
    if found.h is not None:
        parts.append(f"d = {_text(data.diffusivity.tree)}")
    left, right = "u_t + f_x" + " + z'(x) b(u)" * has_b, "0" if found.h is None else "(d u_x)_x"
    return f"{left} = {right}  with  {',  '.join(parts)}"


def _times(factor: Tree, name: str) -> str:
    return (
        name
        if factor == ONE
        else f"({_text(factor)}) {name}"
        if factor.operation == "add"
        else f"{_text(factor)} {name}"
    )


def _formulas(found: VaryingAnalysis) -> list[tuple[str, str]]:
    lines = [
        ("f", _times(found.scale, "g(u)") + ("" if found.shift == ZERO else f" + ({_text(found.shift)})")),
        ("g", _text(found.given_g)),
        ("g'", text(derivative(to_sympy(found.given_g)))),
    ]
    if found.given_h is not None:
        A = found.A.parts[1] if found.A and found.A.operation == "select" and found.A.parts[2] == NAN else found.A
        lines += [("d", _times(found.factor, "h(u)")), ("h", _text(found.given_h))]
        lines += [("A", "the integral of h, from a table of piecewise Chebyshev series" if A is None else _text(A))]
    if found.relation:
        lines += zip(("alpha", "beta"), map(_text, found.relation), strict=True)
    used = set().union(*(names_in(tree, "par") for tree in (found.given_g, found.given_h) if tree))
    return lines + [(name, _text(tree)) for name, tree in found.lifter.coefficients.items() if name in used]


def _notes(found: VaryingAnalysis) -> list[str]:
    data, notes = found.data, []
    how = "from their closed forms" if found.turns is not None else "by a search of the compiled g"
    notes.append(f"Each run finds the turns of g {how}, for every distinct set of its coefficients.")
    notes.append("A face passes Godunov's flux." + f" {_SOLUTION}" * bool("x" in data.f.variables or data.f.parameters))
    if found.h is not None:
        how = _POTENTIALS[found.potential] if found.A is not None else ""
        notes.append(f"Diffusion passes the difference of A between two cells. {how}")
    if is_number(data.b, 0.0):
        return notes + [_STEADY] * (found.h is None)
    if found.h is not None:
        return [*notes, _AS_SOURCE.format("the law diffuses")]
    if found.relation or not holds_u(data.b.tree):
        return [*notes, _BALANCED]
    return [*notes, _AS_SOURCE.format("b is not of the form alpha f + beta")]


def explanation(found: VaryingAnalysis) -> str:
    formulas = [f"{name:9} = {formula}" for name, formula in _formulas(found)]
    return "\n\n".join([equation(found), "\n".join(formulas), *(textwrap.fill(note, 110) for note in _notes(found))])


def varying_explanation(data: ProblemData) -> str:
    """Of a whole problem, with the names of its tables."""
    law = data.varying_law()
    return with_names(explanation(analyse_varying(law)), law.tables_of_law(), data.tables_of_law())
