"""Made-up demand and a fleet to go with it, so that a road network alone is enough to begin a study.

The same arguments give the same rows. At free-flow speed, a taxi from the scenario's nearest depot (with no fleet:
from the middle of the area) could serve any one of the trips and be back within the horizon.
"""

import itertools
import math
from collections.abc import Callable, Container, Iterator
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from solver.analysis.synthetic_places import Area, Places
from solver.model.clock import format_clock
from solver.model.demand import NO_TRIP, Person, build_demand
from solver.model.free_flow import free_flow
from solver.model.network import Floats
from solver.model.problems import Cancelled, InputError, Problem
from solver.model.scenario import Activity, FleetRow, Need, Scenario, TripRequest

_Drawn = TypeVar("_Drawn")

_ACROSS_TOWN_S, _NEARBY_S = 240, 80  # scales of the distance decay
_SLACK_FACTOR, _SLACK_S = 1.3, 240  # what a schedule leaves beyond the direct ride, so that rides can be shared
_SHORTEST_STAY_S = 300
_BATCH = 250  # draws between looks at `stop`
_MOST_FAILURES = 400  # draws in a row that may fail before the hours are called too short
_EMPTY_RUN_S = 300  # a guess at the drive from one trip to the next
_VEHICLES_A_DEPOT, _MOST_DEPOTS = 15, 6


class _Visit(NamedTuple):
    name: str
    minutes: tuple[int, int]
    near: str  # the visit, or home, from which its place is drawn
    reach_s: int
    type: Need = "mandatory"
    seats: int = 1
    requires: str | None = None
    instead: bool = False  # it begins with the visit before it, so that a day has at most one of the two


class _Routine(NamedTuple):
    share: float
    seats: int  # of the party that leaves home
    lateness: float  # where in the spare hours the day tends to lie: 0 is at their start and 1 at their end
    visits: tuple[_Visit, ...]


_WORK = _Visit("work", (420, 540), "home", _ACROSS_TOWN_S)
_SHOP = _Visit("shop", (20, 50), "work", _NEARBY_S, "optional")
_GYM = _Visit("gym", (50, 80), "home", _NEARBY_S, "optional", instead=True)
_SCHOOL_RUN = (
    _Visit("school", (5, 5), "home", _NEARBY_S),
    _WORK,
    _Visit("fetch", (5, 5), "school", 0, "optional", seats=2),
    _Visit("playground", (30, 50), "school", _NEARBY_S, "optional", seats=2, requires="fetch"),
)
_ERRANDS = (
    _Visit("appointment", (30, 120), "home", _ACROSS_TOWN_S),
    _Visit("market", (30, 60), "appointment", _NEARBY_S, "optional"),
)
_OUTING = (
    _Visit("visit", (90, 180), "home", _ACROSS_TOWN_S, seats=2),
    _Visit("cafe", (40, 70), "visit", _NEARBY_S, "optional", seats=2),
)
_ROUTINES = (
    _Routine(0.45, 1, 0.3, (_WORK, _SHOP, _GYM)),
    _Routine(0.2, 2, 0.25, _SCHOOL_RUN),
    _Routine(0.25, 1, 0.4, _ERRANDS),
    _Routine(0.1, 2, 0.7, _OUTING),
)


def synthetic_trips(
    scenario: Scenario,
    count: int,
    *,
    start: int | None = None,
    end: int | None = None,
    seed: int = 0,
    area: Area | None = None,
    weights: Floats | None = None,
    destination_weights: Floats | None = None,
    stop: Callable[[], bool] | None = None,
) -> tuple[TripRequest, ...]:
    """New rows for the trips table, in order of time, that leave between `start` and `end` (default: the horizon).

    `weights`, one for each node, say how likely a node is to be drawn; `destination_weights` default to them.
    """
    draw = _Draw(scenario, start, end, seed, Places(scenario, area, weights, destination_weights))
    drawn = sorted(draw.until(count, draw.trips, stop), key=lambda row: row.pickup_earliest or 0)
    return tuple(replace(row, trip_id=name) for row, name in zip(drawn, _new_ids("t", _people(scenario)), strict=False))


def synthetic_days(
    scenario: Scenario,
    count: int,
    *,
    start: int | None = None,
    end: int | None = None,
    seed: int = 0,
    area: Area | None = None,
    weights: Floats | None = None,
    destination_weights: Floats | None = None,
    stop: Callable[[], bool] | None = None,
) -> tuple[Activity, ...]:
    """New rows for the activities table: `count` people who leave home and return between `start` and `end`.

    They are commuters, parents on the school run, people on errands and couples on an outing, all with optional
    activities. Where the hours are short, so are the stays. The arguments are those of `synthetic_trips`.
    """
    draw = _Draw(scenario, start, end, seed, Places(scenario, area, weights, destination_weights))
    named = zip(draw.until(count, draw.days, stop), _new_ids("p", _people(scenario)), strict=False)
    return tuple(replace(row, person_id=name) for day, name in named for row in day)


