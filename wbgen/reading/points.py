"""The points of a record, and what they count."""

from __future__ import annotations

from datetime import datetime
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

# A "row" is a number that may only count: the index 0, 1, 2, ... or 1, 2, 3, ... of a Series in x.
Axis = Literal["number", "row", "date", "clock", "duration"]


class Points(NamedTuple):
    """Numbers; or seconds from a date, from a time of day, or from the start of the run."""

    points: NDArray[np.float64]
    axis: Axis = "number"
    start: datetime | None = None  # None also for dates whose year or order the file does not show
    time_of_day: float = 0.0  # in seconds
