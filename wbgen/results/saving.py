"""Saving a run's outputs."""

from __future__ import annotations

import os
from pathlib import Path

import numpy as np

from .._writing import checked_target, written_aside
from .contents import contents
from .dates import TimeAxis
from .gauges import Gauges
from .netcdf import require_netcdf, write_netcdf
from .outputs import Outputs

NPZ_FORMAT = 1


def solution_target(path: str | os.PathLike[str]) -> Path:
    """`path`, if a Solution can be saved there."""
    target = checked_target(path, (".nc", ".npz", ".csv"))
    if target.suffix.lower() == ".nc":
        require_netcdf()
    return target


def gauges_file(outputs: Outputs, path: str | os.PathLike[str]) -> Path | None:
    """A CSV file holds one table, so the gauges go into a second one beside it."""
    target = Path(path)
    if outputs.gauges is None or target.suffix.lower() != ".csv":
        return None
    return target.with_stem(f"{target.stem}-gauges")


def save(outputs: Outputs, path: str | os.PathLike[str]) -> None:
    """Write in the format that the path's suffix names."""
    target = solution_target(path)
    write = {".nc": write_netcdf, ".npz": _write_npz, ".csv": _write_csv}[target.suffix.lower()]
    with written_aside(target) as draft:
        write(draft, outputs)
    if outputs.gauges is not None and (beside := gauges_file(outputs, path)):
        with written_aside(solution_target(beside)) as draft:
            _write_gauges_csv(draft, outputs, outputs.gauges)


def _write_npz(path: Path, outputs: Outputs) -> None:
    arrays, attributes = contents(outputs, NPZ_FORMAT)
    np.savez(path, **arrays, **attributes)  # type: ignore[arg-type]


def _write_csv(path: Path, outputs: Outputs) -> None:
    _write_rows(path, outputs, {"x": outputs.x, "z": outputs.z, "u": outputs.u})


def _write_gauges_csv(path: Path, outputs: Outputs, gauges: Gauges) -> None:
    _write_rows(path, outputs, {"x": gauges.x, "u": gauges.u, "flux": gauges.flux, "passed": gauges.passed})


def _write_rows(path: Path, outputs: Outputs, columns: dict[str, np.ndarray]) -> None:
    """One row for each time and place, with the digits that read back as the same floats."""
    names, axis = ["t", *columns], TimeAxis.of(outputs._record)
    if axis is None:
        endings = ["\n"] * len(outputs.t)
    else:
        names.append("date")
        endings = [f",{date}\n" for date in axis.texts(outputs.t)]
    tables = [np.broadcast_to(column, (len(outputs.t), len(columns["x"]))) for column in columns.values()]
    with path.open("w", encoding="ascii", newline="") as file:
        file.write(",".join(names) + "\n")
        for k, (t, ending) in enumerate(zip(outputs.t.tolist(), endings, strict=True)):
            row = str(t) + ",%r" * len(tables) + ending
            file.writelines(row % values for values in zip(*(table[k].tolist() for table in tables), strict=True))
