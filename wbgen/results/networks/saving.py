"""Saving a network's result."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..._writing import written_aside
from ..netcdf import write_dataset
from ..saving import solution_target, write_npz, write_rows
from .contents import contents
from .netcdf import encoded
from .outputs import NetworkOutputs

_FORMULA_MARKS = ("=", "+", "-", "@", "\uff1d", "\uff0b", "\uff0d", "\uff20")  # and their full-width forms


class _Rows(NamedTuple):
    """One CSV file, with a row for each time and place."""

    heading: str
    names: Sequence[str]
    name_of_place: np.ndarray
    columns: Mapping[str, np.ndarray]


def save(result: NetworkOutputs, path: str | os.PathLike[str]) -> list[Path]:
    """Write in the format that the path's suffix names. Returns any files that were written beside it."""
    target = solution_target(path)
    if target.suffix.lower() == ".csv":
        return _export(result, target)
    with written_aside(target) as draft:
        if target.suffix.lower() == ".nc":
            write_dataset(draft, encoded(result))
        else:
            write_npz(draft, contents(result))
    return []


def _export(result: NetworkOutputs, target: Path) -> list[Path]:
    files = {solution_target(target.with_stem(target.stem + ending)): rows for ending, rows in _tables(result).items()}
    for file, rows in files.items():
        cells = np.array([_as_text(name) for name in rows.names], dtype=object)[rows.name_of_place]
        with written_aside(file) as draft:
            write_rows(draft, result._record, result.t, rows.columns, (rows.heading, cells.tolist()))
    return list(files)[1:]


def _tables(result: NetworkOutputs) -> dict[str, _Rows]:
    """By what each adds to the file's name."""
    links, each = result.links, np.arange(len(result.links))
    cells = np.repeat(each, np.diff(result._offsets))
    tables = {
        "": _Rows("link", links, each, {"flux": result.flux, "passed": result.passed, "mass": result.mass}),
        "-cells": _Rows("link", links, cells, {"x": result._centres(), "z": result._z, "u": result._u}),
    }
    if queue := result.queue:
        waiting = {"queue": np.column_stack(list(queue.values()))}
        tables["-queues"] = _Rows("node", list(queue), np.arange(len(queue)), waiting)
    if result._gauges is not None:
        tables["-gauges"] = _Rows("link", links, result._gauge_links, vars(result._gauges))
    return tables


def _as_text(name: str) -> str:
    """A cell that no spreadsheet runs. An apostrophe marks text; one that the name begins with gets another."""
    is_marked = name.lstrip().startswith(_FORMULA_MARKS) or name.startswith(("'", "\t", "\r", "\n"))
    return '"' + "'" * is_marked + name.replace('"', '""') + '"'
