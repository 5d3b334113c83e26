"""A network's result as a map: the graph, with each link coloured by u along it."""

from __future__ import annotations

import os

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize, PowerNorm

from ...data.clock import Clock
from ...data.fields import real
from ...errors import ProblemError
from ...network.graph import offsets_of
from ..plots import animate, axes_or_new, off_screen, picture_target, require_outputs, time_labels, write_figure
from .outputs import NetworkOutputs
from .positions import link_ends, read_positions

_MOST_NAMES = 30  # links; more are not named
_MOST_ARROWS = 300  # links; more show no direction
_MOST_PIECES = 60_000  # that are drawn; beyond it, one piece shows the mean of several cells
_PIECES_OF_A_CURVE = 12
_BEND = 0.09  # of a link's span, between it and the next that joins the same two nodes
_SKEWED = 0.1  # of the range: if nine tenths of the links stay below this, as in a river, the colours go by a root


class Map:
    """The pieces into which the links are cut, and where they lie."""

    def __init__(self, result: NetworkOutputs, positions: object) -> None:
        self.result, graph = result, result._graph
        if positions is None:
            from .layout import schematic

            self.start, self.end = link_ends(schematic(graph), graph)
        else:
            self.start, self.end = link_ends(read_positions(positions, graph), graph)
        self.is_ring, self.rank = graph.start == graph.end, _ranks(graph.start, graph.end)
        spans = np.hypot(*(self.end - self.start).T)
        self.radius = 0.2 * np.median(spans[spans > 0]) if spans.any() else 1.0
        cells = np.diff(result._offsets)
        counts = np.ceil(cells * min(1.0, _MOST_PIECES / cells.sum())).astype(np.int64)
        if len(cells) * _PIECES_OF_A_CURVE <= _MOST_PIECES:
            least = np.select([self.is_ring, self.rank > 0], [3 * _PIECES_OF_A_CURVE, _PIECES_OF_A_CURVE], 1)
            counts *= -(-least // counts)  # a whole number of pieces to each cell
        links = np.repeat(np.arange(len(cells)), counts)
        piece = np.arange(len(links)) - offsets_of(counts)[links]
        self.first_cells = result._offsets[links] + piece * cells[links] // counts[links]
        self.segments = np.stack([self.points(links, (piece + side) / counts[links]) for side in (0, 1)], axis=1)

    def points(self, links: np.ndarray, along: np.ndarray) -> np.ndarray:
        """Where each of `links` is at a fraction of its length. Links that share both nodes bend to their right."""
        span, along, rank = (self.end - self.start)[links], along[:, None], self.rank[links, None]
        offsets = along * span + 4 * along * (1 - along) * _BEND * rank * span[:, ::-1] * (1, -1)
        angle = 2 * np.pi * along
        ring = self.radius * (1 + rank / 2) * np.hstack((np.sin(angle), 1 - np.cos(angle)))
        return self.start[links] + np.where(self.is_ring[links, None], ring, offsets)

    def values(self, output: int) -> np.ndarray:
        u = self.result._u[output]
        return np.add.reduceat(u, self.first_cells) / np.maximum(np.diff(self.first_cells, append=len(u)), 1)

    def draw(self, ax: Axes, output: int, scale: Normalize) -> LineCollection:
        count = len(self.start)
        width = float(np.clip(45 / np.sqrt(count), 0.5, 6))  # in points
        values = self.values(output)
        shades = np.asarray(scale(values))
        widths = width * (0.6 + 4 * shades) if isinstance(scale, PowerNorm) else width  # so that the main stem shows
        lines = LineCollection(self.segments, array=values, norm=scale, linewidths=widths, gid="links")  # type: ignore[arg-type]
        lines.set(capstyle="round", rasterized=len(values) > _MOST_PIECES // 10)
        ax.add_collection(lines)
        ax.margins(0.06)
        ax.set_aspect("equal", adjustable="datalim")
        ax.autoscale_view()
        ax.set_axis_off()
        ax.figure.colorbar(lines, ax=ax, label="u", shrink=0.8)
        if count <= _MOST_ARROWS:
            self._draw_arrows(ax, width)
        if count <= _MOST_NAMES:
            self._draw_names(ax)
        return lines

    def _middles(self) -> tuple[np.ndarray, np.ndarray]:
        """The middle of each link, and its direction there in degrees."""
        each = np.arange(len(self.start))
        before, middle, after = (self.points(each, np.full(len(each), along)) for along in (0.49, 0.5, 0.51))
        return middle, np.degrees(np.arctan2(*(after - before).T[::-1]))

    def _draw_arrows(self, ax: Axes, width: float) -> None:
        for (x, y), angle in zip(*self._middles(), strict=True):
            ax.plot(x, y, marker=(3, 0, angle - 90), markersize=1.3 * width + 2, color="white", mec="0.2", mew=0.5)

    def _draw_names(self, ax: Axes) -> None:
        """Each along its link and to the right of it, where a link that runs the other way has none."""
        for name, middle, angle in zip(self.result.links, *self._middles(), strict=True):
            aside = 10 * np.sin(np.radians(angle)), -10 * np.cos(np.radians(angle))  # in points
            style = {"ha": "center", "va": "center", "rotation": (angle + 90) % 180 - 90, "fontsize": "x-small"}
            ax.annotate(label(name), middle, aside, textcoords="offset points", parse_math=False, usetex=False, **style)


def label(name: str) -> str:
    """A name on one short line. Draw it with parse_math=False and usetex=False, or a dollar would start a formula."""
    shown = "".join(letter if letter.isprintable() else " " for letter in name[:41])
    return shown if len(shown) <= 40 else shown[:39] + "\u2026"


def _ranks(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """0 for a link that alone joins its nodes. Others count from 1 among those that run the same way."""
    nodes = max(start.max(), end.max()) + 1
    ways = start * nodes + end
    order = np.argsort(ways, kind="stable")
    ranks = np.empty(len(ways))
    ranks[order] = np.arange(len(ways)) - np.searchsorted(ways[order], ways[order])
    return ranks + (np.isin(end * nodes + start, ways) & (start != end))


def _colour_scale(result: NetworkOutputs, u: np.ndarray) -> Normalize:
    finite = u[np.isfinite(u)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 0.0)
    if high - low <= 1e-12 * abs(high):  # round-off is no landscape
        return Normalize(low - 0.05 * abs(low), high + (0.05 * abs(high) or 1.0))
    is_skewed = len(result.links) > _MOST_NAMES and np.quantile(finite, 0.9) < low + _SKEWED * (high - low)
    return PowerNorm(0.5, low, high) if is_skewed else Normalize(low, high)


def nearest_output(result: NetworkOutputs, t: object) -> int:
    require_outputs(result, 1)
    if t is None:
        return len(result.t) - 1
    time = real(Clock.from_json(result._record.get("clock")).time(t, "t"), "t")
    first, last = result.t[[0, -1]]
    if not first - 1e-9 * abs(first) <= time <= last + 1e-9 * abs(last):
        raise ProblemError(f"t = {time:g} lies outside the outputs. Give a time from {first:g} to {last:g}.")
    return int(np.abs(result.t - time).argmin())


def plot(result: NetworkOutputs, t: object, positions: object, ax: Axes | None) -> Axes:
    output = nearest_output(result, t)
    picture = Map(result, positions)
    ax = axes_or_new(ax)
    picture.draw(ax, output, _colour_scale(result, result._u[output]))
    ax.set_title(time_labels(result, result.t)[output])
    return ax


def save_map(result: NetworkOutputs, path: str | os.PathLike[str], positions: object) -> None:
    """Write the map, or to a .gif its animation."""
    target = picture_target(path)
    figure, ax = off_screen()
    if target.suffix.lower() == ".gif":
        picture, scale = Map(result, positions), _colour_scale(result, result._u)
        lines = picture.draw(ax, int(result._u.sum(axis=1).argmax()), scale)
        animate(result, ax, lambda output: lines.set_array(picture.values(output)), target)
    else:
        plot(result, None, positions, ax)
        write_figure(figure, target)
