"""Compiles every kernel, or loads it from the cache, by calling each on a toy scenario."""

from dataclasses import replace

import numpy as np

from solver.engine.dispatch import Dispatcher
from solver.engine.instance import build_instance
from solver.engine.lagrangian import Lagrangian
from solver.engine.marginal_costs import marginal_prices
from solver.engine.plan import Plan
from solver.engine.road_book import Capacity
from solver.engine.search import Search
from solver.engine.state_graph import build_graph
from solver.engine.tracer import Tracer
from solver.engine.workers import Workers
from solver.model.network import LinkPeriod, Network
from solver.model.scenario import FleetRow, RoadLimit, Scenario, TripRequest
from solver.model.settings import Settings


def _toy_scenario() -> Scenario:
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
        settings=Settings(start=0, end=300, max_wait_min=0, max_detour=1),
        trips=tuple(TripRequest(name, "a", "b", pickup_earliest=0) for name in "12"),
        fleet=(FleetRow("car", "a", seats=1, count=2),),
        road_limits=(RoadLimit("a", "b", 1),),
    )


def warm_up() -> None:
    timed = _toy_scenario()
    with Workers(1) as workers:
        build_graph(
            build_instance(replace(timed, network=replace(timed.network, periods=())), workers), 10_000, workers.halt
        )
        instance = build_instance(timed, workers)
        search = Search(instance, Plan.of({}, len(instance.vehicles), instance.trips), 0, 1)
        for job in search.jobs(1, 0.0, 1e-5, 1.0, workers.halt, timed=False):
            job()
        prices = marginal_prices(instance, search.searchers[0], search.best)
        Dispatcher(instance, Tracer(instance, Capacity(instance))).dispatch(search.best.routes())
        graph = build_graph(instance, 10_000, workers.halt)
        assert graph is not None
        lagrangian = Lagrangian(instance, graph, workers, 1)
        lagrangian.smoothed(prices, 1.0)
        lagrangian.best_routes(prices, [np.inf], 1)
        lagrangian.all_routes(prices, [1.0], 10)
