"""A Solution in a notebook: what was solved, and its picture."""

from __future__ import annotations

from base64 import b64encode
from collections.abc import Callable, Mapping
from html import escape

import numpy as np
from matplotlib.axes import Axes

from .dates import span_of_dates
from .outputs import Outputs
from .plots import plot, thumbnail
from .records import Record
from .wording import parameters_text


def as_html(solution: Outputs) -> str:
    html = table_html(facts_of(solution._record, solution.t, solution._extent(), {}))
    return html + (picture_html("u over x", lambda ax: plot(solution, ax)) if len(solution.t) else "")


def facts_of(record: Record, t: np.ndarray, extent: str, by_link: Mapping[str, np.ndarray]) -> dict[str, str]:
    options = record.get("options", {})
    return {
        "equation": record.get("equation", ""),
        "parameters": parameters_text(record, by_link),
        "scheme": ", ".join(f"{name} = {options[name]}" for name in ("scheme", "order") if name in options),
        "run": extent,
        "dates": span_of_dates(record, t),
    }


def table_html(facts: Mapping[str, str]) -> str:
    rows = "".join(
        f'<tr><th style="text-align:left">{name}</th><td style="text-align:left">{escape(fact)}</td></tr>'
        for name, fact in facts.items()
        if fact
    )
    return f'<table class="tex2jax_ignore mathjax_ignore">{rows}</table>'  # or two dollars would make a formula


def picture_html(description: str, draw: Callable[[Axes], object]) -> str:
    return f'<img alt="{description}" src="data:image/png;base64,{b64encode(thumbnail(draw)).decode()}">'
