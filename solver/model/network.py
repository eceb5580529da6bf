"""The road network, as arrays over nodes and directed links."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from solver.model.problems import Problem

Floats = NDArray[np.float64]
Ints = NDArray[np.integer]
Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class LinkPeriod:
    """A link's speed or capacity for vehicles that enter it in [start, end)."""

    link: int
    start: int
    end: int
    speed_mps: float | None = None
    capacity_per_hour: float | None = None  # all lanes together
    days: str = "11111111"  # a flag for each of settings.DAYS
    closed: bool = False  # no vehicle may enter; such a period has no speed or capacity


@dataclass(frozen=True, eq=False, kw_only=True)
class Network:
    """A two-way road is two links, which may share an id; (id, from node, to node) is unique."""

    node_ids: tuple[str, ...]
    x: Floats
    y: Floats
    link_ids: tuple[str, ...]
    link_from: Ints  # node indices
    link_to: Ints
    length_m: Floats
    speed_mps: Floats
    capacity_per_hour: Floats  # all lanes together; inf where the network gives none
    road_class: tuple[str, ...]  # "" where the network gives none
    # Link i runs through shape_xy[shape_start[i]:shape_start[i + 1]], from its tail to its head, ends included.
    shape_start: Ints
    shape_xy: Floats
    crs: str | None = None  # of x, y and shape_xy, as pyproj reads it; None for plain x/y
    zones: frozenset[int] = frozenset()  # nodes where a leg may begin or end, but which it never passes
    node_zones: tuple[str, ...] = ()  # the planning zone of each node ("" for none); () where the network has none
    periods: tuple[LinkPeriod, ...] = ()
    attribution: str = field(default="")  # the credit that the data's licence asks for
    warnings: tuple[Problem, ...] = ()  # what the reader assumed or found odd

    @cached_property
    def node_index(self) -> dict[str, int]:
        return {node_id: index for index, node_id in enumerate(self.node_ids)}

    @cached_property
    def _links_by_tail(self) -> tuple[Ints, Ints]:
        order = np.argsort(self.link_from, kind="stable")
        return order, np.searchsorted(self.link_from[order], np.arange(len(self.node_ids) + 1))

    def links_between(self, from_node: str, to_node: str, link_id: str | None = None) -> list[int]:
        """The directed links from one node to another: all parallel ones, unless `link_id` picks one."""
        tail, head = self.node_index.get(from_node, -1), self.node_index.get(to_node, -1)
        order, first = self._links_by_tail
        links = [link for link in order[first[tail] : first[tail + 1]].tolist() if self.link_to[link] == head]
        return [link for link in links if link_id is None or self.link_ids[link] == link_id]

    def shape(self, link: int) -> Floats:
        return self.shape_xy[self.shape_start[link] : self.shape_start[link + 1]]
