"""The paper's equations (1) to (8), written out as a MILP on every vehicle's full state-space-time network.

It shares nothing with the engine, folds no legs and is only fit for tiny scenarios. Where the model departs from the
paper, so does this: (1) also counts costs, a person may be left out, and (4) and (5) sum over a stop's window.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

from solver.model.demand import NO_TRIP, Person, build_demand
from solver.model.fleet import Vehicle, build_vehicles, parking_nodes
from solver.model.roads import UNLIMITED, build_roads
from solver.model.scenario import Scenario

SOURCE, SINK = "super source", "super sink"


class Optimum(NamedTuple):
    integer: float
    relaxed: float  # without (7) and (8)


class Vertex(NamedTuple):
    """The paper's (i, t, w), and two marks for rules that it does not have."""

    node: int
    time: int
    on_board: frozenset[int]
    just_picked_up: bool = False  # in this very second, in which no drop-off may follow
    must_stop: bool = False  # it drove into a zone, which is not to be passed through


class Move(NamedTuple):
    head: Vertex | str
    cost: float
    row: Hashable = None  # the one of (4), (5) and (6) in which it counts


def optimum(scenario: Scenario) -> Optimum:
    """The least objective of any plan."""
    rules, program = Rules(scenario), Program()
    for number, person in enumerate(rules.demand.people):
        add_person(program, number, person, scenario.settings.unserved_penalty)
    for vehicle in build_vehicles(scenario):
        add_vehicle(program, vehicle, rules)
    for row in program.rows:
        if row[0] == "road":  # (6)
            program.limits[row] = 0, rules.roads.capacity_at(*row[1:])
    return program.solve()


def add_person(program: "Program", number: int, person: Person, penalty: float) -> None:
    """The variables x, with flow balance (2) and their side of (4) and (5)."""
    last = max((arc.head for arc in person.arcs), default=1)
    program.limits["day", number, 0], program.limits["day", number, last] = (1, 1), (-1, -1)
    program.add(0 if person.optional else penalty, {("day", number, 0): 1, ("day", number, last): -1})
    for arc in person.arcs:
        coupling = {} if arc.trip == NO_TRIP else {("pickup", arc.trip): -1, ("drop-off", arc.trip): -1}
        program.add(-arc.utility, {("day", number, arc.tail): 1, ("day", number, arc.head): -1, **coupling})


def add_vehicle(program: "Program", vehicle: Vehicle, rules: "Rules") -> None:
    """The variables y, with flow balance (3), for the arcs that lie on some path from source to sink."""
    arcs_into = defaultdict(list)
    unexplored = [SOURCE]
    while unexplored:
        tail = unexplored.pop()
        for move in rules.departures(vehicle) if tail == SOURCE else rules.moves(vehicle, tail):
            if move.head != SINK and not rules.in_time(vehicle, move.head):
                continue
            if move.head != SINK and move.head not in arcs_into:
                unexplored.append(move.head)
            arcs_into[move.head].append((tail, move))

    name = vehicle.vehicle_id
    program.limits["flow", name, SOURCE], program.limits["flow", name, SINK] = (1, 1), (-1, -1)
    heads = [SINK]
    while heads:
        for tail, move in arcs_into.pop(heads.pop(), ()):
            counted = {move.row: 1} if move.row else {}
            program.add(move.cost, {("flow", name, tail): 1, ("flow", name, move.head): -1, **counted})
            heads.append(tail)


