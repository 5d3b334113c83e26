"""Saving a run's outputs."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from .._writing import checked_target, written_aside
from .contents import Contents, contents
from .dates import TimeAxis
from .netcdf import require_netcdf, write_netcdf
from .outputs import Outputs
from .records import Record

NPZ_FORMAT = 1


def solution_target(path: str | os.PathLike[str]) -> Path:
    """`path`, if a Solution can be saved there."""
    target = checked_target(path, (".nc", ".npz", ".csv"))
    if target.suffix.lower() == ".nc":
        require_netcdf()
    return target


def save(outputs: Outputs, path: str | os.PathLike[str]) -> list[Path]:
    """Write in the format that the path's suffix names. Returns any file that was written beside it."""
    target = solution_target(path)
    write = {".nc": write_netcdf, ".npz": _write_npz, ".csv": _write_csv}[target.suffix.lower()]
    with written_aside(target) as draft:
        write(draft, outputs)
    if outputs.gauges is None or write is not _write_csv:
        return []
    beside = solution_target(target.with_stem(f"{target.stem}-gauges"))  # a CSV file holds one table
    with written_aside(beside) as draft:
        write_rows(draft, outputs._record, outputs.t, vars(outputs.gauges))
    return [beside]


def _write_npz(path: Path, outputs: Outputs) -> None:
    write_npz(path, contents(outputs, NPZ_FORMAT))


def write_npz(path: Path, stored: Contents) -> None:
    np.savez(path, **stored.arrays, **stored.attributes)  # type: ignore[arg-type]


def _write_csv(path: Path, outputs: Outputs) -> None:
    write_rows(path, outputs._record, outputs.t, {"x": outputs.x, "z": outputs.z, "u": outputs.u})


def write_rows(
    path: Path,
    record: Record,
    t: np.ndarray,
    columns: Mapping[str, np.ndarray],
    labels: tuple[str, list[str]] | None = None,
) -> None:
    """One row for each time and place, with the digits that read back as the same floats.

    `labels` is a first column: its heading, and a finished cell for each place.
    """
    names, axis = ["t", *columns], TimeAxis.of(record)
    if axis is None:
        endings = ["\n"] * len(t)
    else:
        names.append("date")
        endings = [f",{date}\n" for date in axis.texts(t)]
    places = next(iter(columns.values())).shape[-1]
    tables = [np.broadcast_to(column, (len(t), places)) for column in columns.values()]
    beginnings = [""] * places
    if labels is not None:
        names, beginnings = [labels[0], *names], [f"{cell}," for cell in labels[1]]
    encoding = "ascii" if all(map(str.isascii, beginnings)) else "utf-8-sig"  # without the mark, Excel garbles UTF-8
    with path.open("w", encoding=encoding, newline="") as file:
        file.write(",".join(names) + "\n")
        for k, (time, ending) in enumerate(zip(t.tolist(), endings, strict=True)):
            row = "%s" + str(time) + ",%r" * len(tables) + ending
            file.writelines(
                row % values for values in zip(beginnings, *(table[k].tolist() for table in tables), strict=True)
            )
