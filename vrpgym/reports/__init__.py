"""A run as tables and figures. Users' names stay text in every format."""

from pathlib import Path

from ..analysis.run import Run
from ..analysis.summary import marking_partial_figures
from ..support.csv_text import as_csv
from ..support.errors import InputError
from ..support.text import write_atomically
from . import formats
from .papers import paper_tables
from .tables import comparison_records, summary_records, tables_of


@marking_partial_figures()
def as_text(results: Run, full: bool = False) -> str:
    """The terminal's tables. `full` adds the cost's parts and every pair of policies."""
    return "\n".join(map(formats.as_text, _tables(results, full)))


def _tables(results: Run, full: bool) -> list[formats.Table]:
    return [
        *(t for group in results.groups for t in tables_of(group, full)),
        *paper_tables(results),
    ]


@marking_partial_figures()
def write_reports(results: Run, folder: Path) -> list[Path]:
    from .page import as_html

    tables = _tables(results, full=True)
    files = {
        "summary.csv": as_csv(summary_records(results.groups)),
        "comparisons.csv": as_csv(comparison_records(results.groups)),
        "report.md": "\n".join(map(formats.as_markdown, tables)),
        "report.tex": "% Needs \\usepackage{booktabs}\n" + "\n".join(map(formats.as_latex, tables)),
        "report.html": as_html(results),
    }
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None
    for name, content in files.items():
        write_atomically(folder / name, content)
    return [folder / name for name in files]
