"""A source as a part that is spread out, and a sum of strength * DiracDelta(x - position)."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

from ..errors import ProblemError
from .trees import MINUS_ONE, ONE, ZERO, Tree, names_in, op, product_of, replaced, sum_of, var

_X = var("x")


class PointSource(NamedTuple):
    position: Tree  # in the parameters
    strength: Tree  # in t, u and the parameters


def has_delta(tree: Tree) -> bool:
    return tree.operation == "delta" or any(map(has_delta, tree.parts))


@lru_cache(maxsize=64)
def split_point_sources(source: Tree) -> tuple[Tree, tuple[PointSource, ...]]:
    """The source without its deltas, and one point source for each distinct delta."""
    factors = _factors(source)
    spread = factors.pop(None, ZERO)
    return spread, tuple(_point_source(argument, factor) for argument, factor in factors.items() if argument)


def _factors(tree: Tree) -> dict[Tree | None, Tree]:
    """The factor of each delta, by its argument. That of None is the rest."""
    if not has_delta(tree):
        return {None: tree}
    holding = [k for k, part in enumerate(tree.parts) if has_delta(part)]
    if tree.operation == "delta" and not holding:
        return {tree.parts[0]: ONE}
    if tree.operation == "mul" and len(holding) == 1:
        others = [part for part in tree.parts if not has_delta(part)]
        return {key: product_of(*others, factor) for key, factor in _factors(tree.parts[holding[0]]).items()}
    if tree.operation == "add":
        terms = [_factors(part) for part in tree.parts]
        keys = dict.fromkeys(key for term in terms for key in term)
        return {key: sum_of(*(term[key] for term in terms if key in term)) for key in keys}
    if tree.operation == "select" and 0 not in holding:
        then, otherwise = _factors(tree.parts[1]), _factors(tree.parts[2])
        branches = {key: (then.get(key, ZERO), otherwise.get(key, ZERO)) for key in {**then, **otherwise}}
        return {key: op("select", tree.parts[0], *both) for key, both in branches.items() if both != (ZERO, ZERO)}
    raise ProblemError(
        "A DiracDelta in source stands inside a function, a power or a condition, or multiplies another, which has "
        "no meaning. Write each point source as strength*DiracDelta(x - position)."
    )


def _point_source(argument: Tree, factor: Tree) -> PointSource:
    variables = names_in(argument)
    if "x" not in variables:
        raise ProblemError(
            "A DiracDelta in source does not hold x. For a point source write DiracDelta(x - position). For a sudden "
            "release, add it to initial, or give a short pulse in t with Piecewise."
        )
    if variables != {"x"}:
        raise ProblemError(
            f"A DiracDelta in source holds {' and '.join(sorted(variables - {'x'}))}, but a point source cannot move. "
            "Fix its position, or give a narrow pulse such as exp(-((x - t)/width)**2)/(width*sqrt(pi))."
        )
    slope, intercept = _line(argument)
    position = product_of(MINUS_ONE, intercept, ONE if slope == ONE else op("pow", slope, MINUS_ONE))
    scale = ONE if slope in (ONE, MINUS_ONE) else op("pow", op("abs", slope), MINUS_ONE)
    return PointSource(position, product_of(scale, replaced(factor, _X, position)))


def _line(tree: Tree) -> tuple[Tree, Tree]:
    """The slope and the intercept in x."""
    if not names_in(tree):
        return ZERO, tree
    if tree == _X:
        return ONE, ZERO
    if tree.operation == "add":
        slopes, intercepts = zip(*map(_line, tree.parts), strict=True)
        return sum_of(*slopes), sum_of(*intercepts)
    varying = [part for part in tree.parts if names_in(part)]
    if tree.operation == "mul" and len(varying) == 1:
        fixed = [part for part in tree.parts if not names_in(part)]
        slope, intercept = _line(varying[0])
        return product_of(*fixed, slope), product_of(*fixed, intercept)
    raise ProblemError(
        "The argument of a DiracDelta in source is not linear in x. Write one DiracDelta(x - position) for each place."
    )
