from itertools import pairwise

import numpy as np
import pytest

from solver.analysis.audit import costed
from solver.analysis.itinerary import itinerary, link_flows, link_riders, route_facts, trip_facts
from tests.support import eight_node
from tests.support.eight_node import MILE, at


@pytest.fixture(scope="module")
def result():
    return eight_node.result()


def test_spans_tell_table_2_without_a_gap(result):
    spans = itinerary(result, result.routes[0])
    assert all((before.end, before.to_node) == (after.start, after.from_node) for before, after in pairwise(spans))
    assert [(span.kind, span.start, span.end, span.to_node) for span in spans if span.kind in ("park", "wait")] == [
        ("park", at("08:05"), at("15:55"), 7),
        ("wait", at("16:15"), at("16:45"), 5),
    ]
    together = spans[4]
    assert (together.from_node, together.to_node, together.riders, together.links) == (1, 4, 3, slice(2, 4))
    assert together.metres == pytest.approx(12.5 * MILE)
    assert [result.demand.trips[trip].trip_id for trip in together.on_board] == ["p2:home>school", "p1:home>work"]


def test_trip_facts(result):
    facts, index = trip_facts(result), result.demand.trip_index
    fetch, playground, unused = index["p2:work>fetch"], index["p2:fetch>playground"], index["p1:work>back"]
    assert (facts.pickup[fetch], facts.dropoff[fetch], facts.vehicle[fetch]) == (at("16:00"), at("16:10"), 0)
    assert (facts.wait_s[fetch], facts.ride_s[fetch], facts.detour[fetch]) == (0, 600, 2)
    assert facts.ride_m[fetch] == pytest.approx(5 * MILE)
    assert facts.shared[fetch] and not facts.shared[playground]
    assert np.isnan(facts.wait_s[index["p1:home>work"]])  # it has no time to leave
    assert (facts.served[unused], facts.vehicle[unused], facts.pickup[unused]) == (False, -1, -1)
    assert np.isnan(facts.ride_m[unused])


def test_route_facts_and_flows(result):
    facts = route_facts(result)
    assert np.concatenate([facts.metres, facts.empty_m, facts.rider_m]) / MILE == pytest.approx([50, 10, 97.5])
    assert (facts.driving_s[0], facts.waiting_s[0], facts.parked_s[0], facts.most_riders[0]) == (6000, 1800, 28200, 3)
    assert link_riders(result)[0].tolist() == [0, 2, 3, 3, 2, 0, 0, 2, 1, 2, 2, 3, 1, 0]
    network = result.scenario.network
    assert link_flows(result)[network.links_between("6", "4") + network.links_between("4", "6")].tolist() == [2, 0]


def test_an_empty_plan():
    case = eight_node.scenario()
    result = costed(case, eight_node.plan(case))
    assert not trip_facts(result).served.any()
    assert (len(route_facts(result).metres), link_riders(result), link_flows(result).sum()) == (0, (), 0)
