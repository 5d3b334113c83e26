"""A NetworkSolution in a notebook: what was solved, and its map."""

from __future__ import annotations

from ...network.names import listed
from ..display import facts_of, picture_html, table_html
from .map import plot
from .outputs import NetworkOutputs

_MOST_DRAWN = 30_000  # links; a larger map takes too long to appear unasked


def as_html(result: NetworkOutputs) -> str:
    facts = facts_of(result._record, result.t, result._extent(), result._parameters)
    html = table_html({**facts, "links": listed(result.links, 12)})
    if len(result.t) and len(result.links) <= _MOST_DRAWN:
        html += picture_html("the network, coloured by u", lambda ax: plot(result, None, None, ax))
    return html
