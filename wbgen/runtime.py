"""The places at which pickles of release 0.1.0 look for their classes. Only `pickle` imports this."""

import sys
from importlib import import_module
from types import ModuleType


class _Moved(ModuleType):
    """A former module. Each name is fetched from its present home on first use, so that the import stays light."""

    def __init__(self, name: str, homes: dict[str, str]) -> None:
        super().__init__(f"{__name__}.{name}")
        self._homes = homes

    def __getattr__(self, name: str) -> object:
        if name not in self._homes:
            raise AttributeError(name)
        return getattr(import_module(self._homes[name]), name)


class Retired:
    """Stands in for a private part of a stored Derivation, which derives itself again when it is loaded."""

    def __new__(cls, *fields: object) -> "Retired":
        return super().__new__(cls)


Landscape = Span = Stretch = Retired

_FORMER = {
    "solver": {"Solver": "wbgen"},
    "solution": {"Solution": "wbgen"},
    "table": {"Table": "wbgen"},
    "markers": {"Flux": "wbgen", "Steady": "wbgen"},
    "stepping": {"UnstableStep": "wbgen.errors"},
    "formula": {"Formula": "wbgen.formulas.trees"},
    "encoding": {"_StoredCallable": "wbgen.data.encoding"},
    "files": {"load": "wbgen"},
    "landscape": {"Landscape": __name__, "Span": __name__},
    "terrain": {"Stretch": __name__},
}
for _name, _homes in _FORMER.items():
    sys.modules[f"{__name__}.{_name}"] = _Moved(_name, _homes)
