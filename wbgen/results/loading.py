"""Loading a saved Solution."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from .._version import __version__
from ..errors import ProblemError
from .contents import DIMENSIONS, GAUGE_DIMENSIONS, Stored
from .dates import TimeAxis
from .gauges import Gauges
from .netcdf import NETCDF_FORMAT, open_netcdf, stored_in
from .netcdf3 import is_cut_short
from .networks import contents as networks
from .networks.solution import NetworkSolution
from .records import unpack
from .saving import NPZ_FORMAT
from .solution import Solution

_ZIP, _NETCDF_4, _NETCDF_3 = b"PK", b"\x89HDF", b"CDF"  # how each kind of file begins


def load(path: str | os.PathLike[str]) -> Solution | NetworkSolution:
    """Read a Solution or a NetworkSolution that `save` wrote, with this release or an earlier one.

    Nothing in the file is run.

    Args:
        path: A .nc or .npz file. A .nc file may since have been cut in time, as by xarray.

    Raises:
        ProblemError: The file is missing, damaged, not wbgen's, or of a newer format.
    """
    try:
        source = Path(path).expanduser()
        with source.open("rb") as file:
            signature = file.read(4)
    except OSError as error:
        raise ProblemError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except (TypeError, ValueError, RuntimeError):
        raise ProblemError(f"load() takes the path of a file, not {path!r:.80}.") from None
    if not signature.startswith((_ZIP, _NETCDF_4, _NETCDF_3)):
        raise ProblemError(
            f"{source} is neither a NetCDF nor an .npz file. CSV is for export only: "
            "save as .nc or .npz what you want to load again."
        )
    try:
        if signature.startswith(_ZIP):
            stored, newest = _read_npz(source), NPZ_FORMAT
        elif signature.startswith(_NETCDF_3) and is_cut_short(source):
            raise ValueError("it is cut short")
        else:
            stored, newest = _read_netcdf(source), NETCDF_FORMAT
        if networks.is_network(stored):
            _require_known_format(stored, networks.NETWORK_FORMAT, source)
            return NetworkSolution(**networks.fields_of(stored))  # type: ignore[arg-type]
        _require_known_format(stored, newest, source)
        return _solution(stored)
    except (ProblemError, MemoryError):
        raise
    except Exception as error:  # a damaged archive fails in many ways
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise ProblemError(f"{source} is damaged or has been edited ({cause}). Save it again.") from None


def _read_netcdf(path: Path) -> Stored:
    dataset = open_netcdf(path)
    if networks.is_network(dataset.attrs):
        return stored_in(dataset, networks.LAYOUT, lambda stored: networks.records_of(stored)[0])
    return stored_in(dataset)


def _read_npz(path: Path) -> Stored:
    with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
        return dict(archive)


def _require_known_format(stored: Stored, newest: int, source: Path) -> None:
    if "format_version" not in stored or "wbgen_version" not in stored:
        raise ProblemError(f"{source} was not written by wbgen. load() reads what Solution.save wrote.")
    if not 1 <= (version := int(stored["format_version"])) <= newest:
        raise ProblemError(
            f"{source} has format version {version}, and wbgen {__version__} reads up to version {newest}. "
            f"Upgrade to wbgen {str(stored['wbgen_version'])[:20]}, which wrote it."
        )


def _solution(stored: Stored) -> Solution:
    stored = {"queue": np.zeros((stored["t"].size, 2)), **stored}
    layout = {**DIMENSIONS, **GAUGE_DIMENSIONS} if GAUGE_DIMENSIONS.keys() & stored.keys() else DIMENSIONS
    arrays = {name: np.asarray(stored[name], dtype=float) for name in layout}
    _require_consistent(arrays, layout)
    del arrays["x"]
    gauges = Gauges(*(arrays.pop(name) for name in GAUGE_DIMENSIONS)) if "gauge_x" in arrays else None
    record = unpack(str(stored["record"]), stored)
    TimeAxis.of(record)  # a date that cannot be read shows now, and not in the first plot
    return Solution(
        **arrays,
        steps=int(stored["steps"]),
        entropy_residual=float(stored["entropy_residual"]) if "entropy_residual" in stored else None,
        _record=record,
        _state=np.asarray(stored["state"], dtype=float) if "state" in stored else None,
        _state_of=str(stored["state_of"]) if "state_of" in stored else None,
        gauges=gauges,
    )


def _require_consistent(arrays: Stored, layout: Mapping[str, tuple[str, ...]]) -> None:
    t, x, edges = arrays["t"], arrays["x"], arrays["edges"]
    sizes = {"t": t.size, "x": x.size, "edge": x.size + 1, "end": 2, "gauge": np.size(arrays.get("gauge_x", ()))}
    for name, dimensions in layout.items():
        shape = tuple(sizes[dimension] for dimension in dimensions)
        if arrays[name].shape != shape:
            raise ValueError(f"{name} has shape {arrays[name].shape}, not {shape}")
    if not np.all(t[1:] > t[:-1]):
        raise ValueError("its times do not rise")
    if not np.all((edges[:-1] <= x) & (x <= edges[1:])):
        raise ValueError("x does not lie between the edges")
