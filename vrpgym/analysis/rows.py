"""A line of `episodes.jsonl`."""

from typing import Any

Row = dict[str, Any]
PARTS = (  # of an episode's cost, as far as its env has them
    *("distance", "failures", "restocks", "lateness", "flow_time", "penalties", "regret"),
    *("fixed_costs", "lost_prizes"),
)
