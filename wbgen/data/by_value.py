"""Pickling a user's function so that it runs where the user's own modules are missing.

Pickle stores a function of an imported module by its name. That is right for an installed library, but the script
beside a spec does not travel with a generated package.
"""

from __future__ import annotations

import functools
import io
import sys
import threading
from pathlib import Path
from types import FunctionType, ModuleType

import cloudpickle

from ..errors import _warn

_REGISTRY = threading.RLock()  # cloudpickle has one list, for all threads, of the modules to store by value
_CachedFunction = type(functools.cache(abs))


def pickled_by_value(function: object, role: str) -> bytes:
    """`role` names the function in a warning, such as "z"."""
    file = io.BytesIO()
    with _REGISTRY:
        pickler = _Pickler(file)
        try:
            pickler.dump(function)
            return file.getvalue()
        except Exception as error:  # it uses something that cannot be copied, such as an open file
            cause = error
        finally:
            for module in pickler.registered:
                cloudpickle.unregister_pickle_by_value(module)
        by_name: bytes = cloudpickle.dumps(function)
    needed = ", ".join(module.__name__ for module in pickler.registered)
    _warn(
        f"The function given as {role} cannot be copied ({cause}), so only its name is stored. "
        f"Wherever this solver runs, {needed} must be importable."
    )
    return by_name


class _Pickler(cloudpickle.Pickler):
    """Tells cloudpickle of each of the user's modules just before it meets something from there."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.registered: list[ModuleType] = []

    def reducer_override(self, item: object) -> object:
        home = _users_home(item)
        if home is not None:
            if home.__name__ not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(home)
                self.registered.append(home)
            if isinstance(item, _CachedFunction):  # which would insist on its name
                return functools.cache, (item.__wrapped__,)
        return super().reducer_override(item)


def _users_home(item: object) -> ModuleType | None:
    """The top-level module or package of a module, class or function, unless that is an installed one."""
    if isinstance(item, ModuleType):
        name = item.__name__
    elif isinstance(item, FunctionType | type | _CachedFunction):
        name = item.__module__ or ""
    else:
        return None
    top = name.partition(".")[0]
    module = sys.modules.get(top)
    if module is None or top in ("wbgen", "__main__") or top in sys.stdlib_module_names:
        return None
    places = list(getattr(module, "__path__", None) or filter(None, [getattr(module, "__file__", None)]))
    return module if places and not _is_installed(Path(places[0])) else None


def _is_installed(place: Path) -> bool:
    """Installers leave a .dist-info folder beside a package, also with `pip install --target`."""
    return place.parent.name in ("site-packages", "dist-packages") or any(place.parent.glob("*.dist-info"))
