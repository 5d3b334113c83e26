"""What a run recorded at fixed places."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._public import public


@public
@dataclass(frozen=True, eq=False, repr=False)
class Gauges:
    """`Solution.gauges`: a row for each output time, and a column for each gauge.

    Attributes:
        x: The cell faces at which the gauges stand, of shape (gauges,).
        u: The state there, of shape (k, gauges).
        flux: The flux through each face, positive to the right, of shape (k, gauges).
        passed: The integral of that flux since the start of the run, of shape (k, gauges).
    """

    x: np.ndarray
    u: np.ndarray
    flux: np.ndarray
    passed: np.ndarray

    def __repr__(self) -> str:
        return f"<Gauges at x = {', '.join(f'{place:g}' for place in self.x)}: {len(self.u)} outputs>"