class Rules:
    """What a vehicle may do next, and at what cost."""

    def __init__(self, scenario: Scenario) -> None:
        self.settings, self.network = scenario.settings, scenario.network
        # With whole steps time is discrete, as in the paper. Otherwise a vehicle may set off in any second.
        discrete = self.settings.link_times == "whole_steps"
        self.tick_s = math.gcd(self.settings.step_s, self.settings.stop_s) if discrete else 1
        self.demand, self.roads, self.parking = build_demand(scenario), build_roads(scenario), parking_nodes(scenario)
        self.links_from = defaultdict(list)
        for link, (tail, head) in enumerate(zip(self.network.link_from, self.network.link_to, strict=True)):
            self.links_from[int(tail)].append((link, int(head)))

    def departures(self, vehicle: Vehicle) -> Iterator[Move]:
        yield Move(SINK, 0)
        for time in range(self.settings.start, self.settings.end + 1, self.tick_s):
            if time >= vehicle.available_from:
                yield Move(Vertex(vehicle.start_node, time, frozenset()), vehicle.fixed_cost)

    def in_time(self, vehicle: Vehicle, at: Vertex) -> bool:
        return at.time <= vehicle.available_until and all(
            at.time <= self.demand.trips[trip].dropoff_latest for trip in at.on_board
        )

    def moves(self, vehicle: Vehicle, at: Vertex) -> Iterator[Move]:
        if at.node == vehicle.end_node and not at.on_board:
            yield Move(SINK, 0)
        parked = at.node in self.parking and not at.on_board
        waiting = 0 if parked else self.tick_s * vehicle.waiting_per_hour / 3600
        yield Move(Vertex(at.node, at.time + self.tick_s, at.on_board, False, at.must_stop), waiting)
        step_start = at.time - (at.time - self.settings.start) % self.settings.step_s
        if parked or not at.must_stop:
            yield from self._drives(vehicle, at, step_start)
        if at.time == step_start:
            yield from self._stops(vehicle, at)

    def _drives(self, vehicle: Vehicle, at: Vertex, step_start: int) -> Iterator[Move]:
        for link, head in self.links_from[at.node]:
            seconds, capacity = self.roads.seconds_at(link, at.time), self.roads.capacity_at(link, step_start)
            if capacity > 0:
                reached = Vertex(head, at.time + seconds, at.on_board, must_stop=head in self.network.zones)
                row = None if capacity == UNLIMITED else ("road", link, step_start)
                yield Move(reached, seconds * vehicle.driving_per_hour / 3600, row)

    def _stops(self, vehicle: Vehicle, at: Vertex) -> Iterator[Move]:
        trips, stop_s = self.demand.trips, self.settings.stop_s
        done, cost = at.time + stop_s, stop_s * vehicle.driving_per_hour / 3600
        free_seats = vehicle.seats - sum(trips[index].seats for index in at.on_board)
        for index, trip in enumerate(trips):
            if index in at.on_board:
                due = trip.dropoff_earliest <= at.time <= trip.dropoff_latest
                if due and at.node == trip.destination and not at.just_picked_up:
                    yield Move(Vertex(at.node, done, at.on_board - {index}), cost, ("drop-off", index))
            elif at.node == trip.origin and trip.pickup_earliest <= at.time <= trip.pickup_latest:
                allowed = trip.allowed_vehicles is None or vehicle.row_id in trip.allowed_vehicles
                if allowed and trip.seats <= free_seats:
                    yield Move(Vertex(at.node, done, at.on_board | {index}, stop_s == 0), cost, ("pickup", index))


class Program:
    """Binary variables, added column by column. A row is named by a tuple, and equals 0 unless it has limits."""

    def __init__(self) -> None:
        self.costs: list[float] = []
        self.rows: dict[tuple, int] = {}
        self.limits: dict[tuple, tuple[float, float]] = {}
        self.entries: list[tuple[int, int, int]] = []

    def add(self, cost: float, coefficients: dict[tuple, int]) -> None:
        for row, value in coefficients.items():
            self.entries.append((self.rows.setdefault(row, len(self.rows)), len(self.costs), value))
        self.costs.append(cost)

    def solve(self) -> Optimum:
        if not self.costs:
            return Optimum(0.0, 0.0)
        rows, columns, values = np.array(self.entries, np.int32).T
        lower, upper = np.array([self.limits.get(row, (0, 0)) for row in self.rows]).T
        constraints = LinearConstraint(coo_array((values, (rows, columns))), lower, upper)

        def run(integer: bool):
            options = {"mip_rel_gap": 0}
            found = milp(self.costs, constraints=constraints, integrality=integer, bounds=Bounds(0, 1), options=options)
            assert found.success, found.message
            return found

        relaxed = run(integer=False)
        already_binary = np.abs(relaxed.x - relaxed.x.round()).max() < 1e-9
        return Optimum(relaxed.fun if already_binary else run(integer=True).fun, relaxed.fun)  # (7) and (8)
