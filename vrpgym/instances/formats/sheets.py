"""Separated text and data frames as rows of cells, and the numbers that people write in them."""

import csv
import io
import re
import unicodedata
import warnings
from collections.abc import Iterable
from typing import Any, NamedTuple

from ...support.errors import FormatError, require_known
from ...support.text import printable
from .source import quoted

SEPARATORS = "\t;,|"
_GROUPING = re.compile(r"(?<=\d)[\s'\u2019](?=\d{3}(?!\d))")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 is a decimal or a thousand
_CLOCK = re.compile(r"(\d{1,2}):([0-5]\d)(?::([0-5]\d))?\s*(?:([ap])\.?m\.?)?", re.I)
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(\d+|[1-9]\d{{0,2}}(\{other}\d{{3}})+|(?=\{mark}\d))(\{mark}\d*)?([eE][+-]?\d+)?"
    )
    for mark, other in (".,", ",.")
}


class Row(NamedTuple):
    number: int
    cells: list[str]


class Cell(NamedTuple):
    line: int
    column: str
    text: str


class Sheet:
    """Its rows have no empty ones among them, and no empty cells at their ends."""

    def __init__(self, name: object, separator: str, rows: Iterable[Row]) -> None:
        self.name, self.separator, self.mark = printable(name), separator, "."
        self.rows = []
        for number, raw in rows:
            cells = [cell.strip().strip("\ufeff\u200b").strip() for cell in raw]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                self.rows.append(Row(number, cells))

    @classmethod
    def of_text(cls, name: object, text: str, separator: str) -> "Sheet":
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        try:
            return cls(name, separator, (Row(reader.line_num, cells) for cells in reader))
        except csv.Error as error:
            raise FormatError(f"{name}, line {reader.line_num}: {error}") from None

    @classmethod
    def of_frame(cls, name: str, frame: Any) -> "Sheet":
        """Of a pandas frame. Its header is line 1."""
        values = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
        rows = enumerate([list(frame.columns), *values], 1)
        return cls(name, ",", (Row(n, [str(value) for value in row]) for n, row in rows))

    def error(self, cell: Cell, cause: str) -> FormatError:
        return FormatError(f"{self.name}, line {cell.line}, column {quoted(cell.column)}: {cause}")

    def choose_decimal_mark(self, cells: Iterable[Cell], stated: str | None) -> None:
        """The numbers that can be read in only one way decide for those that can be read in two."""
        if stated is not None:
            require_known("decimal mark", [stated], _NUMBER)
            self.mark = stated
            return
        witnesses: dict[str, Cell] = {}
        doubtful = None
        for cell in cells:
            if cell.text.isdigit():
                continue
            text = _bare(cell.text)
            marks = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(text)]
            if len(marks) == 1:
                witnesses.setdefault(marks[0], cell)
            # Programs write 1.234 as a decimal. Only a semicolon hints at another convention.
            elif _EITHER.fullmatch(text) and ("," in text or self.separator == ";"):
                doubtful = doubtful or cell
        if len(witnesses) > 1:
            point = witnesses["."]
            cause = f"a decimal comma here, and a decimal point on line {point.line}"
            raise self.error(witnesses[","], cause)
        if doubtful and not witnesses:
            cause = f"{quoted(doubtful.text)} can be a decimal or thousands"
            raise self.error(doubtful, f"{cause}: give decimal=',' or decimal='.'")
        self.mark = next(iter(witnesses), ".")

    def number(self, cell: Cell) -> float:
        text = _bare(cell.text)
        if not _NUMBER[self.mark].fullmatch(text):
            raise self.error(cell, f"{quoted(cell.text)} is no number" if text else "it is empty")
        other = "," if self.mark == "." else "."
        return float(text.replace(other, "").replace(self.mark, "."))

    def minutes(self, cell: Cell) -> float | None:
        """Since midnight, if the cell holds a clock time."""
        if not (match := _CLOCK.fullmatch(cell.text)):
            return None
        hours, half = int(match[1]), (match[4] or "").lower()
        if half and not 1 <= hours <= 12:
            raise self.error(cell, f"{quoted(cell.text)} is no time of day")
        if half:
            hours = hours % 12 + 12 * (half == "p")
        return 60 * hours + int(match[2]) + int(match[3] or 0) / 60


def _bare(text: str) -> str:
    return _GROUPING.sub("", unicodedata.normalize("NFKC", text)).replace("\u2212", "-")


def warn_of_garbled_text(name: object, content: bytes, text: str) -> None:
    """Text that is not Unicode is read as Western European, where accents seldom come in threes."""
    is_legacy = b"\0" not in content[:4] and content.decode(errors="ignore").encode() != content
    if is_legacy and re.search(r"[\x80-\xff\u0152-\u0192\u2013-\u2122]{3}|\ufffd", text):
        warnings.warn(
            f"{name} is not Unicode, and its names may be garbled: give its encoding, "
            "such as encoding='cp1251'",
            stacklevel=2,
        )
