"""The two formats that are plain tables: Solomon's and Cordeau's."""

import re

import numpy as np

from ...support.limits import MAX_CUSTOMERS, MAX_DEPOTS
from ..model import Instance
from .source import Line, Source, quoted

_SOLOMON_COLUMNS = "id, x, y, demand, ready time, due date, service time"
_SOLOMON_HEADINGS = re.compile(
    r"(vehicles?|customers?|number\s+capacity|cust\.?\s*no\b.*)\s*:?", re.I
)
_CORDEAU_TYPES = {
    0: "VRP",
    1: "PVRP",
    3: "SDVRP",
    4: "VRPTW",
    5: "PVRPTW",
    6: "MDVRPTW",
    7: "SDVRPTW",
}


def is_solomon(source: Source) -> bool:
    return any(
        re.match(r"number\s+capacity|cust\.?\s*no\b", line.text, re.I) for line in source.lines[:12]
    )


def read_solomon(source: Source) -> Instance:
    first = source.lines[0]
    named = not _SOLOMON_HEADINGS.fullmatch(first.text)
    rows = []
    for line in source.lines[named:]:
        if line.is_data:
            rows.append(line)
        elif not _SOLOMON_HEADINGS.fullmatch(line.text) and line.text.upper() != "EOF":
            raise source.error(line, f"{quoted(line.text)} has no place in Solomon's format")
    if len(rows) < 3:
        raise source.error(source.lines[-1], "the file ends before its first customer")
    vehicles, capacity = source.numbers(rows[0], 2, "vehicles, capacity")
    announced = any(
        re.search(r"cust.*(avail|release)", line.text, re.I) for line in source.lines[:12]
    )
    dynamic = announced or len(rows[1].text.split()) == 8
    nodes = source.by_id(rows[1:], 7 + dynamic, _SOLOMON_COLUMNS + ", release time" * dynamic, 0)
    table = np.array([source.numbers(line) for line in nodes])
    fields = ("coordinates", "demands", "time_windows", "service_times", "arrival_times")
    return source.build(
        dict.fromkeys(fields, nodes) | {"capacity": rows[:1]},
        name=first.text if named else source.stem,
        coordinates=table[:, 1:3],
        demands=table[:, 3],
        time_windows=table[:, 4:6],
        service_times=table[:, 6],
        arrival_times=table[:, 7] if dynamic else None,
        capacity=capacity,
        vehicles=source.whole(rows[0], "the number of vehicles", vehicles, 1, 10**9),
    )


def read_cordeau(source: Source) -> Instance:
    head, *rest = source.lines
    if rest and rest[-1].text.upper() == "EOF":
        rest.pop()
    kind, *sizes = source.numbers(head, 4, "Cordeau's type, vehicles, customers, depots")
    if kind != 2:
        name = _CORDEAU_TYPES.get(int(kind), "unknown")
        raise source.error(
            head, f"Cordeau's type {kind:g} ({name}) is not supported, only 2 (MDVRP)"
        )
    vehicles = source.whole(head, "the number of vehicles", sizes[0], 1, 10**9)
    customers = source.whole(head, "the number of customers", sizes[1], 1, MAX_CUSTOMERS)
    depots = source.whole(head, "the number of depots", sizes[2], 1, MAX_DEPOTS)
    if len(rest) != (expected := customers + 2 * depots):
        cause = f"line {head.number} announces {expected} more lines, and there are {len(rest)}"
        raise source.error(source.lines[min(expected + 1, len(rest))], cause)
    limits, capacities = zip(
        *(source.numbers(r, 2, "limit, capacity") for r in rest[:depots]), strict=True
    )
    for line, limit, capacity in zip(rest, limits, capacities, strict=False):
        if capacity != capacities[0] or bool(limit) != bool(limits[0]):
            raise source.error(
                line, "depots that differ in capacity, or in having a limit, are not supported"
            )
    rows = source.by_id(rest[depots:], 0, "", 1)
    nodes = rows[customers:] + rows[:customers]
    table = np.array([_cordeau_row(source, line, node < depots) for node, line in enumerate(nodes)])
    return source.build(
        dict.fromkeys(("coordinates", "demands", "service_times"), nodes)
        | dict.fromkeys(("capacity", "route_limit"), rest[:1]),
        problem="mdvrp",
        name=source.stem,
        coordinates=table[:, :2],
        service_times=table[:, 2],
        demands=table[:, 3],
        capacity=capacities[0],
        num_depots=depots,
        vehicles=vehicles,
        route_limit=limits if limits[0] else None,
    )


def _cordeau_row(source: Source, line: Line, is_depot: bool) -> list[float]:
    values = source.numbers(line)
    # After the demand come the visit frequency, and a counted list of visit patterns.
    if len(values) != 5 and (len(values) < 7 or len(values) != 7 + values[6]):
        raise source.error(
            line,
            "expected id, x, y, service time, demand, frequency, a count and that many numbers",
        )
    if len(values) > 5 and values[5] != (not is_depot):
        raise source.error(line, f"a visit frequency of {values[5]:g} is not supported")
    return values[1:5]
