"""Which layers are switched on: what the planner chose, and otherwise what keeps the first view clear."""

from collections.abc import Sequence

from agentplus_gui.map.layers.base import Layer
from solver.model.result import Result

_VIEWS = ("routes", "prices", "origin_prices", "flows", "flow_change")  # each fills the map by itself
_MOST_ROUTES, _MOST_TRIPS = 40, 300  # past either, the paths are a tangle and their flows say more
_MOST_TRIPS_BESIDE_ROUTES = 15


class Visibility:
    def __init__(self) -> None:
        self._chosen: dict[str, bool] = {}

    def choose(self, key: str, on: bool, *, alone: bool) -> None:
        if on and alone and key in _VIEWS:
            self._chosen |= dict.fromkeys(_VIEWS, False)
        self._chosen[key] = on

    def forget_views(self) -> None:
        self._chosen = {key: on for key, on in self._chosen.items() if key not in _VIEWS}

    def hidden(self, layers: Sequence[Layer], result: Result | None) -> frozenset[str]:
        usual = {layer.key: layer.shown_at_first for layer in layers}
        if result is not None:
            views = _usual_views(result, comparing="flow_change" in usual)
            usual |= {key: key in views for key in _VIEWS}
        return frozenset(key for key, on in (usual | self._chosen).items() if not on)


def _usual_views(result: Result, *, comparing: bool) -> tuple[str, ...]:
    if comparing:
        return ("flow_change",)
    if len(result.routes) > _MOST_ROUTES or len(result.demand.trips) > _MOST_TRIPS:
        return ("flows",)
    few_trips = sum(len(route.stops) for route in result.routes) <= 2 * _MOST_TRIPS_BESIDE_ROUTES
    return ("routes", "prices") if few_trips else ("routes",)
