"""The part of a result that is exported."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

from solver.analysis.itinerary import trip_facts
from solver.model.result import Result


@dataclass(frozen=True)
class Selection:
    """Ids. A vehicle brings the trips that it serves; a trip or a person brings the vehicles that serve them."""

    vehicles: Collection[str] = ()
    trips: Collection[str] = ()
    people: Collection[str] = ()


class Part(NamedTuple):
    """Indices, in order."""

    vehicles: list[int]
    routes: list[int]
    trips: list[int]
    people: list[int]
    is_whole: bool


def part_of(result: Result, selection: Selection | None) -> Part:
    demand = result.demand
    if selection is None:
        sizes = map(len, (result.vehicles, result.routes, demand.trips, demand.people))
        vehicles, routes, trips, people = (list(range(size)) for size in sizes)
        return Part(vehicles, routes, trips, people, True)
    vehicle_ids, trip_ids, person_ids = set(selection.vehicles), set(selection.trips), set(selection.people)
    served_by = trip_facts(result).vehicle.tolist()
    named_vehicles = {index for index, vehicle in enumerate(result.vehicles) if vehicle.vehicle_id in vehicle_ids}
    named_people = {index for index, person in enumerate(demand.people) if person.person_id in person_ids}
    trips = [
        index
        for index, trip in enumerate(demand.trips)
        if trip.trip_id in trip_ids or trip.person in named_people or served_by[index] in named_vehicles
    ]
    used = named_vehicles | {served_by[trip] for trip in trips} - {-1}
    routes = [index for index, route in enumerate(result.routes) if route.vehicle in used]
    return Part(
        sorted(used), routes, trips, sorted(named_people | {demand.trips[trip].person for trip in trips}), False
    )
