"""What a user may give for each field, as editors and type checkers see it. `data.fields` checks it at run time.

Import this under TYPE_CHECKING only: it loads SymPy.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from datetime import date
from typing import SupportsFloat, TypeAlias, TypedDict

import numpy as np
from numpy.typing import ArrayLike
from sympy import Basic, Symbol

from .data.conditions import Flux, Steady
from .data.moments import Time
from .data.table import Table
from .results.solution import Solution

FormulaLike: TypeAlias = Basic | str | SupportsFloat
FunctionLike: TypeAlias = FormulaLike | Table | Callable[[np.ndarray], object] | Callable[[float], object]
ProfileLike: TypeAlias = FunctionLike | ArrayLike  # a Series is an array too
EndLike: TypeAlias = ProfileLike | Flux[object]
SourceLike: TypeAlias = FormulaLike | Table | ArrayLike
GatesLike: TypeAlias = Mapping[float, object] | Mapping[int, object] | Mapping[str, object] | Mapping[Basic, object]
IntervalLike: TypeAlias = Iterable[FormulaLike | None]
DateLike: TypeAlias = str | date | np.datetime64
ParametersLike: TypeAlias = (
    Mapping[str, ProfileLike] | Mapping[Symbol, ProfileLike] | Mapping[str | Symbol, ProfileLike]
)
InitialLike: TypeAlias = ProfileLike | Steady[object] | Solution


class SolveArguments(TypedDict, total=False):
    """The arguments of `Solver.solve` but `cells`, for the functions that pass them on."""

    t_end: Time | None
    times: int | Iterable[Time] | None
    scheme: str
    order: int
    cfl: float | None
    dt: float | None
    threads: int | None
    audit: bool
    progress: bool | None
    gauges: ArrayLike | None
    initial: InitialLike | None
    left: EndLike | None
    right: EndLike | None
    z: ProfileLike | None
    capacity: ProfileLike | None
    domain: IntervalLike | None
    source: SourceLike | None
    gates: GatesLike | None
    start: DateLike | None
    time_unit: str | None
    parameters: ParametersLike | None
