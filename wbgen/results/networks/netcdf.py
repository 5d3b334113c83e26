"""A network's result as an xarray Dataset. Its cells are what the CF conventions call a contiguous ragged array."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..netcdf import DESCRIPTIONS, with_conventions
from .contents import LAYOUT, contents
from .outputs import NetworkOutputs

if TYPE_CHECKING:
    from xarray import Dataset

_DESCRIPTIONS = {
    **DESCRIPTIONS,
    "link": {"long_name": "name of the link"},
    "start": {"long_name": "node at x = 0"},
    "end": {"long_name": "node at x = length"},
    "length": {"long_name": "length of the link"},
    "cells": {"long_name": "number of the link's cells", "sample_dimension": "cell"},
    "first_cell": {"long_name": "place of the link's first cell, from 0"},
    "start_mass": {"long_name": "mass on the link when the run began"},
    "stretch": {"long_name": "factor by which a very short link stores more than its length holds"},
    "flux": {"long_name": "flux out of the link's end", "cell_methods": "t: point"},
    "passed": {"long_name": "mass that has left by the link's end since the start"},
    "entered": {"long_name": "mass that has entered by the link's start since the start"},
    "x": {"long_name": "cell centre, from the start of its link"},
    "z": {"long_name": "cell value of z"},
    "u": {"long_name": "cell average of u", "cell_methods": "t: point"},
    "node": {"long_name": "name of an end that queues"},
    "gauge_link": {"long_name": "link on which the gauge stands"},
    "parameter": {"long_name": "name of a parameter that differs between links"},
    "parameter_value": {"long_name": "the link's own value; NaN where it has none"},
}
_OWN_USE = {"long_name": "for wbgen's own use"}
_COORDINATES = ("start", "end", "length", "x", "gauge_x", "gauge_link")


def encoded(result: NetworkOutputs) -> Dataset:
    import xarray

    arrays, attributes = contents(result)
    variables = {}
    for name, array in arrays.items():
        dimensions = LAYOUT.get(name) or tuple(f"{name}_{axis}" for axis in range(array.ndim))
        variables[name] = xarray.Variable(dimensions, array, _DESCRIPTIONS.get(name, _OWN_USE))
    coordinates = {name: variables.pop(name) for name in _COORDINATES if name in variables}
    return with_conventions(xarray.Dataset(variables, coords=coordinates, attrs=attributes), result._record)
