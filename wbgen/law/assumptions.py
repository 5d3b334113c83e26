"""Which of Nolte and Kroener's assumptions a law meets."""

from __future__ import annotations

import math

import numpy as np

from ..formulas.trees import Node, evaluate
from .admissible import is_infinite_at, jumps_at
from .structure import LawStructure

_LEVEL = 0.002  # a power this near to 0 is no trend


def _smooth(node: Node, breakpoints: np.ndarray) -> bool:
    return not (jumps_at(node, breakpoints).any() or is_infinite_at(node, breakpoints).any())


def assumptions(structure: LawStructure, ddf: Node, db: Node) -> dict[str, bool]:
    """Each assumption on f and b, judged on the whole grid of states."""
    stretch, spans = structure.stretch, structure.spans
    everywhere, breakpoints = (stretch.low, stretch.high) == (-math.inf, math.inf), stretch.breakpoints
    slopes = np.fmax(np.abs(evaluate(db, u=structure.grid)), 0.0)
    inner = slopes[(structure.grid >= structure.first / 4) & (structure.grid <= structure.last / 4)]
    finite = all(span.factor for span in spans) and not any(map(structure.is_pole, range(1, len(spans))))
    powers = [power for low, high in zip(spans, spans[1:], strict=False) for power in (low.power_high, high.power_low)]
    with np.errstate(all="ignore"):
        sides = evaluate(structure.df, u=_beside(breakpoints)) / evaluate(structure.b, u=_beside(breakpoints))
        kinked = np.abs(sides[0] - sides[1]) > 1e-6 * np.abs(sides).max(axis=0) + 1e-25
    rising = finite and all(span.slope > 0 for span in spans)
    onto = finite and len(structure.branches()) == 1 and not structure.dead_ends()
    return {
        "f is twice continuously differentiable on the real line": everywhere
        and _smooth(structure.df, breakpoints)
        and _smooth(ddf, breakpoints),
        "b is continuously differentiable, and b' is bounded": bool(
            everywhere
            and _smooth(structure.b, breakpoints)
            and _smooth(db, breakpoints)
            and slopes.max() <= 1.01 * inner.max()
        ),
        "D is continuously differentiable": bool(
            everywhere and finite and min(powers, default=0) > -_LEVEL and not kinked.any()
        ),
        "D maps onto the real line": everywhere and onto,
        "inf D' > 0": rising and max([*powers, spans[0].power_low, spans[-1].power_high]) < _LEVEL,
    }


def _beside(breakpoints: np.ndarray) -> np.ndarray:
    return breakpoints + (1e-8 * np.abs(breakpoints) + 1e-30) * np.array([[-1.0], [1.0]])
