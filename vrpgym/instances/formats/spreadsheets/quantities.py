"""Stage 3: cells as numbers with units, and several columns in one common unit."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....support.errors import FormatError
from ...model.geometry import Array
from ..source_text import quoted
from .cells import Cell
from .columns import Column
from .decimals import is_number, split_number
from .headings import DIMENSIONS, Notation
from .report import ColumnReport, format_range
from .units import HOUR, MINUTE, SECOND, Dimension, Unit, base_of, factor, unit_named

_WITH_COLONS = re.compile(
    r"(?:(\d+) days?,? )?(\d+):([0-5]\d)(?::([0-6]\d(?:\.\d+)?))?\s*(?:h|hrs?)?"
)
_ISO_DURATION = re.compile(r"P(?=.*\d)(\d+D)?T?(\d+H)?(\d+M)?([\d.]+S)?")
_TERM = re.compile(r"(\d[\d.,]*)\s*([a-z]*)\.?\s*", re.I)
_CURRENCY_FIRST = re.compile(r"([$€£])\s*(.*)")
_DEGREES_MINUTES = re.compile(
    r"(-?)(\d+)\s*°\s*(\d+(?:[.,]\d+)?)\s*['\u2032]\s*(?:(\d+(?:[.,]\d+)?)\s*(?:\"|''|\u2033))?"
)
_HEMISPHERE = re.compile(r"([NSEW])\s*(\d.*)|(\d.*?)\s*([NSEW])")


@dataclass
class Quantity:
    """The numbers of a column or a matrix, in one unit.

    Attributes:
        name: What messages call the column or the matrix.
        values: The numbers. An empty cell is NaN.
        unit: The unit of the numbers, or None if the input states none.
        report: The line of the report that shows them.
    """

    name: str
    values: Array
    unit: Unit | None
    report: ColumnReport

    def __post_init__(self) -> None:
        self.report.unit = self.unit.name if self.unit else ""
        self.report.values = format_range(self.values)

    def convert_to(self, unit: Unit | None, source: str) -> None:
        """Numbers without a unit are taken to be in the new `unit` already."""
        if unit is None or unit == self.unit:
            return
        if self.unit is None:
            self.report.unit = f"{unit.name} (assumed)"
        elif (ratio := factor(self.unit, unit)) is None:
            raise FormatError(
                f"{source}: the units disagree: {self.name} is in {self.unit.name}, which cannot be "
                f"converted to {unit.name}. If they are the same, say so with columns="
            )
        else:
            self.values = scaled(self.values, ratio)
            self.report.unit = f"{unit.name} (from {self.unit.name})"
            self.report.values = format_range(self.values)
        self.unit = unit


def scaled(values: Array, ratio: float) -> Array:
    """Dividing by 60 gives whole minutes exactly, which multiplying by a sixtieth does not."""
    if ratio < 1:
        return values / float(f"{1 / ratio:.15g}")
    return values * float(f"{ratio:.15g}")


@dataclass(frozen=True)
class CellReader:
    """Reads the cells of one column or matrix.

    Attributes:
        dimension: What the cells measure.
        mark: The sheet's decimal mark.
        unit: The unit that the heading states.
        notation: The way of writing that the heading states.
    """

    dimension: Dimension
    mark: str
    unit: Unit | None = None
    notation: Notation | None = None

    def read(self, cell: Cell) -> tuple[float, Unit | None]:
        """The cell's number, and its own unit or else the heading's. An empty cell is NaN."""
        if not isinstance(cell.value, str):
            return float(cell.value), self.unit
        if cell.is_empty:
            return np.nan, self.unit
        text = cell.text
        if self.dimension is Dimension.MONEY and (match := _CURRENCY_FIRST.fullmatch(text)):
            text = f"{match[2]} {match[1]}"
        if found := self._number_with_unit(text):
            return found
        if self.dimension is Dimension.TIME and (minutes := self._duration(cell)) is not None:
            return minutes, MINUTE
        if self.dimension is Dimension.ANGLE and (degrees := self._bearing(text)) is not None:
            return degrees, None
        raise cell.error(self._why_no_number(text))

    def _number_with_unit(self, text: str) -> tuple[float, Unit | None] | None:
        if not (parts := split_number(text, self.mark)):
            return None
        number, rest = parts
        if not rest or (self.unit and rest.casefold() == self.unit.name):
            return number, self.unit
        unit = unit_named(rest, self.dimension)
        return (number, unit) if unit else None

    def _why_no_number(self, text: str) -> str:
        if is_number(text):
            own, others = ("comma", "point") if self.mark == "." else ("point", "comma")
            return f"{quoted(text)} has a decimal {own}, and other numbers have a decimal {others}"
        if text.startswith("="):
            return f"the formula {quoted(text)} has no result: open the file in Excel and save it"
        if (parts := split_number(text, self.mark)) and parts[1].isalpha():
            return f"{quoted(text)} is no number: {quoted(parts[1])} is no unit of {self.dimension.value}"
        return f"{quoted(text)} is no number"

    def _duration(self, cell: Cell) -> float | None:
        """The minutes of "1:30", "1:30:00", "1 h 30 min" or "PT1H30M"."""
        text = cell.text
        if match := _WITH_COLONS.fullmatch(text):
            days, first, second, third = (float(part or 0) for part in match.groups())
            if self.notation is not Notation.MINUTES_SECONDS:
                return 1440 * days + 60 * first + second + third / 60
            if match[4] is None:
                return first + second / 60
            if first and not third:  # Excel makes 05:30:00 of a typed 05:30
                cause = f"{quoted(text)} is hours and minutes, but the heading's unit is mm:ss"
                raise cell.error(f"{cause}: write it as 0:{first:02.0f}:{second:02.0f}")
            return 60 * first + second + third / 60
        if _ISO_DURATION.fullmatch(text) and ("T" in text or "M" not in text):
            text = text[1:].replace("T", "")
        terms = _TERM.findall(text)
        if not terms or _TERM.sub("", text):
            return None
        total, last = 0.0, None
        for digits, word in terms:
            # In "1h30", the last number has the next smaller unit.
            unit = (
                unit_named(word, Dimension.TIME)
                if word
                else {HOUR: MINUTE, MINUTE: SECOND}.get(last or SECOND)
            )
            parts = split_number(digits, self.mark)
            if unit is None or parts is None or parts[1]:
                return None
            total, last = total + parts[0] * unit.size, unit
        return total

    def _bearing(self, text: str) -> float | None:
        """The degrees of "33.9° S" or "48°08'15\\" N"."""
        sign = 1
        if match := _HEMISPHERE.fullmatch(text):
            text, sign = match[2] or match[3], -1 if (match[1] or match[4]) in "SW" else 1
        if match := _DEGREES_MINUTES.fullmatch(text):
            parts = [float((part or "0").replace(",", ".")) for part in match.groups()[1:]]
            return (-1 if match[1] else sign) * (parts[0] + parts[1] / 60 + parts[2] / 3600)
        found = self._number_with_unit(text)
        return None if found is None else sign * found[0]


