"""The episodes that have just ended, packed so that Python can keep them with a few copies."""

from ..compiled import Flags, Ints, Record, inline, kernel
from .batch import Batch
from .state import Log, Totals


class Listing(Record):
    stop_count: int
    route_count: int
    stops: Ints
    route_bounds: Ints  # route r is stops[route_bounds[r] : route_bounds[r + 1]]
    episode_bounds: Ints  # likewise, each episode's routes
    labels: Ints  # of each route
    is_labelled: Flags  # of each episode
    totals: Totals  # of each episode


@kernel
def list_routes(batch: Batch, listing: Listing) -> int:
    """Fill `listing` in the order of the slots. Returns the number of episodes."""
    episodes = listing.stop_count = listing.route_count = 0
    for slot in range(len(batch.ended)):
        if batch.ended[slot]:
            episode = batch.episodes[slot]
            listing.totals[episodes] = batch.final[slot]
            listing.is_labelled[episodes] = episode.log.is_labelled
            if batch.has_day:
                _list_by_vehicle(episode.log, listing)
            else:
                _list_in_turn(episode.log, listing)
            episodes += 1
            listing.episode_bounds[episodes] = listing.route_count
    return episodes


@inline
def _list_in_turn(log: Log, listing: Listing) -> None:
    first = listing.stop_count
    for position in range(log.count):
        listing.stops[first + position] = log.stops[position]
    listing.stop_count += log.count
    for route in range(log.routes):
        listing.labels[listing.route_count] = log.labels[route] if log.is_labelled else 0
        _close_route(listing, first + log.route_ends[route])


@inline
def _list_by_vehicle(log: Log, listing: Listing) -> None:
    vehicles = 0
    for position in range(log.count):
        vehicles = max(vehicles, log.owners[position] + 1)
    for vehicle in range(vehicles):
        end = listing.stop_count + 1
        for position in range(log.count):
            if log.owners[position] == vehicle:
                listing.stops[end] = log.stops[position]
                end += 1
        if end > listing.stop_count + 1:
            listing.stops[listing.stop_count] = 0
            listing.stop_count = end
            _close_route(listing, end)


@inline
def _close_route(listing: Listing, end: int) -> None:
    listing.route_count += 1
    listing.route_bounds[listing.route_count] = end
