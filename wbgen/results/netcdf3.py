"""Whether a NetCDF-3 file is whole. The NetCDF library does not check, and reads zeros past the end of one.

The header is laid out in the "File Format Specifications" of the NetCDF User's Guide.
"""

from __future__ import annotations

import math
import os
from pathlib import Path
from typing import BinaryIO

_BYTES_OF_TYPE = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}


def is_cut_short(path: Path) -> bool:
    with path.open("rb") as file:
        try:
            return _end_of_data(_Header(file)) > path.stat().st_size
        except EOFError:
            return True


class _Header:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        version = self.integer(4) % 256  # after "CDF"
        self._count_bytes = 8 if version == 5 else 4
        self.offset_bytes = 4 if version == 1 else 8

    def integer(self, size: int) -> int:
        digits = self._file.read(size)
        if len(digits) < size:
            raise EOFError
        return int.from_bytes(digits, "big")

    def count(self) -> int:
        return self.integer(self._count_bytes)

    def list_length(self) -> int:
        self.integer(4)  # says which list this is
        return self.count()

    def skip_values(self, bytes_each: int = 1) -> None:
        self._file.seek(_padded(self.count() * bytes_each), os.SEEK_CUR)

    def skip_attributes(self) -> None:
        for _ in range(self.list_length()):
            self.skip_values()  # the name
            self.skip_values(_BYTES_OF_TYPE[self.integer(4)])


def _end_of_data(header: _Header) -> int:
    records, lengths = header.count(), []
    for _ in range(header.list_length()):
        header.skip_values()  # the name
        lengths.append(header.count())  # 0 for the unlimited dimension
    header.skip_attributes()
    end, in_a_record = 0, []
    for _ in range(header.list_length()):
        header.skip_values()  # the name
        shape = [lengths[header.count()] for _ in range(header.count())]
        header.skip_attributes()
        size = _BYTES_OF_TYPE[header.integer(4)] * math.prod(length or 1 for length in shape)
        header.count()  # the size again, which overflows for a large variable
        begin = header.integer(header.offset_bytes)
        if 0 in shape:
            in_a_record.append((begin, size))
        else:
            end = max(end, begin + size)
    record_size = sum(_padded(size) for _, size in in_a_record)
    return max([end, *(begin + size + (records - 1) * record_size for begin, size in in_a_record)])


def _padded(size: int) -> int:
    return size + -size % 4
