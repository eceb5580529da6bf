"""The Lagrangian side of a solve, in order: the graph, prices, tolls, and then the proof. Yields each step's work."""

from collections.abc import Iterator

import numpy as np

from solver.engine.branching import Tree
from solver.engine.lagrangian import SECONDS_AN_ARC, Column, Lagrangian
from solver.engine.multipliers import COLD_START, WARM_START, Ascent, subgradient
from solver.engine.recombine import Bench, cheapest_of_each_set
from solver.engine.state_graph import build_graph
from solver.engine.tolls import TollSetter
from solver.engine.workers import Workers
from solver.model.network import Floats

_MOST_ARCS = 25_000_000  # 16 bytes each
_ALWAYS_AFFORDABLE = 2_000_000  # arcs times kinds
_SWEEPS_NEEDED = 150
_FINE, _FINEST = 0.002, 0.0002  # last temperatures
_MOST_TRIPS_TO_PROVE = 160


class Prover:
    def __init__(self, bench: Bench, workers: Workers, trip_cost: float, seconds: float) -> None:
        self._bench, self._workers, self._trip_cost, self._seconds = bench, workers, trip_cost, seconds
        self.lanes = max(1, min(len(bench.instance.problem.kinds), workers.threads // 2))
        self.priced = False  # the prices and tolls are as good as they will get

    def steps(self, warm_prices: Floats | None) -> Iterator[float]:
        instance, ledger = self._bench.instance, self._bench.ledger
        affordable = max(_ALWAYS_AFFORDABLE, self._seconds * self.lanes / (_SWEEPS_NEEDED * SECONDS_AN_ARC))
        graph = build_graph(instance, int(min(_MOST_ARCS, affordable / len(instance.problem.kinds))), self._workers.halt)
        if graph is None:
            self.priced = True
            return
        yield 40 * SECONDS_AN_ARC * len(graph.arcs)
        lagrangian = Lagrangian(instance, graph, self._workers, self.lanes)
        small = instance.trips <= _MOST_TRIPS_TO_PROVE
        yield from self._price(lagrangian, warm_prices, _FINEST if small else _FINE)
        tolled = self._bench.dispatcher.congested or (small and instance.legs.timed)
        if tolled and not ledger.proved:
            yield from TollSetter(self._bench, lagrangian, self._trip_cost).run(self._good_routes(lagrangian))
        self.priced = True
        if small and not ledger.proved:
            prices = ledger.prices
            lagrangian.graphs = lagrangian.narrowed(prices, ledger.best.objective - lagrangian.exact(prices) + 1e-6)
            yield from Tree(self._bench, lagrangian, self._good_routes(lagrangian)).search()

    def _price(self, lagrangian: Lagrangian, warm_prices: Floats | None, last_temperature: float) -> Iterator[float]:
        ledger, settings = self._bench.ledger, self._bench.instance.scenario.settings
        if settings.price_rule == "subgradient":
            yield from subgradient(lagrangian, ledger, settings.initial_price)
            return
        estimates = ledger.prices
        first = np.full(len(estimates), float(settings.initial_price)) if warm_prices is None else warm_prices
        ledger.iterate(lagrangian.exact(first), first)
        if warm_prices is None:
            ascent = Ascent(lagrangian, 0.8 * np.minimum(estimates, 1.5 * self._trip_cost), COLD_START * self._trip_cost)
        else:
            ascent = Ascent(lagrangian, warm_prices, WARM_START * self._trip_cost)
        yield from ascent.cool(ledger, last_temperature * self._trip_cost)

    def _good_routes(self, lagrangian: Lagrangian) -> list[Column]:
        """The best plan's routes, and those that are nearly the best at the best prices."""
        ledger, most = self._bench.ledger, 200 + 12 * self._bench.instance.trips
        least = [min(0.0, cost) for cost, _ in lagrangian.best_routes(ledger.prices, [0.0] * len(lagrangian.counts), 0)]
        width, routes = 0.005 * self._trip_cost, list[Column]()
        while width < self._trip_cost:
            listed = lagrangian.all_routes(ledger.prices, [cost + width for cost in least], most)
            if listed is None:
                break
            width, routes = 2 * width, listed
        return cheapest_of_each_set(routes + [Column(d.kind, d.cost, d.stops) for d in ledger.best.drives.values()])
