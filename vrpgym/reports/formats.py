"""One table in each output format."""

import re
from dataclasses import dataclass, field

from rich.cells import cell_len

from ..support.text import printable

_LATEX = {
    **{char: "\\" + char for char in "&%$#_{}"},
    **{char: "{" + char + "}" for char in "[]*`"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "±": r"$\pm$",
}


@dataclass
class Table:
    """The first `labels` columns are text, and the rest are figures."""

    title: str
    columns: list[str]
    rows: list[list[str]]
    notes: list[str] = field(default_factory=list)
    labels: int = 1


def as_text(table: Table) -> str:
    cells = [[printable(cell) for cell in row] for row in (table.columns, *table.rows)]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]

    def line(row: list[str]) -> str:
        gaps = (" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True))
        padded = (
            c + gap if i < table.labels else gap + c
            for i, (c, gap) in enumerate(zip(row, gaps, strict=True))
        )
        return "  ".join(padded).rstrip()

    rule = "  ".join("-" * width for width in widths)
    return "\n".join(
        [
            printable(table.title),
            line(cells[0]),
            rule,
            *map(line, cells[1:]),
            *map(printable, table.notes),
            "",
        ]
    )


def _markdown(text: str) -> str:
    return re.sub(
        r"[\\`*_\[\]|#~$@]|:(?=//)",
        r"\\\g<0>",
        printable(text).replace("&", "&amp;").replace("<", "&lt;"),
    )


def as_markdown(table: Table) -> str:
    head, *body = (
        "| " + " | ".join(map(_markdown, row)) + " |" for row in (table.columns, *table.rows)
    )
    rule = "|" + "---|" * table.labels + "--:|" * (len(table.columns) - table.labels)
    notes = ["", " ".join(map(_markdown, table.notes))] * bool(table.notes)
    return "\n".join([f"### {_markdown(table.title)}", "", head, rule, *body, *notes, ""])


def _latex(text: str) -> str:
    return "".join(_LATEX.get(char, char) for char in printable(text))


def as_latex(table: Table) -> str:
    head, *body = (" & ".join(map(_latex, row)) + r" \\" for row in (table.columns, *table.rows))
    alignment = "l" * table.labels + "r" * (len(table.columns) - table.labels)
    caption = _latex(" ".join([f"{table.title}.", *table.notes]))
    opening = [
        r"\begin{table}",
        r"\centering\small",
        rf"\caption{{{caption}}}",
        rf"\begin{{tabular}}{{{alignment}}}",
    ]
    return "\n".join(
        [
            *opening,
            r"\toprule",
            head,
            r"\midrule",
            *body,
            r"\bottomrule",
            r"\end{tabular}",
            r"\end{table}",
            "",
        ]
    )
