"""Where a formula of one variable vanishes, turns, switches or changes fast."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..errors import ProblemError
from .trees import Call, Node, call, calls_in, evaluate, walk, with_noise

Function = Callable[[np.ndarray], np.ndarray]
NONE = np.empty(0)
_SECTIONS = np.linspace(0.0, 1.0, 65)
_MOST_KNOTS = 2_000_000  # that the argument of one table may pass: each is a piece of every average
_VANISHING = ("add", "sin", "cos", "table")
_PEAKED = ("exp", "expm1", "tanh", "cosh", "atan", "asinh", "erf", "erfc", "log", "log1p")


def distinct(*arrays: np.ndarray) -> np.ndarray:
    """The sorted union. (numpy.unique would import numpy.ma.)"""
    points = np.sort(np.concatenate(arrays), kind="stable")
    return points[np.concatenate([[True], points[1:] != points[:-1]])] if len(points) else points


def sections(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """A row of equally spaced points for each interval."""
    points = low[:, None] + (high - low)[:, None] * _SECTIONS
    points[:, -1] = high
    return points


def crossings(function: Function, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The double nearest to the sign change in each bracket."""
    rows = np.arange(len(low))
    for _ in range(12):
        points = sections(low, high)
        values = function(points)
        after = np.maximum(np.argmax(np.sign(values) != np.sign(values[:, :1]), axis=1), 1)
        low, high = points[rows, after - 1], points[rows, after]
        if np.all((values[rows, after] == 0) | (np.nextafter(low, high) == high)):
            break
    return np.where(np.abs(values[rows, after - 1]) < np.abs(values[rows, after]), low, high)


def summits(function: Function, low: np.ndarray, high: np.ndarray, rounds: int) -> np.ndarray:
    """Where the function is largest in each interval. It is called with one row an interval."""
    rows = np.arange(len(low))
    for _ in range(rounds):
        points = sections(low, high)
        best = np.argmax(np.fmax(function(points), -np.inf), axis=1)
        low, high = points[rows, np.maximum(best - 1, 0)], points[rows, np.minimum(best + 1, 64)]
    return points[rows, best]


