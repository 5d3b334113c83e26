"""A run's outputs as an xarray Dataset and as a NetCDF file, after the CF conventions."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from .._extras import require
from .._version import __version__
from .contents import DIMENSIONS, GAUGE_DIMENSIONS, Stored, contents
from .dates import TimeAxis
from .outputs import Outputs
from .records import Record, unpack

if TYPE_CHECKING:
    from xarray import Dataset, Variable

Layout = Mapping[str, tuple[str, ...]]  # the dimensions of each array

# Format 1 had no CF attributes and no x_bounds, and gave `state` and each array of the record a dimension of its own.
NETCDF_FORMAT = 2
_CALENDAR = "proleptic_gregorian"  # NumPy's
_LAYOUT = {**DIMENSIONS, **GAUGE_DIMENSIONS}
DESCRIPTIONS = {
    "t": {"long_name": "time", "axis": "T"},
    "x": {"long_name": "cell centre", "axis": "X", "bounds": "x_bounds"},
    "edges": {"long_name": "cell edge"},
    "z": {"long_name": "cell value of z", "cell_methods": "x: mean"},
    "u": {"long_name": "cell average of u", "cell_methods": "t: point x: mean"},
    "mass": {"long_name": "integral of capacity times u", "cell_methods": "t: point"},
    "inflow": {"long_name": "mass that has entered since the start"},
    "queue": {"long_name": "mass that waits to enter", "cell_methods": "t: point"},
    "gauge_x": {"long_name": "position of the gauge"},
    "gauge_u": {"long_name": "u at the gauge", "cell_methods": "t: point"},
    "gauge_flux": {"long_name": "flux through the gauge", "cell_methods": "t: point"},
    "gauge_passed": {"long_name": "mass that has passed the gauge since the start"},
    "state": {"long_name": "unknowns of the scheme at the last time"},
}


def require_netcdf() -> None:
    """xarray, and the library through which it reads and writes."""
    require("netCDF4", "netcdf", "A NetCDF file")
    require("xarray", "netcdf", "A NetCDF file")


def to_xarray(outputs: Outputs) -> Dataset:
    return decoded(lambda: _encoded(outputs), outputs._record)


def decoded(encode: Callable[[], Dataset], record: Record) -> Dataset:
    """The Dataset that xarray would read from the file: over dates, if the run has them."""
    xarray = require("xarray", "netcdf", "to_xarray()")
    return encode() if TimeAxis.of(record) is None else xarray.decode_cf(encode())


def write_netcdf(path: Path, outputs: Outputs) -> None:
    write_dataset(path, _encoded(outputs))


def write_dataset(path: Path, dataset: Dataset) -> None:
    try:
        dataset.to_netcdf(path, engine="netcdf4")
    except RuntimeError as error:  # how the NetCDF library reports a full disk
        raise OSError(str(error)) from error


def with_conventions(dataset: Dataset, record: Record) -> Dataset:
    for variable in dataset.variables.values():
        variable.encoding["_FillValue"] = None  # nothing is missing, and CF allows a coordinate none
    if (axis := TimeAxis.of(record)) is not None:
        dataset["t"].attrs.update(standard_name="time", units=axis.cf_units(), calendar=_CALENDAR)
    about = {"Conventions": "CF-1.8", "title": record.get("name", "wbgen"), "source": f"wbgen {__version__}"}
    dataset.attrs = {**about, **dataset.attrs}
    return dataset


def _encoded(outputs: Outputs) -> Dataset:
    """A data frame has a row for each combination of a Dataset's dimensions, so none is added without need."""
    import xarray

    arrays, attributes = contents(outputs, NETCDF_FORMAT)
    variables = {}
    for name, array in arrays.items():
        dimensions = _LAYOUT.get(name) or (*(f"{name}_{axis}" for axis in range(array.ndim - 1)), "x")
        variables[name] = xarray.Variable(dimensions, array, DESCRIPTIONS[name])
    variables["x_bounds"] = xarray.Variable(("x", "end"), np.column_stack([outputs.edges[:-1], outputs.edges[1:]]))
    for name, value in attributes.items():
        if isinstance(value, np.ndarray) and value.size == 1:
            attributes[name] = value[0]  # as NetCDF reads it back
    ends = xarray.Variable("end", ["left", "right"], {"long_name": "end of the domain, or of a cell"})
    coordinates = {"end": ends}
    if outputs.gauges is not None:
        coordinates["gauge_x"] = variables.pop("gauge_x")
    return with_conventions(xarray.Dataset(variables, coords=coordinates, attrs=attributes), outputs._record)


def open_netcdf(path: Path) -> Dataset:
    require_netcdf()
    import xarray

    # An absolute path, which the NetCDF library cannot take for a URL.
    return xarray.load_dataset(path.absolute(), engine="netcdf4", decode_times=False)


def _record_of(stored: Stored) -> Record:
    return unpack(str(stored["record"]), stored)


def stored_in(dataset: Dataset, layout: Layout = _LAYOUT, record_of: Callable[[Stored], Record] = _record_of) -> Stored:
    """A file's attributes and arrays. Another program may have converted it, cut it in time, or transposed it."""
    for dimension, coordinate in (("t", "t"), ("gauge", "gauge_x")):
        if coordinate in dataset.coords and dimension not in dataset.dims:
            dataset = _with_dimension(dataset, dimension, coordinate, layout)
    dataset = dataset.transpose("t", ..., "x", "end", "link", missing_dims="ignore")
    stored = {str(name): np.asarray(value) for name, value in {**dataset.attrs, **dataset.variables}.items()}
    if "state" in stored and "state_of" not in stored and "_FillValue" in dataset["state"].encoding:
        del stored["state"]  # of format 1, which has no digest. wbgen writes no fill value, so xarray has been at it
    if "record" in stored and "t" in stored and "units" in dataset["t"].attrs:
        axis = TimeAxis.of(record_of(stored))
        if axis is not None:
            stored["t"] = _on_the_runs_clock(dataset["t"].variable, axis)
    return stored


def _with_dimension(dataset: Dataset, dimension: str, coordinate: str, layout: Layout) -> Dataset:
    """Picking one output, or one gauge, drops its dimension. This puts it back."""
    picked = dataset[coordinate].variable
    dataset = dataset.drop_vars(coordinate)
    for name, dimensions in layout.items():
        if name in dataset and dimension in dimensions:
            dataset[name] = dataset[name].variable.set_dims((dimension, *dataset[name].dims))
    return dataset.assign_coords({coordinate: (dimension, picked.values[None], picked.attrs)})


def _on_the_runs_clock(t: Variable, axis: TimeAxis) -> np.ndarray:
    """A program that writes the file again may count its dates from another start, or in another unit."""
    import cftime

    units = t.attrs["units"]
    if units.startswith("nanoseconds"):  # xarray's last resort, which cftime does not know
        t, units = t.copy(data=t.values / 1000), units.replace("nano", "micro")
    zero, one = cftime.num2date([0, 1], units, _CALENDAR)
    offset = float(cftime.date2num(zero, axis.cf_units(), _CALENDAR))
    return offset + t.values * ((one - zero).total_seconds() / axis.seconds)
