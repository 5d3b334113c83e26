"""Pictures of a Solution: profiles with z beneath, the space-time picture, the gauges, and an animation."""

from __future__ import annotations

import io
import os
from collections.abc import Callable
from datetime import UTC
from pathlib import Path
from typing import Protocol, cast

import numpy as np
from matplotlib import colormaps, rc_context
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize, to_rgba
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.figure import Figure

from .._writing import checked_target, written_aside
from ..errors import ProblemError
from .dates import TimeAxis
from .flow import Capacity, PathKind
from .outputs import Outputs
from .paths import Starts, tracks
from .records import Record

STILL_FORMATS = (".png", ".pdf", ".svg", ".jpg", ".jpeg")
_SIZE = (7.0, 4.4)  # inches
_TIME_COLOURS = ListedColormap(colormaps["viridis"](np.linspace(0.85, 0.0, 256)))  # the last is darkest
_PROFILE = "wbgen-profile"
_PATH_COLOURS = {"particles": "white", "characteristics": "orangered"}  # neither is in the colour map
_MOST_LABELS = 8  # more profiles than this get a colour bar in place of a legend
_MOST_PROFILES = 200  # of more outputs, evenly chosen ones are drawn as lines or frames
_MOST_PIXELS = 2000  # along either side of the space-time picture


class Timed(Protocol):
    """The result of a run on an interval or on a network."""

    @property
    def t(self) -> np.ndarray: ...
    @property
    def _record(self) -> Record: ...


def plot(
    solution: Outputs,
    ax: Axes | None = None,
    kind: str = "lines",
    paths: Starts | int | None = None,
    characteristics: Starts | int | None = None,
    capacity: Capacity = None,
) -> Axes:
    """Draw on `ax`, or in a new pyplot figure, and return the axes that show u."""
    if kind not in ("lines", "xt", "gauges"):
        raise ProblemError(f'There is no plot of kind {kind!r}. Use kind="lines", kind="xt" or kind="gauges".')
    if kind != "xt" and (paths is not None or characteristics is not None):
        raise ProblemError('Paths are drawn over the space-time picture. Add kind="xt".')
    if kind == "gauges" and solution.gauges is None:
        raise ProblemError("This solution has no gauges to draw. Its u over time at a position is solution.at(x).")
    require_outputs(solution, 2 if kind == "xt" else 1)
    wanted: dict[PathKind, Starts | int | None] = {"particles": paths, "characteristics": characteristics}
    lines = {name: tracks(solution, starts, name, capacity) for name, starts in wanted.items() if starts is not None}
    ax = axes_or_new(ax)
    {"lines": _draw_profiles, "xt": _draw_space_time, "gauges": _draw_gauges}[kind](solution, ax)
    if lines:
        ax.set(xlim=solution.edges[[0, -1]], ylim=_time_coordinates(solution, solution.t[[0, -1]]))
    for name, each in lines.items():
        for x, t in each:
            colour = _PATH_COLOURS[name]
            ax.plot(x, _time_coordinates(solution, t), color=colour, lw=0.8, gid=name)
    return ax


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        return pyplot.subplots(figsize=_SIZE)[1]
    if not isinstance(ax, Axes):
        raise ProblemError(f'ax must be one Matplotlib Axes, not {ax!r:.60}. A kind goes by name: kind="xt".')
    return ax


def off_screen() -> tuple[Figure, Axes]:
    """A figure that needs no display, and of which pyplot knows nothing."""
    figure = Figure(figsize=_SIZE)
    return figure, figure.subplots()


def still_target(path: str | os.PathLike[str]) -> Path:
    """`path`, if `write_figure` can write there."""
    return checked_target(path, STILL_FORMATS)


def write_figure(figure: Figure, path: str | os.PathLike[str]) -> None:
    with written_aside(still_target(path)) as draft:
        figure.savefig(draft, dpi=150, bbox_inches="tight")


def picture_target(path: str | os.PathLike[str]) -> Path:
    """`path`, if `save_picture` can write there."""
    return checked_target(path, (*STILL_FORMATS, ".gif"))


def save_picture(
    solution: Outputs, path: str | os.PathLike[str], kind: str = "lines", paths: int | None = None
) -> None:
    """Write a still picture of the given kind, or to a .gif the animation of the profiles."""
    target = picture_target(path)
    if target.suffix.lower() == ".gif":
        _animate(solution, target)
    else:
        figure, ax = off_screen()
        plot(solution, ax, kind, paths)
        write_figure(figure, target)


