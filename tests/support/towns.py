"""Seeded synthetic scenarios on a street grid, large enough that no plan is obvious."""

from dataclasses import replace

import numpy as np

from solver.model.scenario import Activity, FleetRow, Scenario, TripRequest
from solver.model.settings import Settings
from tests.support.networks import grid_network

SIDE = 8
START = 7 * 3600


def town(trips: int, vehicles: int, *, people: int = 0, seats: int = 3, seed: int = 0, **settings) -> Scenario:
    random = np.random.default_rng(seed)

    def nodes(count: int) -> list[str]:
        return [str(node) for node in random.choice(SIDE * SIDE, count, replace=False)]

    requests = tuple(
        TripRequest(f"t{number}", *nodes(2), pickup_earliest=START + 60 * int(random.integers(15, 75)))
        for number in range(trips)
    )
    activities = []
    for number in range(people):
        (home, work, shop), name, begins = nodes(3), f"p{number}", START + 60 * int(random.integers(40, 70))
        activities += [
            Activity(name, "home", home),
            Activity(name, "work", work, begins, begins + 1800),
            Activity(name, "shop", shop, begins + 3000, begins + 3600, "optional", float(random.integers(1, 9))),
            Activity(name, "back", home),
        ]
    depots = [("west", "24", (vehicles + 1) // 2), ("east", "39", vehicles // 2)]
    return Scenario(
        network=grid_network(SIDE, 67),
        settings=replace(Settings(start=START, end=START + 3 * 3600, unserved_penalty=100, threads=2), **settings),
        trips=requests,
        activities=tuple(activities),
        fleet=tuple(FleetRow(name, node, seats, count=count, fixed_cost=5) for name, node, count in depots if count),
    )


def with_settings(scenario: Scenario, **settings) -> Scenario:
    return replace(scenario, settings=replace(scenario.settings, **settings))
