"""A matrix of distances or times for a table of stops, from a file, a frame or an array."""

import os
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...support.errors import FormatError, InputError
from ...support.text import decode, read_bytes
from ..geometry import Array
from .sheets import SEPARATORS, Cell, Row, Sheet
from .source import quoted

Labels = Sequence[str]


def matrix_for(
    what: str, given: Any, count: int, namings: Sequence[Labels], decimal: str | None, encoding: str
) -> Array:
    """In the order of the `count` stops. Its labels, if it has any, must be one of their `namings`."""
    if isinstance(given, str | os.PathLike):
        sheet = _sheet_of(given, decode(read_bytes(given), given, encoding))
    elif hasattr(given, "columns") and type(given.columns).__name__ != "RangeIndex":
        sheet = _sheet_of_frame(what, given)
    else:
        try:
            matrix = np.array(given, float)
        except (TypeError, ValueError):
            raise InputError(f"{what} must be a file or a square array of numbers") from None
        if matrix.shape != (count, count):
            raise InputError(f"{what} has the shape {matrix.shape}, and there are {count} stops")
        return matrix
    cells = _cells(sheet, count, namings)
    sheet.choose_decimal_mark((cell for row in cells for cell in row), decimal)
    matrix = np.zeros((count, count))
    for origin, row in enumerate(cells):
        for target, cell in enumerate(row):
            if origin != target:  # the diagonal is often empty, or a dash
                minutes = sheet.minutes(cell) if what == "durations" else None
                matrix[origin, target] = sheet.number(cell) if minutes is None else minutes
    return matrix


def _sheet_of_frame(what: str, frame: Any) -> Sheet:
    is_numbered = type(frame.index).__name__ == "RangeIndex"
    return Sheet.of_frame(what, frame if is_numbered else frame.reset_index(allow_duplicates=True))


def _sheet_of(name: object, text: str) -> Sheet:
    """The last line has no title or header in it, so it shows the separator."""
    last = re.sub(r'"[^"]*"', "", text.strip().rpartition("\n")[2])
    if separator := next((mark for mark in SEPARATORS if mark in last), None):
        return Sheet.of_text(name, text, separator)
    return Sheet(name, " ", (Row(n, line.split()) for n, line in enumerate(text.split("\n"), 1)))


def _cells(sheet: Sheet, count: int, namings: Sequence[Labels]) -> list[list[Cell]]:
    rows = sheet.rows
    while rows and len(rows[0].cells) == 1:  # a title
        rows = rows[1:]
    width = max((len(row.cells) for row in rows), default=0)
    has_header = len(rows) > count and len(rows) >= width
    has_row_labels = width > count and width >= len(rows)
    size = len(rows) - has_header
    if size != width - has_row_labels or size < count:
        raise FormatError(
            f"{sheet.name}: {len(rows)} rows of {width} cells are no matrix for {count} stops"
        )
    body, across = rows[has_header:], rows[0].cells[-size:]
    down = [row.cells[0] for row in body] if has_row_labels else across
    across = across if has_header else down
    if has_header or has_row_labels:
        origins, targets = (_places(sheet, labels, namings) for labels in (down, across))
    else:
        origins = targets = list(range(count))
        across = [str(column) for column in range(1, count + 1)]
    padded = [(row.number, (row.cells + [""] * width)[has_row_labels:]) for row in body]
    return [[Cell(padded[i][0], across[j], padded[i][1][j]) for j in targets] for i in origins]


def _key(label: str) -> str:
    return re.sub(r"^(\d+)\.0+$", r"\1", " ".join(label.casefold().split()))


def _places(sheet: Sheet, labels: Labels, namings: Sequence[Labels]) -> list[int]:
    """Where each stop stands among the matrix's labels."""
    places = {_key(label): place for place, label in enumerate(labels)}
    if len(places) < len(labels):
        raise FormatError(f"{sheet.name}: a label stands twice, or the matrix is too large")
    usable = [names for names in namings if len(set(map(_key, names))) == len(names)]
    if not usable:
        raise FormatError(f"{sheet.name} has labels, and the stops have no distinct ids to match")
    names = max(usable, key=lambda names: sum(_key(name) in places for name in names))
    if (missing := next((name for name in names if _key(name) not in places), None)) is not None:
        raise FormatError(f"{sheet.name} has no row and column labelled {quoted(missing)}")
    return [places[_key(name)] for name in names]
