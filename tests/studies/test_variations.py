from dataclasses import replace
from itertools import pairwise

import pytest

from solver.commands.sweep import OPTIONS
from solver.model.problems import InputError
from solver.model.scenario import FleetRow, TripRequest
from solver.model.validation import raise_errors
from solver.studies.variations import PARAMETERS, with_demand_share, with_fleet_size
from tests.support import eight_node
from tests.support.eight_node import at


@pytest.fixture
def case():
    fleet = (
        FleetRow("a", "0", 2, count=6, driving_per_hour=40),
        FleetRow("b", "7", 4, count=2),
        FleetRow("c", "1", 4, count=0),
    )
    trips = tuple(TripRequest(f"t{n}", "1", "3", at("08:00") + 600 * n) for n in range(18))
    return replace(eight_node.scenario(), fleet=fleet, trips=trips)


def people(case):
    return {row.trip_id for row in case.trips} | {row.person_id for row in case.activities}


def test_each_fleet_holds_every_smaller_one_in_the_same_proportions(case):
    fleets = [[row.count for row in with_fleet_size(case, size).fleet] for size in range(17)]
    assert [sum(counts) for counts in fleets] == list(range(17))
    assert (fleets[4], fleets[8], fleets[16]) == ([3, 1, 0], [6, 2, 0], [12, 4, 0])
    assert all(a <= b for smaller, larger in pairwise(fleets) for a, b in zip(smaller, larger, strict=True))
    with pytest.raises(InputError, match="Add a depot"):
        with_fleet_size(replace(case, fleet=()), 2)


def test_each_share_of_the_demand_holds_every_smaller_one(case):
    shares = [people(with_demand_share(case, share)) for share in (0, 0.25, 0.5, 1, 1.5, 3)]
    assert [len(share) for share in shares] == [0, 5, 10, 20, 30, 60]
    assert all(smaller < larger for smaller, larger in pairwise(shares))
    assert with_demand_share(case, 1) == case


def test_copies_are_whole_people_at_nearby_times(case):
    doubled = with_demand_share(case, 2)
    raise_errors(doubled)
    shifts = {
        copy.pickup_earliest - row.pickup_earliest for row, copy in zip(case.trips, doubled.trips[18:], strict=True)
    }
    assert len(shifts) > 3
    assert all(abs(shift) <= 1800 and shift % 300 == 0 for shift in shifts)
    work = [row for row in doubled.activities if row.activity_id == "work"]
    assert [row.end - row.start for row in work] == [8 * 3600] * 4


def test_a_cost_holds_for_every_vehicle(case):
    varied = PARAMETERS["driving_per_hour"].apply(case, 30)
    assert (varied.settings.driving_per_hour, varied.fleet[0].driving_per_hour) == (30, None)
    assert {row.seats for row in PARAMETERS["seats"].apply(case, 6.0).fleet} == {6}


@pytest.mark.parametrize(
    ("key", "text", "values"),
    [
        ("fleet_size", "6, 2,4 2", (2, 4, 6)),
        ("fleet_size", "1:3,10:30:10", (1, 2, 3, 10, 20, 30)),
        ("demand_share", "10%:30%:10%, 1.5", (0.1, 0.2, 0.3, 1.5)),
    ],
)
def test_lists_and_ranges(key, text, values):
    assert PARAMETERS[key].values(text) == values


@pytest.mark.parametrize(
    ("key", "text", "words"),
    [
        ("fleet_size", "", "from 1 to 200 values"),
        ("fleet_size", "1:1000000000000", "from 1 to 200 values"),
        ("fleet_size", "two", "Give numbers"),
        ("fleet_size", "nan", "Give numbers"),
        ("fleet_size", "2.5", "whole numbers"),
        ("fleet_size", "-1", "cannot be -1"),
        ("fleet_size", "5:1", "not a range"),
        ("seats", "0", "from 1 seat to"),
        ("demand_share", "50", "0.5 or 50%"),
    ],
)
def test_bad_values_are_refused(key, text, words):
    with pytest.raises(InputError, match=words):
        PARAMETERS[key].values(text)


def test_the_command_line_offers_every_parameter():
    assert list(OPTIONS) == list(PARAMETERS)
