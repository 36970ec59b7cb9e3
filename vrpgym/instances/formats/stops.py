"""A spreadsheet with one row per stop."""

import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ...support.errors import FormatError, InputError, whole
from ...support.limits import MAX_MATRIX_NODES
from ..geometry import Array
from ..model import Instance
from ..validation import NodeError
from . import globe
from .headings import is_header, meaning_and_unit
from .matrices import matrix_for
from .sheets import SEPARATORS, Cell, Sheet
from .source import quoted

_TEXT = ("id", "name", "role", "is depot")
_DEPOT_WORDS = {"depot", "dépôt", "warehouse", "hub", "dc"}
_YES, _NO = {"1", "1.0", "true", "yes", "y", "x"}, {"", "0", "0.0", "false", "no", "n"}
_MINUTES = {"": 1.0, "m": 1.0, "min": 1.0, "mins": 1.0, "minutes": 1.0, "h": 60.0, "hours": 60.0}
_MINUTES |= dict.fromkeys(("s", "sec", "seconds"), 1 / 60)
_TOTAL = re.compile(r"((grand )?totals?|sum|summe|gesamt):?", re.I)
_TITLE_LINES = 30


def sheet_in(text: str, name: object) -> Sheet | None:
    """If the text is a table of stops."""
    top = text[:100_000].split("\n")[:_TITLE_LINES]
    if any(re.match(r"\s*(\w+_SECTION|number\s+capacity)\b", line, re.I) for line in top):
        return None
    for line in top:
        for separator in SEPARATORS:
            if is_header([cell.strip(' "') for cell in line.split(separator)]):
                return Sheet.of_text(name, text, separator)
    return None


