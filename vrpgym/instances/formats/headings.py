"""What the columns of a table of stops are usually called."""

import re
import unicodedata

_NAMES = {
    "id": "id, no, nr, number, cust no, customer no, customer id, customer number, stop id, stop no, "
    "node, node id, location id, order id, code",
    "name": "name, label, stop, customer, location, site, stop name, customer name, location name",
    "role": "type, kind, role, node type, stop type, location type",
    "is depot": "depot, is depot",
    "x": "x, xcoord, x coordinate, coord x, easting",
    "y": "y, ycoord, y coordinate, coord y, northing",
    "latitude": "lat, latitude",
    "longitude": "lon, lng, long, longitude",
    "demands": "demand, demands, delivery, deliveries, quantity, qty, load, weight",
    "pickups": "pickup, pickups, backhaul, collection",
    "ready": "ready, ready time, earliest, open, opens, opening, open time, opening time, start, "
    "start time, from, tw start, tw early, tw open, window start, time window start",
    "due": "due, due date, due time, latest, close, closes, closing, close time, closing time, end, "
    "end time, to, until, deadline, tw end, tw late, tw close, window end, time window end",
    "window": "window, time window, tw, opening hours",
    "service_times": "service, service time, service times, service duration, duration, stop time",
    "prizes": "prize, prizes, profit",
}
_MEANINGS = {
    name.replace(" ", ""): meaning for meaning, names in _NAMES.items() for name in names.split(",")
}
_WITH_UNIT = re.compile(
    r"(.*?)(?:\s*[(\[](.*)[)\]]|[\s_]+(kg|t|km|m|h|s|sec|min|mins|minutes|hours|seconds))?\W*",
    re.DOTALL,
)


def meaning_and_unit(heading: str) -> tuple[str | None, str]:
    """Of a heading such as "Demand (kg)". The meaning is None where it is not known."""
    match = _WITH_UNIT.fullmatch(unicodedata.normalize("NFKC", heading[:100]).casefold())
    assert match is not None
    return _MEANINGS.get(re.sub(r"[\W_]", "", match[1])), (match[2] or match[3] or "").strip()


def is_header(cells: list[str]) -> bool:
    return len({meaning_and_unit(cell)[0] for cell in cells[:200]} - {None}) >= 2
