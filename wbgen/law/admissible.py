"""Where f and b are real and finite, and the grid of states on which a law is examined."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np

from ..errors import ProblemError
from ..formulas.roots import distinct, landmarks
from ..formulas.trees import Node, call, calls_in, evaluate, with_noise

OCTAVES = 110  # states are examined from 2**-110 to 2**110, alike in every octave, so units cannot matter
_HUGE = 1e150
_MOST_WAVES = 60  # of an oscillating formula, on each side of zero


class Admissible(NamedTuple):
    """An interval of states on which f is continuous and b is finite.

    An end is open if it is infinite or a pole. `grid` then stops short of it.
    """

    low: float
    high: float
    open_low: bool
    open_high: bool
    grid: np.ndarray
    breakpoints: np.ndarray  # where a formula may kink or jump, and zero
    marks: np.ndarray


@cache
def _octaves(per_octave: int) -> np.ndarray:
    positive = np.exp2(np.arange(-OCTAVES * per_octave, OCTAVES * per_octave + 1) / per_octave)
    return np.concatenate([-positive[::-1], [0.0], positive])


def around(centres: np.ndarray, per_octave: int) -> np.ndarray:
    """Points that close in on each centre from both sides, as far as doubles can tell them from it."""
    offsets = np.exp2(-np.arange(1, 44 * per_octave + 1) / per_octave)
    centres = centres[(centres != 0) & np.isfinite(centres)]
    return (centres[:, None] * np.concatenate([1 - offsets, [1.0], 1 + offsets])).ravel()


def octave_grid(low: float, high: float, per_octave: int, *more: np.ndarray) -> np.ndarray:
    ends = np.array([end for end in (low, high) if np.isfinite(end)])
    grid = _octaves(per_octave)
    grid = distinct(grid[np.searchsorted(grid, low) : np.searchsorted(grid, high)], ends, *more)
    return grid[(low <= grid) & (grid <= high)]


def _window(nodes: list[Node], low: float, high: float) -> tuple[float, float, np.ndarray]:
    """An oscillating formula has no end of zeros. Follow it for some waves, on a grid that resolves them."""
    phases = [wave.parts[0] for node in nodes for wave in calls_in(node, "sin", "cos", "tan", "floor")]
    if not phases:
        return low, high, np.linspace(low, high, 257) if np.isfinite(high - low) else np.empty(0)
    grid = octave_grid(low, high, 16)
    phase = np.array([evaluate(each, u=grid) for each in phases])
    with np.errstate(invalid="ignore"):
        travel = np.fmin(np.fmax(np.abs(np.diff(phase)), 0.0), 1e4).max(axis=0)
    travel = np.concatenate([[0.0], np.cumsum(travel)])
    centre = np.interp(0.0 if np.abs(phase[:, np.argmin(np.abs(grid))]).max() < 1e9 else 1.0, grid, travel)
    span = 2 * np.pi * _MOST_WAVES * (8 if np.isfinite(high - low) else 1)
    first, last = max(centre - span, 0.0), min(centre + span, travel[-1])
    fine = np.interp(np.linspace(first, last, int(8 * (last - first)) + 2), travel, grid)
    return low if first == 0 else fine[0], high if last == travel[-1] else fine[-1], fine[1:-1]


def _approach(node: Node, breakpoints: np.ndarray, side: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The limit at each joint from one side, its uncertainty, and whether it is infinite."""
    gaps = np.where(breakpoints == 0, 2.0**-OCTAVES, np.abs(breakpoints) * 2.0**-44)
    values, noise = with_noise(node, u=breakpoints + side * gaps * np.array([[1.0], [2.0**8], [2.0**16]]))
    with np.errstate(invalid="ignore"):
        near, far = np.abs(values[0] - values[1]), np.abs(values[1] - values[2])
        grows = np.abs(values[0]) > np.abs(values[1])  # u**0.01 changes as steadily as log u, but towards 0
        infinite = (np.abs(values[0]) > _HUGE) | (grows & (near > 0.9 * far) & (near > 8 * noise[0]))
    return values[0], 10 * near + 100 * noise[0], infinite


def is_infinite_at(node: Node, breakpoints: np.ndarray) -> np.ndarray:
    return _approach(node, breakpoints, -1)[2] | _approach(node, breakpoints, 1)[2]


def jumps_at(node: Node, breakpoints: np.ndarray) -> np.ndarray:
    """The size of the jump at each joint, or 0."""
    (left, left_doubt, _), (right, right_doubt, _) = _approach(node, breakpoints, -1), _approach(node, breakpoints, 1)
    with np.errstate(invalid="ignore"):
        return np.where(np.abs(right - left) > left_doubt + right_doubt, right - left, 0.0)


def survey(f: Node, b: Node, states: tuple[float, float] | None) -> list[Admissible]:
    """The stretches of u on which the law makes sense: all of `states`, or else wherever f and b are real."""
    low, high = states or (-np.inf, np.inf)
    start, stop, fine = _window([f, b], low, high)
    base = octave_grid(start, stop, 16, fine)
    breaks, marks = landmarks(call("mul", f, b), "u", base[0], base[-1], lambda: base)
    special = distinct(breaks, marks, np.array([low, high]))
    grid = octave_grid(start, stop, 16, fine, around(special, 4 if len(special) < 40 else 1))
    if len(breaks):
        return _stretches(f, b, states, grid, breaks, marks)
    return [_stretch(f, b, grid, (low, high), (low != grid[0], high != grid[-1]), breaks, marks)]


