"""Where the cache lives, and how a file gets into place whole or not at all."""

from __future__ import annotations

import os
import stat
import sys
from collections.abc import Iterator
from pathlib import Path

from .._writing import replacing
from ..errors import BuildError
from .keys import TEMPLATES


def require_usable_system() -> None:
    if sys.platform == "win32" or not hasattr(os, "uname"):
        raise BuildError(
            "wbgen's solvers need a POSIX system, such as Linux. On Windows, run it inside WSL: `wsl --install`."
        )
    require_unpacked(TEMPLATES)


def require_unpacked(folder: Path) -> None:
    """Python imports from a zip file, but a compiler cannot read one, and no binary can be loaded from one."""
    if os.path.isdir(folder):
        return
    for parent in folder.parents:
        if os.path.isfile(parent):
            raise BuildError(f"A solver cannot run from inside the archive {parent}. Unpack it, and import the folder.")


def cache_folders() -> Iterator[Path]:
    """The user's cache, and then a private folder for when that cannot be written."""
    require_usable_system()
    chosen = os.environ.get("WBGEN_CACHE_DIR")
    base = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    if chosen or os.path.isabs(base):
        yield Path(chosen).expanduser().absolute() if chosen else Path(base, "wbgen")
    fallback = Path(os.environ.get("TMPDIR") or "/tmp", f"wbgen-{os.getuid()}")
    if _is_private(fallback) or not os.path.lexists(fallback):
        yield fallback


def _is_private(folder: Path) -> bool:
    """Anyone can make a folder of this name, and binaries are loaded from it."""
    try:
        status = folder.lstat()
    except OSError:
        return False
    return stat.S_ISDIR(status.st_mode) and status.st_uid == os.getuid() and not status.st_mode & 0o022


def can_write(folder: Path) -> bool:
    import tempfile

    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder):
            return True
    except OSError:
        return False


def writable_cache(part: str) -> Path:
    tried = list(cache_folders())
    for folder in tried:
        shared = folder.name == f"wbgen-{os.getuid()}"
        try:
            folder.mkdir(mode=0o700 if shared else 0o777, parents=True, exist_ok=True)
        except OSError:
            continue
        if (not shared or _is_private(folder)) and can_write(folder / part):
            return folder / part
    raise BuildError(
        f"No cache folder can be written (tried {', '.join(map(str, tried))}). Set WBGEN_CACHE_DIR to one that can."
    )


def write_whole(path: Path, text: str) -> None:
    """A file that already has this text is left untouched."""
    content = text.encode("utf-8")
    if path.is_file() and path.read_bytes() == content:
        return
    with replacing(path) as draft:
        draft.write_bytes(content)
