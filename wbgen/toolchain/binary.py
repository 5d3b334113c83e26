"""One binary: its name, where it is looked for, and when it is compiled."""

from __future__ import annotations

import importlib.machinery
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from types import ModuleType

from .._writing import replacing
from ..errors import BuildError, _warn
from . import settings
from .folders import cache_folders, can_write, writable_cache
from .keys import digest, file_key, installation_key, machine_key
from .loading import is_whole, load

BINARIES = "_binaries"  # their folder, in a package and in the cache
_SUFFIX = importlib.machinery.EXTENSION_SUFFIXES[0]


def source_key(sources: Mapping[str, str]) -> str:
    return digest({**sources, "": " ".join(settings.OWN_FLAGS)})


def _short_key(words: list[str]) -> str:
    return digest({"": " ".join(words)})[:8]


class Binary:
    """It is named by what it must match to run, the sources and the machine, and then by the tools that made it."""

    def __init__(self, sources: Mapping[str, str], main: str, package: Path | None) -> None:
        self.sources, self.main = sources, main
        self.in_package = None if package is None else package / BINARIES
        self.command, self.flags = settings.compiler(), settings.flags()
        self.name = f"{Path(main).stem}_{source_key(sources)}"
        self.asked = _short_key(settings.asked_flags())
        self.tools = f"{self.asked}_*"  # with no compiler here, a binary from any will do
        if self.command:
            tools = [file_key(self.command[0]), *self.command[1:], *self.flags, installation_key("Cython")]
            self.tools = f"{self.asked}_{_short_key(tools)}"

    def _file_name(self, tools: str) -> str:
        return f"{self.name}_{machine_key()}_{tools}{_SUFFIX}"

    def found(self, tools: str) -> list[Path]:
        """`tools` may be a pattern."""
        folders = [self.in_package, *(folder / BINARIES for folder in cache_folders())]
        paths = (path for folder in folders if folder for path in sorted(folder.glob(self._file_name(tools))))
        return [path for path in paths if is_whole(path)]

    def module(self) -> ModuleType:
        found = self.found(self.tools)
        if module := self._load_first(found):
            return module
        try:
            return self._load(self.compile(again=bool(found)))
        except BuildError as error:
            spares = self.found(f"{self.asked}_*")
            if not self.command or not settings.asked_flags():  # else the user would not get what they asked for
                spares += self.found("*")
            module = self._load_first(spares)
            if module is None:
                raise
            if self.command:
                _warn(f"The solver runs on the binary that another compiler made. {error}")
            return module

    def compile(self, again: bool = False) -> Path:
        """Into the cache, where other packages find it too. A rival's binary is taken, unless `again` is set."""
        from .compiling import compile_module, require_compiler
        from .turns import turn_to_make

        command = require_compiler(self.command)
        path = self._writable_folder() / self._file_name(self.tools)
        with turn_to_make(path):
            if again or not is_whole(path):
                compile_module(self.sources, self.main, self.name, path, [*command, *self.flags])
        return path

    def _writable_folder(self) -> Path:
        try:
            return writable_cache(BINARIES)
        except BuildError:
            if self.in_package and can_write(self.in_package):
                return self.in_package
            raise

    def _load_first(self, paths: list[Path]) -> ModuleType | None:
        for path in paths:
            with suppress(BuildError):
                return self._load(path)
        return None

    def _load(self, path: Path) -> ModuleType:
        module = load(self.name, path)
        if self.in_package and path.parent != self.in_package and can_write(self.in_package):
            with suppress(OSError):
                self._copy_to_package(path, self.in_package)
        return module

    def _copy_to_package(self, path: Path, folder: Path) -> None:
        """A package must run where there is no compiler and no cache. The copy replaces those by other tools."""
        with replacing(folder / path.name) as aside:
            aside.write_bytes(path.read_bytes())
        for earlier in folder.glob(self._file_name("*")):
            if earlier.name != path.name:
                earlier.unlink(missing_ok=True)
