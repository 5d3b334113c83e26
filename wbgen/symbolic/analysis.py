"""Derive everything about a law: closed forms by SymPy, checked on the shape that NumPy finds.

Every step here is bounded by the form of the formulas, and none looks at a clock. So a law gets the same route and the
same code on every machine.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import sympy as sp

from ..data.fields import interval
from ..data.problem_data import ProblemData
from ..errors import ProblemError
from ..formulas.separation import separate
from ..formulas.trees import CONDITIONS, MINUS_ONE, NAN, Formula, Tree, bind, names_in, op, par, replaced, var
from ..frontend.conversion import NotCompilable, to_sympy, to_tree
from ..frontend.deadline import within
from ..law.admissible import Admissible, survey
from ..law.assumptions import assumptions
from ..law.derived import DerivedLaw
from ..law.primitive import closed_form_holds
from ..law.structure import LawStructure
from .algebra import attempt, derivative, is_entire
from .closed_forms import Integrand, closed_entropy_flux, closed_level, compiled_inverse, shown_inverse
from .digits import keeping_digits
from .limits import Limits
from .splitting import Pieces, Split, monotone_pieces, split
from .steady import Route, find_route, level_slope
from .verify import Checker, Closed, Y
from .zeros import States, sign_changes, singular_states

GUARD = 120.0  # seconds of the processor, a hundred times what a large law takes. Past it the law is refused.

_TOTAL = (
    "add", "mul", "abs", "min", "max", "sign", "floor", "select", *CONDITIONS,
    "exp", "expm1", "sin", "cos", "atan", "sinh", "cosh", "tanh", "asinh", "erf", "erfc",
)  # fmt: skip


class Analysis(NamedTuple):
    """The law as it is compiled, and its checked formulas in SymPy. None is a closed form that was not found."""

    law: DerivedLaw
    f: sp.Expr
    b: sp.Expr
    df: sp.Expr
    entropy: sp.Expr
    route: Route
    checker: Checker
    assumptions: dict[str, bool]
    entropy_slope: Integrand  # q'
    level_slope: Integrand | None = None  # D'
    D: Closed | None = None
    D_keeps_digits: bool = False  # at the default parameters, so that it is used in place of a table
    D_inv: Closed | None = None
    q: Closed | None = None
    pieces: Pieces | None = None
    f_halves: Split | None = None
    q_halves: Split | None = None

    @property
    def parameters(self) -> Mapping[str, float]:
        return self.checker.default.parameters

    @property
    def structure(self) -> LawStructure:
        """At the default parameters."""
        return self.checker.default.structure


def analyse(data: ProblemData) -> Analysis:
    found = within(lambda: _analyse(data.law_only()), GUARD)
    if found is None:
        raise given_up()
    return found


def given_up() -> ProblemError:
    return ProblemError(
        f"The derivation was given up after {GUARD:g} s, and nothing was stored. Simplify f, b or the entropy."
    )


def _analyse(data: ProblemData) -> Analysis:
    given = States(-sp.oo, sp.oo) if data.states is None else States(*(to_sympy(end.tree) for end in data.states))
    limits = Limits(given, data.parameters)
    found = _formulas(data, limits)
    found = _with_steady_states(found, limits)
    found = _with_entropy_flux(found, limits)
    return _with_halves(found, data.states is not None)


def _formulas(data: ProblemData, limits: Limits) -> Analysis:
    """f, b, the entropy and their slopes; the route; and the law's shape."""
    f, b, entropy = (to_sympy(each.tree) for each in (data.f, data.b, data.entropy))
    df, entropy_slope = derivative(f), derivative(entropy)
    try:
        df_tree, ddf_tree, db_tree, entropy_slope_tree = (
            limits.tree(each, is_slope=True) for each in (df, derivative(df), derivative(b), entropy_slope)
        )
    except NotCompilable as error:
        raise ProblemError(
            f"A derivative of f, b or the entropy holds {error.args[0]}, which cannot be compiled. Rewrite the formula."
        ) from None
    route = find_route(f, df, b)
    terms = separate(data.source.tree) if isinstance(data.source, Formula) else ()
    factors = tuple(dict.fromkeys(term.factor for term in terms if term.factor is not None))
    law = DerivedLaw(
        route=route.kind,
        bounded=data.states is not None or not (_is_total(data.f.tree) and _is_total(data.b.tree)),
        parameters=tuple(data.parameters),
        f=limits.tree(f, data.f.tree),
        df=df_tree,
        ddf=ddf_tree,
        b=limits.tree(b, data.b.tree),
        db=db_tree,
        alpha=None if route.alpha is None else to_tree(route.alpha),
        beta=None if route.beta is None else to_tree(route.beta),
        entropy=limits.tree(entropy, data.entropy.tree),
        entropy_slope=entropy_slope_tree,
        dq=op("mul", entropy_slope_tree, df_tree),
        factors=factors,
        compiled_factors=tuple(map(limits.factor, factors)),
    )

    def stretches(parameters: Mapping[str, float]) -> list[Admissible]:
        states = None if data.states is None else interval(data.states, "states", parameters)
        return survey(bind(law.f, parameters), bind(law.b, parameters), states)

    used = {symbol.name for symbol in sp.Tuple(f, b, entropy, *limits.states).free_symbols}
    checker = Checker(law.df, law.b, data.parameters, used, stretches)
    checker.states = limits.states if data.states is not None else _closed_stretch(f, checker)
    holds = assumptions(checker.default.structure, bind(law.ddf, data.parameters), bind(law.db, data.parameters))
    return Analysis(law, f, b, df, entropy, route, checker, holds, Integrand(entropy_slope * df, law.dq, False))


