"""Data in time that the driver takes at points, or whose every jump it must hit."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..abi.run import Signal as SignalRecord
from ..data.curves import require_cover
from ..formulas.trees import TABLES, Call, Node, call, calls_in, walk
from .programs import plain_program
from .signals import Signal, Timing, signal_of_node

_COVER = 33  # states; an argument that is monotone in u needs only two


def as_switch(signal: Signal) -> Signal:
    """Steps end at each of its jumps however small, and fixed steps do too."""
    if signal.curve is None:
        return signal
    places = signal.curve.inner_breaks
    before, after = signal.curve.sides(places)
    jumps = np.ascontiguousarray(places[np.abs(after - before) > 1e-9 * (np.abs(after) + np.abs(before))])
    record = SignalRecord.from_buffer_copy(signal.record)
    record.jumps, record.jump_count, record.is_switch = jumps.ctypes.data, len(jumps), True
    return signal._replace(record=record, kept=(*signal.kept, jumps))


def watchers(nodes: Iterable[Node], name: str, timing: Timing) -> list[Signal]:
    """A signal for each part in t alone. Steps end where those jump, and resolve them."""
    parts = dict.fromkeys(part for node in nodes for part in _parts_in_time(node))
    finite = [call("select", call("lt", call("abs", part), np.inf), part, 0.0) for part in parts]
    return [signal_of_node(part, name, timing) for part in finite]


def _parts_in_time(node: Node) -> list[Node]:
    """The largest parts that hold t and no other variable."""
    if variables_of(node) == {"t"}:
        return [node]
    return [part for inner in node.parts for part in _parts_in_time(inner)] if isinstance(node, Call) else []


def variables_of(node: Node) -> set[str]:
    return {part for part in walk(node) if isinstance(part, str)}


class Rate(NamedTuple):
    """A formula in u and t, which the driver runs as a program: a rating curve, or a point source's strength."""

    node: Node
    name: str
    program: np.ndarray
    watchers: list[Signal]
    in_time: bool
    has_tables: bool

    @classmethod
    def of(cls, node: Node, name: str, timing: Timing) -> Rate:
        program = plain_program(_with_x_for_u(node))
        signals = [as_switch(signal) for signal in watchers([node], name, timing)]
        return cls(node, name, program, signals, "t" in variables_of(node), bool(calls_in(node, *TABLES)))

    def require_cover(self, low: float, high: float) -> None:
        """Refuse states from `low` to `high` at which it would read a table beyond its range."""
        if self.has_tables and low <= high:
            require_cover(self.node, self.name, u=np.linspace(low, high, _COVER))


def _with_x_for_u(node: Node) -> Node:
    if isinstance(node, Call):
        return node._replace(parts=tuple(map(_with_x_for_u, node.parts)))
    return "x" if isinstance(node, str) and node == "u" else node
