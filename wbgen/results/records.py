"""How a run was set up, and that as JSON text and plain arrays, so that a file holds nothing that can run."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from typing import TypedDict, cast

import numpy as np

from ..data.clock import ClockRecord

# What JSON lacks is written as an object with one of these keys.
_ARRAY, _FLOAT, _DICT = "$array", "$float", "$dict"


class StartRecord(TypedDict):
    t: float
    mass: float


class PointSourcesRecord(TypedDict):
    x: np.ndarray  # (n,)
    added: np.ndarray  # (k, n): since the start of the run


class Record(TypedDict, total=False):
    """JSON values and NumPy arrays. A Solution from an older file, or one made by hand, lacks some of the keys."""

    name: str
    equation: str
    problem: Mapping[str, object]
    parameters: Mapping[str, float | dict[str, object]]  # a number each, or a field in its stored form
    options: Mapping[str, object]
    start: StartRecord
    clock: ClockRecord
    point_sources: PointSourcesRecord
    capacity: np.ndarray  # its cell averages, where "problem" holds only the name of a callable


def pack(record: Record) -> tuple[str, dict[str, np.ndarray]]:
    """Strict JSON, and the flat arrays that it refers to by name."""
    arrays: dict[str, np.ndarray] = {}

    def plain(item: object) -> object:
        if isinstance(item, np.ndarray):
            name = f"record_{len(arrays)}"
            arrays[name] = item.ravel()
            return {_ARRAY: name} if item.ndim == 1 else {_ARRAY: name, "shape": item.shape}
        if isinstance(item, np.generic):
            item = item.item()
        if isinstance(item, float) and not math.isfinite(item):
            return {_FLOAT: repr(item)}
        if isinstance(item, Mapping):
            if item.keys() & {_ARRAY, _FLOAT, _DICT}:  # a parameter may be named anything
                return {_DICT: plain(list(item.items()))}
            return {key: plain(value) for key, value in item.items()}
        return [plain(value) for value in item] if isinstance(item, list | tuple) else item

    return json.dumps(plain(record), allow_nan=False), arrays


def unpack(text: str, arrays: Mapping[str, np.ndarray]) -> Record:
    """The inverse of `pack`."""

    def revived(item: dict[str, object]) -> object:
        if _ARRAY in item:
            array = np.atleast_1d(arrays[str(item[_ARRAY])])  # NetCDF gives an attribute of one value as a scalar
            return array.reshape(cast(list[int], item["shape"])) if "shape" in item else array
        if _FLOAT in item:
            return float(str(item[_FLOAT]))
        return dict(cast(list[tuple[str, object]], item[_DICT])) if _DICT in item else item

    record = json.loads(text, object_hook=revived)
    if not isinstance(record, dict):
        raise ValueError("its record is not a JSON object")
    return cast(Record, record)
