"""A run's parameters in words, for notebooks and the command line."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from .records import Record


def parameters_text(record: Record, by_link: Mapping[str, np.ndarray]) -> str:
    """`by_link` holds the values that a network's links have of their own, and NaN where they have none."""
    texts = {name: _value_text(value) for name, value in record.get("parameters", {}).items()}
    for name, column in by_link.items():
        if len(own := column[~np.isnan(column)]):
            span = _span(own)
            texts[name] = span if len(own) == len(column) else f"{texts.get(name)} ({span} on some links)"
    return ", ".join(f"{name} = {text}" for name, text in texts.items())


def _value_text(value: object) -> str:
    """Of a number, or of a field in its stored form."""
    if not isinstance(value, Mapping):
        return f"{value:g}"
    if "formula" in value:
        return f"{value['formula']:.80}"
    if "cells" in value:
        return f"{_span(value['cells'])} by cell"
    if "table" in value:
        return f"a Table of {_span(value['at_points'])}"
    return f"{value['callable']}(x)" if "callable" in value else "a field"


def _span(values: np.ndarray) -> str:
    low, high = np.min(values), np.max(values)
    return f"{low:g}" if low == high else f"{low:g} to {high:g}"
