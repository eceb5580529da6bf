import pickle
from dataclasses import replace

import numpy as np
import pytest

from solver.analysis.audit import AuditError, audited, costed
from solver.model.network import LinkPeriod
from solver.model.scenario import Activity, FleetRow, RoadLimit, TripRequest
from tests.support import eight_node
from tests.support.eight_node import OBJECTIVE, TABLE_2, at, plan

ONE_RIDE = (("07:00", 0, 1), ("07:05", "+a", 1, 6, 4), ("07:30", "-a", 4, 6, 1, 0))


def changed(case, **settings):
    return replace(case, settings=replace(case.settings, **settings))


def on_roads(case, **network):
    return replace(case, network=replace(case.network, **network))


@pytest.fixture
def paper():
    return eight_node.scenario()


@pytest.fixture
def taxi(paper):
    trips = (TripRequest("a", "1", "4", at("07:05")), TripRequest("b", "1", "4", at("07:05"), type="optional"))
    return replace(paper, activities=(), trips=trips, fleet=(FleetRow("v", "0", 1, count=2),))


def refused(case, solution, words):
    with pytest.raises(AuditError, match=words):
        costed(case, solution)


def test_table_2_costs_what_was_worked_out_by_hand():
    result = eight_node.result()
    assert result.route_costs == pytest.approx([100 * 22 / 60 + 30 * 15 / 60])
    assert (result.utility, result.penalty) == (30, 0)
    assert [[arc.to_activity for arc in day] for day in result.days] == [[1, 2, 3], [1, 2, 3, 4, 5]]


def test_stops_fixed_cost_and_a_vehicles_own_rates_are_charged(taxi):
    case = changed(replace(taxi, fleet=(FleetRow("v", "0", 1, None, 1, None, None, 7, 60, 30),)), stop_s=120)
    steps = (("07:00", 0, 1), ("07:05", "+a", 1, 6, 4), ("07:35", "-a", 4, 6, 1, 0))
    assert costed(case, plan(case, steps)).objective == pytest.approx(7 + (60 + 4) * 1 + 3 * 0.5)


def test_waiting_at_a_parking_node_is_free_only_when_empty(taxi):
    case = changed(taxi, parking_nodes=("6",))
    steps = (("07:00", 0, 1), ("07:05", "+a", 1, 6), ("07:30", 6, 4), ("07:35", "-a", 4, 6), ("09:00", 6, 1, 0))
    assert costed(case, plan(case, steps)).objective == pytest.approx(60 * 22 / 60 + 5 * 15 / 60)


def test_only_mandatory_people_are_penalised(taxi):
    result = costed(taxi, plan(taxi))
    assert (result.objective, result.days) == (1000, (None, None))


@pytest.mark.parametrize(("utility", "objective", "stays"), [(4, -4, True), (-5000, 1000, False)])
def test_one_with_no_trip_takes_the_cheaper_of_the_penalty_and_a_day_at_home(paper, utility, objective, stays):
    day = (Activity("p", "home", "1"), Activity("p", "back", "1", utility=utility))
    case = replace(paper, activities=day)
    result = costed(case, plan(case))
    assert (result.objective, result.days[0] is not None) == (objective, stays)


@pytest.mark.parametrize(
    ("claim", "words"),
    [
        ({"objective": OBJECTIVE + 0.001}, "the plan costs 14.166667"),
        ({"objective": float("nan")}, "the plan costs"),
        ({"lower_bound": OBJECTIVE + 0.001}, "above the objective"),
    ],
)
def test_false_claims_are_refused(paper, claim, words):
    with pytest.raises(AuditError, match=words):
        audited(paper, replace(eight_node.solution(paper), **claim))


def test_rounding_never_leaves_the_bound_above_the_objective(paper):
    result = audited(paper, replace(eight_node.solution(paper), lower_bound=OBJECTIVE + 1e-9))
    assert result.lower_bound == result.objective


@pytest.mark.parametrize(
    ("steps", "words"),
    [
        ((("07:00", 0, 1), ("07:20", "+a", 1, 6, 4), ("07:45", "-a", 4, 6, 1, 0)), "pickup of a .* out of its window"),
        ((*ONE_RIDE[:2], ("08:30", "-a", 4, 6, 1, 0)), "drop-off of a .* out of its window"),
        ((*ONE_RIDE[:2], ("07:31", "-a", 4, 6, 1, 0)), "off the grid"),
        ((*ONE_RIDE[:2], ("07:25", "-a", 4, 6, 1, 0)), "two things at once"),
        ((*ONE_RIDE[:2], ("07:30", 4, 6, 1, 0)), "never dropped off"),
        ((("07:00", 0, 1, 6, 4), ONE_RIDE[2]), "without being on board"),
        ((("07:00", 0, 2), *ONE_RIDE[1:]), "jumps away from node 2"),
        (ONE_RIDE[1:], "from its start node"),
        ((*ONE_RIDE[:2], ("07:30", "-a", 4, 6, 1)), "to its end node"),
        ((("06:55", 0, 1), *ONE_RIDE[1:]), "outside its shift"),
        ((*ONE_RIDE[:2], ("07:30", "-a"), ("17:35", 4, 6, 1, 0)), "outside its shift"),
        ((ONE_RIDE[0], ("07:05", "+a", "+b", 1, 6, 4), ("07:30", "-a", "-b", 4, 6, 1, 0)), "too few seats"),
        ((ONE_RIDE[0], ONE_RIDE[2], ONE_RIDE[1]), "not in order of time"),
    ],
)
def test_a_broken_route_is_refused(taxi, steps, words):
    assert costed(taxi, plan(taxi, ONE_RIDE)).objective == pytest.approx(22)
    refused(taxi, plan(taxi, steps), words)


