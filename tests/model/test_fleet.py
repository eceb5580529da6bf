import pytest

from solver.model.fleet import build_vehicles, parking_nodes
from solver.model.scenario import FleetRow, Scenario
from solver.model.settings import Settings
from tests.support.networks import grid_network


def scenario_of(*fleet: FleetRow, **settings) -> Scenario:
    return Scenario(network=grid_network(2), fleet=fleet, settings=Settings(start=1000, end=2000, **settings))


def test_only_a_count_above_one_numbers_its_vehicles():
    rows = [FleetRow(name, "0", 4, count=count) for name, count in (("car", 1), ("bus", 0), ("van", 2))]
    names = [(vehicle.vehicle_id, vehicle.row_id) for vehicle in build_vehicles(scenario_of(*rows))]
    assert names == [("car", "car"), ("van-1", "van"), ("van-2", "van")]


def test_empty_cells_take_the_start_node_the_horizon_and_the_scenarios_rates():
    (car,) = build_vehicles(scenario_of(FleetRow("car", "2", 4), driving_per_hour=30, waiting_per_hour=12))
    assert (car.end_node, car.available_from, car.available_until) == (2, 1000, 2000)
    assert (car.driving_per_hour, car.waiting_per_hour) == (30, 12)


def test_a_rate_of_zero_is_not_an_empty_cell():
    (car,) = build_vehicles(scenario_of(FleetRow("car", "0", 4, driving_per_hour=0, waiting_per_hour=0)))
    assert (car.driving_per_hour, car.waiting_per_hour) == (0, 0)


@pytest.mark.parametrize(("shift", "cut"), [((500, 2500), (1000, 2000)), ((1200, 1800), (1200, 1800))])
def test_a_shift_is_cut_to_the_horizon(shift, cut):
    (car,) = build_vehicles(scenario_of(FleetRow("car", "0", 4, available_from=shift[0], available_until=shift[1])))
    assert (car.available_from, car.available_until) == cut


@pytest.mark.parametrize(("at_depots", "nodes"), [(True, {0, 1, 3}), (False, {3})])
def test_parking_is_where_it_is_listed_and_by_choice_at_both_depots(at_depots, nodes):
    scenario = scenario_of(FleetRow("car", "0", 4, end_node="1"), parking_nodes=("3",), parking_at_depots=at_depots)
    assert parking_nodes(scenario) == nodes
