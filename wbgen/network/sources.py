"""Columns of names and numbers, whether a file, a DataFrame or a graph's edges hold them."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import NamedTuple

import numpy as np

from ..errors import ProblemError, _did_you_mean
from ..reading.cells import Column
from ..reading.names import NamedColumns, read_named_columns
from ..reading.numbers import coded_gaps
from .names import listed, name_of


class FileOptions(NamedTuple):
    """As in `Table.read`."""

    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None


@dataclass(frozen=True)
class Source:
    """The columns that were asked for: a file's as text, and the others' as arrays."""

    written: NamedColumns
    arrays: dict[str, np.ndarray]
    decimal: str | None

    def __contains__(self, column: str) -> bool:
        return column in self.arrays or column in self.written.cells

    def row(self, place: int) -> int:
        return int(self.written.rows[place])

    def without_last_row(self) -> Source:
        cells = {name: column[:-1] for name, column in self.written.cells.items()}
        written = self.written._replace(cells=cells, rows=self.written.rows[:-1])
        return Source(written, {name: column[:-1] for name, column in self.arrays.items()}, self.decimal)

    def texts(self, column: str) -> list[str]:
        """With "" for an empty cell."""
        if column not in self.arrays:
            return self.written.texts(column)
        values = self.arrays[column]
        return ["" if _is_empty(value) else name_of(value) for value in _cells(values)]

    def numbers(self, column: str, links: Sequence[str], what: str = "column") -> np.ndarray:
        """Finite numbers, one for each of `links`. `what` is the word for a column."""
        if column not in self.arrays:
            values = self._parsed(self.written, column, links, what)
        elif self.arrays[column].dtype.kind in "biuf":
            values = self.arrays[column].astype(float)
        else:
            cells = self.arrays[column]
            is_number = np.fromiter((isinstance(cell, Real) for cell in cells), bool)
            texts = [
                "" if known or _is_empty(cell) else str(cell) for cell, known in zip(cells, is_number, strict=True)
            ]
            values = self._parsed(NamedColumns({column: texts}, self.written.rows, ","), column, links, what)
            values[is_number] = cells[is_number].astype(float)
        if (gaps := ~np.isfinite(values) | coded_gaps(np.nan_to_num(values), ())[0]).any():
            place = int(gaps.argmax())
            holds = "no value" if np.isnan(values[place]) else f"{values[place]:g}, which stands for a gap,"
            others = f", like {gaps.sum() - 1:,} more" if gaps.sum() > 1 else ""
            raise ProblemError(
                f"Link {links[place]!r:.80} has {holds} in the {what} {column!r}{others}. "
                "Give every link a finite number there; an empty cell takes no default."
            )
        return values

    def _parsed(self, written: NamedColumns, column: str, links: Sequence[str], what: str) -> np.ndarray:
        if (wrong := ~Column(written.cells[column], written.rows).holds("number", "gap")).any():
            place = int(wrong.argmax())
            raise ProblemError(
                f"Link {links[place]!r:.80} has {written.cells[column][place]!r:.60} in the {what} {column!r}. "
                "Give a number."
            )
        try:
            return written.numbers(column, self.decimal)
        except ProblemError as error:
            raise ProblemError(f"In the {what} {column!r}, {error}") from None


def _cells(values: np.ndarray) -> Sequence[object] | np.ndarray:
    return values if values.dtype.kind in "fM" else values.tolist()  # a float is judged by its own precision


def _is_empty(value: object) -> bool:
    if isinstance(value, float | np.floating):
        return bool(np.isnan(value))
    return value is None or type(value).__name__ in ("NAType", "NaTType")  # pandas'


def read_source(table: object, needed: Sequence[str], optional: Sequence[str], options: FileOptions) -> Source:
    if options.decimal not in (None, ".", ","):
        raise ProblemError(f'decimal={options.decimal!r} is no decimal mark. Give "." or ",".')
    if isinstance(table, str | os.PathLike):
        written = read_named_columns(table, needed, options.encoding, options.sheet, options.delimiter, optional)
        return Source(written, {}, options.decimal)
    return of_arrays(_held_columns(table, needed, optional), options.decimal)


def of_arrays(arrays: dict[str, np.ndarray], decimal: str | None = None) -> Source:
    if len(sizes := {len(values) for values in arrays.values()}) > 1:
        raise ProblemError(
            f"The columns have from {min(sizes)} to {max(sizes)} rows. Give each a value for every link."
        )
    return Source(NamedColumns({}, np.arange(sizes.pop()), ","), arrays, decimal)


def as_objects(cells: Sequence[object]) -> np.ndarray:
    """NumPy would round long whole numbers that stand beside a float, and spread tuples over a second axis."""
    return np.fromiter(cells, object, len(cells))


def _held_columns(table: object, needed: Sequence[str], optional: Sequence[str]) -> dict[str, np.ndarray]:
    """Of a DataFrame, whose named index counts as a column too, or of a dict of columns."""
    labels = list(table) if isinstance(table, Mapping) else getattr(table, "columns", None)
    if labels is None:
        raise ProblemError(f"from_table takes the path of a file, a DataFrame or a dict of columns, not {table!r:.60}.")
    held = [(str(label), label) for label in labels]
    index = getattr(table, "index", None)
    levels = [str(name) for name in getattr(index, "names", ()) if name is not None]
    arrays = {}
    for name in (*needed, *optional):
        found = [label for text, label in held if text == name]
        if len(found) > 1:
            raise ProblemError(f"The table has {len(found)} columns named {name!r}. Rename all but one.")
        if found:
            arrays[name] = _as_array(table[found[0]], name)  # type: ignore[index]
        elif name in levels:
            arrays[name] = _as_array(index.get_level_values(name), name)  # type: ignore[union-attr]
        elif name in needed:
            names = [*levels, *(text for text, _ in held)]
            raise ProblemError(
                f"The table has no column {name!r}.{_did_you_mean(name, names)} It has {listed(names, 30)}."
            )
    return arrays


def _as_array(column: object, name: str) -> np.ndarray:
    if isinstance(column, str) or not np.iterable(column):
        raise ProblemError(f"The column {name!r} is {column!r:.60}. Give a list, with a value for each link.")
    if isinstance(getattr(column, "dtype", None), np.dtype) and not isinstance(column, np.ma.MaskedArray):
        return np.asarray(column)
    return as_objects(column.tolist() if hasattr(column, "tolist") else list(column))
