"""Checking the arguments that only the dynamic and stochastic VRP has."""

from typing import Any

import numpy as np

from ...support import limits
from ...support.errors import InputError, check_int
from .arrays import NodeError, frozen, per_node, refuse_first, windows_of
from .day import Day
from .geometry import Array
from .noise import Noise
from .traffic import Traffic

# With `hide_future` these would tell of the hidden requests, and a view could not draw them anew.
_REVEALING = ("distances", "durations", "demand_laws", "pickups", "prizes", "request_chances")


def normalise_sources(fields: dict[str, Any], nodes: int) -> None:
    """Check and convert the noise, the traffic and the requests' chances."""
    for name, kind in (("travel_noise", Noise), ("service_noise", Noise), ("traffic", Traffic)):
        fields[name] = _instance_of(kind, name, fields[name])
    if (traffic := fields["traffic"]) is not None and traffic.durations is not None:
        if traffic.durations.shape[1] != nodes:
            raise InputError(f"the traffic's durations must have a row for each of {nodes} nodes")
        if fields["durations"] is not None or fields["speed"] != 1:
            raise InputError("the traffic has durations, so give neither durations nor speed")
    if fields["request_chances"] is None and fields["request_times"] is None:
        return
    if fields["request_times"] is None:
        raise InputError("request_chances needs request_times: when each customer may call")
    depots, given = fields["num_depots"], fields["request_chances"]
    chances = per_node("request_chances", 1.0 if given is None else given, nodes, depots)
    refuse_first(chances > 1, "request_chances", chances, "and a chance is at most 1")
    fields.update(
        request_chances=chances, request_times=_intervals(fields["request_times"], nodes, depots)
    )


def _instance_of(kind: type, name: str, given: object) -> object:
    """Configs and JSON give a dict of arguments, or false, because TOML has no None."""
    if given is None or given is False:
        return None
    try:
        made = kind(**given) if isinstance(given, dict) else given
    except TypeError as error:
        raise InputError(f"{name}: {error}") from None
    if not isinstance(made, kind):
        raise InputError(f"{name} must be a vrpgym.{kind.__name__}, not {given!r}")
    return made


def _intervals(given: Any, nodes: int, depots: int) -> Array:
    """The requests' intervals, from one interval, or from an interval per customer or per node."""
    try:
        intervals = np.array(given, float)
    except (TypeError, ValueError):
        raise InputError("request_times must be a rectangular array of numbers") from None
    if intervals.shape == (2,):
        if intervals[1] < intervals[0]:
            first, last = intervals
            raise InputError(f"request_times ends at {last:g}, before it begins at {first:g}")
        intervals = np.tile(intervals, (nodes - depots, 1))
    if intervals.shape == (nodes - depots, 2):
        intervals = np.vstack([np.zeros((depots, 2)), intervals])
    intervals = windows_of(intervals, nodes, "request_times", "before the interval begins")
    refuse_first(intervals[:depots] != 0, "request_times", intervals, "but that node is a depot")
    return frozen(intervals)


def normalise_dsvrp(fields: dict[str, Any]) -> None:
    """Fill in the day, and check that the fleet and the requests fit into it."""
    day = fields["day"] = fields["day"] or Day(dynamic_share=0)
    counts = [t.count for t in fields["fleet"]] if fields["fleet"] else fields["vehicles"]
    if counts is None or None in counts:
        raise InputError(
            "all vehicles of a dsvrp drive at the same time, so the fleet must be finite: "
            "give vehicles, or a count for each VehicleType"
        )
    check_int("the number of vehicles", sum(counts), 1, limits.MAX_FLEET)
    has_calls = fields["request_times"] is not None
    calls_by_day = day.dynamic_share > 0 or fields["arrival_times"] is not None
    if fields["time_windows"] is None and (day.draw_windows or (calls_by_day and not has_calls)):
        raise InputError(
            "the requests of a Day need time_windows, because the depot's window is the day. "
            "For a day without requests, give Day(dynamic_share=0)"
        )
    horizon = horizon_of(fields)
    if has_calls:
        intervals = fields["request_times"]
        refuse_first(intervals > horizon, "request_times", intervals, "after the end of the day")
    elif calls_by_day and not horizon:
        raise NodeError("the depot's window must close after 0: it is the day", "time_windows", 0)
    if (arrivals := fields["arrival_times"]) is not None:
        last = fields["request_times"][:, 1] if has_calls else horizon
        cause = "after its request_times" if has_calls else "after the end of the day"
        refuse_first(np.isfinite(arrivals) & (arrivals > last), "arrival_times", arrivals, cause)
    if day.hide_future:
        has_matrices = fields["traffic"] is not None and fields["traffic"].durations is not None
        for name in (*_REVEALING, *["traffic"] * has_matrices):
            if fields[name] is not None:
                raise InputError(f"the combination of hide_future and {name} is not supported")


def horizon_of(fields: dict[str, Any]) -> float:
    """The end of the day: when the last depot closes, or without windows, the last possible call."""
    if fields["time_windows"] is not None:
        return float(fields["time_windows"][: fields["num_depots"], 1].max())
    return 0.0 if fields["request_times"] is None else float(fields["request_times"].max())


def goods_share_of(fields: dict[str, Any]) -> float:
    """The share of its capacity that a vehicle takes from its depot in goods.

    By default it is the deliveries' share of all amounts, moved as far as a required customer needs.
    """
    if fields["pickups"] is None:
        return fields["day"].goods_share or 1.0
    demands, pickups = fields["demands"], fields["pickups"]
    required = (
        np.full(len(demands), True) if fields["prizes"] is None else fields["prizes"] == np.inf
    )
    certain = demands * (fields["demand_laws"] is None)  # a random demand may free no room at all
    least = certain[required].max(initial=0) / fields["capacity"]
    most = 1 - (pickups - certain)[required].max(initial=0) / fields["capacity"]
    share = fields["day"].goods_share
    if share is None:
        share = min(max(demands.sum() / (demands.sum() + pickups.sum() or 1), least), most)
    if not least - 1e-12 <= share <= most + 1e-12 or (fields["demand_laws"] and share <= 0):
        raise InputError(
            f"a vehicle must leave with at least {least:g} of its capacity in goods for the largest "
            f"demand, and with at most {most:g} for the largest pickup, so goods_share={share:g} "
            "leaves a customer that no vehicle can serve"
        )
    return float(share)
