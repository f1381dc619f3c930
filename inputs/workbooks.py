"""The cells of an xlsx workbook."""

import io
import re
import zipfile
import zlib
from typing import Any
from weakref import WeakKeyDictionary

from satchel.inputs.errors import InputError
from satchel.inputs.source import NotTextError, Source

MAX_UNPACKED_BYTES = 200 * 2**20
MAX_CELLS = 20_000_000

_CELL = re.compile(rb"""\sr=["']([A-Za-z]{1,8})([0-9]{1,10})["']""")
_UNPACKED: WeakKeyDictionary[Source, dict[str, list[list[Any]]]] = WeakKeyDictionary()


def read_sheets(source: Source) -> dict[str, list[list[Any]]]:
    """Each sheet's rows, counted from cell A1. A workbook is unpacked once, however many readers look at it."""
    if source not in _UNPACKED:
        _UNPACKED[source] = _unpack(source)
    return _UNPACKED[source]


def _unpack(source: Source) -> dict[str, list[list[Any]]]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        _check_size(source)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(source.content))
        return {
            name: workbook.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in workbook.sheet_names
        }
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(f"{source.path} is a damaged workbook ({error}). Save it again.") from None


def column_letters(index: int) -> str:
    """The spreadsheet name of the column at `index`, from 0."""
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def _check_size(source: Source) -> None:
    """A sheet is unpacked into a full rectangle, so one far-off cell costs as much as a filled sheet."""
    with zipfile.ZipFile(io.BytesIO(source.content)) as archive:
        members = archive.infolist()
        if not any(member.filename.startswith("xl/") for member in members):
            raise NotTextError(f"{source.path} is an archive, not an xlsx workbook. Save the table as xlsx or CSV.")
        if sum(member.file_size for member in members) > MAX_UNPACKED_BYTES:
            raise InputError(f"{source.path} unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20} MB.")
        for member in members:
            letters, rows = set(), 0
            for cell in _CELL.finditer(archive.read(member)):
                letters.add(cell[1].upper())
                rows = max(rows, int(cell[2]))
            columns = max(map(_column_count, letters), default=0)
            if rows * columns > MAX_CELLS:
                raise InputError(
                    f"{source.path} has a sheet of {rows:,} rows by {columns:,} columns; the limit is "
                    f"{MAX_CELLS:,} cells. Delete the cells outside the table."
                )


def _column_count(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))
