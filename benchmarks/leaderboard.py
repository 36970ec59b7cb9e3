"""Runs the config `leaderboard`, and writes docs/leaderboard.md. An argument is the number of jobs."""

import sys
from pathlib import Path

from common import STORE

import vrpgym
from vrpgym.reports.formats import as_markdown
from vrpgym.reports.tables import tables_of

HEAD = """# Leaderboard

Every applicable policy on the first 20 instances of each problem's 20-customer suite. Planners get
0.1 s an episode, and `icd` has three futures a round to fit into that. `optimal` has the suite that
is small enough for it. `python benchmarks/leaderboard.py`
writes this page from [the config](../configs/leaderboard.toml), on [this hardware](benchmarks.md#hardware).

The intervals are wide because instances differ. To tell two policies apart, read the paired differences
that `vrpgym evaluate leaderboard` prints. A stochastic gap compares each episode with the reference plan
on the same scenario, so luck can make it negative.

"""

if __name__ == "__main__":
    results = vrpgym.evaluate(
        config="leaderboard", out=STORE / "leaderboard", jobs=int([*sys.argv[1:], 1][0])
    )
    tables = [
        as_markdown(tables_of(group, full=False)[0]).removeprefix("#") for group in results.groups
    ]
    (Path(__file__).parents[1] / "docs" / "leaderboard.md").write_text(
        HEAD + "\n".join(tables), encoding="utf-8"
    )
