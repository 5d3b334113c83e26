"""Which of Nolte and Kroener's assumptions a law meets."""

from __future__ import annotations

import math

import numpy as np

from ..formulas.trees import Call, Node, call, evaluate
from .admissible import Admissible, is_infinite_at, jumps_at
from .structure import LawStructure

_LEVEL = 0.002  # a power this near to 0 is no trend


def _smooth(node: Node, stretch: Admissible) -> bool:
    """Finite and without a jump on the states. What lies beyond their ends does not count."""
    breakpoints = stretch.breakpoints
    inner = breakpoints[(stretch.low < breakpoints) & (breakpoints < stretch.high)]
    ends = np.array([end for end, is_open in _ends(stretch) if not is_open])
    return not (
        jumps_at(node, inner).any() or is_infinite_at(node, inner).any() or _is_unbounded_at(node, ends, stretch)
    )


def _ends(stretch: Admissible) -> list[tuple[float, bool]]:
    return [(stretch.low, stretch.open_low), (stretch.high, stretch.open_high)]


def _is_unbounded_at(node: Node, ends: np.ndarray, stretch: Admissible) -> bool:
    def inside(part: Node) -> Node:
        if isinstance(part, Call):
            return call(part.operation, *map(inside, part.parts))
        return call("min", call("max", part, stretch.low), stretch.high) if isinstance(part, str) else part

    return bool(is_infinite_at(inside(node), ends).any())


def _is_bounded(node: Node, structure: LawStructure) -> bool:
    """Towards an infinite end, that means no larger over the last two octaves than before them."""
    stretch, grid = structure.stretch, structure.grid
    ends = np.array([stretch.low, stretch.high])
    sizes = np.fmax(np.abs(evaluate(node, u=grid)), 0.0)
    far = ((grid < structure.first / 4) & np.isinf(ends[0])) | ((grid > structure.last / 4) & np.isinf(ends[1]))
    grows = sizes.max() > 1.01 * sizes[~far].max(initial=0.0)
    return not (grows or _is_unbounded_at(node, ends[np.isfinite(ends)], stretch))


def assumptions(structure: LawStructure, ddf: Node, db: Node) -> dict[str, bool]:
    """Each assumption on f and b, judged on the whole grid of states."""
    stretch, spans, breakpoints = structure.stretch, structure.spans, structure.stretch.breakpoints
    finite = all(span.factor for span in spans) and not any(map(structure.is_pole, range(1, len(spans))))
    powers = [power for low, high in zip(spans, spans[1:], strict=False) for power in (low.power_high, high.power_low)]
    end_powers = [spans[0].power_low, spans[-1].power_high]
    closed_ends = [power for power, (_, is_open) in zip(end_powers, _ends(stretch), strict=True) if not is_open]
    beside = _beside(breakpoints[(stretch.low < breakpoints) & (breakpoints < stretch.high)])
    with np.errstate(all="ignore"):
        sides = evaluate(structure.df, u=beside) / evaluate(structure.b, u=beside)
        kinked = np.abs(sides[0] - sides[1]) > 1e-6 * np.abs(sides).max(axis=0) + 1e-25
    rising = finite and all(span.slope > 0 for span in spans)
    return {
        "the states are the whole real line": (stretch.low, stretch.high) == (-math.inf, math.inf),
        "f is twice continuously differentiable": _smooth(structure.df, stretch) and _smooth(ddf, stretch),
        "b is continuously differentiable, and b' is bounded": (
            _smooth(structure.b, stretch) and _smooth(db, stretch) and _is_bounded(db, structure)
        ),
        "D is continuously differentiable": bool(
            finite and min(powers + closed_ends, default=0) > -_LEVEL and not kinked.any()
        ),
        "D maps the states one to one onto the real line": (
            finite
            and len(structure.branches()) == 1
            and all(span.speed for span in spans)
            and not structure.dead_ends()
        ),
        "inf D' > 0": rising and max(powers + end_powers) < _LEVEL,
    }


def _beside(breakpoints: np.ndarray) -> np.ndarray:
    return breakpoints + (1e-8 * np.abs(breakpoints) + 1e-30) * np.array([[-1.0], [1.0]])
