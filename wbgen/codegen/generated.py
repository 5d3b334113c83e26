"""What the generator hands on. Importing this loads neither SymPy nor Jinja."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from ..law.derived import DerivedLaw
from ..law.varying import VaryingLaw


class GeneratedCode(NamedTuple):
    """What a generator made of a law."""

    generator: str
    derived: DerivedLaw | VaryingLaw
    sources: dict[str, str]

    def to_json(self) -> dict[str, object]:
        return {"generator": self.generator, "derived": self.derived.to_json(), "sources": self.sources}

    @classmethod
    def from_json(cls, stored: Mapping[str, object]) -> GeneratedCode:
        """Raises ValueError or TypeError if `stored` is damaged."""
        derived, sources = stored.get("derived"), stored.get("sources")
        if not (isinstance(derived, dict) and isinstance(sources, dict)):
            raise ValueError("the derivation or the sources are missing")
        return cls(
            str(stored.get("generator")), (VaryingLaw if "rows" in derived else DerivedLaw).from_json(derived), sources
        )