def suggested_fleet(scenario: Scenario, *, seats: int = 4) -> tuple[FleetRow, ...]:
    """New fleet rows with as many vehicles as there are trips under way at the peak, at depots amid the demand."""
    places, settings = Places(scenario), scenario.settings
    demand = build_demand(scenario, places.rough_seconds)
    trips = [demand.trips[index] for person in demand.people for index in _one_day(person)]
    changes = []
    for trip in trips:
        begin = max(trip.pickup_earliest, settings.start)
        changes += [(begin, 1), (begin + (trip.direct_s or 0) + 2 * settings.stop_s + _EMPTY_RUN_S, -1)]
    vehicles = max(itertools.accumulate(change for _, change in sorted(changes)), default=1)
    ends = [node for trip in trips for node in (trip.origin, trip.destination)]
    depots = places.middles(ends, min(math.ceil(vehicles / _VEHICLES_A_DEPOT), _MOST_DEPOTS))
    seats = max([seats, *(trip.seats for trip in demand.trips)])
    names = _new_ids("depot", {row.vehicle_id for row in scenario.fleet})
    return tuple(
        FleetRow(next(names), scenario.network.node_ids[node], seats, count=len(range(place, vehicles, len(depots))))
        for place, node in enumerate(depots)
    )


class _Draw:
    """Draws batches of trips or days, and keeps those that fit the hours."""

    def __init__(self, scenario: Scenario, start: int | None, end: int | None, seed: int, places: Places) -> None:
        settings = scenario.settings
        self.scenario, self.settings, self.places = scenario, settings, places
        self.start = settings.start if start is None else max(start, settings.start)
        self.end = settings.end if end is None else min(end, settings.end)
        if self.start >= self.end:
            horizon = f"{format_clock(settings.start, short=True)} to {format_clock(settings.end, short=True)}"
            cause = f"The hours for the demand hold no time within the horizon, {horizon}."
            raise InputError(Problem(cause, "Choose hours within it, or widen it."))
        self.random = np.random.default_rng(abs(seed))
        whole_minutes = math.lcm(settings.step_s, 60)
        self.tick = whole_minutes if whole_minutes <= 300 else settings.step_s
        self.from_depot_s, self.to_depot_s = places.depot_seconds()

    def until(self, count: int, batch: Callable[[int], list[_Drawn]], stop: Callable[[], bool] | None) -> list[_Drawn]:
        kept: list[_Drawn] = []
        failures = 0
        while len(kept) < count:
            if stop is not None and stop():
                raise Cancelled
            size = min(count - len(kept) + 4, _BATCH)
            found = batch(size)
            kept += found
            failures = 0 if found else failures + size
            if failures > _MOST_FAILURES:
                cause = "Even a taxi could serve next to no trip on these roads in these hours."
                cure = "Allow more hours or a longer wait, draw a smaller area, or check the network's units."
                raise InputError(Problem(cause, cure))
        return kept[: max(count, 0)]

    def trips(self, count: int) -> list[TripRequest]:
        origins = self.places.origins(self.random, count)
        destinations = np.array([self.places.destination(self.random, node, _ACROSS_TOWN_S) for node in origins])
        direct = free_flow(self.scenario, origins, destinations)[0]
        names, rows = self.scenario.network.node_ids, []
        for origin, destination, seconds in zip(origins, destinations, direct, strict=True):
            if origin == destination or not self._ride_fits(seconds):
                continue
            first = self._next_tick(max(self.start, self.settings.start + self.from_depot_s[origin]))
            last = min(self.end - 1, self._last_arrival(destination) - self._roomy(seconds))
            if first <= last:
                leave = first + self.tick * int(self.random.integers((last - first) // self.tick + 1))
                rows.append(TripRequest("", names[origin], names[destination], pickup_earliest=leave))
        return rows

    def days(self, count: int) -> list[list[Activity]]:
        shares = [routine.share for routine in _ROUTINES]
        routines = [_ROUTINES[index] for index in self.random.choice(len(shares), count, p=shares)]
        homes = self.places.origins(self.random, count)
        tours = [self._tour(routine, home) for routine, home in zip(routines, homes.tolist(), strict=True)]
        pairs = sorted({pair for tour in tours for pair in itertools.combinations(tour, 2)})
        seconds = free_flow(self.scenario, *np.array(pairs).T)[0]
        direct = dict(zip(pairs, seconds.tolist(), strict=True))
        days = (self._day(routine, tour, direct) for routine, tour in zip(routines, tours, strict=True))
        return [day for day in days if day]

    def _tour(self, routine: _Routine, home: int) -> list[int]:
        """The nodes of home, each visit, and home again."""
        node = {"home": home}
        for visit in routine.visits:
            near = node[visit.near]
            node[visit.name] = self.places.destination(self.random, near, visit.reach_s) if visit.reach_s else near
        return [*node.values(), home]

    def _day(self, routine: _Routine, tour: list[int], direct: dict[tuple[int, int], float]) -> list[Activity] | None:
        if not all(self._ride_fits(direct[a, b]) for a, b in itertools.combinations(tour, 2) if a != b):
            return None
        first = self._next_tick(max(self.start, self.settings.start + self.from_depot_s[tour].max()))
        room = min(self.end, *(self._last_arrival(node) for node in tour)) - first
        stays = np.array([60 * self.random.uniform(*visit.minutes) for visit in routine.visits])
        without_stays = self._timetable(routine, tour, direct, 0 * stays)[-1][0]
        stays *= min(1.0, 0.8 * (room - without_stays) / stays.sum())
        times = self._timetable(routine, tour, direct, stays)
        spare = room - times[-1][0]
        if spare < 0:
            return None
        first += (
            int(spare * self.random.beta(6 * routine.lateness, 6 * (1 - routine.lateness))) // self.tick * self.tick
        )

        names = self.scenario.network.node_ids
        day = [Activity("", "home", names[tour[0]], seats=routine.seats)]
        for visit, node, (start, end) in zip(routine.visits, tour[1:], times[1:], strict=False):
            # Worth about what a detour to it costs, so that some are chosen and some are not.
            worth = self.settings.driving_per_hour * self.random.uniform(0.05, 0.5)
            utility = float(max(1, round(worth))) if visit.type == "optional" else 0.0
            when = first + start, first + end
            day.append(Activity("", visit.name, names[node], *when, visit.type, utility, visit.requires, visit.seats))
        return [*day, Activity("", "back", names[tour[0]])]

    def _timetable(
        self, routine: _Routine, tour: list[int], direct: dict[tuple[int, int], float], stays: Floats
    ) -> list[tuple[int, int]]:
        """Start and end at each node of the tour, from the time of leaving home, with time for any ride to it."""
        instead = [False, *(visit.instead for visit in routine.visits), False]
        times = [(0, 0)]
        for there, stay in enumerate([*stays, 0], start=1):
            before = range(there - 1 if instead[there] else there)
            start = max(times[here][1] + self._roomy(direct[tour[here], tour[there]]) for here in before)
            end = start + self._whole_ticks(max(stay, _SHORTEST_STAY_S))
            if instead[there]:
                times[-1] = times[-1][0], max(times[-1][1], start + self.tick)
            times.append((start, end))
        return times

    def _ride_fits(self, direct_s: float) -> bool:
        """Whether the allowance covers the direct ride, whose drop-off must wait for the next step."""
        if math.isinf(direct_s):
            return False
        settings = self.settings
        needed = max(1, math.ceil((settings.stop_s + direct_s) / settings.step_s)) * settings.step_s
        return needed <= round(settings.max_wait_min * 60) + settings.stop_s + int(settings.max_detour * direct_s)

    def _roomy(self, direct_s: float) -> int:
        return self._whole_ticks(2 * self.settings.stop_s + _SLACK_FACTOR * direct_s + _SLACK_S)

    def _last_arrival(self, node: int) -> int:
        return int(self.settings.end - self.settings.stop_s - self.to_depot_s[node])

    def _whole_ticks(self, seconds: float) -> int:
        return math.ceil(seconds / self.tick) * self.tick

    def _next_tick(self, time: float) -> int:
        return self.settings.start + self._whole_ticks(time - self.settings.start)


def _one_day(person: Person) -> Iterator[int]:
    """The trips of the day that always goes on to the next possible activity."""
    state = 0
    for arc in person.arcs:
        if arc.tail == state:
            state = arc.head
            if arc.trip != NO_TRIP:
                yield arc.trip


def _people(scenario: Scenario) -> set[str]:
    return {row.trip_id for row in scenario.trips} | {row.person_id for row in scenario.activities}


def _new_ids(prefix: str, taken: Container[str]) -> Iterator[str]:
    return (name for number in itertools.count(1) if (name := f"{prefix}{number}") not in taken)
