"""Saving and loading a Solution. NetCDF and .npz hold the same named arrays and attributes."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import numpy as np

from .._version import __version__
from .._writing import checked_target, written_aside
from ..errors import ProblemError
from .netcdf import as_dataset, read_netcdf, require_netcdf, write_netcdf
from .records import pack, unpack
from .solution import Solution

FORMAT_VERSION = 1
_ARRAYS = ("t", "edges", "z", "u", "mass", "inflow")


def solution_target(path: Any) -> Path:
    """`path`, if a Solution can be saved there."""
    target = checked_target(path, (".nc", ".npz", ".csv"))
    if target.suffix.lower() == ".nc":
        require_netcdf()
    return target


def save(solution: Solution, path: str | os.PathLike[str]) -> None:
    """Write `solution` in the format that the path's suffix names."""
    target = solution_target(path)
    with written_aside(target) as draft:
        if draft.suffix == ".csv":
            _write_csv(draft, solution)
        elif draft.suffix == ".nc":
            write_netcdf(draft, *_contents(solution))
        else:
            arrays, attributes = _contents(solution)
            np.savez(draft, **{**arrays, **attributes})


def to_xarray(solution: Solution) -> Any:
    """The Dataset that a .nc file holds."""
    return as_dataset(*_contents(solution))


def load(path: str | os.PathLike[str]) -> Solution:
    """Read a Solution from a .nc or .npz file that `Solution.save` wrote. Nothing in the file is run."""
    try:
        source = Path(path).expanduser()
        with source.open("rb") as file:
            signature = file.read(4)
    except OSError as error:
        raise ProblemError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except (TypeError, ValueError, RuntimeError):
        raise ProblemError(f"load() takes the path of a file, not {path!r:.80}.") from None
    if not signature.startswith((b"PK", b"\x89HDF", b"CDF")):
        raise ProblemError(
            f"{source} is neither a NetCDF nor an .npz file. CSV is for export only: "
            "save as .nc or .npz what you want to load again."
        )
    try:
        stored = _read_npz(source) if signature.startswith(b"PK") else read_netcdf(source)
        _require_known_format(stored, source)
        return _solution(stored)
    except (ProblemError, MemoryError):
        raise
    except Exception as error:  # a damaged archive fails in many ways
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise ProblemError(f"{source} is damaged or has been edited ({cause}). Save it again.") from None


def _contents(solution: Solution) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
    record, data = pack(solution._record)
    arrays = {"x": solution.x, **{name: getattr(solution, name) for name in _ARRAYS}, **data}
    if solution._state is not None:
        arrays["state"] = solution._state
    attributes = {
        "format_version": FORMAT_VERSION,
        "wbgen_version": __version__,
        "equation": solution._record.get("equation", ""),
        "steps": solution.steps,
        "record": record,
    }
    if solution.entropy_residual is not None:
        attributes["entropy_residual"] = solution.entropy_residual
    return arrays, attributes


def _write_csv(path: Path, solution: Solution) -> None:
    """One row for each time and cell, with the digits that read back as the same floats."""
    x, z = solution.x.tolist(), solution.z.tolist()
    with path.open("w", encoding="ascii", newline="") as file:
        file.write("t,x,z,u\n")
        for t, u in zip(solution.t.tolist(), solution.u, strict=True):
            file.writelines(f"{t},{xj},{zj},{uj}\n" for xj, zj, uj in zip(x, z, u.tolist(), strict=True))


def _read_npz(path: Path) -> dict[str, Any]:
    with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
        return dict(archive)


def _require_known_format(stored: dict[str, Any], source: Path) -> None:
    if "format_version" not in stored or "wbgen_version" not in stored:
        raise ProblemError(f"{source} was not written by wbgen. load() reads what Solution.save wrote.")
    if (version := int(stored["format_version"])) != FORMAT_VERSION:
        raise ProblemError(
            f"{source} has format version {version}, and wbgen {__version__} reads version "
            f"{FORMAT_VERSION}. Upgrade to wbgen {str(stored['wbgen_version'])[:20]}, which wrote it."
        )


def _solution(stored: dict[str, Any]) -> Solution:
    arrays = {name: np.asarray(stored[name], dtype=float) for name in _ARRAYS}
    outputs, cells = arrays["t"].size, arrays["z"].size
    shapes = ((outputs,), (cells + 1,), (cells,), (outputs, cells), (outputs,), (outputs, 2))
    for name, shape in zip(_ARRAYS, shapes, strict=True):
        if arrays[name].shape != shape:
            raise ValueError(f"{name} has shape {arrays[name].shape}, not {shape}")
    return Solution(
        **arrays,
        steps=int(stored["steps"]),
        entropy_residual=float(stored["entropy_residual"]) if "entropy_residual" in stored else None,
        _record=unpack(str(stored["record"]), stored),
        _state=np.asarray(stored["state"], dtype=float) if "state" in stored else None,
    )
