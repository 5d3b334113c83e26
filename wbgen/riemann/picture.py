"""The picture of a Riemann solution: f with its hull, the profile, and the characteristics."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..data.fields import real
from ..errors import ProblemError
from ..formulas.roots import distinct
from ..results.plots import axes_or_new

if TYPE_CHECKING:
    from .solution import RiemannSolution
    from .waves import Wave

_SIZE = (12.0, 3.8)  # inches
_COLOURS = {"shock": "tab:red", "fan": "tab:blue", "contact": "tab:green"}
_CHARACTERISTICS = 14  # across the picture, in a fan and in each constant state
_MOST_WAVES = 40  # that are drawn one by one; a measured f may have a wave for each of its rows


def plot(exact: RiemannSolution, ax: Axes | None, t: float) -> Axes:
    t = _time(t)
    if ax is None:
        from matplotlib import pyplot

        return _draw(exact, pyplot.figure(figsize=_SIZE, layout="constrained"), t)
    ax = axes_or_new(ax)
    low, high = ax.get_xlim() if ax.has_data() else exact.at + t * _speeds_shown(exact)
    ax.plot(*_profile(exact, low, high, t), color="black", linewidth=1, label="exact")
    if ax.get_legend() is not None:
        ax.legend(fontsize="small", framealpha=0.6)
    return ax


def off_screen_figure(exact: RiemannSolution, t: float) -> Figure:
    figure = Figure(figsize=_SIZE, layout="constrained")
    _draw(exact, figure, _time(t))
    return figure


def _time(t: float) -> float:
    if not real(t, "t") > 0:
        raise ProblemError(f"The profile cannot be drawn at t = {t}. Give a time after 0.")
    return float(t)


def _draw(exact: RiemannSolution, figure: Figure, t: float) -> Axes:
    hull, profile, plane = figure.subplots(1, 3)
    low, high = exact.at + t * _speeds_shown(exact)
    _draw_hull(exact, hull)
    profile.plot(*_profile(exact, low, high, t), color="black", label="exact")
    profile.set(xlabel="x", ylabel="u", xlim=(low, high), title=f"u at t = {t:g}")
    _draw_characteristics(exact, plane, low, high, t)
    figure.sca(profile)
    return profile


def _speeds_shown(exact: RiemannSolution) -> np.ndarray:
    """A range that holds the step and its waves. A fan with no last speed is shown for four fifths of its states."""
    speeds = [0.0]
    for wave in exact.waves:
        for speed, share in zip(wave.speeds, (0.2, 0.8), strict=True):
            inside = wave.left + share * (wave.right - wave.left)
            speeds.append(speed if np.isfinite(speed) else _speed_of(exact, inside))
    outer = np.abs([_speed_of(exact, state) for state in (exact.left, exact.right)])
    margin = 0.25 * np.ptp(speeds) or max(outer[np.isfinite(outer)], default=0.0) or 1.0
    return np.array([min(speeds) - margin, max(speeds) + margin])


def _speed_of(exact: RiemannSolution, state: float) -> float:
    graph = exact._graph
    return float(graph.speed(np.array([graph.sign * state]))[0])


def _profile(exact: RiemannSolution, low: float, high: float, t: float) -> tuple[np.ndarray, np.ndarray]:
    edges = exact.at + t * np.array([speed for wave in exact.waves for speed in wave.speeds])
    gap = 1e-9 * abs(high - low)  # so that a jump is drawn upright
    x = distinct(np.linspace(low, high, 1001), edges - gap, edges + gap)
    x = x[(min(low, high) <= x) & (x <= max(low, high))]
    return x, exact(x, t)


def _draw_hull(exact: RiemannSolution, ax: Axes) -> None:
    graph = exact._graph

    def f(u: np.ndarray) -> np.ndarray:
        return graph.sign * graph.flux(graph.sign * u)

    states = distinct(np.array([exact.right, *(wave.left for wave in exact.waves)]))
    u = distinct(np.linspace(exact.left, exact.right, 4001), states)
    ax.plot(u, f(u), color="black", linewidth=1, label="f", zorder=3)
    count = 2 + 2000 // max(len(exact.waves), 10)  # of points along a fan
    for kind in dict.fromkeys(wave.kind for wave in exact.waves):
        left, right = np.array([(wave.left, wave.right) for wave in exact.waves if wave.kind == kind]).T
        u = np.linspace(left, right, count if kind == "fan" else 2, axis=1)
        parted = (np.pad(each, ((0, 0), (0, 1)), constant_values=np.nan).ravel()[:-1] for each in (u, f(u)))
        ax.plot(*parted, color=_COLOURS[kind], linewidth=3.5, alpha=0.6, label=kind)
    if len(exact.waves) <= _MOST_WAVES:
        ax.plot(states, f(states), "o", color="black", markersize=3.5, zorder=4)
    for name, state in (("left", exact.left), ("right", exact.right)):
        ax.annotate(name, (state, f(np.array([state]))[0]), (0, 6), textcoords="offset points", ha="center")
    hull = "lower convex" if exact.left <= exact.right else "upper concave"
    ax.set(xlabel="u", ylabel="f", title=f"f and its {hull} hull")
    ax.margins(0.1)
    ax.legend(fontsize="small", framealpha=0.6)


def _draw_characteristics(exact: RiemannSolution, ax: Axes, low: float, high: float, t: float) -> None:
    shown = (np.array([low, high]) - exact.at) / t
    waves = exact.waves if len(exact.waves) <= _MOST_WAVES else _thinned(exact.waves, shown)
    for wave in waves:
        for speed in _rays(wave, shown):
            width = 0.8 if wave.kind == "fan" or (waves is not exact.waves and wave.kind == "contact") else 2
            ax.plot([exact.at, exact.at + speed * t], [0, t], color=_COLOURS[wave.kind], lw=width, zorder=2 + width)
    # Each outer state fills the plane up to its wave. One between two waves sits on a kink of f, and has no one speed.
    first, last = (exact.waves[0].speeds[0], exact.waves[-1].speeds[1]) if exact.waves else (None, None)
    for state, side, edge in ((exact.left, -1, first), (exact.right, 1, last)):
        speed = _speed_of(exact, state)
        if not np.isfinite(speed) or (edge is not None and not np.isfinite(edge)):
            continue
        closing = 0.0 if edge is None else side * (edge - speed)
        reach = high - low + abs(speed) * t
        for distance in np.arange(0.5, _CHARACTERISTICS + 1) * reach / _CHARACTERISTICS:
            end = min(t, distance / closing) if closing > 0 else t
            foot = exact.at + side * distance
            ax.plot([foot, foot + speed * end], [0, end], color="0.55", linewidth=0.8)
    ax.set(xlabel="x", ylabel="t", xlim=(low, high), ylim=(0, t), title="characteristics")


def _thinned(waves: tuple[Wave, ...], shown: np.ndarray) -> tuple[Wave, ...]:
    """The strongest wave in each of some equal ranges of speed."""
    slots = np.clip([wave.speeds[0] for wave in waves], *shown) // (np.ptp(shown) / (2 * _CHARACTERISTICS))
    by_strength = sorted(zip(slots, waves, strict=True), key=lambda each: abs(each[1].right - each[1].left))
    return tuple(dict(by_strength).values())


def _rays(wave: Wave, shown: np.ndarray) -> np.ndarray:
    slow, fast = np.clip(wave.speeds, *shown)
    count = 2 + int(_CHARACTERISTICS * (fast - slow) / np.ptp(shown))
    return np.linspace(slow, fast, count if wave.kind == "fan" else 1)
