"""A small study for sweeps."""

import csv
from dataclasses import replace
from pathlib import Path

from solver.model.scenario import FleetRow, Scenario, TripRequest
from tests.support import eight_node
from tests.support.eight_node import at


def four_commuters() -> Scenario:
    """Four leave one node at once, so that a fleet serves as many as it has seats. A vehicle's round costs $22."""
    base = eight_node.scenario()
    return replace(
        base,
        name="Four commuters",
        settings=replace(base.settings, end=at("10:00"), unserved_penalty=100, threads=1),
        activities=(),
        trips=tuple(TripRequest(name, "1", "3", at("08:00")) for name in "abcd"),
        fleet=(FleetRow("taxi", "0", 1, count=2),),
    )


def objective(taxis: float) -> float:
    return 22 * min(taxis, 4) + 100 * max(0, 4 - taxis)


def sweep_table(folder: Path) -> list[dict[str, str]]:
    with open(folder / "sweep.csv", newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))
