import math

import numpy as np
import pytest

from solver.model.free_flow import free_flow
from solver.model.network import LinkPeriod
from solver.model.roads import UNLIMITED, build_roads
from solver.model.scenario import RoadLimit, Scenario, SpeedFactor
from solver.model.settings import Settings
from tests.support.networks import SPEED_MPS, timed_network, two_way


def roads_of(network, *, road_limits=(), speed_factors=(), **settings):
    rows = {"road_limits": tuple(road_limits), "speed_factors": tuple(speed_factors)}
    return build_roads(Scenario(network=network, settings=Settings(**settings), **rows))


@pytest.mark.parametrize(
    ("link_times", "seconds"), [("exact", [1, 2, 3, 89, 90, 150]), ("whole_steps", [60, 60, 60, 60, 120, 180])]
)
def test_link_times_round_half_up_and_are_never_zero(link_times, seconds):
    network = timed_network([(0, 1, exact) for exact in (0.1, 2.49, 2.5, 89, 90, 150)])
    assert roads_of(network, link_times=link_times).free_seconds.tolist() == seconds


def test_capacity_is_the_fleets_share_of_a_step_and_at_least_one():
    network = timed_network([(0, 1, 9)] * 4, capacity_per_hour=np.array([1800, 1799, 10, math.inf]))
    assert roads_of(network, fleet_share=0.1).capacity.tolist() == [3, 2, 1, UNLIMITED]


def test_a_period_holds_for_vehicles_that_enter_from_its_start_until_before_its_end():
    network = timed_network([(0, 1, 10)], periods=(LinkPeriod(0, 100, 200, SPEED_MPS / 2, 120),))
    roads = roads_of(network)
    assert [roads.seconds_at(0, enter) for enter in (99, 100, 199, 200)] == [10, 20, 20, 10]
    assert [roads.capacity_at(0, step) for step in (60, 120, 240)] == [UNLIMITED, 2, UNLIMITED]


@pytest.mark.parametrize(("day", "seconds"), [("sunday", 10), ("monday", 20), ("saturday", 10)])
def test_a_period_holds_only_on_its_days(day, seconds):
    network = timed_network([(0, 1, 10)], periods=(LinkPeriod(0, 0, 200, SPEED_MPS / 2, days="01111100"),))
    assert roads_of(network, day=day).seconds_at(0, 100) == seconds


def test_the_lowest_limit_replaces_the_capacity_even_when_it_is_higher():
    network = timed_network([(0, 1, 10)], capacity_per_hour=np.array([120.0]))
    roads = roads_of(network, road_limits=[RoadLimit("0", "1", 5, 60, 300), RoadLimit("0", "1", 0, 120, 180)])
    assert [roads.capacity_at(0, step) for step in (0, 60, 120, 180, 300)] == [2, 5, 0, 5, 2]


@pytest.mark.parametrize(("link_id", "capacities"), [(None, [0, 0, UNLIMITED]), ("l1", [UNLIMITED, 0, UNLIMITED])])
def test_a_limit_covers_one_direction_and_all_parallel_links_unless_it_picks_one(link_id, capacities):
    network = timed_network([(0, 1, 10), (0, 1, 20), (1, 0, 10)])
    roads = roads_of(network, road_limits=[RoadLimit("0", "1", 0, link_id=link_id)])
    assert [roads.capacity_at(link, 90_000) for link in range(3)] == capacities


def test_a_links_own_periods_win_over_its_class_and_that_over_a_general_factor():
    own = LinkPeriod(2, 0, 200, SPEED_MPS * 2)
    network = timed_network([(0, 1, 10)] * 3, road_class=("lane", "Primary", "primary"), periods=(own,))
    roads = roads_of(network, speed_factors=[SpeedFactor(0, 200, 0.5), SpeedFactor(0, 200, 0.25, "primary")])
    assert [roads.seconds_at(link, 100) for link in range(3)] == [20, 40, 5]


def test_free_flow_takes_the_quickest_parallel_link_and_never_passes_through_a_zone():
    links = [*two_way((0, 1, 10), (1, 2, 10)), (0, 2, 50), (0, 2, 40)]
    scenario = Scenario(network=timed_network(links, zones=frozenset([1])))
    seconds, metres = free_flow(scenario, np.array([0, 0, 1, 1, 2]), np.array([2, 1, 2, 1, 0]))
    assert seconds.tolist() == [40, 10, 10, 0, math.inf]
    assert metres == pytest.approx([400, 100, 100, 0, math.inf])
