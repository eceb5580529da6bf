"""Small scenario folders written for a test, and ways to compare what is read from them."""

import csv
from collections.abc import Callable
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pytest

from solver.model.network import Network
from solver.model.problems import InputError
from solver.model.scenario import Scenario

# Three nodes in a row along the equator, 1,112 m apart.
NODES = "node_id,x_coord,y_coord\n1,10.00,0\n2,10.01,0\n3,10.02,0\n"
LINKS = (
    "link_id,from_node_id,to_node_id,directed,length,free_speed,lanes,capacity,facility_type\n"
    "a,1,2,false,1.2,36,2,900,main\n"
    "b,2,3,false,1.2,72,1,,side\n"
)
CONFIG = "long_length,speed,crs\nkm,km/h,4326\n"
TRIPS = "trip_id,origin_node,destination_node,pickup_earliest\nt1,1,3,07:30\n"
FLEET = "vehicle_id,start_node,seats\nv,1,4\n"
TOML = """format = 1

[network]
path = "roads"
{network}
[demand]
trips = "trips.csv"
{demand}
[fleet]
vehicles = "fleet.csv"

[time]
start = "07:00"
end = "09:00"
"""


def write_tables(folder: Path, **tables: str | bytes | None) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in tables.items():
        if content is not None:
            (folder / f"{name}.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


def write_roads(folder: Path, **tables: str | None) -> Path:
    return write_tables(folder, **{"node": NODES, "link": LINKS, "config": CONFIG} | tables)


def write_study(folder: Path, *, network: str = "", demand: str = "", more: str = "", **tables: str | bytes) -> Path:
    """The tables beside the usual ones are named in the scenario file too."""
    write_roads(folder / "roads")
    write_tables(folder, **{"trips": TRIPS, "fleet": FLEET} | tables)
    network += "".join(f'\n{name} = "{name}.csv"' for name in ("road_limits", "speed_factors") if name in tables)
    demand += '\nactivities = "activities.csv"' if "activities" in tables else ""
    path = folder / "scenario.toml"
    path.write_text(TOML.format(network=network, demand=demand) + more, encoding="utf-8")
    return path


def refusal(function: Callable, *arguments, **options) -> InputError:
    with pytest.raises(InputError) as caught:
        function(*arguments, **options)
    assert all(problem.cause and problem.cure for problem in caught.value.problems)
    return caught.value


def said(problems) -> str:
    return "\n".join(map(str, problems))


def read_rows(path: Path) -> list[dict[str, str]]:
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def contents(folder: Path) -> dict[str, bytes]:
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def assert_same_network(one: Network, other: Network) -> None:
    for name in {field.name for field in fields(Network)} - {"warnings"}:
        mine, theirs = getattr(one, name), getattr(other, name)
        assert np.array_equal(mine, theirs) if isinstance(mine, np.ndarray) else mine == theirs, name


def assert_same_scenario(one: Scenario, other: Scenario) -> None:
    assert_same_network(one.network, other.network)
    assert replace(one, network=other.network) == other
