import importlib.util
import itertools
import random
import sys

import pytest

import solver
from solver.model.demand import NO_TRIP, Person, build_demand
from solver.model.problems import InputError
from solver.model.scenario import Activity, Scenario, TripRequest
from solver.model.settings import Settings
from tests.support.networks import timed_network, two_way

START, END, EIGHT = 7 * 3600, 20 * 3600, 8 * 3600
# 0 to 1 takes 301 s, so the allowance is 600 + 60 + floor(451.5). Nothing reaches node 3.
ROADS = timed_network([*two_way((0, 1, 301), (1, 2, 100)), (3, 0, 50)])
ALLOWANCE = 1111


def demand_of(*, trips=(), activities=()):
    settings = Settings(start=START, end=END)
    return build_demand(Scenario(network=ROADS, settings=settings, trips=tuple(trips), activities=tuple(activities)))


def paths(person: Person) -> list[tuple]:
    last = max((arc.head for arc in person.arcs), default=None)

    def onward(state):
        if state == last:
            return [()]
        return [(arc, *rest) for arc in person.arcs if arc.tail == state for rest in onward(arc.head)]

    return onward(0)


def days(*schedule: Activity) -> set[tuple[str, ...]]:
    (person,) = demand_of(activities=schedule).people
    return {tuple(schedule[arc.to_activity].activity_id for arc in path[:-1]) for path in paths(person)}


def visit(name, start, end, node="1", **more) -> Activity:
    return Activity("p", name, node, start and start * 3600, end and end * 3600, **more)


HOME, BACK = visit("home", None, None, "0"), visit("back", None, None, "0")


@pytest.mark.parametrize(
    ("cells", "pickup", "dropoff"),
    [
        ({"pickup_earliest": EIGHT}, (EIGHT, EIGHT + 600), (START, EIGHT + ALLOWANCE)),
        ({"dropoff_latest": EIGHT}, (EIGHT - ALLOWANCE, EIGHT), (START, EIGHT)),
        ({}, (START, END), (START, END)),
        ({"pickup_earliest": EIGHT, "pickup_latest": EIGHT + 60}, (EIGHT, EIGHT + 60), (START, EIGHT + 571)),
        ({"pickup_earliest": EIGHT, "dropoff_latest": EIGHT + 5000}, (EIGHT, EIGHT + 600), (START, EIGHT + 5000)),
        ({"pickup_latest": EIGHT, "dropoff_earliest": EIGHT + 9}, (START, EIGHT), (EIGHT + 9, END)),
    ],
)
def test_windows_of_a_trip(cells, pickup, dropoff):
    (trip,) = demand_of(trips=[TripRequest("t", "0", "1", **cells)]).trips
    assert trip.direct_s == 301
    assert (trip.pickup_earliest, trip.pickup_latest) == pickup
    assert (trip.dropoff_earliest, trip.dropoff_latest) == dropoff


@pytest.mark.parametrize(("arrive", "deadline"), [(EIGHT + 500, EIGHT + 500), (EIGHT + 5000, EIGHT + ALLOWANCE)])
def test_a_ride_between_activities_ends_by_both_its_allowance_and_the_next_start(arrive, deadline):
    schedule = Activity("p", "home", "0", end=EIGHT), Activity("p", "work", "1", start=arrive)
    (trip,) = demand_of(activities=schedule).trips
    assert (trip.trip_id, trip.dropoff_latest) == ("p:home>work", deadline)


def test_a_trip_that_no_road_connects_has_no_direct_time():
    assert demand_of(trips=[TripRequest("t", "0", "3")]).trips[0].direct_s is None


def test_optional_activities_that_overlap_are_alternatives():
    shop, gym = visit("shop", 9, 11, type="optional"), visit("gym", 10, 12, "2", type="optional")
    assert days(HOME, shop, gym, BACK) == {(), ("shop",), ("gym",)}


def test_an_activity_comes_only_with_the_one_that_it_requires():
    fetch, play = visit("fetch", 9, 9, type="optional"), visit("play", 12, 13, type="optional", requires="fetch")
    expected = {("work",), ("fetch", "work"), ("fetch", "work", "play")}
    assert days(HOME, fetch, visit("work", 10, 11, "2"), play, BACK) == expected


def test_mandatory_activities_that_overlap_leave_no_day_and_no_trip():
    demand = demand_of(activities=[HOME, visit("work", 9, 12), visit("school", 11, 13, "2"), BACK])
    assert (demand.people[0].arcs, demand.trips) == ((), ())


def test_staying_at_a_node_needs_no_trip():
    demand = demand_of(activities=[HOME, visit("work", 9, 12), visit("lunch", 12, 13), BACK])
    assert [trip.trip_id for trip in demand.trips] == ["p:home>work", "p:lunch>back"]


