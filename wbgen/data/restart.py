"""The last output of a run, as initial data for the next."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .clock import Clock


@dataclass(frozen=True, eq=False)
class Restart:
    edges: np.ndarray
    time: float
    u: np.ndarray  # cell averages
    state: np.ndarray | None  # the scheme's own unknowns, where they are not u
    parameters: Mapping[str, object]  # a number each, or a field in its stored form
    clock: Clock
    queue: tuple[float, float] = (0.0, 0.0)  # what waits at each end
