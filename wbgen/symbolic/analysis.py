"""Derive everything about a law: closed forms by SymPy, checked on the shape that NumPy finds."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..data.fields import interval
from ..data.problem_data import FIELDS, ProblemData
from ..errors import ProblemError
from ..formulas.separation import separate
from ..formulas.trees import (
    CONDITIONS,
    MINUS_ONE,
    NAN,
    ONE,
    ZERO,
    Formula,
    Tree,
    U,
    bind,
    evaluate,
    names_in,
    num,
    number,
    op,
    replaced,
)
from ..frontend.conversion import NotCompilable, to_sympy, to_tree
from ..frontend.deadline import within
from ..frontend.symbols import named, u
from ..law.admissible import choose, is_infinite_at, survey
from ..law.assumptions import assumptions
from ..law.derived import DerivedLaw
from ..law.primitive import closed_form_holds
from ..law.structure import LawStructure
from .algebra import derivative
from .integration import entropy_integral
from .splitting import exact_states, split
from .steady import (
    Route,
    Y,
    attempt,
    checked_integral,
    closed_inverse,
    closed_level,
    find_route,
    inverse_tree,
    level_slope,
)
from .verify import Checker


class Analysis(NamedTuple):
    f: Any
    b: Any
    df: Any
    entropy: Any
    parameters: Mapping[str, float]
    structure: LawStructure  # at the default parameters
    assumptions: dict[str, bool]
    route: Route
    D: Any
    D_keeps_digits: bool
    shown_inverse: Any  # of D, in y
    inverse_is_unique: bool  # it does not need u, to pick a branch
    flux: Any
    entropy_flux: Any
    law: DerivedLaw  # what the kernel and the run time evaluate


_TOTAL = (
    "add", "mul", "abs", "min", "max", "sign", "floor", "select", *CONDITIONS,
    "exp", "expm1", "sin", "cos", "atan", "sinh", "cosh", "tanh", "asinh", "erf", "erfc",
)  # fmt: skip


def _is_total(tree: Tree) -> bool:
    """Real for every u, whatever the parameters."""
    if not names_in(tree) or tree.operation == "var":
        return tree != NAN
    whole_power = (
        tree.operation == "pow" and tree.parts[1].operation == "num" and tree.parts[1].text.lstrip("-").isdigit()
    )
    return (whole_power or tree.operation in _TOTAL) and all(map(_is_total, tree.parts))


def _filled(tree: Tree, parameters: Mapping[str, float]) -> Tree:
    """A formula like sin(u)/u or u log u is 0/0 at u = 0 though it has a limit there. Step just beside it."""
    node, zero = bind(tree, parameters), np.zeros(1)
    at, above, below = evaluate(node, u=np.array([0.0, 1e-100, -1e-100]))
    if not np.isnan(at) or is_infinite_at(node, zero)[0] or not (np.isfinite(above) or np.isfinite(below)):
        return tree
    beside = num("1e-100" if np.isfinite(above) else "-1e-100")
    return replaced(tree, U, op("select", op("eq", U, ZERO), beside, U))


def _keeping_digits(tree: Tree) -> Tree:
    """log(1 + a) and exp(a) - 1, by the functions that do not cancel."""
    if not tree.parts:
        return tree
    operation, parts = tree.operation, [_keeping_digits(part) for part in tree.parts]
    if operation == "log":
        absolute = parts[0].operation == "abs"
        inner = parts[0].parts[0] if absolute else parts[0]
        if inner.operation == "add" and inner.parts[0] == ONE:
            rest = op("add", *inner.parts[1:]) if len(inner.parts) > 2 else inner.parts[1]
            mirrored = op("add", num(-2), op("mul", MINUS_ONE, rest))
            return op("log1p", op("max", rest, mirrored) if absolute else rest)
    if operation == "add" and len(parts) == 2 and parts[0].operation == "num":
        is_multiple = parts[1].operation == "mul" and len(parts[1].parts) == 2
        factor, power = parts[1].parts if is_multiple else (ONE, parts[1])
        if power.operation == "exp" and factor.operation == "num" and number(factor.text) == -number(parts[0].text):
            return op("mul", factor, op("expm1", *power.parts))
    return op(operation, *parts)


def _derivatives(data: ProblemData) -> dict[str, Any]:
    f, b, entropy = (to_sympy(each.tree) for each in (data.f, data.b, data.entropy))
    df, entropy_slope = derivative(f), derivative(entropy)
    found = {"f": f, "b": b, "entropy": entropy, "df": df, "entropy_slope": entropy_slope}
    return {**found, "db": derivative(b), "ddf": derivative(df)}


def analyse(data: ProblemData) -> Analysis:
    parameters = data.parameters
    parts = within(lambda: _derivatives(data), 15.0)
    if parts is None:
        raise ProblemError("f, b or the entropy is too intricate to differentiate. Simplify it.")
    f, b, df, entropy = (parts[name] for name in ("f", "b", "df", "entropy"))
    try:
        given = {name: getattr(data, name).tree if name in FIELDS else to_tree(part) for name, part in parts.items()}
    except NotCompilable as error:
        raise ProblemError(
            f"A derivative of f, b or the entropy holds {error.args[0]}, which cannot be compiled. Rewrite the formula."
        ) from None
    trees: dict[str, Any] = {name: _filled(_keeping_digits(tree), parameters) for name, tree in given.items()}
    nodes = {name: bind(tree, parameters) for name, tree in trees.items()}
    stretches = survey(
        nodes["f"],
        nodes["b"],
        None if data.states is None else interval(data.states, "states", parameters),
    )
    structure = LawStructure(nodes["df"], nodes["b"], stretches[choose(stretches, None)])
    checker = Checker(structure, parameters)

    route = find_route(f, df, b)
    positive = (
        len(stretches) == 1
        and structure.stretch.low >= 0
        and not (data.states and data.states[0].tree.operation != "num")
    )
    D = D_inv = None
    trees.update(dD=None, D=None, inverse=None, alpha=None, beta=None)
    if route.kind != "none":
        slope = level_slope(route, df, b)
        D = closed_level(route, f, b, slope, checker)
        D_inv = closed_inverse(D, positive, checker)
        trees["dD"] = op("mul", trees["df"], op("pow", trees["b"], num("-1"))) if slope == df / b else to_tree(slope)
        trees["D"] = None if D is None else _keeping_digits(to_tree(D))
    if route.kind in ("conserved", "affine"):
        trees.update(alpha=to_tree(route.alpha), beta=to_tree(route.beta))
    keeps_digits = D is not None and closed_form_holds(
        bind(trees["D"], parameters), bind(trees["dD"], parameters), structure.intervals(), structure.grid
    )
    if D is not None and not keeps_digits and not names_in(trees["D"], "par"):
        trees["D"] = None
    used_inverse = (
        closed_inverse(f, positive, checker)
        if route.kind == "conserved"
        else D_inv
        if route.kind == "level" and trees["D"] is not None
        else None
    )
    trees["inverse"] = None if used_inverse is None else _keeping_digits(inverse_tree(used_inverse))

    dq = parts["entropy_slope"] * df
    q = checked_integral(lambda: entropy_integral(parts["entropy_slope"], f, df), dq, checker)
    trees.update(
        dq=op("mul", trees["entropy_slope"], trees["df"]), q=None if q is None else _keeping_digits(to_tree(q))
    )
    v, y = (named(name if name not in parameters else f"{name}'") for name in "vy")
    sonic = attempt(lambda: exact_states(f, df, structure.sonic_states(), parameters)) if len(stretches) == 1 else None
    flux, entropy_flux = (
        None if sonic is None or each is None else attempt(lambda: split(each, sonic, structure.signs()[0], v))  # noqa: B023
        for each in (f, q)
    )
    terms = separate(data.source.tree) if isinstance(data.source, Formula) else []
    factors = tuple(dict.fromkeys(term.factor for term in terms if term.factor is not None))
    bounded = data.states is not None or not (_is_total(data.f.tree) and _is_total(data.b.tree))
    law = DerivedLaw(
        route=route.kind,
        bounded=bounded,
        parameters=tuple(parameters),
        factors=factors,
        compiled_factors=factors,
        **trees,
    )
    return Analysis(
        f, b, df, entropy, parameters, structure, assumptions(structure, nodes["ddf"], nodes["db"]), route,
        D, keeps_digits, None if D_inv is None else D_inv.xreplace({Y: y}), D_inv is not None and not D_inv.has(u),
        flux, entropy_flux, law,
    )  # fmt: skip
