"""The named arrays and attributes that both a .nc and an .npz file hold."""

from __future__ import annotations

from collections.abc import Mapping
from hashlib import sha256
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
    if outputs._state is not None:
        arrays["state"] = outputs._state
        attributes["state_of"] = last_output_digest(outputs.u)
    if outputs.entropy_residual is not None:
        attributes["entropy_residual"] = outputs.entropy_residual
    return Contents(arrays, attributes)


def last_output_digest(u: np.ndarray) -> str:
    """Stored beside the scheme's unknowns. If another program cuts or changes u, they no longer belong to it."""
    return sha256(u[-1:].astype("<f8").tobytes()).hexdigest()
