"""A file as lines of text: its size, its compression and its encoding."""

from __future__ import annotations

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from ..errors import ProblemError

# Nineteen years of a record by the minute. Reading that much takes about 5 GB of memory.
MOST_BYTES = 300_000_000
MOST_LINES = 10_000_000

_TOO_LARGE = "the limit is {:,} {}, and it has more. Keep only the rows and columns that you need."
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


@contextmanager
def opened(
    path: str | os.PathLike[str], way_round: str = "What pandas or xarray can read, Table.of(series) takes."
) -> Iterator[bytes]:
    """The file's content, unpacked. An error in the block gets the file's name, and the way round the reader."""
    try:
        file = Path(path).expanduser().open("rb")  # noqa: SIM115
    except OSError as error:
        raise ProblemError(f"Cannot read {os.fspath(path)}: {error.strerror}. Check the path.") from None
    except (TypeError, ValueError, RuntimeError):
        raise ProblemError(f"Give the path of a file, not {path!r:.80}. For a pandas Series, use Table.of.") from None
    try:
        with file:
            _require_small(os.fstat(file.fileno()).st_size)
            content = _unpacked(_read(file))
        yield content
    except (ProblemError, MemoryError) as error:
        cause = error if isinstance(error, ProblemError) else "it does not fit into memory. Keep fewer rows."
        raise ProblemError(f"{os.fspath(path)}: {cause} {way_round}") from None


def _require_small(size: int) -> None:
    if size > MOST_BYTES:
        raise ProblemError(_TOO_LARGE.format(MOST_BYTES // 10**6, "MB after unpacking"))


def _read(file: IO[bytes] | io.BufferedIOBase) -> bytes:
    content = io.BytesIO()
    while block := file.read(2**22):
        content.write(block)
        _require_small(content.tell())
    return content.getvalue()


def _unpacked(content: bytes) -> bytes:
    """What a gzip, bzip2, xz or zip file holds. A workbook is a zip file too, and stays as it is."""
    try:
        if content.startswith(b"\x1f\x8b"):
            return _read(gzip.open(io.BytesIO(content)))
        if re.match(rb"BZh\d1AY", content):
            return _read(bz2.open(io.BytesIO(content)))
        if content.startswith(b"\xfd7zXZ"):
            return _read(lzma.open(io.BytesIO(content)))
        if not zipfile.is_zipfile(io.BytesIO(content)):
            return content
        archive = zipfile.ZipFile(io.BytesIO(content))
        _require_small(sum(member.file_size for member in archive.infolist()))
        names = [name for name in archive.namelist() if not name.endswith("/") and not name.startswith("__MACOSX")]
        if "[Content_Types].xml" in names or "mimetype" in names:
            return content
        if len(names) != 1:
            raise ProblemError(f"it is an archive of {len(names)} files. Unpack the one to read.")
        return _read(archive.open(names[0]))
    except (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        raise ProblemError(f"it cannot be unpacked ({error}). Copy or download it again.") from None


def text_lines(content: bytes, encoding: str | None) -> list[str]:
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise ProblemError("it is an old .xls workbook, or one with a password. Save it as plain .xlsx or CSV.")
    text = _decode(content, encoding).rstrip("\x1a\0")
    if len(re.findall(r"[\0-\x08\x0e-\x19]", text[:2000])) > 8:
        raise ProblemError("it is neither text nor an .xlsx workbook.")
    for mark, plain in (("\r\r\n", "\n"), ("\r\n", "\n"), ("\r", "\n"), ("\ufeff", ""), ("\0", "\ufffd")):
        text = text.replace(mark, plain)
    if text.count("\n") > MOST_LINES:
        raise ProblemError(_TOO_LARGE.format(MOST_LINES, "lines"))
    return text.split("\n")


def _decode(content: bytes, encoding: str | None) -> str:
    encoding = encoding or next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    head = content[:2000].rstrip(b"\0")
    even, odd = head[::2].count(0), head[1::2].count(0)
    if encoding is None and abs(odd - even) > len(head) // 4:  # every other byte of a digit is 0
        encoding = "utf-16-le" if odd > even else "utf-16-be"
    try:
        return content.decode(encoding or "utf-8")
    except LookupError:
        raise ProblemError(f'there is no encoding {encoding!r}. Give one such as "cp1250".') from None
    except UnicodeError as error:
        if encoding is not None:
            raise ProblemError(f"it is not {encoding} text ({error}). Give its encoding=.") from None
    # Digits are the same in every code page, so to take the stray bytes as cp1252 can only garble a name.
    stray = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}
    return re.sub("[\udc80-\udcff]", lambda byte: stray[ord(byte[0])], content.decode(errors="surrogateescape"))