def thumbnail(draw: Callable[[Axes], object]) -> bytes:
    """What `draw` puts on new axes, as a PNG image."""
    figure, ax = off_screen()
    draw(ax)
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=90, bbox_inches="tight")
    return image.getvalue()


def require_outputs(solution: Timed, needed: int) -> None:
    if len(solution.t) < needed:
        raise ProblemError(
            f"This picture needs {needed} or more output times, and the solution has {len(solution.t)}. "
            "Ask for more, as with times=100."
        )


def _chosen(count: int, most: int) -> np.ndarray:
    """Up to `most` evenly spread places among `count`, with the first and the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def _time_coordinates(solution: Outputs, t: np.ndarray) -> np.ndarray:
    """Where the times lie on an axis: as they are, or as Matplotlib counts dates."""
    axis = TimeAxis.of(solution._record)
    return t if axis is None else date2num(axis.dates(t))


def _mark_time(solution: Outputs, side: Axis) -> None:
    axis = TimeAxis.of(solution._record)
    if axis is None:
        side.set_label_text("t")
    else:
        locator = AutoDateLocator(UTC)  # shows the dates as they are, whatever time zone matplotlibrc names
        low, high = side.get_view_interval()
        side.axis_date(UTC)  # the caller may add dates of their own; but this resets the limits
        side.set_view_interval(low, high, ignore=True)
        side.set_major_locator(locator)
        side.set_major_formatter(ConciseDateFormatter(locator, UTC))
        side.set_label_text("date (UTC)" if axis.in_utc else "date")


def time_labels(solution: Timed, t: np.ndarray) -> list[str]:
    """With as many digits as tell the times apart."""
    axis = TimeAxis.of(solution._record)
    if axis is not None:
        return axis.labels(t)
    for digits in range(4, 18):
        labels = [f"t = {time:.{digits}g}" for time in t]
        if len(set(labels)) == len(t):
            break
    return labels


def _draw_profiles(solution: Outputs, ax: Axes) -> None:
    t, x = _time_coordinates(solution, solution.t), solution.x
    overlay = any(line.get_gid() == _PROFILE for line in ax.lines)  # on top of another solution
    scale = Normalize(t[0], t[-1])
    labelled = len(t) <= _MOST_LABELS
    labels = time_labels(solution, solution.t) if labelled else []
    for k in _chosen(len(t), _MOST_PROFILES):
        shade = (k + 0.5) / len(t) if labelled else scale(t[k])
        ax.plot(
            x,
            solution.u[k],
            color=None if overlay and len(t) == 1 else _TIME_COLOURS(float(shade)),
            gid=_PROFILE if k == 0 else None,
            linestyle="--" if overlay else "-",
            linewidth=1.5 if labelled else 0.8,
            label=labels[k] if labelled else None,
        )
    ax.set(ylabel="u", xlim=solution.edges[[0, -1]])
    _keep_round_off_flat(ax)
    if labelled:
        ax.legend(fontsize="small", framealpha=0.6)
    if not overlay:
        bar = _add_strips(solution, ax, with_bar=not labelled)
        if bar is not None:
            ax.figure.colorbar(ScalarMappable(scale, _TIME_COLOURS), cax=bar)
            _mark_time(solution, bar.yaxis)
        ax.figure.sca(ax)


def _keep_round_off_flat(ax: Axes) -> None:
    """Autoscaling would blow up the last digits of a constant state into a landscape."""
    low, high = ax.dataLim.intervaly
    if 0 < high - low < 1e-12 * abs(high):
        ax.set_ylim(low - 0.05 * abs(high), high + 0.05 * abs(high), auto=None)


def _add_strips(solution: Outputs, ax: Axes, with_bar: bool) -> Axes | None:
    """Draw z in a strip beneath `ax`, unless it is flat. Returns a strip on the right for a colour bar."""
    with_z = bool(np.ptp(solution.z) > 1e-12 * np.abs(solution.z).max())
    below = bar = None
    place = ax.get_subplotspec()
    if place is None:  # axes placed by hand keep their size
        below = ax.inset_axes((0, -0.3, 1, 0.25), sharex=ax) if with_z else None
        bar = ax.inset_axes((1.03, 0, 0.03, 1)) if with_bar else None
    elif with_z or with_bar:
        heights = [4, 1] if with_z else [1]
        widths = [30, 1] if with_bar else [1]
        grid = place.subgridspec(
            len(heights), len(widths), height_ratios=heights, width_ratios=widths, hspace=0.06, wspace=0.05
        )
        ax.set_subplotspec(grid[0, 0])
        below = ax.figure.add_subplot(grid[1, 0], sharex=ax) if with_z else None
        bar = ax.figure.add_subplot(grid[0, 1]) if with_bar else None
    if below is None:
        ax.set_xlabel("x")
    else:
        _draw_z(solution, below)
        ax.tick_params(labelbottom=False)
    return bar


def _draw_z(solution: Outputs, strip: Axes) -> None:
    z = solution.z
    floor = z.min() - 0.15 * np.ptp(z)
    shown = _chosen(len(z), 10 * _MOST_PIXELS)  # a filled shape, unlike a line, is not thinned when drawn
    strip.fill_between(solution.x[shown], z[shown], floor, color="0.85", linewidth=0)
    strip.plot(solution.x, z, color="0.35", linewidth=1)
    strip.set(xlabel="x", ylabel="z", ylim=(floor, z.max() + 0.15 * np.ptp(z)))


def _draw_space_time(solution: Outputs, ax: Axes) -> None:
    rows, cells = _chosen(len(solution.t), _MOST_PIXELS), _chosen(len(solution.z), _MOST_PIXELS)
    t = _time_coordinates(solution, solution.t[rows])
    mesh = ax.pcolormesh(
        np.append(solution.edges[cells], solution.edges[-1]),
        np.concatenate([t[:1], 0.5 * (t[:-1] + t[1:]), t[-1:]]),
        solution.u[np.ix_(rows, cells)],
        shading="flat",
        rasterized=True,
    )
    ax.set_xlabel("x")
    _mark_time(solution, ax.yaxis)
    ax.figure.colorbar(mesh, ax=ax, label="u")


def _draw_gauges(solution: Outputs, ax: Axes) -> None:
    """u on `ax`, and the flux and what has passed on two more axes beneath it."""
    gauges, place = solution.gauges, ax.get_subplotspec()
    assert gauges is not None
    if place is None:  # axes placed by hand keep their size
        beneath = [ax.inset_axes((0, -1.1 * row, 1, 1), sharex=ax) for row in (1, 2)]
    else:
        grid = place.subgridspec(3, 1, hspace=0.1)
        ax.set_subplotspec(grid[0])
        beneath = [ax.figure.add_subplot(grid[row], sharex=ax) for row in (1, 2)]
    t = _time_coordinates(solution, solution.t)
    for panel, name in zip([ax, *beneath], ("u", "flux", "passed"), strict=True):
        for x, values in zip(gauges.x, getattr(gauges, name).T, strict=True):
            panel.plot(t, values, marker="o" if len(t) == 1 else None, label=f"x = {x:g}")
        panel.set_ylabel(name)
        panel.tick_params(labelbottom=panel is beneath[-1])
        _keep_round_off_flat(panel)
    _mark_time(solution, beneath[-1].xaxis)
    if 0 < len(gauges.x) <= _MOST_LABELS:
        ax.legend(fontsize="small", framealpha=0.6)
    ax.figure.sca(ax)


def _animate(solution: Outputs, target: Path) -> None:
    """Write the profiles to a .gif, on axes that hold them all."""
    require_outputs(solution, 1)
    _, ax = off_screen()
    (line,) = ax.plot(solution.x, solution.u[0], color=_TIME_COLOURS(1.0))
    ax.update_datalim([(solution.x[0], solution.u.min()), (solution.x[0], solution.u.max())])
    ax.autoscale_view()
    ax.set(ylabel="u", xlim=solution.edges[[0, -1]])
    _keep_round_off_flat(ax)
    _add_strips(solution, ax, with_bar=False)
    animate(solution, ax, lambda k: line.set_ydata(solution.u[k]), target)


def animate(solution: Timed, ax: Axes, show: Callable[[int], object], target: Path) -> None:
    """Write a .gif with a frame for each output, which `show` puts on the axes."""
    from matplotlib.animation import PillowWriter

    figure, frames = cast(Figure, ax.figure), _chosen(len(solution.t), _MOST_PROFILES)
    background = figure.get_facecolor() if to_rgba(figure.get_facecolor())[3] == 1 else "white"
    writer = PillowWriter(fps=min(max(len(frames) // 4, 1), 20))
    # Frames must be of one size, and opaque, or each would show through the next; matplotlibrc may ask otherwise.
    with written_aside(target) as draft, rc_context({"savefig.bbox": "standard", "savefig.transparent": False}):
        writer.setup(figure, draft, dpi=90)
        for k, label in zip(frames, time_labels(solution, solution.t[frames]), strict=True):
            show(k)
            ax.set_title(label)
            writer.grab_frame(facecolor=background)
        writer.finish()
