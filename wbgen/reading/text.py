"""A text file as rows of cells: its encoding, its comments and its delimiter."""

from __future__ import annotations

import codecs
import csv
import re
from collections.abc import Iterator

from ..errors import ProblemError
from .cells import Row, comment_text, holds_data, is_value, make_row

SPACES = " "
WIDE_SPACES = "  "  # two or more, so that a cell may hold single ones

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Between spaces, a unit in brackets, AM or PM, and a time zone belong to the cell before them.
_TOKEN = re.compile(
    r'"([^"]*)"|(\S+(?:\s(?:\([^\d)][^)]*\)|\[[^\]]*\]|(?:[AaPp][Mm]|UTC|GMT)\b|(?<=:\d\d )[-+]\d\d:\d\d))*)'
)
_END_COMMENT = re.compile(r'(?<=[\d"])\s+(?:#|//)(?![A-Z/0]+[!?]|N/?[AV]\b)[^"]*$')
_STRAY_BYTE = re.compile("[\udc80-\udcff]")  # a byte that is not UTF-8, as Python escapes it
_SAMPLE = 100  # lines at each end of the file on which delimiters are tried


def text_rows(content: bytes, encoding: str | None, delimiter: str | None, skip: int) -> tuple[list[Row], str]:
    """The rows after the first `skip` lines, and the delimiter between their cells."""
    lines = re.split(r"\r*\n|\r", _decode(content, encoding).replace("\ufeff", "").rstrip("\x1a\0"))
    if declared := re.fullmatch(r'"?sep=(.)"?[,;\s]*', lines[0]):
        delimiter, skip = delimiter or declared[1], max(skip, 1)
    lines[:skip] = [""] * min(skip, len(lines))
    comments = {i: text for i, line in enumerate(lines) if (text := comment_text(line)) is not None}
    lines = ["" if i in comments else _END_COMMENT.sub("", line) for i, line in enumerate(lines)]
    delimiter = delimiter or _find_delimiter(lines)
    rows = list(_split_all(lines, delimiter))
    rows += [make_row(i + 1, split(text, delimiter), True, text) for i, text in comments.items()]
    return sorted(rows, key=lambda row: row.number), delimiter


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == SPACES:
        return [quoted or bare for quoted, bare in _TOKEN.findall(line)]
    if delimiter == WIDE_SPACES:
        return re.split(r"\s{2,}|\t", line.strip())
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:  # longer than any cell of a table
        return [line]


def _decode(content: bytes, encoding: str | None) -> str:
    encoding = encoding or next((name for mark, name in _MARKS if content.startswith(mark)), None)
    head = content[:2000].rstrip(b"\0")
    if encoding is None and head.count(0) > len(head) // 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise ProblemError(f'there is no encoding {encoding!r}. Give one such as "cp1250".') from None
    except UnicodeError as error:
        if encoding is not None:
            raise ProblemError(f"it is not {encoding} text ({error}). Give its encoding=.") from None
        # Digits are the same in every code page, so a wrong guess here can only garble a name.
        text = _STRAY_BYTE.sub(_as_cp1252, content.decode("utf-8", errors="surrogateescape"))
    if len(re.findall(r"[\0-\x08\x0e-\x19]", text[:2000].rstrip("\0"))) > 8:
        raise ProblemError("it is neither text nor an .xlsx workbook. Unpack it, or save it as CSV.")
    return text


def _as_cp1252(stray: re.Match[str]) -> str:
    return stray[0].encode("utf-8", errors="surrogateescape").decode("cp1252", errors="replace")


def _find_delimiter(lines: list[str]) -> str:
    """The delimiter that turns most lines into values. A comma or a space may also be part of a value."""
    numbered = [(i + 1, line) for i, line in enumerate(lines) if re.search(r"\d", line)]
    sample = numbered[:_SAMPLE] + numbered[_SAMPLE:][-_SAMPLE:]

    def cut(delimiter: str) -> list[Row]:
        rows = (make_row(number, split(line, delimiter)) for number, line in sample)
        return [row for row in rows if holds_data(row.cells)]

    def merit(delimiter: str) -> tuple[int, int, int]:
        others = [cell for row in data[delimiter] for cell in row.cells if not is_value(cell)]
        return len(data[delimiter]), -sum(bool(re.search(r"\d", cell)) for cell in others), -len(others)

    data = {delimiter: cut(delimiter) for delimiter in (";", "\t", "|", ",", SPACES, WIDE_SPACES)}
    best = max(data, key=merit)
    if not data[best]:
        return next((mark for mark in ";\t|," if any(mark in line for _, line in sample)), SPACES)
    untabbed = {number for number, line in sample if "\t" not in line}
    mixed = any(row.number in untabbed and all(map(is_value, row.cells)) for row in data[SPACES])
    for mark in ";|" if mixed else ";\t|":  # no value holds one of these, so they need no contest
        if 2 * len(data[mark]) > len(data[best]):
            return mark
    if best == "," and merit(",") == merit(SPACES) and data[","] != data[SPACES]:
        raise ProblemError(
            f"row {data[','][0].number} can be split at its commas or at its spaces. "
            'Give delimiter="," or delimiter=" ".'
        )
    return best


def _split_all(lines: list[str], delimiter: str) -> Iterator[Row]:
    if delimiter in (SPACES, WIDE_SPACES):
        for i, line in enumerate(lines):
            yield make_row(i + 1, split(line, delimiter), text=line)
        return
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    done = 0
    try:
        for cells in reader:
            if any(holds_data(line.split(delimiter)) for line in lines[done + 1 : reader.line_num]):
                raise csv.Error("a quotation mark opens there and swallows the rows below")
            yield make_row(done + 1, cells, text=lines[done])
            done = reader.line_num
    except csv.Error as error:
        raise ProblemError(f"row {done + 1} cannot be split: {error}. Check its quotation marks.") from None
