"""Saving a run's outputs."""

from __future__ import annotations

import os
from pathlib import Path

import numpy as np

from .._writing import checked_target, written_aside
from .contents import contents
from .dates import TimeAxis
from .netcdf import require_netcdf, write_netcdf
from .outputs import Outputs

NPZ_FORMAT = 1


def solution_target(path: str | os.PathLike[str]) -> Path:
    """`path`, if a Solution can be saved there."""
    target = checked_target(path, (".nc", ".npz", ".csv"))
    if target.suffix.lower() == ".nc":
        require_netcdf()
    return target


def save(outputs: Outputs, path: str | os.PathLike[str]) -> None:
    """Write in the format that the path's suffix names."""
    target = solution_target(path)
    write = {".nc": write_netcdf, ".npz": _write_npz, ".csv": _write_csv}[target.suffix.lower()]
    with written_aside(target) as draft:
        write(draft, outputs)


def _write_npz(path: Path, outputs: Outputs) -> None:
    arrays, attributes = contents(outputs, NPZ_FORMAT)
    np.savez(path, **arrays, **attributes)  # type: ignore[arg-type]


def _write_csv(path: Path, outputs: Outputs) -> None:
    """One row for each time and cell, with the digits that read back as the same floats."""
    x, z, axis = outputs.x.tolist(), outputs.z.tolist(), TimeAxis.of(outputs._record)
    if axis is None:
        header, endings = "t,x,z,u\n", ["\n"] * len(outputs.t)
    else:
        header, endings = "t,x,z,u,date\n", [f",{date}\n" for date in axis.texts(outputs.t)]
    with path.open("w", encoding="ascii", newline="") as file:
        file.write(header)
        for t, u, ending in zip(outputs.t.tolist(), outputs.u, endings, strict=True):
            file.writelines(f"{t},{xj},{zj},{uj}{ending}" for xj, zj, uj in zip(x, z, u.tolist(), strict=True))
