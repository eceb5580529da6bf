"""Writes a network as GMNS that reads back exactly.

Every row is one direction, in miles and mph as Agent+ has always had them. What GMNS has no place for goes in further
columns, which other programs pass over.
"""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np

from solver.formats.crs import PLAIN
from solver.formats.csv_writer import write_csv
from solver.formats.gmns import WRITER
from solver.formats.reading import UNWATCHED, Watch
from solver.formats.units import LENGTH_UNITS, SPEED_UNITS
from solver.model.network import Floats, Network

_MILE, _MPH = LENGTH_UNITS["mile"], SPEED_UNITS["mph"]
_LINKS_AT_ONCE = 10_000
_LINK_HEADER = (
    *("link_id", "from_node_id", "to_node_id", "directed", "length", "free_speed", "lanes", "capacity"),
    *("facility_type", "allowed_uses", "geometry", "dir_flag", "shared_link_id", "exact_length_m", "exact_speed_mps"),
)


def write_gmns(network: Network, folder: Path, watch: Watch = UNWATCHED) -> None:
    """The write is direct: stage it with `formats.atomic`."""
    folder.mkdir(parents=True, exist_ok=True)
    config = {
        "dataset_name": "roads",
        "short_length": "foot",
        "long_length": "mile",
        "speed": "mph",
        "crs": network.crs or PLAIN,
        "geometry_field_format": "wkt",
        "version_number": 0.96,
        "id_type": "string",
        "attribution": network.attribution,
        "written_by": WRITER,
    }
    write_csv(folder / "config.csv", list(config), [list(config.values())])
    zones = ("true" if node in network.zones else "" for node in range(len(network.node_ids)))
    zone_ids = network.node_zones or [""] * len(network.node_ids)
    nodes = zip(network.node_ids, network.x.tolist(), network.y.tolist(), zone_ids, zones, strict=True)
    write_csv(folder / "node.csv", ("node_id", "x_coord", "y_coord", "zone_id", "no_through"), nodes)
    ids = _unique_ids(network.link_ids)
    write_csv(folder / "link.csv", _LINK_HEADER, _link_rows(network, ids, watch))
    if network.periods:
        header = ("link_tod_id", "link_id", "time_day", "free_speed", "capacity", "lanes", "exact_speed_mps")
        write_csv(folder / "link_tod.csv", header, _period_rows(network, ids))


def _unique_ids(link_ids: tuple[str, ...]) -> list[str]:
    """GMNS wants an id for each row, where the two directions of a road may share ours."""
    taken, uses, ids = set(link_ids), Counter[str](), []
    for link_id in link_ids:
        uses[link_id] += 1
        unique = link_id
        while uses[link_id] > 1 and unique in taken:
            unique = f"{link_id}_{uses[link_id]}"
            uses[link_id] += unique in taken
        taken.add(unique)
        ids.append(unique)
    return ids


def _in_unit(values: Floats, unit: float) -> tuple[list[float], list[float | None]]:
    """Each value in the unit, free of rounding noise, and the exact value wherever that does not give it back."""
    rounded = [float(f"{value:.12g}") for value in (values / unit).tolist()]
    return rounded, [
        None if short * unit == exact else exact for short, exact in zip(rounded, values.tolist(), strict=True)
    ]


def _link_rows(network: Network, ids: list[str], watch: Watch) -> Iterator[tuple[object, ...]]:
    nodes = network.node_ids
    for first in range(0, len(ids), _LINKS_AT_ONCE):
        watch("Writing the network", first / len(ids))
        part = slice(first, first + _LINKS_AT_ONCE)
        miles, metres = _in_unit(network.length_m[part], _MILE)
        mph, mps = _in_unit(network.speed_mps[part], _MPH)
        tails, heads = network.link_from[part].tolist(), network.link_to[part].tolist()
        capacities = [None if math.isinf(value) else value for value in network.capacity_per_hour[part].tolist()]
        for place, line in enumerate(_lines(network, first, first + len(tails))):
            link = first + place
            shared = None if ids[link] == network.link_ids[link] else network.link_ids[link]
            yield (
                *(ids[link], nodes[tails[place]], nodes[heads[place]], "true", miles[place], mph[place]),
                *(1, capacities[place], network.road_class[link], "auto", line, 1, shared, metres[place], mps[place]),
            )


def _lines(network: Network, first: int, last: int) -> Iterator[str | None]:
    """WKT for the links that bend."""
    start = (network.shape_start[first : last + 1] - network.shape_start[first]).tolist()
    points = network.shape_xy[network.shape_start[first] : network.shape_start[last]].tolist()
    for here, after in pairwise(start):
        bends = after - here > 2
        yield f"LINESTRING ({', '.join(f'{x!r} {y!r}' for x, y in points[here:after])})" if bends else None


def _period_rows(network: Network, ids: list[str]) -> Iterator[tuple[object, ...]]:
    mph, mps = _in_unit(np.array([period.speed_mps or 0.0 for period in network.periods]), _MPH)
    for place, period in enumerate(network.periods):
        capacity = period.capacity_per_hour
        if capacity is not None and math.isinf(capacity):
            capacity = 1e12
        when = f"{period.days}_{_clock(period.start)}_{_clock(period.end)}"
        yield place + 1, ids[period.link], when, mph[place] or None, capacity, 0 if period.closed else None, mps[place]


def _clock(seconds: int) -> str:
    return f"{seconds // 3600:02d}{seconds // 60 % 60:02d}" + (f":{seconds % 60:02d}" if seconds % 60 else "")
