"""The positions of a network's nodes, as a user gives them."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, cast

import numpy as np

from ...data.indexed import _is_a
from ...errors import ProblemError
from ...network.graph import Graph
from ...network.names import by_name, listed, names_of
from ...reading.names import read_named_columns

if TYPE_CHECKING:
    from pandas import DataFrame

_GMNS = ("node_id", "x_coord", "y_coord")
_FORMS = "Give {node: (x, y)}, a DataFrame of x and y by node, or the path of a GMNS node.csv."
_UNPLACED = (np.nan, np.nan)


def read_positions(given: object, graph: Graph) -> np.ndarray:
    """(nodes, 2). Only a foot may lack a position, as a river's outlet does: it goes just beyond its links' starts."""
    known = _by_node(given)
    positions = np.empty((len(graph.nodes), 2))
    for place, node in enumerate(graph.nodes):
        try:
            positions[place] = known.get(node, _UNPLACED)[:2]  # type: ignore[index]
            if len(known.get(node, _UNPLACED)) < 2:  # type: ignore[arg-type]
                raise ValueError
        except (TypeError, ValueError, IndexError, KeyError):
            raise ProblemError(f"The position of node {node!r} is {known[node]!r:.60}. Give (x, y).") from None
    lacking = ~np.isfinite(positions).all(axis=1)
    if len(wrong := np.flatnonzero(lacking & (graph.leaving.counts > 0))):
        raise ProblemError(f"positions has no (x, y) for the nodes {listed([graph.nodes[n] for n in wrong])}. {_FORMS}")
    return positions


def link_ends(positions: np.ndarray, graph: Graph) -> tuple[np.ndarray, np.ndarray]:
    """Where each link starts and ends, (links, 2) each. One with no position at its foot runs on as its inflow ran."""
    start, end = positions[graph.start], positions[graph.end]
    open_ended = ~np.isfinite(end).all(axis=1)
    if open_ended.any():
        spans = (end - start)[~open_ended]
        heading = np.zeros_like(positions)
        np.add.at(heading, graph.end[~open_ended], spans)
        heading[~heading.any(axis=1)] = (1.0, 0.0)
        scale = np.hypot(*spans.T).sum() / graph.length[~open_ended].sum() if len(spans) else 1.0
        onward = heading[graph.start] * (scale * graph.length / np.hypot(*heading[graph.start].T))[:, None]
        end[open_ended] = (start + onward)[open_ended]
    return start, end


def _by_node(given: object) -> Mapping[str, object]:
    if isinstance(given, str | os.PathLike):
        file = read_named_columns(given, _GMNS)
        return dict(zip(file.texts(_GMNS[0]), np.column_stack([*map(file.numbers, _GMNS[1:])]), strict=True))
    if _is_a(given, "pandas", "DataFrame"):
        frame = cast("DataFrame", given)
        frame = frame.set_index(_GMNS[0]) if _GMNS[0] in frame else frame
        pairs = (_GMNS[1:], ("x", "y"), ("lon", "lat"), ("longitude", "latitude"))
        columns = next((list(pair) for pair in pairs if set(pair) <= set(frame.columns)), list(frame.columns))
        if len(columns) != 2:
            raise ProblemError(f"positions has {len(columns)} columns, and none named x and y. {_FORMS}")
        return dict(zip(names_of(frame.index.to_numpy()), frame[columns].to_numpy(), strict=True))
    if not isinstance(given, Mapping):
        raise ProblemError(f"positions is {given!r:.60}. {_FORMS}")
    return by_name(given, "positions", "")
