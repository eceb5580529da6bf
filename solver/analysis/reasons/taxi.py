"""Whether a vehicle that had nothing else to do could serve a trip: the check behind every reason."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from solver.analysis.events import full_steps
from solver.analysis.itinerary import events_of
from solver.analysis.reasons.quickest import EVERY_NODE, NEVER, Timetable, by_link, search, timetable
from solver.model.demand import Trip
from solver.model.fleet import Vehicle, parking_nodes
from solver.model.network import Ints
from solver.model.result import Result
from solver.model.roads import Period, build_roads

# "open" ignores every road limit, "closed" obeys closures, and "full" also leaves the plan's vehicles their room.
Traffic = Literal["open", "closed", "full"]

_TREE_CELLS = 20_000_000  # kept at once
_ROWS_COMPARED = 4


@dataclass(frozen=True, eq=False)
class Row:
    """A row of the fleet table that has vehicles."""

    index: int
    vehicle: Vehicle
    spare: bool  # the plan leaves one of them unused


class Ride(NamedTuple):
    row: Row
    pickup: int
    dropoff: int
    running_cost: float  # from the vehicle's start node to its end node; the fixed cost comes on top

    @property
    def cost(self) -> float:
        return self.running_cost + self.row.vehicle.fixed_cost


class Blocked(NamedTuple):
    link: int
    start: int
    end: int


class Taxis:
    def __init__(self, result: Result) -> None:
        self.result, self.settings, self.network = result, result.scenario.settings, result.scenario.network
        self.roads = build_roads(result.scenario)
        used = Counter(result.vehicles[route.vehicle].row_id for route in result.routes)
        first = {vehicle.row_id: vehicle for vehicle in result.vehicles}
        self.rows = [
            Row(index, first[row.vehicle_id], used[row.vehicle_id] < row.count)
            for index, row in enumerate(result.scenario.fleet)
            if row.count > 0
        ]
        self._depots = np.array([row.vehicle.start_node for row in self.rows], np.int64)
        self._all_busy = np.array([not row.spare for row in self.rows], bool)
        kept = max(8, _TREE_CELLS // (2 * len(self.network.node_ids)))
        self._tree = lru_cache(kept)(self._tree_from)
        self.slowest_to = lru_cache(kept)(self._slowest_to)
        self.arrival = lru_cache(None)(self._arrival)

    def on_grid(self, time: int) -> int:
        """The first time from this one on at which a stop may begin."""
        return time + (self.settings.start - time) % self.settings.step_s

    def able(self, trip: Trip) -> Iterator[Row]:
        """The rows that may carry the party: those with a spare vehicle first, and of them the nearest."""
        return (row for row in self.nearest(trip) if self.allows(trip, row) and row.vehicle.seats >= trip.seats)

    def nearest(self, trip: Trip) -> list[Row]:
        if len(self.rows) < 2:
            return self.rows
        x, y = self.network.x, self.network.y
        apart = np.hypot(x[self._depots] - x[trip.origin], y[self._depots] - y[trip.origin])
        return [self.rows[at] for at in np.lexsort((apart, self._all_busy)).tolist()]

    @staticmethod
    def allows(trip: Trip, row: Row) -> bool:
        return trip.allowed_vehicles is None or row.vehicle.row_id in trip.allowed_vehicles

    def best_ride(self, trip: Trip, cheap: float) -> Ride | None:
        """A spare vehicle's if any: the nearest if it is `cheap`, else the best of a few. None only if none can."""
        rides: list[Ride] = []
        for row in self.able(trip):
            if len(rides) == _ROWS_COMPARED or (rides and rides[0].row.spare and not row.spare):
                break
            if ride := self.ride(trip, row, "closed"):
                if ride.cost < cheap:
                    return ride
                rides.append(ride)
        return min(rides, key=lambda ride: ride.cost, default=None)

    def ride(self, trip: Trip, row: Row, traffic: Traffic) -> Ride | None:
        """Any way that is in time shows that there is a ride, but only the quickest can show that there is none."""
        found = self._ride(trip, row, traffic, roughly=True)
        return found if found or self.is_steady(traffic) else self._ride(trip, row, traffic, roughly=False)

    def _ride(self, trip: Trip, row: Row, traffic: Traffic, roughly: bool) -> Ride | None:
        vehicle, stop_s = row.vehicle, self.settings.stop_s
        if vehicle.available_from > trip.pickup_latest or vehicle.available_until < trip.pickup_earliest:
            return None
        there = self.reaches(vehicle, trip.origin, traffic)
        pickup = self.on_grid(max(there, trip.pickup_earliest))
        if pickup > trip.pickup_latest:
            return None
        dropoff = self.dropoff(trip, pickup, traffic, roughly)
        if dropoff > trip.dropoff_latest:
            return None
        back_s = self._seconds_back(vehicle, trip.destination, dropoff + stop_s, traffic, roughly)
        if dropoff + stop_s + back_s > vehicle.available_until:
            return None
        seconds = there - vehicle.available_from + dropoff - pickup + stop_s + back_s
        return Ride(row, pickup, dropoff, seconds * vehicle.driving_per_hour / 3600)

    def reaches(self, vehicle: Vehicle, node: int, traffic: Traffic) -> int:
        return int(self._tree(vehicle.start_node, vehicle.available_from, traffic)[node])

    def dropoff(self, trip: Trip, pickup: int, traffic: Traffic, roughly: bool = False) -> int:
        """The earliest after that pickup. It is never in the same second, for drop-offs come first."""
        leave = pickup + self.settings.stop_s
        if self.is_steady(traffic):
            arrive = NEVER if trip.direct_s is None else leave + trip.direct_s
        else:
            arrive = self.arrival(trip.origin, leave, trip.destination, traffic, roughly=roughly)
        return self.on_grid(max(arrive, pickup + 1, trip.dropoff_earliest))

    def _seconds_back(self, vehicle: Vehicle, node: int, leave: int, traffic: Traffic, roughly: bool) -> int:
        """A search is made only where the vehicle would be late on the slowest roads."""
        at_most = int(self.slowest_to(vehicle.end_node, traffic)[node])
        if leave + at_most <= vehicle.available_until or self.is_steady(traffic):
            return at_most
        return self.arrival(node, leave, vehicle.end_node, traffic, empty=True, roughly=roughly) - leave

    def is_steady(self, traffic: Traffic) -> bool:
        return not self.roads.timed_seconds and not self.shut(traffic)

    def shut(self, traffic: Traffic) -> dict[int, list[Period]]:
        return {} if traffic == "open" else self._closed if traffic == "closed" else self._full

    def in_the_way(self, trip: Trip, ride: Ride, found_in: Traffic, traffic: Traffic) -> list[Blocked]:
        """The periods of `traffic` that a ride which is possible in `found_in` runs into."""
        vehicle, stop_s, shut = ride.row.vehicle, self.settings.stop_s, self.shut(traffic)
        met = []
        for source, leave, node, empty in (
            (vehicle.start_node, vehicle.available_from, trip.origin, True),
            (trip.origin, ride.pickup + stop_s, trip.destination, False),
            (trip.destination, ride.dropoff + stop_s, vehicle.end_node, True),
        ):
            arrival, came_by = search(self._timetable(found_in, empty), source, leave, node, False)
            while node != source:
                link, leaves_link = int(came_by[node]), arrival[node]
                node = int(self.network.link_from[link])
                enter = self._entry(link, int(arrival[node]), int(leaves_link), found_in)
                met += [Blocked(link, start, end) for start, end, _ in shut.get(link, ()) if start <= enter < end]
        return sorted(set(met), key=lambda blocked: (blocked.start, blocked.link))

    def _entry(self, link: int, at_tail: int, at_head: int, traffic: Traffic) -> int:
        periods = (*self.roads.timed_seconds.get(link, ()), *self.shut(traffic).get(link, ()))
        waits = sorted(time for period in periods for time in period[:2] if time > at_tail)
        return next((t for t in (at_tail, *waits) if t + self.roads.seconds_at(link, t) == at_head), at_tail)

    def _tree_from(self, node: int, leave: int, traffic: Traffic) -> Ints:
        return search(self._timetable(traffic, empty=True), node, leave, EVERY_NODE, False)[0]

    def _arrival(
        self, source: int, leave: int, target: int, traffic: Traffic, empty: bool = False, roughly: bool = False
    ) -> int:
        if leave >= NEVER:
            return NEVER
        return int(search(self._timetable(traffic, empty), source, leave, target, roughly)[0][target])

    def _timetable(self, traffic: Traffic, empty: bool) -> Timetable:
        roads = self._timetables[traffic]
        return roads._replace(is_zone=self._backward.is_zone) if empty else roads

    def _slowest_to(self, node: int, traffic: Traffic) -> Ints:
        """Seconds from every node if each link were always at its worst."""
        seconds = self._slowest.copy()
        seconds[list(self.shut(traffic))] = NEVER
        return search(self._backward._replace(seconds=seconds), node, 0, EVERY_NODE, False)[0]

    @cached_property
    def _slowest(self) -> Ints:
        seconds, roads = self.roads.free_seconds.astype(np.int64), self._timetables["open"]
        np.maximum.at(seconds, np.repeat(np.arange(len(seconds)), np.diff(roads.speed_start)), roads.speeds[:, 2])
        return seconds

    @cached_property
    def _backward(self) -> Timetable:
        """For an empty vehicle, which may pass a zone where it can park."""
        roads = timetable(self.network, self.roads.free_seconds, backward=True)
        roads.is_zone[list(parking_nodes(self.result.scenario))] = False
        return roads

    @cached_property
    def _timetables(self) -> dict[Traffic, Timetable]:
        count = len(self.network.link_ids)
        speed_start, speeds = by_link(self.roads.timed_seconds, count)
        roads = timetable(self.network, self.roads.free_seconds)._replace(speed_start=speed_start, speeds=speeds)
        kinds: Sequence[Traffic] = ("open", "closed", "full")
        shut = {traffic: by_link(self.shut(traffic), count) for traffic in kinds}
        return {traffic: roads._replace(shut_start=start, shut=rows) for traffic, (start, rows) in shut.items()}

    @cached_property
    def _closed(self) -> dict[int, list[Period]]:
        roads, closed = self.roads, defaultdict(list)
        for link in roads.limits.keys() | roads.timed_capacity.keys():
            periods = (*roads.limits.get(link, ()), *roads.timed_capacity.get(link, ()))
            if any(most == 0 for _, _, most in periods):
                # A limit holds for the steps that begin within it.
                for start, end in pairwise(sorted({self.on_grid(time) for period in periods for time in period[:2]})):
                    if roads.capacity_at(link, start) == 0:
                        closed[link].append((start, end, 0))
        return dict(closed)

    @cached_property
    def _full(self) -> dict[int, list[Period]]:
        full = defaultdict(list, {link: list(periods) for link, periods in self._closed.items()})
        for link, start, _, _ in full_steps(events_of(self.result), self.roads, self.settings):
            full[link].append((start, start + self.settings.step_s, 0))
        return dict(full)

    @cached_property
    def has_full_roads(self) -> bool:
        return sum(map(len, self._full.values())) > sum(map(len, self._closed.values()))