def test_a_trip_takes_the_party_that_leaves_and_the_vehicles_allowed_at_both_ends():
    work = visit("work", 9, 12, seats=2, allowed_vehicles=("van", "bus"))
    clinic = visit("clinic", 13, 14, "2", allowed_vehicles=("van", "car"))
    trips = demand_of(activities=[HOME, work, clinic, BACK]).trips
    assert [trip.seats for trip in trips] == [1, 2, 1]
    assert [trip.allowed_vehicles for trip in trips] == [{"van", "bus"}, {"van"}, {"van", "car"}]


def test_twenty_optional_activities_make_a_small_graph_of_a_million_days():
    extras = [Activity("p", f"a{n}", str(1 + n % 2), EIGHT + 900 * n, EIGHT + 900 * n, "optional") for n in range(20)]
    (person,) = demand_of(activities=[HOME, *extras, BACK]).people
    ways = {0: 1}
    for arc in person.arcs:
        ways[arc.head] = ways.get(arc.head, 0) + ways[arc.tail]
    assert len(person.arcs) == 22 * 21 // 2
    assert ways[max(ways)] == 2**20


def test_requirements_too_entangled_to_follow_are_refused():
    first = [visit(f"a{n}", 9, 9, type="optional") for n in range(16)]
    second = [visit(f"b{n}", 10, 10, type="optional", requires=f"a{n}") for n in range(16)]
    with pytest.raises(InputError, match="`requires` of person p"):
        demand_of(activities=[HOME, *first, *second, BACK])


def random_schedule(seed: int) -> list[Activity]:
    draw, schedule = random.Random(seed), [HOME]
    for number, start in enumerate(sorted(draw.choices(range(8, 18), k=draw.randint(0, 7)))):
        requires = draw.choice(schedule).activity_id if draw.random() < 0.35 else None
        kind = draw.choice(["optional", "optional", "optional", "mandatory"])
        more = {"type": kind, "requires": requires, "utility": draw.randint(-2, 9)}
        schedule.append(visit(f"a{number}", start, start + draw.randint(0, 2), draw.choice("012"), **more))
    return [*schedule, BACK]


def test_the_graph_holds_exactly_the_days_that_trying_every_subset_finds():
    for seed in range(300):
        schedule = random_schedule(seed)
        middle, expected = schedule[1:-1], set()
        for kept in itertools.product(*[(1, 0) if row.type == "optional" else (1,) for row in middle]):
            day = list(itertools.compress(middle, kept))
            names = tuple(row.activity_id for row in day)
            in_order = all(a.end <= b.start for a, b in itertools.pairwise(day))
            if in_order and all(row.requires in (None, "home", *names) for row in day):
                expected.add(names)
        assert days(*schedule) == expected, seed


def test_the_day_of_some_trips_is_the_most_useful_one_that_has_exactly_them():
    for seed in range(150):
        (person,) = demand_of(activities=random_schedule(seed)).people
        best = {}
        for path in paths(person):
            trips = frozenset(arc.trip for arc in path) - {NO_TRIP}
            best[trips] = max(best.get(trips, -99), sum(arc.utility for arc in path))
        for trips, utility in best.items():
            assert sum(arc.utility for arc in person.day_of(trips)) == utility, seed
            for stranded in {trips - {trip} for trip in trips} - best.keys():
                assert person.day_of(stranded) is None, seed


@pytest.fixture
def reference(shared, monkeypatch):
    """The model's rules as a slow, literal program that was written apart from this one."""
    found = importlib.util.spec_from_file_location("reference", shared / "tools" / "spec.py")
    module = importlib.util.module_from_spec(found)
    monkeypatch.setitem(sys.modules, "reference", module)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    found.loader.exec_module(module)
    return module


def test_windows_and_days_agree_with_the_reference_program(reference, shared, cases):
    larger = [shared / "cases" / "bench" / name / "scenario.toml" for name in ("paper-48", "people-20")]
    for path in [*sorted(cases.glob("*/scenario.toml")), *larger]:
        theirs, scenario = reference.Scenario(path), solver.load_scenario(path)
        ours = build_demand(scenario)
        windows = {
            trip.trip_id: (trip.pickup_earliest, trip.pickup_latest, trip.dropoff_earliest, trip.dropoff_latest)
            for trip in ours.trips
        }
        assert windows == {name: (*trip.pickup, *trip.dropoff) for name, trip in theirs.trips.items()}, path
        for person in ours.people:
            listed = {(frozenset(), 0 if person.optional else scenario.settings.unserved_penalty)}
            for day in paths(person):
                trips = frozenset(ours.trips[arc.trip].trip_id for arc in day if arc.trip != NO_TRIP)
                listed.add((trips, -sum(arc.utility for arc in day)))
            assert listed == set(theirs.days[person.person_id]), path
