"""Writing a file so that a failure never harms an older one."""

from __future__ import annotations

import os
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from .errors import ProblemError


def checked_target(path: str | os.PathLike[str], suffixes: Collection[str]) -> Path:
    """`path`, if it has one of `suffixes` and can be written. Cheap, so ask before a long run."""
    try:
        target = Path(path).expanduser()
    except (TypeError, RuntimeError):
        raise ProblemError(f"Cannot write to {path!r:.80}. Give the path of a file.") from None
    if target.suffix.lower() not in suffixes:
        raise ProblemError(f"Cannot tell the format of {target}. End its name with one of {', '.join(suffixes)}.")
    try:
        if target.is_dir():
            raise ProblemError(f"{target} is a folder. Give the path of a file.")
        if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
            raise ProblemError(f"{target} is read-only, or not a plain file. Give another path.")
        if not target.parent.is_dir():
            raise ProblemError(f"Cannot write {target}: there is no folder {target.parent}. Create it first.")
        _make_draft(Path(os.path.realpath(target))).unlink()
    except ProblemError:
        raise
    except (OSError, ValueError) as error:
        raise _failure(target, error) from None
    return target


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """Yield a draft to write, and rename it to `target`. A reader, a rival or a kill never meets half a file."""
    draft = _make_draft(target)
    try:
        yield draft
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def written_aside(target: Path) -> Iterator[Path]:
    """`replacing` for a user's file, which cannot be made again: it waits for the disk, and keeps links and modes."""
    try:
        with replacing(Path(os.path.realpath(target))) as draft:
            yield draft
            with draft.open("rb+") as file:
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
    except OSError as error:
        raise _failure(target, error) from error


def _make_draft(target: Path) -> Path:
    draft = target.with_name(f".wbgen-{os.urandom(6).hex()}{target.suffix.lower()}")
    draft.touch(exist_ok=False)
    return draft


def _failure(target: Path, error: Exception) -> ProblemError:
    cause = getattr(error, "strerror", None) or error
    return ProblemError(f"Cannot write {target}: {cause}. Any older file is intact. Give another path.")
