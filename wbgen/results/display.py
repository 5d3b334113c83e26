"""A Solution in a notebook: what was solved, and its picture."""

from __future__ import annotations

from base64 import b64encode
from html import escape

from .dates import span_of_dates
from .outputs import Outputs
from .plots import thumbnail


def as_html(solution: Outputs) -> str:
    record, options = solution._record, solution._record.get("options", {})
    facts = {
        "equation": record.get("equation"),
        "parameters": ", ".join(f"{name} = {value:g}" for name, value in record.get("parameters", {}).items()),
        "scheme": ", ".join(f"{name} = {options[name]}" for name in ("scheme", "order") if name in options),
        "run": solution._extent(),
        "dates": span_of_dates(solution._record, solution.t),
    }
    rows = "".join(
        f'<tr><th style="text-align:left">{name}</th><td style="text-align:left">{escape(fact)}</td></tr>'
        for name, fact in facts.items()
        if fact
    )
    html = f"<table>{rows}</table>"
    if len(solution.t):
        html += f'<img alt="u over x" src="data:image/png;base64,{b64encode(thumbnail(solution)).decode()}">'
    return html
