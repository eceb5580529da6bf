"""Where synthetic trips begin and end: nodes drawn by weight, and destinations by a gravity model."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import shapely

from solver.model.connectivity import connectivity
from solver.model.free_flow import free_flow
from solver.model.network import Flags, Floats, Ints, Network
from solver.model.problems import InputError, Problem
from solver.model.scenario import Scenario

# In the network's coordinates: a polygon, or its corners.
Area: TypeAlias = shapely.Geometry | Sequence[tuple[float, float]]

_CANDIDATES = 64  # destinations weighed against each other for one trip
_NO_STOPPING = ("motorway", "motorway_link", "freeway", "ramp")
_MOST_DEPOTS_SEARCHED = 8
_CLUSTERING_ROUNDS = 20


class Places:
    """The nodes of an area that vehicles can reach, stop at and leave."""

    def __init__(
        self,
        scenario: Scenario,
        area: Area | None = None,
        weights: Floats | None = None,
        destination_weights: Floats | None = None,
    ) -> None:
        self._scenario, network = scenario, scenario.network
        self._connected = connectivity(network).usable
        usable = self._connected & _inside(network, area)
        if np.count_nonzero(kerbs := usable & _has_kerb(network)) > 1:
            usable = kerbs
        self.nodes = np.flatnonzero(usable)
        if len(self.nodes) < 2:
            if area is None:
                cause, cure = "No two nodes can be reached from each other.", "Check the links' directions."
            else:
                cause, cure = "The area holds fewer than two nodes that vehicles can reach.", "Draw a larger area."
            raise InputError(Problem(cause, cure))
        self._origin_share = self._cumulative(weights)
        self._destination_share = self._cumulative(weights if destination_weights is None else destination_weights)
        self._position = _position_in_seconds(network)

    def origins(self, random: np.random.Generator, count: int) -> Ints:
        return self.nodes[np.searchsorted(self._origin_share, random.random(count), side="right")]

    def destination(self, random: np.random.Generator, origin: int, scale_s: float) -> int:
        """A node t seconds away is drawn in proportion to its weight and to t exp(-t / scale)."""
        nodes = self.nodes[np.searchsorted(self._destination_share, random.random(_CANDIDATES), side="right")]
        seconds = np.abs(self._position[nodes] - self._position[origin])
        appeal = np.log1p(seconds) - seconds / scale_s + random.gumbel(size=_CANDIDATES)
        return int(nodes[np.argmax(np.where(nodes == origin, -np.inf, appeal))])

    def rough_seconds(self, origins: Ints, destinations: Ints) -> Floats:
        """Driving times guessed from straight lines, which need no search of the roads."""
        return np.abs(self._position[origins] - self._position[destinations])

    def middles(self, nodes: Sequence[int], count: int) -> list[int]:
        """Up to `count` nodes, each amid a cluster of the given nodes, or of all if none is given (k-means)."""
        points = self._position[list(nodes) or self.nodes]
        along = points.real if np.ptp(points.real) > np.ptp(points.imag) else points.imag
        clusters = np.array_split(points[np.argsort(along, kind="stable")], min(count, len(points)))
        for _ in range(_CLUSTERING_ROUNDS):
            centres = np.array([cluster.mean() for cluster in clusters])
            nearest = np.abs(points[:, None] - centres).argmin(axis=1)
            clusters = [points[nearest == label] for label in np.unique(nearest)]
        # A zone is no place for a depot, since vehicles would start on a connector and not on a road.
        roads = np.setdiff1d(self.nodes, list(self._scenario.network.zones))
        choice = roads if len(roads) else self.nodes
        return sorted({int(choice[np.abs(self._position[choice] - centre).argmin()]) for centre in centres})

    def depot_seconds(self) -> tuple[Floats, Floats]:
        """For every node, the drive from its nearest depot, and the drive back to the furthest that it may need."""
        scenario, network = self._scenario, self._scenario.network
        depots = [network.node_index.get(row.start_node, -1) for row in scenario.fleet if row.count > 0]
        depots = [node for node in dict.fromkeys(depots) if node >= 0 and self._connected[node]]
        depots = depots[:_MOST_DEPOTS_SEARCHED] or self.middles([], 1)
        backwards = replace(scenario, network=replace(network, link_from=network.link_to, link_to=network.link_from))
        count = len(network.node_ids)
        pairs = np.repeat(depots, count), np.tile(np.arange(count), len(depots))
        out, back = (free_flow(roads, *pairs)[0].reshape(len(depots), count) for roads in (scenario, backwards))
        return out.min(axis=0), back.max(axis=0)

    def _cumulative(self, weights: Floats | None) -> Floats:
        count = len(self._scenario.network.node_ids)
        values = np.ones(count) if weights is None else np.asarray(weights, float)
        if values.shape != (count,) or not (np.isfinite(values) & (values >= 0)).all():
            raise InputError(Problem("The weights cannot be used.", "Give each node one number, of 0 or more."))
        total = np.cumsum(values[self.nodes])
        if total[-1] == 0:
            raise InputError(Problem("Every usable node has a weight of 0.", "Change the weights or the area."))
        return total / total[-1]


def _inside(network: Network, area: Area | None) -> Flags:
    if area is None:
        return np.ones(len(network.node_ids), bool)
    if not isinstance(area, shapely.Geometry):
        area = shapely.Polygon(area if len(area) > 2 else None)
    return shapely.intersects_xy(shapely.make_valid(area), network.x, network.y)


def _has_kerb(network: Network) -> Flags:
    ordinary = ~np.isin([name.casefold() for name in network.road_class], _NO_STOPPING)
    return np.isin(np.arange(len(network.node_ids)), [network.link_from[ordinary], network.link_to[ordinary]])


def _position_in_seconds(network: Network) -> np.ndarray:
    """Nodes as complex numbers, scaled so that the distance between two is about the drive between them."""
    x = network.x
    if network.crs is not None:
        import pyproj

        if pyproj.CRS.from_user_input(network.crs).is_geographic:
            x = x * np.cos(np.radians(network.y.mean()))
    position = x + 1j * network.y
    straight = np.abs(position[network.link_from] - position[network.link_to]).sum()
    return position * (network.length_m / network.speed_mps).sum() / straight if straight else position