def _stretches(
    f: Node,
    b: Node,
    states: tuple[float, float] | None,
    grid: np.ndarray,
    breaks: np.ndarray,
    marks: np.ndarray,
) -> list[Admissible]:
    low, high = states or (-np.inf, np.inf)
    inner = breaks[(low + 1e-14 * np.abs(breaks) < breaks) & (breaks < high - 1e-14 * np.abs(breaks))]
    ends = np.concatenate([[low], inner, [high]])
    undefined = np.isnan(evaluate(f, u=grid)) | np.isnan(evaluate(b, u=grid))
    between = np.searchsorted(inner, grid)
    count = np.bincount(between, minlength=len(ends) - 1)
    real = np.bincount(between, undefined, minlength=len(ends) - 1) <= 0.9 * count
    known = np.clip(ends, grid[0], grid[-1])
    poles = [(_approach(f, known, side)[2] | _approach(b, known, side)[2]) | (known != ends) for side in (-1, 1)]
    cut = poles[0][1:-1] | poles[1][1:-1] | ~real[1:] | ~real[:-1]
    if states and (cut.any() or not real.all()):
        where = f"near u = {inner[np.argmax(cut)]:g}" if cut.any() else "anywhere"
        raise ProblemError(
            f"f or b is not real and finite {where}, within states = ({low:g}, {high:g}). Narrow the states."
        )
    for joint, jump in zip(inner[~cut], jumps_at(f, inner[~cut]), strict=True):
        if jump:
            raise ProblemError(
                f"f is discontinuous: it jumps by {jump:.6g} at u = {joint:.12g}, where waves would have no "
                "finite "
                "speed. Make its pieces meet, or join them by a steep line."
            )
    cuts = [0, *(np.flatnonzero(cut) + 1), len(ends) - 1]
    found = [
        _stretch(f, b, grid, (ends[i], ends[k]), (poles[1][i], poles[0][k]), breaks, marks)
        for i, k in zip(cuts[:-1], cuts[1:], strict=True)
        if real[i]
    ]
    return found or [_stretch(f, b, grid[:0], (low, high), (True, True), breaks, marks)]


def _stretch(
    f: Node,
    b: Node,
    grid: np.ndarray,
    ends: tuple[float, float],
    is_open: tuple[bool, bool],
    breaks: np.ndarray,
    marks: np.ndarray,
) -> Admissible:
    low, high = float(ends[0]), float(ends[1])
    grid = grid[
        ((low < grid) | ((low == grid) & (not is_open[0]))) & ((grid < high) | ((high == grid) & (not is_open[1])))
    ]
    sizes = np.maximum(np.abs(evaluate(f, u=grid)), np.abs(evaluate(b, u=grid)))
    good = np.flatnonzero(sizes < _HUGE)
    if len(good) < 2:
        raise ProblemError("f and b are nowhere real and finite together. Check their formulas and parameters.")
    first = 0 if good[0] == 1 and not is_open[0] else good[0]  # round-off may spoil a closed end itself
    last = len(grid) - 1 if good[-1] == len(grid) - 2 and not is_open[1] else good[-1]
    open_low, open_high = bool(is_open[0] or first > 0), bool(is_open[1] or last < len(grid) - 1)
    grid = grid[first : last + 1]
    breakpoints = distinct(breaks, np.zeros(1))
    return Admissible(
        low, high, open_low, open_high, grid, breakpoints[(grid[0] <= breakpoints) & (breakpoints <= grid[-1])], marks
    )


def choose(stretches: list[Admissible], state: float | None) -> int:
    """The stretch that holds a state or is nearest to it; by default the first with positive states."""
    return nearest([(each.low, each.high) for each in stretches], 1e-300 if state is None else state)


def nearest(intervals: list[tuple[float, float]], state: float) -> int:
    """The last of the intervals that hold a state or are nearest to it."""
    distances = [max(low - state, state - high, 0.0) for low, high in intervals]
    return len(distances) - 1 - distances[::-1].index(min(distances))


def require_convex(entropy: Node, text: str, stretch: Admissible) -> None:
    """Refuse an entropy whose slope falls anywhere on the states, or which is not real there."""
    inner = stretch.grid[1:-1]
    breaks, _ = landmarks(entropy, "u", inner[0], inner[-1], lambda: inner)
    grid = distinct(inner, around(breaks, 1))
    grid = grid[(inner[0] <= grid) & (grid <= inner[-1]) & ~np.isin(grid, breaks)]
    values, noise = with_noise(entropy, u=grid)
    if np.isnan(values).mean() > 0.2:
        raise ProblemError(
            f"entropy = {text} is not real at u = {grid[np.isnan(values)][np.isnan(values).sum() // 2]:g}. "
            "Give states= on which it is, or another entropy."
        )
    with np.errstate(all="ignore"):
        slopes, doubt = np.diff(values) / np.diff(grid), 8 * (noise[1:] + noise[:-1]) / np.diff(grid)
        falls = slopes[1:] + doubt[1:] < slopes[:-1] - doubt[:-1]
    if falls.any():
        where = grid[1:-1][falls]
        raise ProblemError(
            f"entropy = {text} is not convex near u = {where[np.argmin(np.abs(np.abs(where) - 1))]:.6g}. "
            "Give a convex one, such as u**2/2, or states= on which it is."
        )
