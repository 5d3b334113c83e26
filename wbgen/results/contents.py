"""The named arrays and attributes that both a .nc and an .npz file hold."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .._version import __version__
from .outputs import Outputs
from .records import pack

Stored = Mapping[str, np.ndarray]  # a file's arrays and attributes, by name

DIMENSIONS = {
    "t": ("t",),
    "x": ("x",),
    "edges": ("edge",),
    "z": ("x",),
    "u": ("t", "x"),
    "mass": ("t",),
    "inflow": ("t", "end"),
    "queue": ("t", "end"),  # older files lack it
}
# Only in the file of a run with gauges. Each is "gauge_" and a field of `Gauges`.
GAUGE_DIMENSIONS = {
    "gauge_x": ("gauge",),
    "gauge_u": ("t", "gauge"),
    "gauge_flux": ("t", "gauge"),
    "gauge_passed": ("t", "gauge"),
}


class Contents(NamedTuple):
    arrays: dict[str, np.ndarray]
    attributes: dict[str, str | float | np.ndarray]


def contents(outputs: Outputs, format_version: int) -> Contents:
    record, record_arrays = pack(outputs._record)
    arrays = {name: getattr(outputs, name) for name in DIMENSIONS}
    attributes: dict[str, str | float | np.ndarray] = {
        "format_version": format_version,
        "wbgen_version": __version__,
        "equation": outputs._record.get("equation", ""),
        "steps": outputs.steps,
        "record": record,
        **record_arrays,
    }
    if outputs.gauges is not None:
        arrays.update({name: getattr(outputs.gauges, name.removeprefix("gauge_")) for name in GAUGE_DIMENSIONS})
    if (state := outputs._valid_state()) is not None:
        arrays["state"] = state
        attributes["state_of"] = str(outputs._state_of)
    if outputs.entropy_residual is not None:
        attributes["entropy_residual"] = outputs.entropy_residual
    return Contents(arrays, attributes)
