"""Stage 2 for a matrix: which of a sheet's rows and columns belong to which stop.

The labels decide, and the sheet's shape only where there are none. A row of totals or a column of
demands therefore cannot shift the matrix.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from ....support.errors import FormatError
from ..source_text import quoted
from .cells import Row, Sheet, Value, text_of
from .decimals import is_number
from .keys import Keys
from .report import Report
from .roles import TOTAL


class _Outline(NamedTuple):
    """What is kept of a row while the layout is found: its first two cells, and its width."""

    line: int
    first: Value
    second: Value
    width: int


@dataclass
class Layout:
    """Where the stops stand in a sheet.

    Attributes:
        lines: The line of each stop's row.
        columns: The index of each stop's column.
        headings: The name of each stop's column in messages.
        captions: The titles above the matrix and its corner cell, which may state a unit.
    """

    lines: list[int]
    columns: list[int]
    headings: list[str]
    captions: list[str]


def _is_label(value: Value) -> bool:
    """Whether a cell cannot be an entry of the matrix."""
    text = text_of(value)
    return text[:1].isalpha() and not is_number(value) and not text.startswith("PT")


def with_labels_first(sheet: Sheet) -> Sheet:
    """The sheet with its column of labels moved to the front, if that stands among the numbers."""
    rows = sheet.top_rows()[-2:]
    labelled = [{n for n, value in enumerate(row.values) if _is_label(value)} for row in rows]
    if len(rows) < 2 or len(labelled[0]) != 1 or labelled[0] != labelled[1] or 0 in labelled[0]:
        return sheet
    (column,) = labelled[0]

    def read_rows() -> Iterator[Row]:
        for line, values in sheet.rows():
            yield Row(line, [*values[column : column + 1], *values[:column], *values[column + 1 :]])

    return replace(sheet, read_rows=read_rows, text="")


def find_layout(sheet: Sheet, keys: Keys, report: Report) -> Layout:
    """Try labels on both sides, then on one side, and then none. The first reading that fits counts."""
    first_row, rows, captions = _outline(sheet, report)
    rows = rows[:1] + _without_footers(rows[1:], sheet.name, keys, report)
    grid = _Grid(sheet.name, first_row.values, rows, captions, keys, report)
    layout = (
        grid.with_both_labels()
        or grid.with_header()
        or grid.with_row_labels()
        or grid.without_labels()
    )
    if layout is None:
        raise FormatError(f"{sheet.name}: {grid.why_no_layout()}")
    return layout


def _without_footers(
    rows: list[_Outline], source: str, keys: Keys, report: Report
) -> list[_Outline]:
    """The rows without the totals and the notes at their end."""
    while rows and not keys.rows_labelled(label := text_of(rows[-1].first)):
        if not TOTAL.fullmatch(label) and not (rows[-1].width == 1 and _is_label(label)):
            break
        report.warn(source, f"the row {quoted(label)} is no stop, and is ignored")
        rows = rows[:-1]
    return rows


@dataclass
class _Grid:
    """A sheet's outline. Each way to read it gives a layout, or None if it does not fit."""

    source: str
    first_row: list[Value]
    rows: list[_Outline]
    captions: list[str]
    keys: Keys
    report: Report

    @property
    def width(self) -> int:
        return max(row.width for row in self.rows)

    def _find(self, labels: list[Value]) -> list[int] | None:
        return self.keys.find(labels, self.source)

    def _row_labels(self, start: int) -> list[Value]:
        return [row.first for row in self.rows[start:]]

    def with_both_labels(self) -> Layout | None:
        corner = text_of(self.first_row[0])
        # R leaves out the corner cell, so that its header is one cell short.
        lacks_corner = len(self.first_row) == self.width - 1 and corner != ""
        down, across = self._row_labels(1), self.first_row if lacks_corner else self.first_row[1:]
        origins, targets = self._find(down), self._find(across)
        if origins is None or targets is None:
            return None
        _report_unused(self.source, down, across, origins, targets, self.report)
        captions = self.captions if lacks_corner else [corner, *self.captions]
        return _layout(self.rows[1:], origins, targets, 1, across, captions)

    def with_header(self) -> Layout | None:
        """The rows have the order of the columns. Further columns may follow the last stop's."""
        header, body = self.first_row, self.rows[1:]
        if len(body) > len(header) or any(map(_is_label, self._row_labels(1))):
            return None
        labels = header[: len(body)]
        is_certain = len(header) == self.keys.count and any(map(_is_label, header))
        if (found := self._find(labels)) is None or not (is_certain or _has_diagonal(body)):
            return None
        _report_unused(self.source, labels, header, found, found, self.report)
        return _layout(body, found, found, 0, labels, self.captions)

    def with_row_labels(self) -> Layout | None:
        labels = self._row_labels(0)
        lacks_diagonal = len(labels) == self.width and self.rows[0].width == 1
        is_square = len(labels) == self.width - 1 or lacks_diagonal
        if not is_square or any(map(_is_label, self.first_row[1:])):
            return None
        found = self._find(labels)
        return None if found is None else _layout(self.rows, found, found, 1, labels, self.captions)

    def without_labels(self) -> Layout | None:
        has_labels = any(map(_is_label, self.first_row + self._row_labels(1)))
        if has_labels or not len(self.rows) == self.width == self.keys.count:
            return None
        in_order = list(range(self.keys.count))
        return _layout(self.rows, in_order, in_order, 0, [n + 1 for n in in_order], self.captions)

    def why_no_layout(self) -> str:
        header = self.first_row
        has_header = any(map(_is_label, header[1:])) or not text_of(header[0])
        has_columns = has_header and bool(self._find(header[1:]) or self._find(header))
        down = self._row_labels(1 if has_header else 0)
        has_row_labels = any(map(_is_label, down)) or (has_header and self.width > len(down))
        if has_row_labels and self._find(down) is None:
            return f"no row {self.keys.why_not_found(down)}"
        if has_header and not has_columns:
            return f"no column {self.keys.why_not_found(header)}"
        return (
            f"{len(self.rows)} rows of {self.width} cells are no matrix for {self.keys.count} stops. "
            "A matrix with further rows or columns needs the stops' ids in its first row and column"
        )


