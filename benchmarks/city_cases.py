"""The default benchmark: synthetic demand on the city sample, so that anyone can repeat it."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import solver
from solver.analysis.synthetic import suggested_fleet, synthetic_days, synthetic_trips
from solver.bundled import sample
from solver.model.scenario import Scenario
from solver.model.settings import Settings

HOUR = 3600
FIXED_COST = 10.0


class Recipe(NamedTuple):
    seconds: float
    count: int
    hours: tuple[int, int]
    seats: int = 4
    whole_days: bool = False


RECIPES = {
    "city-peak-50": Recipe(2, 50, (7, 9)),
    "city-peak-200": Recipe(10, 200, (7, 9), seats=2),
    "city-peak-200-van": Recipe(10, 200, (7, 9), seats=6),
    "city-peak-500": Recipe(30, 500, (7, 9)),
    "city-day-1000": Recipe(60, 1000, (6, 22)),
    "city-day-2000": Recipe(60, 2000, (6, 22)),
    "city-people-100": Recipe(15, 100, (6, 22), whole_days=True),
}


def write_case(name: str, folder: Path) -> Path:
    """There is no free parking, since the peers cannot use it."""
    recipe = RECIPES[name]
    start, end = (hour * HOUR for hour in recipe.hours)
    settings = Settings(start=start, end=end, parking_at_depots=False, unserved_penalty=100)
    scenario = Scenario(name=name, network=solver.load_scenario(sample().path).network, settings=settings)
    if recipe.whole_days:
        scenario = replace(scenario, activities=synthetic_days(scenario, recipe.count))
    else:
        scenario = replace(scenario, trips=synthetic_trips(scenario, recipe.count))
    fleet = tuple(replace(row, fixed_cost=FIXED_COST) for row in suggested_fleet(scenario, seats=recipe.seats))
    return solver.save_scenario(replace(scenario, fleet=fleet), folder / name)