class Stops:
    """The table's columns by their meaning, with the depots first."""

    def __init__(self, sheet: Sheet, decimal: str | None, encoding: str) -> None:
        self.sheet, self.decimal, self.encoding = sheet, decimal, encoding
        self.columns: dict[str, list[Cell]] = {}
        self._read_columns()
        self.count = len(self.lines)
        depots = self._depots()
        self.depots, self.order = len(depots), depots + sorted({*range(self.count)} - {*depots})
        self.columns = {key: [cells[i] for i in self.order] for key, cells in self.columns.items()}
        if "window" in self.columns:
            self._split_windows()
        numeric = (cells for key, cells in self.columns.items() if key not in _TEXT)
        cells = [cell for column in numeric for cell in column]
        # Degrees never have thousands, so theirs is the decimal mark.
        degrees = "".join(cell.text for cell in self.columns.get("latitude", ()))
        marks = [mark for mark in ".," if mark in degrees]
        sheet.choose_decimal_mark(cells, decimal or (marks[0] if len(marks) == 1 else None))

    def _read_columns(self) -> None:
        sheet = self.sheet
        start = next((n for n, row in enumerate(sheet.rows) if is_header(row.cells)), None)
        if start is None:
            raise FormatError(f"{sheet.name}: no header with columns such as x, y and demand")
        header = sheet.rows[start]
        rows = [row for row in sheet.rows[start + 1 :] if row.cells != header.cells]
        if rows and any(_TOTAL.fullmatch(cell) for cell in rows[-1].cells):
            warnings.warn(
                f"{sheet.name}: the totals on line {rows.pop().number} are no stop", stacklevel=2
            )
        if len(rows) < 2:
            raise FormatError(f"{sheet.name}: a table needs a depot and at least one customer")
        self.lines = [row.number for row in rows]
        for number, cells in rows:
            if len(cells) > len(header.cells):
                cause = f"{len(cells)} cells stand under {len(header.cells)} headings"
                raise FormatError(f"{sheet.name}, line {number}: {cause}")
        for index, heading in enumerate(header.cells):
            column = [Cell(n, heading, c[index] if index < len(c) else "") for n, c in rows]
            meaning = meaning_and_unit(heading)[0]
            if not any(cell.text for cell in column) and meaning != "demands":
                continue
            if meaning in self.columns:
                cause = f"it means the same as {quoted(self.columns[meaning][0].column)}"
                raise sheet.error(Cell(header.number, heading, ""), f"{cause}: rename one of them")
            if meaning is None:
                self._ignore(heading or f"number {index + 1}")
            else:
                self.columns[meaning] = column

    def _ignore(self, heading: str, why: str = "") -> None:
        warnings.warn(
            f"{self.sheet.name}: the column {quoted(heading)} is ignored{why}", stacklevel=2
        )

    def _depots(self) -> list[int]:
        if flags := self.columns.get("is depot"):
            if odd := next((c for c in flags if c.text.casefold() not in _YES | _NO), None):
                raise self.sheet.error(odd, f"{quoted(odd.text)} is neither yes nor no")
            return [n for n, cell in enumerate(flags) if cell.text.casefold() in _YES] or [0]
        roles = self.columns.get("role", [])
        marked = [n for n, c in enumerate(roles) if c.text.casefold().strip(".") in _DEPOT_WORDS]
        if roles and not marked:
            first, *others = (cell.text.casefold() for cell in roles)
            if first in others and any(others.count(role) == 1 for role in set(others)):
                raise self.sheet.error(roles[0], "no row says 'depot', so the depot is in doubt")
            self._ignore(roles[0].column, ": no row says 'depot', so the first row is the depot")
        return marked or [0]

    def _split_windows(self) -> None:
        cells = self.columns.pop("window")
        if other := self.columns.get("ready") or self.columns.get("due"):
            raise self.sheet.error(cells[0], f"{quoted(other[0].column)} gives the windows too")
        self.columns["ready"], self.columns["due"] = [], []
        for cell in cells:
            ends = (
                re.split(r"\s*(?:[-\u2013\u2014]|\bto\b)\s*", cell.text) if cell.text else ["", ""]
            )
            if len(ends) != 2:
                raise self.sheet.error(cell, f"{quoted(cell.text)} is no window like 8:00-12:00")
            for key, end in zip(("ready", "due"), ends, strict=True):
                self.columns[key].append(cell._replace(text=end))

    def _numbers(self, key: str, empty: float | None = None) -> Array:
        """An empty cell means `empty`, or is an error."""
        if key not in self.columns:
            raise FormatError(f"{self.sheet.name}: there is no column for the {key}")
        return np.array(
            [self.sheet.number(c) if c.text or empty is None else empty for c in self.columns[key]]
        )

    def instance(self, **given: Any) -> Instance:
        """`given` has arguments of `Instance`, which win over the columns."""
        if not given.keys() & {"capacity", "fleet"}:
            raise InputError(f"{self.sheet.name}: a table has no capacity, so give capacity=...")
        names = [
            [cell.text for cell in self.columns[k]] for k in ("id", "name") if k in self.columns
        ]
        if len(names) > 1:
            self._ignore(self.columns["name"][0].column, ", but for a matrix's labels")
        fields = self._places(has_matrix="distances" in given) | self._amounts(given)
        fields |= {"name": Path(self.sheet.name).stem, "num_depots": self.depots}
        fields |= {"ids": names[0] if names else [str(row) for row in self.order], **given}
        self._refuse_totals(fields)
        rows = np.argsort(self.order)  # each row of the table as a node
        for what in given.keys() & {"distances", "durations"}:
            whole("stops with a matrix", self.count, high=MAX_MATRIX_NODES)
            in_rows = [[naming[node] for node in rows] for naming in names]
            matrix = matrix_for(what, given[what], self.count, in_rows, self.decimal, self.encoding)
            fields[what] = matrix[np.ix_(self.order, self.order)]
        try:
            return self._with_times(fields)
        except NodeError as error:
            line = self.lines[self.order[min(error.node, self.count - 1)]]
            raise FormatError(f"{self.sheet.name}, line {line}: {error}") from None

    def _refuse_totals(self, fields: dict[str, Any]) -> None:
        """A last row without a label, whose place and demand are the sums of those above it."""
        if self.count > 3 and self.columns.keys() >= {"x", "demands"}:
            table = np.column_stack([fields["coordinates"], self._numbers("demands", 0)])
            if table[-1].all() and np.allclose(table[:-1].sum(axis=0), table[-1]):
                raise self.sheet.error(self.columns["demands"][-1], "this is a row of totals")

    def _places(self, has_matrix: bool) -> dict[str, Any]:
        on_globe = self.columns.keys() & {"latitude", "longitude"}
        in_plane = self.columns.keys() & {"x", "y"}
        if on_globe and in_plane:
            raise self.sheet.error(
                self.columns[min(in_plane)][0], "there are degrees too: keep one"
            )
        if not on_globe and has_matrix and not in_plane:
            return {}
        if not on_globe:
            return {"coordinates": np.column_stack([self._numbers("x"), self._numbers("y")])}
        degrees = self._numbers("latitude"), self._numbers("longitude")
        for key, values, most in zip(("latitude", "longitude"), degrees, (90, 360), strict=True):
            if abs(values).max() > most:
                cell = self.columns[key][int(abs(values).argmax())]
                raise self.sheet.error(cell, f"{quoted(cell.text)} is no {key}")
        whole("stops on the globe", self.count, high=MAX_MATRIX_NODES)
        distances = None if has_matrix else globe.great_circles(*degrees)
        return {"coordinates": globe.flattened(*degrees), "distances": distances}

    def _amounts(self, given: dict[str, Any]) -> dict[str, Any]:
        fields = {"pickups": self._numbers("pickups", 0)} if "pickups" in self.columns else {}
        if "demands" in self.columns or not (fields or given.keys() & {"demands", "demand_laws"}):
            fields["demands"] = self._numbers("demands", 0)
            blank = [cell for cell in self.columns["demands"][self.depots :] if not cell.text]
            if blank and "pickups" not in fields:
                cause = f"{len(blank)} customers have no demand, and get 0"
                warnings.warn(str(self.sheet.error(blank[0], cause)), stacklevel=2)
        elif fields:
            fields["demands"] = np.zeros(self.count)
        if "prizes" in self.columns:
            fields["prizes"] = self._numbers("prizes", np.inf)
        return fields

    def _times(self, key: str, empty: float, in_minutes: bool) -> Array:
        times = np.full(self.count, empty)
        for node, cell in enumerate(self.columns.get(key, ())):
            if (minutes := self.sheet.minutes(cell)) is not None:
                times[node] = minutes
            elif cell.text and not in_minutes:
                times[node] = self.sheet.number(cell)
            elif cell.text:
                unit = meaning_and_unit(cell.column)[1]
                if key != "service_times" or unit not in _MINUTES:
                    raise self.sheet.error(
                        cell, f"{quoted(cell.text)} is no clock time, as others are"
                    )
                times[node] = self.sheet.number(cell) * _MINUTES[unit]
        return times

    def _with_times(self, fields: dict[str, Any]) -> Instance:
        ends = [*self.columns.get("ready", ()), *self.columns.get("due", ())]
        on_clock = any(self.sheet.minutes(cell) is not None for cell in ends)
        fields.setdefault("service_times", self._times("service_times", 0.0, on_clock))
        if not ends or "time_windows" in fields:
            return Instance(**fields)
        if (on_clock or "latitude" in self.columns) and not fields.keys() & {"durations", "speed"}:
            cause = (
                "windows need travel times: give durations=, or speed= as the distance per minute"
            )
            raise self.sheet.error(ends[0], cause)
        ready, due = self._times("ready", np.nan, on_clock), self._times("due", np.inf, on_clock)
        untimed = Instance(**fields)
        nodes = np.arange(self.count)
        trips = untimed.travel_times([0], nodes).sum() + untimed.travel_times(nodes, [0]).sum()
        latest = max(np.nan_to_num(ready).max(), due.max(where=due < np.inf, initial=0))
        never = np.ceil(latest + trips + untimed.service_times.sum())  # no route can end later
        windows = np.column_stack([np.nan_to_num(ready), np.where(due < np.inf, due, never)])
        return Instance(time_windows=windows, clock_times=on_clock, **fields)
