from pathlib import Path

import pytest

import solver
from tests.oracle.campaign import faults, solve_on_one_thread
from tests.oracle.milp import optimum
from tests.oracle.tiny_scenarios import tiny_scenario

CASES = sorted(path.parent.name for path in Path(__file__).parent.parent.glob("cases/*/scenario.toml"))


@pytest.mark.parametrize("case", CASES)
def test_the_oracle_finds_the_known_optimum_and_relaxation(case, cases, expected):
    found = optimum(solver.load_scenario(cases / case / "scenario.toml"))
    assert found == pytest.approx((expected[case]["optimum"], expected[case]["relaxed"]), abs=1e-3)


@pytest.mark.parametrize("seed", range(40))
def test_the_optimum_lies_between_the_bound_and_the_audited_objective(seed):
    scenario = tiny_scenario(seed)
    assert faults(solve_on_one_thread(scenario), optimum(scenario).integer) == []