def _outline(sheet: Sheet, report: Report) -> tuple[Row, list[_Outline], list[str]]:
    """The first row after the titles, the outlines of the rows from there on, and the titles."""
    top = sheet.top_rows()
    captions: list[str] = []
    while len(top) > 1 and _is_title(top[0], top[1]):
        report.note(f"Line {top[0].line} of {sheet.name} is skipped, as a title.")
        captions += top.pop(0).texts()
    if not top:
        raise FormatError(f"{sheet.name}: the matrix is empty")
    rows = [
        _Outline(line, values[0], values[1] if len(values) > 1 else "", len(values))
        for line, values in sheet.rows()
        if line >= top[0].line
    ]
    return top[0], rows, captions


def _is_title(row: Row, following: Row) -> bool:
    filled = [value for value in row.values if text_of(value)]
    if len(filled) > 2 or not (_is_label(filled[0]) or text_of(filled[0]).startswith("#")):
        return False
    # A row with two cells may also be a header, or begin a triangle.
    return len(filled) == 1 or len(following.values) > len(row.values) + 1


def _has_diagonal(rows: list[_Outline]) -> bool:
    """Whether the rows begin like a matrix. If not, what looks like a header of numbers is none."""
    return len(rows) < 2 or text_of(rows[0].first) == text_of(rows[1].second)


def _layout(
    rows: list[_Outline],
    origins: list[int],
    targets: list[int],
    first_column: int,
    labels: list[Value],
    captions: list[str],
) -> Layout:
    return Layout(
        lines=[rows[position].line for position in origins],
        columns=[first_column + position for position in targets],
        headings=[text_of(labels[position]) for position in targets],
        captions=captions,
    )


def _report_unused(
    source: str,
    down: list[Value],
    across: list[Value],
    origins: list[int],
    targets: list[int],
    report: Report,
) -> None:
    """A matrix may well hold other places. Any other row or column gets a warning."""
    rows = [text_of(down[n]) for n in sorted(set(range(len(down))) - set(origins))]
    columns = [text_of(across[n]) for n in sorted(set(range(len(across))) - set(targets))]
    places = {label for label in set(rows) & set(columns) if not TOTAL.fullmatch(label)}
    if places:
        report.note(f"{source} has {len(places)} more places, which are no stops of the table.")
    for side, labels in (("row", rows), ("column", columns)):
        if odd := [quoted(label) for label in labels if label not in places]:
            report.warn(source, f"the {side} {', '.join(odd[:5])} is no stop, and is ignored")
