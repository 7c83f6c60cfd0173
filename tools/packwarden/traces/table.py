"""Opens a text file or a workbook as a stream of rows of text, and finds the row of headings."""

import codecs
import csv
import warnings
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial
from itertools import islice
from pathlib import Path

from packwarden.errors import BadInput
from packwarden.tomlfile import suggest

HEADER_WITHIN_LINES = 1000
QUOTED_LINES = 10
DELIMITERS = ("\t", ";", ",", "|", " ")
RECORD_SHEETS = ("record", "channel", "detail")

Lines = Generator[tuple[int, list[str]], None, None]
# How many of time, current and voltage a row names.
Judge = Callable[[list[str]], int]


@dataclass
class Table:
    """`lines()` starts again from the top each time, and gives each row with its line number."""

    lines: Callable[[], Lines]
    header_line: int
    header: list[str]
    named: int
    delimiter: str
    sheet: str = ""


def open_table(path: Path, judge: Judge, sheet: str | None) -> Table:
    if not path.is_file():
        raise BadInput(f"{path}: {'this is not a regular file' if path.exists() else 'no such file'}")
    with path.open("rb") as file:
        head = file.read(1 << 16)
    if not head.strip():
        raise BadInput(f"{path}: the file is empty")
    if head.startswith(b"PK\x03\x04"):
        return _open_workbook(path, judge, sheet)
    if head.startswith((b"\xd0\xcf\x11\xe0", b"BIO-LOGIC MODULAR", b"NEWARE", b"\x1f\x8b", b"MATLAB")):
        raise BadInput(f"{path}: this is a binary file; export it as CSV, text or xlsx")
    encoding = _encoding(head)
    tables = []
    for delimiter in DELIMITERS:
        tables.append(_find_header(partial(_text_lines, path, encoding, delimiter), judge, delimiter))
        if tables[-1].named == 3:
            break
    return max(tables, key=lambda table: (table.named, table.delimiter != " ", len(table.header)))


def _find_header(lines: Callable[[], Lines], judge: Judge, delimiter: str, sheet: str = "") -> Table:
    best = Table(lines, 0, [], -1, delimiter, sheet)
    with closing(lines()) as rows:
        for number, cells in islice(rows, HEADER_WITHIN_LINES):
            # A title may mention all three too: the headings are the last such row before the data.
            if best.named == 3 and any(cell.strip().lstrip("+-")[:1].isdigit() for cell in cells):
                break
            if any(cells) and ((named := judge(cells)) > best.named or named == 3):
                best = Table(lines, number, [cell.strip() for cell in cells], named, delimiter, sheet)
    return best


def _encoding(head: bytes) -> str:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if head.count(0) > len(head) / 3:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeError:
        return "cp1252"
    return "utf-8-sig"


def _text_lines(path: Path, encoding: str, delimiter: str) -> Lines:
    with path.open(encoding=encoding, errors="replace") as file:
        lines = enumerate((line.rstrip("\n\x1a").replace("\0", "").lstrip("\ufeff") for line in file), 1)
        ahead: list[tuple[int, str]] = []
        while entry := ahead.pop(0) if ahead else next(lines, None):
            number, line = entry
            if '"' not in line:
                yield number, line.split(None if delimiter == " " else delimiter)
                continue
            if line.count('"') % 2 and (line.startswith('"') or f'{delimiter}"' in line):
                # A quoted note may run over a few lines, but a stray quote must not swallow the rows after it.
                ahead += islice(lines, QUOTED_LINES - len(ahead))
                end = next((at for at, (_, text) in enumerate(ahead) if '"' in text), None)
                if end is not None and ahead[end][1].count('"') % 2:
                    rest = [text for _, text in ahead[: end + 1]]
                    if not any(text[:1].isdigit() and text.count(delimiter) > 1 for text in rest):
                        line, ahead = " ".join([line, *rest]), ahead[end + 1 :]
            try:
                yield number, next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            except csv.Error as error:
                raise BadInput(f"{path}: line {number}: {error}") from None


def _open_workbook(path: Path, judge: Judge, sheet: str | None) -> Table:
    with closing(_workbook_lines(path, None)) as listing:
        names = next(listing)[1]
    if sheet is not None and sheet not in names:
        raise BadInput(f'{path}: there is no sheet "{sheet}"; {suggest(sheet, names)}')
    tables = [
        _find_header(partial(_workbook_lines, path, name), judge, "", name)
        for name in ([sheet] if sheet else names)
    ]
    usable = [table for table in tables if table.named == 3]
    usable = [table for table in usable if table.sheet.lower().startswith(RECORD_SHEETS)] or usable
    if len(usable) > 1:
        sheets = ", ".join(f'"{table.sheet}"' for table in usable)
        raise BadInput(f"{path}: the sheets {sheets} all hold measurements; choose one with --sheet")
    return usable[0] if usable else max(tables, key=lambda table: table.named)


def _workbook_lines(path: Path, sheet: str | None) -> Lines:
    """The rows of a sheet; or, for no sheet, one row of the sheets' names."""
    from openpyxl import load_workbook

    with path.open("rb") as file:
        try:
            with warnings.catch_warnings(action="ignore"):
                book = load_workbook(file, read_only=True, data_only=True)
            if sheet is None:
                yield 0, [page.title for page in book.worksheets]
                return
            book[sheet].reset_dimensions()  # testers write wrong ones
            for number, values in enumerate(book[sheet].iter_rows(values_only=True), 1):
                yield number, [_as_text(value) for value in values]
        except Exception as error:  # openpyxl lets its zip and XML parsers' errors through
            raise BadInput(f"{path}: not a readable xlsx workbook ({error})") from None


def _as_text(value: object) -> str:
    if isinstance(value, timedelta):
        return f"0:00:{value.total_seconds():f}"
    if isinstance(value, datetime):
        return value.isoformat(" ")
    if isinstance(value, float):
        return f"{value:.16e}"  # a form that reads the same whatever mark the text cells use
    return "" if value is None else str(value)
