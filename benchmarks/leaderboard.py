"""Writes the leaderboard's page and its figure, from the configs `leaderboard` and `cost-and-time`."""

import dataclasses
import itertools
from pathlib import Path
from types import SimpleNamespace

from common import STORE, run_parts
from matplotlib.figure import Figure

import vrpgym
from vrpgym.rendering.style import plain_style
from vrpgym.reports.formats import as_markdown
from vrpgym.reports.overview import overview_of

DOCS = Path(__file__).parents[1] / "docs"
MARK = "<!-- benchmarks/leaderboard.py writes what follows. -->\n"


def tables() -> None:
    results, parts = vrpgym.evaluate(config="leaderboard", out=STORE / "leaderboard"), []
    for env, groups in itertools.groupby(results.groups, lambda group: group.env):
        table = overview_of(SimpleNamespace(header=results.header, groups=list(groups)))
        title = vrpgym.ENV_IDS[env].removeprefix("vrpgym/").removesuffix("-v0")
        suites = [(name.rpartition(", ")[2], span) for name, span in table.headings]
        table = dataclasses.replace(table, title=title, notes=[], headings=suites)
        parts.append(as_markdown(table))
    page = DOCS / "leaderboard.md"
    head = page.read_text("utf-8").partition(MARK)[0]
    page.write_text(f"{head}{MARK}\n" + "\n".join(parts), encoding="utf-8")


def figure() -> None:
    results = vrpgym.evaluate(config="cost-and-time", out=STORE / "cost-and-time")
    print(results.table())
    with plain_style():
        sheet = Figure((13, 10.5), layout="constrained")
        for group, axes in zip(results.groups, sheet.subplots(3, 2).flat, strict=True):
            results.plot("time", group.name, axes).set_title(group.name)
        sheet.savefig(DOCS / "pictures" / "cost-and-time.png", dpi=110)


if __name__ == "__main__":
    run_parts(tables, figure)