def _is_total(tree: Tree) -> bool:
    """Real for every u, whatever the parameters."""
    if not names_in(tree) or tree.operation == "var":
        return tree != NAN
    if tree.operation == "pow":
        base, exponent = tree.parts
        return exponent.operation == "num" and exponent.text.lstrip("-").isdigit() and _is_total(base)
    return tree.operation in _TOTAL and all(map(_is_total, tree.parts))


def _closed_stretch(f: sp.Expr, checker: Checker) -> States:
    """The ends of the main stretch as formulas, where they are states at which f is singular."""
    stretch, ends = checker.default.structure.stretch, [-sp.oo, sp.oo]
    for state in attempt(lambda: singular_states(f)) or []:
        value = complex(checker.precise(state, checker.default.parameters))
        for k, end in enumerate((stretch.low, stretch.high)):
            if abs(value - end) <= 1e-12 * abs(value):
                ends[k] = state
    return States(*ends)


def _with_steady_states(found: Analysis, limits: Limits) -> Analysis:
    """D and its inverse."""
    law, route, checker, structure = found.law, found.route, found.checker, found.structure
    if route.kind == "none":
        return found
    formula = level_slope(route, found.df, found.b)
    dD = op("mul", law.df, op("pow", law.b, MINUS_ONE)) if formula == found.df / found.b else to_tree(formula)
    slope = Integrand(formula, dD, True)
    D = limits.from_zero(closed_level(route, found.f, found.b, slope, checker))
    D_tree = None if D is None else attempt(lambda: limits.tree(D.formula))
    keeps_digits = D_tree is not None and closed_form_holds(
        bind(D_tree, found.parameters), bind(dD, found.parameters), structure.intervals(), structure.grid
    )
    if D_tree is not None and not keeps_digits and not names_in(D_tree, "par"):
        D_tree = None

    inverted = Closed(found.f) if route.kind == "conserved" else None
    if route.kind == "level" and D is not None and D_tree is not None:
        inverted = Closed(D.formula)
    is_positive = len(checker.stretches) == 1 and structure.stretch.low >= 0 and not limits.states.low.free_symbols
    states = States(sp.S.Zero if is_positive else -sp.oo, sp.oo)
    inverse = None if inverted is None else compiled_inverse(inverted, states, checker)
    inverse_tree = (
        None if inverse is None else replaced(keeping_digits(to_tree(inverse.formula)), par(Y.name), var("y"))
    )
    return found._replace(
        law=replace(law, D=D_tree, dD=dD, inverse=inverse_tree),
        level_slope=slope,
        D=D,
        D_keeps_digits=keeps_digits,
        D_inv=shown_inverse(D, checker),
    )


def _with_entropy_flux(found: Analysis, limits: Limits) -> Analysis:
    q = closed_entropy_flux(derivative(found.entropy), found.f, found.df, found.entropy_slope, found.checker)
    q = limits.from_zero(q)
    if q is None or (tree := attempt(lambda: limits.tree(q.formula))) is None:
        return found
    if q.condition is not sp.true:
        tree = op("select", to_tree(q.condition), tree, NAN)
    return found._replace(law=replace(found.law, q=tree), q=q)


def _with_halves(found: Analysis, has_states: bool) -> Analysis:
    """The sonic states, and Engquist and Osher's halves of f and of q."""
    law, f, q, checker = found.law, found.f, found.q, found.checker
    roots = attempt(lambda: sign_changes(found.df, checker.states))
    # Where a parameter can move a pole of f, or the end of its real values, only one stretch has been examined.
    is_whole = has_states or is_entire(f) or (len(checker.stretches) == 1 and not names_in(law.f, "par"))
    is_whole = is_whole and (has_states or is_entire(f) or not names_in(law.b, "par") or _is_total(law.b))
    is_exact = roots is not None and not any(state.has(sp.Float) for root in roots for state in root)
    if (
        is_whole
        and is_exact
        and checker.are_all_sonic_states(states := [each for root in roots or [] for each in root])
    ):
        law = replace(law, sonic_states=attempt(lambda: tuple(map(to_tree, states))))
    pieces = attempt(lambda: monotone_pieces(f, found.df, roots, checker))
    if pieces is None:
        return found._replace(law=law)
    f_halves = attempt(lambda: split(Closed(f), f, pieces, checker))
    q_halves = None if q is None else attempt(lambda: split(q, f, pieces, checker))
    return found._replace(law=law, pieces=pieces, f_halves=f_halves, q_halves=q_halves)
