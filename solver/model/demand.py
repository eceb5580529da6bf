"""People, their activity graphs and every trip that they might make, with its time windows."""

import math
from collections import defaultdict
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solver.model.activity_graph import DayArc, day_arcs, time_to_arrive
from solver.model.free_flow import free_flow
from solver.model.network import Floats, Ints
from solver.model.scenario import Activity, Scenario, TripRequest
from solver.model.settings import Settings

NO_TRIP = -1
_NO_ROAD_S = 10**8  # stands for the direct time in the windows of a trip that no road connects

# Free-flow seconds between pairs of node indices, inf where no road connects.
DirectTimes = Callable[[Ints, Ints], Floats]


@dataclass(frozen=True, slots=True)
class Trip:
    """Windows say when a stop may begin. They are not cut to the horizon or to the grid."""

    trip_id: str
    person: int
    origin: int  # node indices
    destination: int
    pickup_earliest: int
    pickup_latest: int
    dropoff_earliest: int
    dropoff_latest: int
    seats: int
    direct_s: int | None  # None where no road connects
    leave: int | None  # the time to leave, from which a wait is counted
    allowed_vehicles: frozenset[str] | None  # fleet rows; None is all


class Arc(NamedTuple):
    """A move in a person's graph. States are numbered so that tail < head; 0 begins the day, the highest ends it."""

    tail: int
    head: int
    trip: int  # NO_TRIP where both activities are at one node
    utility: float
    from_activity: int  # places in Person.activities
    to_activity: int


@dataclass(frozen=True, slots=True)
class Person:
    """A row of the trips table is a person with no activities and one arc."""

    person_id: str
    activities: tuple[Activity, ...]
    arcs: tuple[Arc, ...]  # in order of tail; empty where no day is possible
    trips: range
    optional: bool = False  # leaving the person out costs nothing

    def day_of(self, served: Container[int]) -> tuple[Arc, ...] | None:
        """The most useful day whose trips are exactly this person's served ones, or None."""
        wanted = sum(trip in served for trip in self.trips)
        best: dict[int, tuple[int, float, tuple[Arc, ...]]] = {0: (0, 0.0, ())}
        for arc in self.arcs:
            if arc.tail in best and (arc.trip == NO_TRIP or arc.trip in served):
                count, utility, path = best[arc.tail]
                reached = count + (arc.trip != NO_TRIP), utility + arc.utility, (*path, arc)
                if arc.head not in best or reached[:2] > best[arc.head][:2]:
                    best[arc.head] = reached
        end = best.get(max((arc.head for arc in self.arcs), default=-1))
        return end[2] if end is not None and end[0] == wanted else None


@dataclass(frozen=True, eq=False)
class Demand:
    """The rows of the trips table come first, in their order, and then the people of the activities table."""

    people: tuple[Person, ...]
    trips: tuple[Trip, ...]

    @cached_property
    def trip_index(self) -> dict[str, int]:
        return {trip.trip_id: index for index, trip in enumerate(self.trips)}


class _Request(NamedTuple):
    person: int
    row: TripRequest
    arrive: int | None
    allowed_vehicles: frozenset[str] | None


def build_demand(scenario: Scenario, direct_times: DirectTimes | None = None) -> Demand:
    people: list[Person] = []
    requests: list[_Request] = []
    for row in scenario.trips:
        index = len(requests)
        arc = Arc(0, 1, index, row.utility, 0, 1)
        people.append(Person(row.trip_id, (), (arc,), range(index, index + 1), row.type == "optional"))
        requests.append(_Request(index, row, row.dropoff_latest, frozenset(row.allowed_vehicles) or None))

    schedules: dict[str, list[Activity]] = defaultdict(list)
    for activity in scenario.activities:
        schedules[activity.person_id].append(activity)
    for person_id, schedule in schedules.items():
        moves, first_trip = day_arcs(schedule), len(requests)
        trip_of: dict[tuple[int, int], int] = {}
        for here, there in sorted({(move.from_activity, move.to_activity) for move in moves}):
            if schedule[here].node != schedule[there].node:
                trip_of[here, there] = len(requests)
                requests.append(_request_between(len(people), schedule[here], schedule[there]))
        arcs = tuple(_arc(move, schedule, trip_of) for move in moves)
        people.append(Person(person_id, tuple(schedule), arcs, range(first_trip, len(requests))))

    node = scenario.network.node_index
    origins = np.array([node[request.row.origin_node] for request in requests], np.int64)
    destinations = np.array([node[request.row.destination_node] for request in requests], np.int64)
    direct = direct_times(origins, destinations) if direct_times else free_flow(scenario, origins, destinations)[0]
    trips = []
    for (person, row, arrive, allowed), origin, destination, seconds in zip(
        requests, origins.tolist(), destinations.tolist(), direct.tolist(), strict=True
    ):
        direct_s = None if math.isinf(seconds) else int(seconds)
        windows = _windows(row, arrive, direct_s, scenario.settings)
        trips.append(
            Trip(row.trip_id, person, origin, destination, *windows, row.seats, direct_s, row.pickup_earliest, allowed)
        )
    return Demand(tuple(people), tuple(trips))


def _arc(move: DayArc, schedule: Sequence[Activity], trip_of: dict[tuple[int, int], int]) -> Arc:
    ends = move.from_activity, move.to_activity
    return Arc(move.tail, move.head, trip_of.get(ends, NO_TRIP), schedule[move.to_activity].utility, *ends)


def _request_between(person: int, here: Activity, there: Activity) -> _Request:
    trip_id = f"{here.person_id}:{here.activity_id}>{there.activity_id}"
    row = TripRequest(trip_id, here.node, there.node, pickup_earliest=here.end, seats=here.seats)
    lists = [frozenset(activity.allowed_vehicles) for activity in (here, there) if activity.allowed_vehicles]
    return _Request(person, row, time_to_arrive(there), frozenset.intersection(*lists) if lists else None)


def _windows(
    row: TripRequest, arrive: int | None, direct_s: int | None, settings: Settings
) -> tuple[int, int, int, int]:
    """Pickup earliest and latest, then drop-off earliest and latest. A filled cell wins over a derived time."""
    leave = row.pickup_earliest
    wait = round(settings.max_wait_min * 60)
    if leave is not None and row.pickup_latest is not None:
        wait = row.pickup_latest - leave
    ride = math.floor(settings.max_detour * (_NO_ROAD_S if direct_s is None else direct_s) + 1e-6)
    allowance = wait + settings.stop_s + ride
    deadline = settings.end if arrive is None else arrive
    if leave is not None:
        first, last, deadline = leave, leave + wait, min(deadline, leave + allowance)
    else:
        first, last = settings.start if arrive is None else arrive - allowance, deadline
    return (
        first,
        last if row.pickup_latest is None else row.pickup_latest,
        settings.start if row.dropoff_earliest is None else row.dropoff_earliest,
        deadline if row.dropoff_latest is None else row.dropoff_latest,
    )
