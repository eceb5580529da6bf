"""The sheets of an Excel or OpenDocument workbook, as rows of text."""

import datetime as dt
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from solver.model.clock import format_clock
from solver.model.limits import MAX_WORKBOOK_BYTES, MAX_WORKBOOK_CELLS, refusal
from solver.model.problems import InputError, Problem

SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_DAY_ZERO = dt.datetime(1899, 12, 31)


def is_workbook(path: Path) -> bool:
    with open(path, "rb") as file:
        return file.read(4) in _SIGNATURES


class Workbook:
    def __init__(self, path: Path) -> None:
        from python_calamine import CalamineWorkbook

        self.path = path
        with self._understood(), open(path, "rb") as file:
            self._check_size()
            self._book = CalamineWorkbook.from_filelike(file)
        self.sheet_names: list[str] = self._book.sheet_names

    def rows(self, sheet: str, count: int | None = None) -> list[list[str]]:
        with self._understood():
            cells = self._book.get_sheet_by_name(sheet).to_python(skip_empty_area=False, nrows=count)
        return [[_text(value) for value in row] for row in cells]

    def _check_size(self) -> None:
        if not zipfile.is_zipfile(self.path):
            return
        with zipfile.ZipFile(self.path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_WORKBOOK_BYTES:
                cure = "Save the sheet that you need as CSV."
                raise InputError(refusal("MB in it once unpacked", MAX_WORKBOOK_BYTES >> 20, cure, file=str(self.path)))
            for name in archive.namelist():
                if "worksheets/" in name and name.endswith(".xml"):
                    with archive.open(name) as sheet:
                        if _is_too_vast(sheet):
                            cure = "Delete the stray cells far from the table, or save the sheet as CSV."
                            raise InputError(refusal("cells in a sheet", MAX_WORKBOOK_CELLS, cure, file=str(self.path)))

    @contextmanager
    def _understood(self) -> Iterator[None]:
        from python_calamine import CalamineError

        damaged = (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, ValueError, OverflowError, RuntimeError)
        try:
            yield
        except InputError:
            raise
        except BaseException as error:
            # A panic in the reader's Rust code arrives as a class that cannot be imported.
            if not isinstance(error, damaged) and type(error).__name__ != "PanicException":
                raise
            cause = "This is not a workbook that can be read: it may be damaged, or have a password."
            raise InputError(Problem(cause, "Save it again as .xlsx or as CSV.", file=str(self.path))) from error


def _is_too_vast(sheet: IO[bytes]) -> bool:
    """The reader fills the whole rectangle up to the last cell, however empty it is."""
    rows = columns = 1
    while chunk := sheet.read(1 << 20):
        if cells := re.findall(rb'<c r="([A-Z]{1,3})(\d{1,9})"[^>/]*>', chunk):
            widest = max({letters for letters, _ in cells}, key=lambda letters: (len(letters), letters))
            columns = max(columns, sum((letter - 64) * 26**place for place, letter in enumerate(reversed(widest))))
            rows = max(rows, *(int(number) for _, number in cells))
        if rows * columns > MAX_WORKBOOK_CELLS:
            return True
    return False


def _text(value: object) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, float):
        if value.is_integer():
            return str(int(value))
        return repr(value)
    if isinstance(value, dt.date) and not isinstance(value, dt.datetime):
        value = dt.datetime.combine(value, dt.time())
    if isinstance(value, dt.datetime):
        if value.year > 1900:
            return value.isoformat(" ")
        value = max(value - _DAY_ZERO, value - dt.datetime.combine(value, dt.time()))  # hours past 24
    if isinstance(value, dt.timedelta):
        return format_clock(round(value.total_seconds()))
    return str(value)