def turns(values: np.ndarray, noise: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The samples before and after each local extremum that stands out of the noise, and +1 for a maximum."""
    with np.errstate(invalid="ignore"):
        change = values[1:] - values[:-1]
        clear = np.flatnonzero(np.abs(change) > 4 * (noise[1:] + noise[:-1]))
    sign = np.sign(change[clear])
    turn = np.flatnonzero(sign[1:] != sign[:-1])
    return clear[turn], clear[turn + 1] + 1, sign[turn]


class Scan(NamedTuple):
    """A formula on a grid that includes its extrema, and where it is zero."""

    points: np.ndarray
    values: np.ndarray
    noise: np.ndarray
    extrema: np.ndarray
    zeros: np.ndarray


def scan(node: Node, variable: str, grid: np.ndarray, exact: np.ndarray = NONE) -> Scan:
    """Find the zeros on the grid's range: sign changes, close pairs, and places where it only touches zero.

    A zero that cannot be told from one of the `exact` points is taken to be that point.
    """
    values, noise = with_noise(node, **{variable: grid})
    before, after, sign = turns(values, noise)
    extrema = touches = NONE
    if len(before):

        def height(points: np.ndarray) -> np.ndarray:
            return sign[:, None] * evaluate(node, **{variable: points})

        low, high = grid[before], grid[after]
        extrema = summits(height, low, high, 3)
        at, doubt = with_noise(node, **{variable: extrema})
        if np.any(np.abs(at) < 1e-3 * np.abs(values[before])):
            extrema = _snapped(summits(height, low, high, 11), low, high, exact, node, variable)
            at, doubt = with_noise(node, **{variable: extrema})
            touches = extrema[np.abs(at) <= 4 * doubt]
        order = np.argsort(np.concatenate([grid, extrema]), kind="stable")
        grid, values, noise = (np.concatenate(pair)[order] for pair in ((grid, extrema), (values, at), (noise, doubt)))

    known = np.flatnonzero(np.abs(values) > 4 * noise)
    change = np.flatnonzero(np.signbit(values[known[1:]]) != np.signbit(values[known[:-1]]))
    low, high, found = grid[known[change]], grid[known[change + 1]], NONE
    if len(change):
        found = _snapped(np.full(len(low), np.nan), low, high, exact, node, variable)
        if np.any(open_ := np.isnan(found)):
            found[open_] = crossings(lambda p: evaluate(node, **{variable: p}), low[open_], high[open_])
    return Scan(grid, values, noise, extrema, distinct(found, touches))


def _snapped(
    found: np.ndarray, low: np.ndarray, high: np.ndarray, exact: np.ndarray, node: Node, variable: str
) -> np.ndarray:
    """In each bracket, the last of the exact points at which the node vanishes, or jumps."""
    if not len(exact):
        return found

    def last_of(points: np.ndarray) -> np.ndarray:
        return np.append(-np.inf, points)[np.searchsorted(points, high, side="right")]

    exact = np.sort(exact)
    values, noise = with_noise(node, **{variable: exact})
    zero, point = last_of(exact[~(np.abs(values) > 4 * noise)]), last_of(exact)
    jumps = (low <= point) & (high - low <= 1e-11 * np.abs(point) + 1e-32)
    return np.where(jumps, point, np.where(low <= zero, zero, found))


def line(node: Node) -> tuple[float, float] | None:
    """The slope and intercept of a node that is linear in its variable, else None."""
    if not isinstance(node, Call):
        return (1.0, 0.0) if isinstance(node, str) else (0.0, node)
    if node.operation not in ("add", "mul"):
        return None
    slope, intercept = 0.0, float(node.operation == "mul")
    for part in map(line, node.parts):
        if part is None or (node.operation == "mul" and slope and part[0]):
            return None
        if node.operation == "add":
            slope, intercept = slope + part[0], intercept + part[1]
        else:
            slope, intercept = slope * part[1] + intercept * part[0], intercept * part[1]
    return slope, intercept


def fastest_wave(node: Node) -> float:
    """The largest angular frequency among the sines and cosines of lines."""
    phases = (line(part.parts[0]) for part in calls_in(node, "sin", "cos"))
    return max((abs(phase[0]) for phase in phases if phase), default=0.0)


def _difference(a: Node, b: Node) -> Node:
    return call("add", a, call("mul", -1.0, b))


def switches(part: Call) -> list[Node]:
    """Nodes whose zeros are the places where this one operation is not smooth."""
    operation, first = part.operation, part.parts[0]
    if operation in ("abs", "sign", "log"):
        return [first]
    if operation in ("lt", "le", "eq", "min", "max"):
        return [_difference(a, b) for i, a in enumerate(part.parts) for b in part.parts[i + 1 :]]
    if operation == "pow":
        exponent = part.parts[1]
        return [] if isinstance(exponent, float) and exponent.is_integer() and exponent >= 0 else [first]
    if operation in ("asin", "acos", "acosh", "atanh", "log1p"):
        return [_difference(first, 1.0), _difference(first, -1.0)]
    if operation == "floor":
        return [call("sin", call("mul", math.pi, first))]
    return [call("cos", first)] if operation == "tan" else []


def is_peaked(part: Call) -> bool:
    return part.operation in _PEAKED or (part.operation == "pow" and bool(switches(part)))


def landmarks(
    node: Node, variable: str, low: float, high: float, grid: Callable[[], np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """The breaks of a formula, where it may jump or kink, and its marks, where it may change very fast.

    A mark is a zero of a sum inside an exponential, a root or a denominator: the centre of a pulse or a
    front, which sampling could miss however fine it was.
    """
    breaks = marks = NONE
    known: dict[Node, np.ndarray] = {}

    def zeros(inner: Node, near: np.ndarray) -> np.ndarray:
        if inner not in known:
            known[inner] = _zeros(inner, variable, low, high, grid, near)
        return known[inner]

    for part in calls_in(node):  # inner switches first: the outer ones are sampled on both sides of those
        if is_peaked(part):
            for inner in walk(call("mul", *part.parts)):
                if isinstance(inner, str) or (isinstance(inner, Call) and inner.operation in _VANISHING):
                    marks = distinct(marks, zeros(inner, distinct(breaks, marks)))
        elif part.operation == "pow" and isinstance(exponent := part.parts[1], float) and exponent > 8:
            marks = distinct(marks, _extrema(part.parts[0], variable, grid))
        elif part.rows:
            near = distinct(breaks, marks)
            breaks = distinct(breaks, passages(part.parts[0], part.rows.knots, variable, low, high, grid, near))
        for switch in switches(part):
            breaks = distinct(breaks, zeros(switch, distinct(breaks, marks)))
    return breaks, marks


def passages(
    node: Node,
    levels: np.ndarray,
    variable: str,
    low: float,
    high: float,
    grid: Callable[[], np.ndarray],
    near: np.ndarray,
) -> np.ndarray:
    """Where a node passes any of the sorted `levels`. `near` holds its own breaks and marks."""
    if (straight := line(node)) is not None:
        slope, intercept = straight
        if not slope:
            return NONE
        places = (levels - intercept) / slope + 0.0
        inside = (low <= places) & (places <= high)
        places, levels = places[inside], levels[inside]
        if not intercept:
            return places
        doubt = 1e-15 * (np.abs(levels) + abs(intercept)) / abs(slope)  # a large intercept costs the argument digits
        is_blurred = doubt > 4e-15 * np.abs(places)
        before, after = (places - doubt)[is_blurred], (places + doubt)[is_blurred]
        places[is_blurred] = _bisected(node, variable, levels[is_blurred], before, after)
        return places
    gap = 1e-12 * np.abs(near) + 1e-33
    found = scan(node, variable, distinct(grid(), near - gap, near + gap))
    points, passed = found.points, np.searchsorted(levels, found.values, side="right")
    counts = np.abs(np.diff(passed))
    counts[np.isnan(found.values[1:]) | np.isnan(found.values[:-1])] = 0
    counts[np.diff(points) <= 3e-12 * np.abs(points[1:]) + 3e-33] = 0  # across a break, which is known already
    if counts.sum() > _MOST_KNOTS:
        raise ProblemError(
            f"The argument of a Table passes more than {_MOST_KNOTS:,} of its rows as {variable} goes from {low:g} to "
            f"{high:g}. Give fewer rows, or solve over a smaller range."
        )
    bracket = np.repeat(np.arange(len(counts)), counts)
    rank = np.arange(len(bracket)) - (np.cumsum(counts) - counts)[bracket]
    crossed = levels[np.minimum(passed[1:], passed[:-1])[bracket] + rank]
    places = _bisected(node, variable, crossed, points[bracket], points[bracket + 1])
    return places[(low <= places) & (places <= high)]


def _bisected(node: Node, variable: str, levels: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """In each bracket, the double at which the node has just reached its level."""
    rises = evaluate(node, **{variable: low}) < levels
    for _ in range(64):
        middle = 0.5 * (low + high)
        if not np.any((low < middle) & (middle < high)):
            break
        is_before = (evaluate(node, **{variable: middle}) < levels) == rises
        low, high = np.where(is_before, middle, low), np.where(is_before, high, middle)
    return np.where(rises, high, low)


def _extrema(node: Node, variable: str, grid: Callable[[], np.ndarray]) -> np.ndarray:
    return NONE if line(node) else scan(node, variable, grid()).extrema


def _zeros(
    node: Node, variable: str, low: float, high: float, grid: Callable[[], np.ndarray], near: np.ndarray
) -> np.ndarray:
    if (straight := line(node)) is not None:
        root = -straight[1] / straight[0] + 0.0 if straight[0] else math.nan
        return np.array([root]) if low <= root <= high else NONE
    if (
        isinstance(node, Call)
        and node.operation in ("sin", "cos")
        and (straight := line(node.parts[0]))
        and straight[0]
    ):
        shift = 0.5 * (node.operation == "cos")
        slope, intercept = straight[0] / math.pi, straight[1] / math.pi - shift
        first, last = sorted((slope * low + intercept, slope * high + intercept))
        if last - first < 1e6:
            return np.sort((np.arange(math.ceil(first), math.floor(last) + 1) - intercept) / slope)
    points = grid()
    if len(near):
        gap = 1e-12 * np.abs(near) + 1e-33
        points = distinct(points, near - gap, near + gap)
    zeros = scan(node, variable, points, distinct(near, np.zeros(1))).zeros
    return zeros[(low <= zeros) & (zeros <= high)]
