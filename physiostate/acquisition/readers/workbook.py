"""Excel workbooks, PLX-DAQ's among them. A sheet is read as the text that it would be saved as."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import datetime, time, timedelta
from itertools import islice
from pathlib import Path
from typing import Any

import openpyxl

from physiostate.acquisition.readers import limits
from physiostate.acquisition.readers.delimited import first_lines, open_delimited
from physiostate.acquisition.readers.layout import find_layout
from physiostate.acquisition.readers.names import SIGNALS
from physiostate.acquisition.readers.table import Table
from physiostate.errors import InputError

BLOCK_ROWS = 20_000
PREVIEW_ROWS = 1000


@contextmanager
def open_workbook(path: Path, notes: list[str]) -> Iterator[Table]:
    """The first sheet with named signals, else the one with the most rows of numbers."""
    with zipfile.ZipFile(path) as archive:
        limits.check_size(path, sum(member.file_size for member in archive.infolist()))
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and controls that it drops
        with closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book:
            merits = {sheet: merit for sheet in book.worksheets if (merit := _merit(sheet))}
            if not merits:
                raise InputError(
                    f"{path}: no sheet holds columns of samples. Check that this is the recording."
                )
            sheet = max(merits, key=merits.__getitem__)
            if len(merits) > 1:
                notes.append(
                    f"Of {len(merits)} sheets, '{sheet.title}' was read. To read another, save it as CSV."
                )
            texts = _texts(sheet, BLOCK_ROWS)
            yield open_delimited(path, next(texts), texts, notes)


def _merit(sheet: Any) -> tuple[bool, int] | None:
    sheet.reset_dimensions()  # many programs write wrong ones
    lines = first_lines(next(_texts(sheet, PREVIEW_ROWS), ""))
    layout = find_layout(lines)
    return (any(label.role in SIGNALS for label in layout.labels), len(lines)) if layout else None


def _texts(sheet: Any, block_rows: int) -> Iterator[str]:
    rows = sheet.iter_rows(values_only=True)
    while block := list(islice(rows, block_rows)):
        width = max(map(len, block))
        yield "".join("\t".join(map(_text, row)) + "\t" * (width - max(1, len(row))) + "\n" for row in block)


def _text(value: Any) -> str:
    if isinstance(value, timedelta):
        value = (datetime.min + abs(value)).time()
    if isinstance(value, datetime | time):
        return value.isoformat(timespec="microseconds")
    return "" if value is None else re.sub(r"[\t\r\n]", " ", str(value))
