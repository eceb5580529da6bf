import csv
import importlib.util
import shutil
from dataclasses import replace

import pytest

import solver
from benchmarks import compare
from benchmarks.posing import Tour, Translation, obstacle
from solver.analysis.audit import AuditError
from solver.model.scenario import FleetRow, Scenario, TripRequest
from solver.model.settings import Settings
from tests.oracle.milp import optimum
from tests.support.networks import timed_network, two_way

# Neither the links nor the stops last a whole number of steps.
TWO_TRIPS = Scenario(
    network=timed_network(two_way((0, 1, 7), (1, 2, 4), (2, 3, 9))),
    settings=Settings(start=100, end=200, step_s=5, stop_s=2, max_wait_min=0.25, parking_at_depots=False),
    trips=(TripRequest("a", "1", "3", pickup_earliest=112), TripRequest("b", "2", "3", pickup_earliest=126)),
    fleet=(FleetRow("car", "0", 2, fixed_cost=1),),
)
SHARED_RIDE = [(0, True), (1, True), (0, False), (1, False)]


def test_a_peers_tour_is_timed_as_cheaply_as_the_rules_allow():
    result = Translation(TWO_TRIPS).audited([Tour(0, SHARED_RIDE)])
    assert result.objective == pytest.approx(optimum(TWO_TRIPS).integer)


def test_a_peers_tour_that_breaks_a_rule_fails_the_audit():
    with pytest.raises(AuditError, match="seats"):
        Translation(replace(TWO_TRIPS, fleet=(FleetRow("car", "0", 1),))).audited([Tour(0, SHARED_RIDE)])


def test_peers_are_not_given_what_they_cannot_express(cases):
    found = [obstacle(solver.load_scenario(cases / name / "scenario.toml")) for name in ("eight-node", "six-node-2")]
    assert found == ["activities", None]


def test_all_three_solvers_reach_the_optimum_of_a_small_case(cases, expected, tmp_path):
    for peer in compare.PEERS:
        if not importlib.util.find_spec(peer):
            pytest.skip("needs the `benchmarks` extra")
    shutil.copytree(cases / "six-node-2", tmp_path / "small")
    best = expected["six-node-2"]["optimum"]
    (tmp_path / "expected.csv").write_text(f"case,seconds,best_known\nsmall,0.3,{best}\n")
    assert compare.main([str(tmp_path), "--threads", "1", "--csv", str(tmp_path / "table.csv")]) == 0
    rows = list(csv.DictReader((tmp_path / "table.csv").read_text().splitlines()))
    assert [row["solver"] for row in rows] == ["agentplus", "vroom", "pyvrp"]
    assert [float(row["objective"]) for row in rows] == pytest.approx([best] * 3, abs=1e-3)
    assert all(abs(float(row["over_best_%"])) < 0.01 and row["we_reach_s"] for row in rows)
