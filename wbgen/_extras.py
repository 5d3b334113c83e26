"""Libraries that only some users install."""

from importlib import import_module
from types import ModuleType

from .errors import ProblemError

_LIBRARIES = {"netcdf": "xarray netCDF4", "excel": "openpyxl"}


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import `module`, or say how to install the extra that holds it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ProblemError(
            f"{purpose} needs {module} ({error}). Install it with `pip install {_LIBRARIES[extra]}`, "
            f'or with `pip install ".[{extra}]"` in a clone of wbgen.'
        ) from None
