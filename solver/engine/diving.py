"""A plan from the prices: the smoothed P_y is rounded a little at a time, and the prices answer each step.

Each step fixes the successions ("after this stop, that one") that the vehicles agree on most, by taking every arc that
contradicts them out of the graph. When all are fixed, the best routes are the plan.
"""

import copy
from collections.abc import Callable, Generator

import numpy as np

from solver.engine.lagrangian import Column, Lagrangian
from solver.engine.multipliers import Ascent
from solver.engine.road_graph import offsets
from solver.engine.state_graph import Graph
from solver.model.network import Floats, Ints

_FREE = np.iinfo(np.int32).min
DIVE = dict(
    temperature=0.02,
    sure=0.9,
    share=0.04,
    steps=60,
    imbalance=0.03,
    rebate=5.0,
    slack=1.5,
    least=0.3,
    retries=7,
    ok=3,
    core=80,
)


def dive(
    lagrangian: Lagrangian,
    prices: Floats,
    trip_cost: float,
    random: np.random.Generator,
    time_left: Callable[[], float],
) -> Generator[float, None, list[Column]]:
    """Returns routes that share no trip. They may leave days unfinished, for the plan search to mend.

    `time_left()` falls from 1 to 0. The steps grow if it falls fast, and the dive ends early if it must.
    """
    lagrangian, trips = copy.copy(lagrangian), len(prices)
    lagrangian.rebates, lagrangian.graphs = np.zeros(trips), lagrangian.narrowed(prices, DIVE["slack"] * trip_cost)
    ascent = Ascent(lagrangian, prices, DIVE["temperature"] * trip_cost, DIVE["core"])
    ascent.prices = prices
    yield from ascent.climb(None, DIVE["imbalance"], 3 * DIVE["steps"])
    follower, leader = np.full((2, 2 * trips), _FREE, np.int32)  # by stop
    caution = 0
    while caution <= DIVE["retries"] and time_left() > 0.15:
        saved = follower.copy(), leader.copy(), lagrangian.graphs, lagrangian.rebates, copy.copy(ascent)
        share = DIVE["share"] * (1 if time_left() > 0.6 else 2 if time_left() > 0.4 else 3)
        successions = lagrangian.successions(ascent.prices, ascent.temperature, ascent.core)
        if not _fix_some(*successions, follower, leader, share / 2**caution, caution, random):
            break
        lagrangian.graphs = [_agreeing(graph, follower, leader) for graph in lagrangian.graphs]
        fixed = ((follower != _FREE) | (leader != _FREE)).reshape(-1, 2).any(axis=1)
        lagrangian.rebates = DIVE["rebate"] * trip_cost * fixed
        ascent.forget_core()
        yield from ascent.climb(None, DIVE["imbalance"], DIVE["steps"])
        if DIVE.get("log"):
            p = ascent._at(ascent.prices)
            print(
                round(p.value + lagrangian.rebates.sum()),
                round(abs(p.gradient).mean(), 3),
                round(abs(p.gradient).max(), 1),
                (follower != _FREE).sum(),
                caution,
                end=" | ",
            )
        if ascent.imbalance < DIVE["ok"] * DIVE["imbalance"]:
            caution = max(0, caution - 1)
        else:  # what was fixed does not go together
            follower, leader, lagrangian.graphs, lagrangian.rebates, ascent = saved
            caution += 2
    return (yield from _read_routes(lagrangian, ascent.prices, trip_cost))


def _fix_some(
    before: Ints,
    after: Ints,
    flows: Floats,
    follower: Ints,
    leader: Ints,
    share: float,
    caution: int,
    random: np.random.Generator,
) -> bool:
    shift = -min(0, int(before.min(initial=0)), int(after.min(initial=0)))
    width = len(follower) + shift
    pairs, pair_of = np.unique((before.astype(np.int64) + shift) * width + after + shift, return_inverse=True)
    flows, before, after = np.bincount(pair_of, flows), pairs // width - shift, pairs % width - shift
    is_open = ((before < 0) | (follower[np.maximum(before, 0)] == _FREE)) & (
        (after < 0) | (leader[np.maximum(after, 0)] == _FREE)
    )
    is_open &= (before >= 0) | (after >= 0)
    sure = 1 - (1 - DIVE["sure"]) / (1 + caution)
    doubts = max(1, int(share * flows[is_open & (flows < sure)].sum()))
    candidates, fixed, touched = np.flatnonzero(is_open & (flows > 0.02)), False, set[int]()
    for pair in candidates[
        np.argsort(-flows[candidates] * (1 + 0.05 * (1 + caution) * random.random(len(candidates))))
    ].tolist():
        first, second = int(before[pair]), int(after[pair])
        if (first >= 0 and follower[first] != _FREE) or (second >= 0 and leader[second] != _FREE):
            continue
        if flows[pair] < sure or caution > 3:
            trips = {stop >> 1 for stop in (first, second) if stop >= 0}
            if doubts == 0 or (fixed and flows[pair] < DIVE["least"]):
                break
            if trips & touched:
                continue
            touched |= trips
            doubts -= 1
        fixed = True
        if first >= 0:
            follower[first] = second
        if second >= 0:
            leader[second] = first
    return fixed


def _agreeing(graph: Graph, follower: Ints, leader: Ints) -> Graph:
    heads = np.repeat(np.arange(len(graph.load), dtype=np.int32), np.diff(graph.arc_start))
    before, after = graph.last_stop[graph.arcs["tail"]], graph.last_stop[heads]
    must_follow = np.where(graph.last_stop >= 0, follower[np.maximum(graph.last_stop, 0)], _FREE)[graph.arcs["tail"]]
    must_lead = np.where(graph.last_stop >= 0, leader[np.maximum(graph.last_stop, 0)], _FREE)[heads]
    kept = (before == after) | (
        ((must_follow == _FREE) | (must_follow == after)) & ((must_lead == _FREE) | (must_lead == before))
    )
    return graph._replace(arc_start=offsets(np.bincount(heads[kept], minlength=len(graph.load))), arcs=graph.arcs[kept])


def _read_routes(lagrangian: Lagrangian, prices: Floats, trip_cost: float) -> Generator[float, None, list[Column]]:
    """The best route, then the best without its trips, and so on. A small bonus makes fixed trips worth serving."""
    prices, spare, routes = prices + 0.1 * trip_cost * (lagrangian.rebates > 0), list(lagrangian.counts), []
    while True:
        found = lagrangian.best_routes(prices, [0.0 if count else -np.inf for count in spare], 50)
        yield lagrangian.take_work()
        offers = [route for _, some in sorted(found) for route in some]
        if not offers:
            return routes
        for route in sorted(
            offers, key=lambda route: route.cost - prices[[stop >> 1 for stop in route.stops]].sum() / 2
        ):
            trips = [stop >> 1 for stop in route.stops]
            if spare[route.kind] and np.isfinite(prices[trips]).all():
                prices[trips], spare[route.kind] = -np.inf, spare[route.kind] - 1
                routes.append(route._replace(stops=tuple(dict.fromkeys(route.stops))))
