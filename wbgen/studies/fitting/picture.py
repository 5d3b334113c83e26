"""A fit's records beside the model."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

from ...results.plots import axes_or_new

if TYPE_CHECKING:
    from .result import Compared

_MOST_LABELS = 10  # as many as there are colours


def draw(compared: Sequence[Compared], ax: Axes | None) -> Axes:
    """Records of the same quantity over the same axis share a panel."""
    groups: dict[tuple[str, str], list[Compared]] = {}
    for each in compared:
        groups.setdefault((each["quantity"], each["axis"]), []).append(each)
    panels = _panels(axes_or_new(ax), len(groups))
    for panel, ((quantity, axis), group) in zip(panels, groups.items(), strict=True):
        for each in group:
            label = each["label"].replace("$", r"\$")  # a link's name is not mathematics
            marker = "_" if len(each["points"]) == 1 else None
            [line] = panel.plot(each["points"], each["modelled"], marker=marker, label=label)
            panel.plot(each["points"], each["measured"], "o", color=line.get_color(), markersize=3, alpha=0.6)
        panel.set(xlabel=axis, ylabel=quantity)
        if group[0]["points"].dtype.kind == "M":
            panel.set_xlabel("date")
            panel.xaxis.set_major_formatter(ConciseDateFormatter(AutoDateLocator()))
        if len(group) <= _MOST_LABELS:
            panel.legend(fontsize="small", framealpha=0.6)
    return panels[0]


def _panels(ax: Axes, count: int) -> list[Axes]:
    place = ax.get_subplotspec()
    if place is None or count == 1:  # axes placed by hand keep their size
        return [ax, *(ax.inset_axes((0, -1.3 * row, 1, 1)) for row in range(1, count))]
    grid = place.subgridspec(count, 1, hspace=0.5)
    ax.set_subplotspec(grid[0])
    return [ax, *(ax.figure.add_subplot(grid[row]) for row in range(1, count))]
