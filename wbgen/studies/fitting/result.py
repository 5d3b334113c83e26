"""What a fit returns."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypedDict

import numpy as np

from ..._public import public
from ...results.networks.solution import NetworkSolution
from ...results.solution import Solution
from .box import Key, label

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Compared(TypedDict):
    """A record beside the model. A plain dict, so that a pickle names no private class."""

    label: str
    quantity: str
    axis: str  # "t" or "x"
    points: np.ndarray  # numbers or dates
    measured: np.ndarray
    modelled: np.ndarray


@public
@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """What `wbgen.fit` returns. It prints as a table.

    Attributes:
        parameters: The fitted values by name.
        errors: Their standard errors. One is infinite if the data do not fix that parameter.
        correlation: The correlations of the errors, with a row and a column for each of `parameters`.
        solution: The run with these parameters.
        runs: How many runs the fit took.
        rms: The root mean square of all residuals.
        residuals: An array for each record: the model's values minus the measured ones.
    """

    parameters: dict[Key, float]
    errors: dict[Key, float]
    correlation: np.ndarray
    solution: Solution | NetworkSolution
    runs: int
    _bounds: np.ndarray  # (parameters, 2)
    _grid_shifts: np.ndarray | None
    _compared: tuple[Compared, ...]
    _notes: tuple[str, ...]

    @property
    def residuals(self) -> list[np.ndarray]:
        """An array for each record: the model's values minus the measured ones."""
        return [each["modelled"] - each["measured"] for each in self._compared]

    @property
    def rms(self) -> float:
        """The root mean square of all residuals, in the records' units. The table also gives each record's."""
        return _rms(np.concatenate(self.residuals))

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw each record as dots and the model as a line, and return the first Matplotlib axes.

        Args:
            ax: The axes to draw on; by default a new figure's. Each further kind of record gets axes beneath.
        """
        from .picture import draw

        return draw(self._compared, ax)

    def __repr__(self) -> str:
        records = [["record", "values", "rms"]]
        for each, residuals in zip(self._compared, self.residuals, strict=True):
            records.append([each["label"], str(len(residuals)), f"{_rms(residuals):.3g}"])
        return "\n\n".join(filter(None, [_aligned(self._rows()), _aligned(records), "\n".join(self._notes)]))

    def _rows(self) -> list[list[str]]:
        count = len(self.parameters)
        rows = [["parameter", "value", "error", "grid shift", "bounds", *["correlation", *[""] * count][: count - 1]]]
        for k, (key, value) in enumerate(self.parameters.items()):
            shift = "-" if self._grid_shifts is None else f"{self._grid_shifts[k]:+.2g}"
            row = [label(key), _to_its_error(value, self.errors[key]), f"{self.errors[key]:.2g}", shift]
            rows.append([*row, "{:g} to {:g}".format(*self._bounds[k]), *map("{:.2f}".format, self.correlation[k, :k])])
        return rows


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _to_its_error(value: float, error: float) -> str:
    """With the digits that the first two of the error reach."""
    if not (value and 0 < error < math.inf):
        return f"{value:.4g}"
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(error)) + 2
    return f"{value:#.{min(max(digits, 3), 8)}g}".removesuffix(".")


def _aligned(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(len(row[k]) for row in rows if k < len(row)) for k in range(len(rows[0]))]
    lines = ([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])] for row in rows)
    return "\n".join("  ".join(line).rstrip() for line in lines)
