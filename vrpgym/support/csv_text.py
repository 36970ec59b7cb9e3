"""CSV in which a user's text stays text."""

import csv
import io
import re
from collections.abc import Sequence
from typing import Any

from .text import printable

# Where a spreadsheet would begin a formula. Many split a line on semicolons, whatever its quotes.
_FORMULA = re.compile(r"""(^|;)(?=[\s"]*[=+\-@])""")


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return _FORMULA.sub(r"\g<0>'", printable(value))
    return value if value == value else ""


def as_csv(records: Sequence[dict[str, Any]], separator: str = ",") -> str:
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator="\n")
    writer.writerows(list(record) for record in records[:1])
    writer.writerows(map(_cell, record.values()) for record in records)
    return text.getvalue()
