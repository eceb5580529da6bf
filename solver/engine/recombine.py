"""The best plan that can be made of given routes, with a proof where the list is known to be complete."""

from collections.abc import Callable, Generator, Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from solver.engine.conflicts import share_roads
from solver.engine.dispatch import Dispatch, Dispatcher
from solver.engine.instance import Instance
from solver.engine.lagrangian import Column
from solver.engine.ledger import Ledger
from solver.engine.master import Limits, Master
from solver.engine.tracer import Drive

_MOST_CUTS = 300
_SHARING_S = 0.3  # nominal, for one set of routes


@dataclass(frozen=True)
class Bench:
    """What the steps that follow pricing work with, on one thread."""

    instance: Instance
    ledger: Ledger
    dispatcher: Dispatcher
    interrupted: Callable[[], bool]

    def master(self) -> Master:
        return Master(self.instance, self.interrupted)

    def vehicles_for(self, kinds: Iterable[int]) -> list[int]:
        kind_of = self.instance.problem.kind_of
        free = [iter(np.flatnonzero(kind_of == kind).tolist()) for kind in range(len(self.instance.problem.kinds))]
        return [next(free[kind]) for kind in kinds]

    def offer_routes(self, routes: Sequence[Column]) -> Dispatch:
        vehicles = self.vehicles_for(route.kind for route in routes)
        dispatch = self.dispatcher.dispatch({vehicle: route.stops for vehicle, route in zip(vehicles, routes, strict=True)})
        self.ledger.offer(dispatch)
        return dispatch

    def offer_drives(self, drives: Sequence[Drive]) -> None:
        vehicles = self.vehicles_for(drive.kind for drive in drives)
        self.ledger.offer(Dispatch.of(self.instance, dict(zip(vehicles, drives, strict=True))))


def cheapest_of_each_set(routes: Iterable[Column]) -> list[Column]:
    dearest_first = sorted(routes, key=lambda route: -route.cost)
    return list({(route.kind, frozenset(route.stops)): route for route in dearest_first}.values())


def recombine(
    bench: Bench, routes: Sequence[Column], limits: Limits, cutoff: float, most_nodes: int
) -> Generator[float, None, float]:
    """Offers the best plan found to the ledger. Returns a floor, up to `cutoff`, for all plans made of these routes."""
    master = bench.master()
    master.add_routes(cheapest_of_each_set(routes))
    master.impose(limits)
    choice = master.choose(min(cutoff, bench.ledger.cutoff), most_nodes)
    if choice.routes is not None:
        bench.offer_routes([master.routes[index] for index in choice.routes])
    yield master.take_work()
    return choice.bound


def recombine_on_the_roads(bench: Bench, routes: Sequence[Column], limits: Limits, cutoff: float, most_nodes: int) -> Generator[float, None, float]:
    """As `recombine`, where floors are not true costs or vehicles get in each other's way.

    Each route is traced exactly. When those that the MIP chooses cost more together than alone, a cut charges the
    difference to every plan that has them all, and the MIP chooses again.
    """
    instance, ledger, tracer = bench.instance, bench.ledger, bench.dispatcher.tracer
    alone: list[Drive] = []
    for route in routes:
        if drive := tracer.thorough(route.kind, route.stops):
            alone.append(drive)
        yield tracer.take_work()
    master = bench.master()
    master.add_routes([Column(drive.kind, drive.cost, drive.stops) for drive in alone])
    master.impose(limits)
    penalty, floor = master.add_penalty(), -np.inf
    charged: dict[tuple[int, ...], float] = {}
    while len(charged) < _MOST_CUTS:
        choice = master.choose(min(cutoff, ledger.cutoff), most_nodes)
        floor = max(floor, choice.bound)
        if not charged:
            unhindered = floor  # what the best plan would cost if no vehicle were in another's way
        yield master.take_work()
        if choice.routes is None or floor == -np.inf or tuple(choice.routes) in charged:
            break
        for group in dict.fromkeys((tuple(choice.routes), *combinations(choice.routes, 2))):
            if group in charged:
                continue
            drives = [alone[index] for index in group]
            apart = sum(drive.cost for drive in drives)
            hopeless = ledger.best.objective - unhindered + 1e-3
            sharing = share_roads(instance, tracer, drives, apart + hopeless, _SHARING_S)
            if sharing.drives is not None and len(group) == len(choice.routes):
                bench.offer_drives(sharing.drives)
            charged[group] = extra = min(sharing.floor - apart, hopeless)
            if extra > 1e-9:
                master.add_row(dict.fromkeys(group, extra), extra * (len(group) - 1), penalty)
            yield tracer.take_work()
            if floor >= ledger.cutoff:
                break
    return -np.inf if tracer.gave_up else floor
