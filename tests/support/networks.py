"""Small networks built in memory."""

import math
from collections.abc import Sequence

import numpy as np

from solver.model.network import Network

SPEED_MPS = 10.0


def timed_network(links: Sequence[tuple[int, int, float]], **fields) -> Network:
    """Links given as (tail, head, seconds), between nodes "0", "1", ... that lie on a circle."""
    tails, heads, seconds = (np.array(column) for column in zip(*links, strict=True))
    count = max(tails.max(), heads.max()) + 1
    angle = np.arange(count) * math.tau / count
    x, y = fields.get("x", 100 * np.cos(angle)), fields.get("y", 100 * np.sin(angle))
    ends = np.column_stack([tails, heads]).ravel()
    plain = {
        "node_ids": tuple(map(str, range(count))),
        "x": x,
        "y": y,
        "link_ids": tuple(f"l{link}" for link in range(len(links))),
        "link_from": tails,
        "link_to": heads,
        "length_m": seconds * SPEED_MPS,
        "speed_mps": np.full(len(links), SPEED_MPS),
        "capacity_per_hour": np.full(len(links), np.inf),
        "road_class": ("",) * len(links),
        "shape_start": 2 * np.arange(len(links) + 1),
        "shape_xy": np.column_stack([x[ends], y[ends]]),
    }
    return Network(**plain | fields)


def two_way(*roads: tuple[int, int, float]) -> list[tuple[int, int, float]]:
    return [link for a, b, seconds in roads for link in ((a, b, seconds), (b, a, seconds))]


def grid_network(side: int, seconds: float = 60, extra: Sequence[tuple[int, int, float]] = (), **fields) -> Network:
    """Two-way streets, with node `row * side + column` at (column, row) blocks. `extra` links may add nodes."""
    nodes = range(side * side)
    across = [(node, node + 1, seconds) for node in nodes if (node + 1) % side]
    up = [(node, node + side, seconds) for node in nodes[:-side]]
    links = [*two_way(*across, *up), *extra]
    row, column = np.divmod(np.arange(max(max(link[:2]) for link in links) + 1), side)
    block_m = float(seconds * SPEED_MPS)
    return timed_network(links, x=column * block_m, y=row * block_m, **fields)
