"""Take in a user's formula: bound its size, match its symbols by name, and refuse what cannot be compiled."""

from __future__ import annotations

from collections.abc import Collection, Hashable
from functools import lru_cache

import sympy as sp

from ..errors import ProblemError, _did_you_mean
from ..formulas.point_sources import split_point_sources
from ..formulas.trees import Formula
from .conversion import FUNCTIONS, MOST_NESTING, MOST_PARTS, NotCompilable, to_tree
from .deadline import within
from .parsing import parse

_MOST_PIECES = 100
_SECONDS = 10.0  # of the processor, to read a string. Within the limits on its size, one takes a fraction of this.
# Where a variable can go that a field does not take: by the field's name or its variables, and that variable.
_ELSEWHERE = {
    ("b", "x"): "Put what varies in space into z, or the whole term into source.",
    ("b", "t"): "Put a term that varies in time into source.",
    ("tu", "x"): "Write the position of that end in its place.",
    ("xu", "t"): "Solve in stages, each from the last solution and with its own value of a parameter.",
    ("xt", "u"): "Write what depends on u into the formula that uses it.",
    ("t", "u"): "Only a Flux may depend on the state.",
}


def as_formula(
    value: object, name: str, variables: str, parameters: Collection[str], infinite: bool, words: Collection[str]
) -> Formula:
    """`words` are what the field takes besides formulas. An unknown name may be one of them, misspelt."""
    if isinstance(value, sp.Expr) and not value.is_Matrix:
        _require_small(value, name)  # before it is hashed, which recurses
    read = _read if isinstance(value, str | sp.Expr) and isinstance(value, Hashable) else _read.__wrapped__
    return read(value, name, variables, tuple(parameters), infinite, tuple(words))


@lru_cache(maxsize=128)  # a loop or a sweep gives `solve` the same formula again and again
def _read(
    value: object, name: str, variables: str, parameters: tuple[str, ...], infinite: bool, words: tuple[str, ...]
) -> Formula:
    expression = within(lambda: parse(value, name, parameters), _SECONDS) if isinstance(value, str) else value
    if expression is None:
        raise ProblemError(f"{name} takes too long to read. Simplify it.")
    if not isinstance(expression, sp.Expr) or expression.is_Matrix:
        raise ProblemError(
            f"{name} = {value} is not a formula for a number. For a condition, use Piecewise or Heaviside."
        )
    _require_small(expression, name)
    text = str(
        expression.xreplace(
            {
                each: sp.Float(each, 15)
                for each in expression.atoms(sp.Rational)
                if each.q > 1000 or abs(each.p) > 10**15
            }
        )
    )
    brief = text if len(text) < 120 else f"{text[:117]}..."
    symbols = sorted(getattr(symbol, "name", str(symbol)) for symbol in expression.free_symbols)
    # In a diffusivity or a Flux, an unknown name is more likely a constant than another word for u.
    if variables in ("u", "xtu") and not {"u", *(() if name == "f" else "xt")} & set(symbols):
        _require_u([each for each in symbols if each not in (*parameters, "x", "t")], f"{name} = {brief}", parameters)
    for symbol in symbols:
        _require_known(symbol, f"{name} = {brief}", variables, parameters, words)
    if expression.has(sp.zoo, sp.I) or expression is sp.nan or (not infinite and expression.has(sp.oo, -sp.oo)):
        raise ProblemError(f"{name} = {brief} is not real and finite. Check its divisions, roots and logarithms.")
    for delta in expression.atoms(sp.DiracDelta):
        _require_point_source(delta, f"{name} = {brief}", _is_source(name, variables))
    try:
        tree = to_tree(expression)
    except NotCompilable as error:
        part = error.args[0]
        data = ", or give a callable or a Table" if variables in ("x", "t") else ""
        data = data or (f", or call a Table, as in table({variables[-1]})" if variables else "")
        raise ProblemError(
            f"{name} = {brief} uses {type(part).__name__ if part.args else part}, which cannot be compiled. "
            f"Write it with powers, Min, Max, Piecewise, Heaviside, Mod and {', '.join(sorted(FUNCTIONS))}{data}."
        ) from None
    if expression.has(sp.DiracDelta):
        split_point_sources(tree)  # to refuse now what cannot be split
    return Formula(tree, text)


def _is_source(name: str, variables: str) -> bool:
    return variables == "xtu" and "source" in name


def _require_point_source(delta: sp.Expr, where: str, is_source: bool) -> None:
    if not is_source:
        raise ProblemError(
            f"{where} uses DiracDelta, which may stand only in source. For a jump, use Heaviside or Piecewise; "
            "for an amount at one place or time, a narrow pulse."
        )
    if len(delta.args) > 1:
        raise ProblemError(
            f"{where} uses a derivative of DiracDelta. Give a source and a sink side by side, each as "
            "strength*DiracDelta(x - position)."
        )


def _require_small(expression: sp.Expr, name: str) -> None:
    """Without recursion, and without walking more of a huge formula than the limit."""
    stack, parts = [(expression, 0)], 0
    while stack:
        part, depth = stack.pop()
        parts += 1
        if parts > MOST_PARTS or depth > MOST_NESTING or (part.is_Piecewise and len(part.args) > _MOST_PIECES):
            raise ProblemError(
                f"{name} is too large: the limits for a formula are {MOST_PARTS} parts, nested "
                f"{MOST_NESTING} deep, and "
                f"{_MOST_PIECES} pieces in a Piecewise. Simplify it, or for data use a Table or a callable."
            )
        stack += [(each, depth + 1) for each in part.args]


def _require_u(unknown: list[str], where: str, parameters: Collection[str]) -> None:
    """A formula without u, and with a name that has no value, most likely calls the unknown by that name."""
    if not unknown:
        return
    if len(unknown) == 1:
        (name,) = unknown
        raise ProblemError(
            f"{where} uses {name}, which has no value, and does not use u.{_did_you_mean(name, parameters)}\n"
            f"The unknown is always called u: if {name} is the unknown, write u in its place. "
            f'Only if it is a constant, give it a value with Problem(parameters={{"{name}": 1.0}}).'
        )
    raise ProblemError(
        f"{where} uses {' and '.join(unknown)}, which have no value, and does not use u.\n"
        "The unknown is always called u: write u in place of the name that stands for it, "
        "and give the constants their values with Problem(parameters={...})."
    )


def _require_known(
    symbol: str, where: str, variables: str, parameters: Collection[str], words: Collection[str]
) -> None:
    if symbol in parameters or symbol in tuple(variables):
        return
    field = where.partition(" = ")[0]
    if symbol in ("u", "x", "t"):
        allowed = f"only on {' and '.join(variables)}" if variables else "on no variable"
        advice = _ELSEWHERE.get((field if field == "b" else variables, symbol), "Remove it.")
        raise ProblemError(
            f"{where} uses {symbol}, but {field.replace('The ', 'the ', 1)} may depend {allowed}. {advice}"
        )
    near = _did_you_mean(symbol, [*parameters, *words])
    raise ProblemError(
        f"{where} uses {symbol}, which has no value.{near}\n"
        f'Give it one with Problem(parameters={{"{symbol}": 1.0}}); solve() can then change it without '
        "compiling again."
    )
