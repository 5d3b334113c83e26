"""The waves of a Riemann problem, read off the hull of f."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from .._public import public
from .graph import STRAIGHT, Arc, Graph
from .hull import Chord, hull


@public
@dataclass(frozen=True)
class Wave:
    """One wave of an exact Riemann solution.

    Attributes:
        kind: "shock", "fan", or "contact" for a jump along a straight part of f.
        left: The state on its left.
        right: The state on its right.
        speeds: Those of its left and its right edge. They are equal unless it is a fan.
    """

    kind: Literal["shock", "fan", "contact"]
    left: float
    right: float
    speeds: tuple[float, float]


class _Found(NamedTuple):
    wave: Wave  # in the graph's v
    doubts: tuple[float, float]  # the round-off of its speeds


def find_waves(graph: Graph) -> tuple[Wave, ...]:
    """From left to right."""
    if graph.low == graph.high:
        return ()
    bowls, chords = hull(graph)
    found: list[_Found] = []
    for bowl, arriving, leaving in zip(bowls, [None, *chords], [*chords, None], strict=True):
        for arc in bowl:
            if along := _along(arc, arriving, leaving):
                _append(found, along)
        if leaving:
            shock = Wave("shock", leaving.low, leaving.high, (leaving.speed, leaving.speed))
            _append(found, _Found(shock, (leaving.doubt, leaving.doubt)))
    speeds, doubts = np.array([each.wave.speeds for each in found]), np.array([each.doubts for each in found])
    speeds = np.where(np.abs(speeds) <= doubts, 0.0, speeds)
    speeds = np.maximum.accumulate(speeds.ravel()).reshape(-1, 2)  # round-off must not let a wave overtake the next
    states = graph.sign * np.array([(each.wave.left, each.wave.right) for each in found]) + 0.0  # no -0.0
    return tuple(
        Wave(each.wave.kind, left, right, (slow, fast))
        for each, (left, right), (slow, fast) in zip(found, states.tolist(), speeds.tolist(), strict=True)
    )


def _along(arc: Arc, arriving: Chord | None, leaving: Chord | None) -> _Found | None:
    """The wave on as much of an arc as lies between the chords."""
    low, slow, slow_doubt = arc.low, arc.speed_low, arc.doubt_low
    high, fast, fast_doubt = arc.high, arc.speed_high, arc.doubt_high
    if arriving and arriving.high > low:
        low, slow, slow_doubt = arriving.high, arriving.speed, arriving.doubt
    if leaving and leaving.low < high:
        high, fast, fast_doubt = leaving.low, leaving.speed, leaving.doubt
    if low >= high:
        return None
    return _Found(
        Wave("contact" if arc.shape == STRAIGHT else "fan", low, high, (slow, fast)), (slow_doubt, fast_doubt)
    )


def _append(found: list[_Found], new: _Found) -> None:
    """Fans that meet are one fan, and waves that travel together are one jump."""
    if found:
        (last, last_doubts), (wave, doubts) = found[-1], new
        if last.kind == wave.kind == "fan" and wave.speeds[0] - doubts[0] <= last.speeds[1] + last_doubts[1]:
            fan = Wave("fan", last.left, wave.right, (last.speeds[0], wave.speeds[1]))
            found[-1] = _Found(fan, (last_doubts[0], doubts[1]))
            return
        if wave.speeds[1] - doubts[1] <= last.speeds[0] + last_doubts[0]:
            jump = max(found.pop(), new, key=lambda each: ("fan", "contact", "shock").index(each.wave.kind))
            _append(found, _Found(replace(jump.wave, left=last.left, right=wave.right), jump.doubts))
            return
    found.append(new)
