"""`.sol` files."""

import re
from collections.abc import Sequence

from ...support.errors import InputError
from ...support.text import PathLike, read_text, write_atomically
from ..model import Instance
from ..solution import Route, Solution
from .source import MAX_NODES, Line, Source, quoted

_ROUTE = re.compile(r"route\s*#?\s*\d+\s*:(.*)", re.I)
_FIGURE = re.compile(r"(?!route\b)[a-z][a-z_ ()]*(:.*|\s[-+.\d]\S*)|eof", re.I)


def read_solution(path: PathLike, instance: Instance | None = None) -> list[Route]:
    """The routes in a `.sol` file, each with its depot at both ends.

    A stated cost is not trusted: pass the routes to `vrpgym.check`. With `instance`, a node that
    it does not have is refused with its line.
    """
    source = Source(path, read_text(path))
    highest = instance.num_nodes - 1 if instance else MAX_NODES
    routes = []
    for line in source.lines:
        if match := _ROUTE.fullmatch(line.text):
            values = source.numbers(Line(line.number, match[1]))
            nodes = [source.whole(line, "a node", value, 0, highest) for value in values]
            has_depots = len(nodes) > 1 and nodes[0] == nodes[-1]
            if nodes and not has_depots and instance and instance.num_depots > 1:
                raise source.error(
                    line, "with several depots, a route starts and ends with its own"
                )
            routes += [nodes if has_depots else [0, *nodes, 0]] * bool(nodes)
        elif not _FIGURE.fullmatch(line.text[:200]):
            raise source.error(
                line, f"expected 'Route #1: ...' or 'Cost ...', not {quoted(line.text)}"
            )
    if not routes:
        raise source.error(None, "no line of the form 'Route #1: ...'")
    return routes


def write_solution(solution: Solution | Sequence[Route], path: PathLike) -> None:
    """As in CVRPLIB, depots are left out, unless a route has another than node 0."""
    routes = solution.routes if isinstance(solution, Solution) else solution
    if any(len(route) < 2 or route[0] != route[-1] for route in routes):
        raise InputError("each route must start and end at its depot")
    # With several depots the first customer is not node 1, and then no depot is implied.
    implied = all(route[0] == 0 for route in routes) and any(1 in route for route in routes)
    lines = [
        f"Route #{number}: {' '.join(map(str, route[1:-1] if implied else route))}"
        for number, route in enumerate(routes, 1)
    ]
    lines += [f"Cost {solution.cost!r}"] if isinstance(solution, Solution) else []
    write_atomically(path, "\n".join(lines) + "\n")
