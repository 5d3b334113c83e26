"""A Solution's record as JSON text and plain arrays, so that a file holds nothing that can run."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

# What JSON lacks is written as an object with one of these keys.
_ARRAY, _FLOAT, _DICT = "$array", "$float", "$dict"


def pack(record: dict[str, Any]) -> tuple[str, dict[str, np.ndarray]]:
    """Strict JSON, and the arrays that it refers to by name."""
    arrays: dict[str, np.ndarray] = {}

    def plain(item: Any) -> Any:
        if isinstance(item, np.ndarray):
            name = f"record_{len(arrays)}"
            arrays[name] = item
            return {_ARRAY: name}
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


def unpack(text: str, arrays: Mapping[str, np.ndarray]) -> dict[str, Any]:
    """The inverse of `pack`."""

    def revived(item: dict[str, Any]) -> Any:
        if _ARRAY in item:
            return arrays[item[_ARRAY]]
        if _FLOAT in item:
            return float(item[_FLOAT])
        return dict(item[_DICT]) if _DICT in item else item

    record = json.loads(text, object_hook=revived)
    if not isinstance(record, dict):
        raise ValueError("its record is not a JSON object")
    return record
