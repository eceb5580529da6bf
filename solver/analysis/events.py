"""All that the vehicles of a plan do, as flat arrays, so that a city's day is replayed without a loop over links."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from solver.model.fleet import parking_nodes
from solver.model.network import Flags, Ints
from solver.model.result import Route, Solution
from solver.model.roads import Roads
from solver.model.scenario import Scenario
from solver.model.settings import Settings

DROPOFF, PICKUP, DRIVE = range(3)  # the order of things that begin in the same second


@dataclass(frozen=True, eq=False)
class Events:
    """One entry for each stop and each link driven, by route and then in order of time."""

    first: Ints  # route r has the entries first[r]:first[r + 1]
    route: Ints
    kind: Ints
    what: Ints  # the trip of a stop, or the link
    start: Ints
    end: Ints
    from_node: Ints
    to_node: Ints
    trips_on_board: Ints  # once the entry has ended
    riders: Ints  # seats taken, likewise
    idle_s: Ints  # until the route's next entry; 0 after its last
    parked: Flags  # whether that time is spent empty at a parking node

    @property
    def is_drive(self) -> Flags:
        return self.kind == DRIVE

    @property
    def last(self) -> Ints:
        return self.first[1:] - 1


def plan_events(scenario: Scenario, solution: Solution, routes: Sequence[Route] | None = None) -> Events:
    """The events of `routes`, or of the whole plan. No route may be empty."""
    routes = solution.routes if routes is None else routes
    network, trips = scenario.network, solution.demand.trips
    stops = np.array(
        [
            (number, PICKUP if is_pickup else DROPOFF, trip, time, node, seats)
            for number, route in enumerate(routes)
            for trip, is_pickup, time in route.stops
            for row in [trips[trip]]
            for node, seats in [(row.origin, row.seats) if is_pickup else (row.destination, -row.seats)]
        ],
        np.int64,
    ).reshape(-1, 6)
    stop_route, stop_kind, stop_trip, stop_time, stop_node, stop_seats = stops.T
    links = _joined([route.links for route in routes])
    link_route = np.repeat(np.arange(len(routes)), [len(route.links) for route in routes])
    route = _joined([stop_route, link_route])
    kind = _joined([stop_kind, np.full(len(links), DRIVE)])
    start = _joined([stop_time, *(route.enter for route in routes)])
    order = np.argsort((route << 36) + (start << 2) + kind, kind="stable")
    route, kind, start = route[order], kind[order], start[order]
    first = np.searchsorted(route, np.arange(len(routes) + 1))

    def running_total(change: Ints) -> Ints:
        total = np.concatenate([[0], np.cumsum(change)])
        return total[1:] - total[first[route]]

    end = _joined([stop_time + scenario.settings.stop_s, *(route.exit for route in routes)])[order]
    to_node = _joined([stop_node, network.link_to[links]])[order]
    trips_on_board = running_total((kind == PICKUP).astype(np.int64) - (kind == DROPOFF))
    idle_s = np.roll(start, -1) - end
    idle_s[first[1:] - 1] = 0
    is_parking = np.zeros(len(network.node_ids), bool)
    is_parking[list(parking_nodes(scenario))] = True
    return Events(
        first=first,
        route=route,
        kind=kind,
        what=_joined([stop_trip, links])[order],
        start=start,
        end=end,
        from_node=_joined([stop_node, network.link_from[links]])[order],
        to_node=to_node,
        trips_on_board=trips_on_board,
        riders=running_total(_joined([stop_seats, np.zeros(len(links), np.int64)])[order]),
        idle_s=idle_s,
        parked=is_parking[to_node] & (trips_on_board == 0),
    )


def full_steps(events: Events, roads: Roads, settings: Settings) -> Iterator[tuple[int, int, int, int]]:
    """The link, step start, vehicles and capacity wherever vehicles enter a link and leave no room for another."""
    driving = events.is_drive
    steps = np.maximum(events.start[driving] - settings.start, 0) // settings.step_s
    entries, counts = np.unique((events.what[driving] << 32) + steps, return_counts=True)
    lowest = roads.capacity.copy()  # at any time: only the entries that reach it need a closer look
    for timed in (roads.limits, roads.timed_capacity):
        for link, periods in timed.items():
            lowest[link] = min(lowest[link], *(most for _, _, most in periods))
    suspect = counts >= lowest[entries >> 32]
    for entry, count in zip(entries[suspect].tolist(), counts[suspect].tolist(), strict=True):
        link, step = divmod(entry, 1 << 32)
        time = settings.start + step * settings.step_s
        if count >= (capacity := roads.capacity_at(link, time)):
            yield link, time, count, capacity


def _joined(parts: Sequence[Ints]) -> Ints:
    return np.concatenate([np.zeros(0, np.int64), *parts], dtype=np.int64, casting="unsafe")
