"""Compiles every kernel, or loads it from the cache, by solving a toy that needs them all."""

import numpy as np

from solver.engine.solve_loop import find_solution
from solver.model.network import LinkPeriod, Network
from solver.model.scenario import FleetRow, RoadLimit, Scenario, TripRequest
from solver.model.settings import Settings


def toy_scenario() -> Scenario:
    """Two vehicles want one bridge in the same minute, and only one may have it."""
    network = Network(
        node_ids=("a", "b"),
        x=np.array([0.0, 600.0]),
        y=np.zeros(2),
        link_ids=("there", "back"),
        link_from=np.array([0, 1]),
        link_to=np.array([1, 0]),
        length_m=np.full(2, 600.0),
        speed_mps=np.full(2, 10.0),
        capacity_per_hour=np.full(2, np.inf),
        road_class=("", ""),
        shape_start=np.array([0, 2, 4]),
        shape_xy=np.array([[0.0, 0], [600, 0], [600, 0], [0, 0]]),
        periods=(LinkPeriod(1, 0, 60, speed_mps=5.0),),
    )
    return Scenario(
        network=network,
        settings=Settings(start=0, end=300, max_wait_min=0, max_detour=1, unserved_penalty=3, threads=1),
        trips=tuple(TripRequest(name, "a", "b", pickup_earliest=0) for name in "12"),
        fleet=(FleetRow("car", "a", seats=1, count=2),),
        road_limits=(RoadLimit("a", "b", 1),),
    )


def warm_up() -> None:
    find_solution(toy_scenario(), lambda _: None, lambda: False)
