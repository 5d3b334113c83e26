"""The sources of a law's kernel for networks."""

from __future__ import annotations

from ..law.derived import DerivedLaw


def network_sources(law: DerivedLaw) -> dict[str, str]:
    return {}