def has_colon_pair(cell: Cell) -> bool:
    """Whether the cell is like "05:30", which can be hours and minutes, or minutes and seconds."""
    return re.fullmatch(r"\d+:\d\d", cell.text) is not None


def choose_notation(cells: Sequence[Cell], unit: Unit | None, advice: str) -> Notation:
    """How to read durations like "05:30", where the heading names no notation."""
    pairs = [cell for cell in cells if has_colon_pair(cell) and cell.text.strip("0:")]
    if not pairs or unit == HOUR:
        return Notation.HOURS_MINUTES
    typical = np.median([int(cell.text.partition(":")[0]) for cell in pairs])
    if unit is None and typical < 3:  # a typical stop or leg does not take three hours
        return Notation.HOURS_MINUTES
    if unit is not None and typical >= 2:
        return Notation.MINUTES_SECONDS
    cause = f"the unit of {quoted(pairs[0].text)} can be hours and minutes, or minutes and seconds"
    raise pairs[0].error(f"{cause}: {advice}")


def choose_unit(units: dict[Unit | None, Cell], stated: Unit | None) -> Unit | None:
    """The one unit for cells that have these `units`, each with the first cell that has it."""
    known = [unit for unit in units if unit]
    if not known:
        return stated
    chosen = stated or (known[0] if len(known) == 1 else base_of(known[0]))
    for unit in known:
        if factor(unit, chosen) is None:
            cause = f"the units disagree: {unit.name} cannot be converted to {chosen.name}"
            raise units[unit].error(cause)
    if None in units and len(known) > 1:
        cause = f"{quoted(units[None].text)} has no unit, and can be in {known[0].name} or {known[1].name}"
        raise units[None].error(f"{cause}: state the unit in the cell or the heading")
    return chosen


def read_quantity(column: Column, mark: str) -> Quantity:
    """The numbers of a column, in the unit of its heading or else of its cells."""
    heading = column.heading
    assert heading.meaning is not None
    dimension, unit, notation = DIMENSIONS[heading.meaning], heading.unit, heading.notation
    if dimension is Dimension.TIME and notation is None:
        ways = (column.advice(f"{heading.meaning} ({way})") for way in ("hh:mm", "mm:ss"))
        notation = choose_notation(column.cells, unit, f"give {' or '.join(ways)}")
    reader = CellReader(dimension, mark, unit, notation)
    readings = [reader.read(cell) for cell in column.cells]
    values, units = np.array([number for number, _ in readings]), dict[Unit | None, Cell]()
    for cell, (number, own_unit) in zip(column.cells, readings, strict=True):
        if 0 < abs(number) < np.inf:  # zero is the same in every unit
            units.setdefault(own_unit, cell)
    chosen = choose_unit(units, unit)
    for own_unit in units:
        if own_unit and chosen and own_unit != chosen:
            has_it = np.array([other == own_unit for _, other in readings])
            values[has_it] = scaled(values[has_it], own_unit.size / chosen.size)
    return Quantity(column.name, values, chosen, column.report)


def to_common_unit(
    quantities: Sequence[Quantity], source: str, unit: Unit | None = None
) -> Unit | None:
    """Convert the quantities to `unit`, or else to the first unit that one of them states."""
    stated = list(dict.fromkeys(quantity.unit for quantity in quantities if quantity.unit))
    bare = [q for q in quantities if q.unit is None and np.nan_to_num(q.values, posinf=0).any()]
    if unit is None and len(stated) > 1 and bare:
        raise FormatError(
            f"{source}: {bare[0].name} states no unit, and can be in {stated[0].name} or "
            f"{stated[1].name}: state its unit in its heading, or with columns="
        )
    common = unit or next(iter(stated), None)
    for quantity in quantities:
        quantity.convert_to(common, source)
    return common
