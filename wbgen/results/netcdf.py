"""A Solution as an xarray Dataset, and that as a NetCDF file."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from .._extras import require

_DIMENSIONS = {
    "t": ("t",),
    "x": ("x",),
    "edges": ("edge",),
    "z": ("x",),
    "u": ("t", "x"),
    "mass": ("t",),
    "inflow": ("t", "end"),
}
_MEANINGS = {
    "t": "time",
    "x": "cell centre",
    "edges": "cell edge",
    "z": "cell value of z",
    "u": "cell average of u",
    "mass": "integral of capacity times u",
    "inflow": "mass that has entered since the start",
    "state": "unknowns of the scheme at the last time",
}


def require_netcdf() -> Any:
    """xarray, with the library through which it reads and writes."""
    require("netCDF4", "netcdf", "A NetCDF file")
    return require("xarray", "netcdf", "A NetCDF file")


def as_dataset(arrays: dict[str, np.ndarray], attributes: dict[str, Any]) -> Any:
    xarray = require("xarray", "netcdf", "to_xarray()")
    variables = {
        name: (
            _DIMENSIONS.get(name) or tuple(f"{name}_{axis}" for axis in range(array.ndim)),
            array,
            {"long_name": _MEANINGS.get(name, "data of the problem; see the attribute 'record'")},
        )
        for name, array in arrays.items()
    }
    return xarray.Dataset(variables, coords={"end": ["left", "right"]}, attrs=attributes)


def write_netcdf(path: Path, arrays: dict[str, np.ndarray], attributes: dict[str, Any]) -> None:
    require_netcdf()
    no_fill = {name: {"_FillValue": None} for name in arrays}
    try:
        as_dataset(arrays, attributes).to_netcdf(path, engine="netcdf4", encoding=no_fill)
    except RuntimeError as error:  # how the NetCDF library reports a full disk
        raise OSError(str(error)) from error


def read_netcdf(path: Path) -> dict[str, Any]:
    """The file's attributes and arrays, by name."""
    # An absolute path, which the NetCDF library cannot take for a URL.
    with require_netcdf().open_dataset(path.absolute(), engine="netcdf4", decode_times=False) as dataset:
        return {**dataset.attrs, **{name: variable.values for name, variable in dataset.variables.items()}}