def test_a_trip_is_served_once(taxi):
    refused(taxi, plan(taxi, ONE_RIDE, ONE_RIDE), "a is served twice")


def test_a_party_takes_all_its_seats(paper):
    case = replace(paper, fleet=(FleetRow("v1", "0", 2),))
    refused(case, plan(case, TABLE_2), "too few seats at node 1")


def test_nobody_is_stranded(paper):
    refused(paper, plan(paper, (*TABLE_2[:5], ("08:05", 7, 3, 6, 1, 0))), "p1 is stranded")


def test_allowed_vehicles(taxi):
    fleet = (FleetRow("car", "0", 1), FleetRow("van", "0", 1, count=2))
    case = replace(taxi, fleet=fleet, trips=(replace(taxi.trips[0], allowed_vehicles=("van",)),))
    assert costed(case, plan(case, (), ONE_RIDE)).penalty == 0
    refused(case, plan(case, ONE_RIDE), "car is not allowed to serve a")


def test_a_link_takes_the_time_of_the_period_in_which_it_is_entered(taxi):
    link = taxi.network.links_between("6", "4")[0]

    def slowed(start, end):
        return on_roads(taxi, periods=(LinkPeriod(link, at(start), at(end), taxi.network.speed_mps[link] / 2),))

    refused(slowed("07:25", "07:26"), plan(taxi, ONE_RIDE), "takes 300 s on link 11 at 07:25:00, where it takes 600")
    for case in (slowed("07:00", "07:25"), slowed("07:26", "08:00")):
        assert costed(case, plan(taxi, ONE_RIDE)).penalty == 0


def test_capacity_and_limits_hold_in_each_step(taxi):
    second = (("07:04", 0, 1, 0),)
    narrow = on_roads(taxi, capacity_per_hour=np.full(22, 12.0))
    refused(narrow, plan(narrow, ONE_RIDE, second), "Link 1 is over capacity at 07:00:00: 2 enter, and 1 may")
    assert costed(narrow, plan(narrow, ONE_RIDE, (("07:05", 0, 1, 0),))).penalty == 0
    widened = replace(narrow, road_limits=(RoadLimit("0", "1", 2),))
    assert costed(widened, plan(widened, ONE_RIDE, second)).penalty == 0
    closed = replace(taxi, road_limits=(RoadLimit("6", "4", 0, at("07:25"), at("07:30")),))
    refused(closed, plan(closed, ONE_RIDE), "1 enter, and 0 may")
    reopened = replace(taxi, road_limits=(RoadLimit("6", "4", 0, None, at("07:25")),))
    assert costed(reopened, plan(reopened, ONE_RIDE)).penalty == 0


def test_parallel_links_have_limits_of_their_own(taxi):
    link_to = taxi.network.link_to.copy()
    link_to[2] = 1  # link 3 now runs beside link 1
    case = replace(on_roads(taxi, link_to=link_to), road_limits=(RoadLimit("0", "1", 0, link_id="1"),))
    solution = plan(case, ONE_RIDE)
    refused(case, solution, "Link 1 is over capacity")
    solution.routes[0].links[0] = 2
    assert costed(case, solution).penalty == 0


def test_a_zone_is_passed_only_to_stop_there_or_to_park_empty(taxi):
    home_by_2 = (*ONE_RIDE[:2], ("07:30", "-a", 4, 6, 2, 0))
    ends = on_roads(taxi, zones=frozenset({0, 1, 4}))
    assert costed(ends, plan(ends, home_by_2)).penalty == 0
    refused(ends, plan(ends, ONE_RIDE), "drives through the zone at node 1")
    parking = changed(ends, parking_nodes=("1", "6"))
    assert costed(parking, plan(parking, ONE_RIDE)).penalty == 0
    refused(on_roads(parking, zones=frozenset({6})), plan(parking, ONE_RIDE), "zone at node 6, at 07:25")


def test_a_plan_that_cannot_be_replayed_is_refused(taxi):
    good = plan(taxi, ONE_RIDE)
    (route,) = good.routes
    nothing = np.zeros(0, int)
    for routes, words in (
        ((route, route), "more than one route"),
        ((replace(route, vehicle=2),), "no vehicle number 2"),
        ((replace(route, links=route.links - 1),), "link that does not exist"),
        ((replace(route, exit=route.exit[1:]),), "two times for each link"),
        ((replace(route, stops=(route.stops[0]._replace(trip=9),)),), "trip that does not exist"),
        ((replace(route, stops=(), links=nothing, enter=nothing, exit=nothing),), "does nothing"),
    ):
        refused(taxi, replace(good, routes=routes), words)
    refused(taxi, replace(good, vehicles=good.vehicles[:1]), "not the scenario's")
    refused(taxi, replace(good, prices=good.prices[:1]), "one price for each trip")


def test_the_error_crosses_a_process_boundary():
    assert pickle.loads(pickle.dumps(AuditError(["one", "two"]))).faults == ("one", "two")
