"""One solve: the plan search and the prover share the threads, round by round, until the allowance is spent.

They meet only between rounds. Without a time limit each round is a counted amount of work, so a run can be repeated.
"""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from typing import NamedTuple

import numpy as np

from solver.engine.clock import Clock
from solver.engine.dispatch import Dispatch, Dispatcher
from solver.engine.instance import Instance, build_instance
from solver.engine.ledger import Ledger
from solver.engine.marginal_costs import marginal_prices
from solver.engine.plan import Plan
from solver.engine.prover import MEET, Prover
from solver.engine.recombine import Bench
from solver.engine.road_book import Capacity
from solver.engine.search import Search
from solver.engine.solution import build_solution
from solver.engine.tracer import Tracer
from solver.engine.warm_start import earlier_plan, earlier_prices
from solver.engine.workers import Workers, usable_cores
from solver.model.result import Iteration, Solution, Status, relative_gap
from solver.model.scenario import Scenario

_REPORT_S = 0.1
_TRACING_SHARE = 0.04  # of the time
_QUICK_S = 0.3  # what may still be done after Stop


class Standing(NamedTuple):
    """How a solve stands. Until it has a plan, `objective` and `solution` are None."""

    seconds: float
    fraction: float = 0.0
    objective: float | None = None
    lower_bound: float | None = None
    gap: float | None = None
    convergence: tuple[Iteration, ...] = ()
    solution: Callable[[], Solution] | None = None


def find_solution(
    scenario: Scenario, report: Callable[[Standing], None], stop: Callable[[], bool], start: Solution | None = None
) -> Solution:
    """Raises Cancelled if stopped before the roads are read, when not even the trips' windows are known."""
    began, run = time.perf_counter(), None
    reported = -np.inf

    def poll() -> bool:
        nonlocal reported
        seconds = time.perf_counter() - began
        if seconds > reported + _REPORT_S:
            reported = seconds
            report(run.standing() if run else Standing(seconds))
        return (run is not None or seconds > _QUICK_S) and stop()

    with Workers(scenario.settings.threads or usable_cores(), poll) as workers:
        instance = build_instance(scenario, workers)
        run = workers.gather([workers.submit(_Run, instance, workers, began, start)])[0]
        report(run.standing())
        return run.solve()


class _Run:
    def __init__(self, instance: Instance, workers: Workers, began: float, start: Solution | None) -> None:
        self._instance, self._workers, self._start = instance, workers, start
        self._settings = settings = instance.scenario.settings
        self._clock = Clock(began, settings.time_limit_s, instance.trips)
        self._capacity = Capacity(instance)
        self._dispatcher = self._new_dispatcher()
        self._search = Search(instance, earlier_plan(instance, start), settings.seed, workers.threads)
        self._best = Dispatch.of(instance, {})
        self._traced: Plan | None = None
        self._tracing_s = self._next_tracing = 0.0
        self._trace()
        self._ledger = Ledger(began, self._best, np.zeros(instance.trips))
        self._ledger.log()
        self._pause = np.zeros(1, np.bool_)  # ends a round
        self._debt = 0.0  # work that the prover has done ahead of its rounds

    def standing(self) -> Standing:
        best, bound, clock = self._best_dispatch(), self._ledger.lower_bound, self._clock
        bound = bound if bound is None else min(bound, best.objective)
        gap, fraction = relative_gap(best.objective, bound, best.operating_cost), min(1.0, clock.spent / clock.total)
        convergence = tuple(self._ledger.convergence)
        return Standing(
            clock.wall, fraction, best.objective, bound, gap, convergence, lambda: self._solution("feasible")
        )

    def solve(self) -> Solution:
        instance, ledger = self._instance, self._ledger
        travel = instance.trips > 0 and len(instance.vehicles) > 0
        if travel:
            self._run_rounds()
        stopped = self._workers.halted
        if not ledger.proved and (not stopped or self._tracing_s < _QUICK_S):
            self._trace()
        ledger.offer(self._best)
        if ledger.lower_bound is None:
            self._estimate_prices()
            ledger.log(None, ledger.prices)
        if not travel:  # there is only one plan
            ledger.raise_bound(ledger.best.objective)
        return self._solution("optimal" if ledger.proved else "stopped" if stopped else "feasible")

    def _run_rounds(self) -> None:
        clock, workers, search, ledger = self._clock, self._workers, self._search, self._ledger
        round_s = min(0.2, max(0.02, clock.total / 100))
        self._round(None, 0, min(round_s, 0.005 + 1e-4 * self._instance.trips))
        self._estimate_prices()
        bench = Bench(self._instance, ledger, self._new_dispatcher())
        prover = Prover(bench, workers, clock, search.trip_cost)
        steps: Iterator[float] | None = prover.steps(
            earlier_prices(self._instance, self._start, ledger.prices) if self._start else None
        )
        self._proving: Future[bool] | None = None
        while clock.left > 0 and not workers.halted:
            if self._proving is None:
                prover.exchange(search)
                ledger.offer(self._best)
                bench.dispatcher.congested |= self._dispatcher.congested
                if (ledger.proved and prover.priced) or self._gap_is_met():
                    break
            if not self._round(steps, prover.lanes, min(round_s, 0.02 + 0.2 * clock.spent, clock.left)):
                steps = None
        if self._proving is not None:
            workers.gather([self._proving])

    def _round(self, steps: Iterator[float] | None, lanes: int, seconds: float) -> bool:
        """Returns whether the prover has more to do."""
        clock, workers = self._clock, self._workers
        self._pause[0] = False
        if steps is not None and self._proving is None:
            self._proving = workers.submit(self._prove, steps, seconds)
        threads = workers.threads - (lanes if steps is not None else 0)
        if threads == 0:  # they take turns
            workers.run_for([self._proving], seconds if clock.timed else None, self._pause)
            clock.count(seconds)
            self._pause[0] = False
        jobs = self._search.jobs(
            max(1, threads), clock.spent, seconds, clock.spent + clock.left, self._pause, clock.timed
        )
        workers.run_for([workers.submit(job) for job in jobs], seconds if clock.timed else None, self._pause)
        self._search.collect()
        clock.count(seconds)
        more = True
        if steps is not None and self._proving is not None and (self._proving.done() or not clock.timed):
            more, self._proving = workers.gather([self._proving])[0], None
        if clock.spent > self._next_tracing and not workers.halted:
            workers.gather([workers.submit(self._trace)])
        return more

    def _prove(self, steps: Iterator[float], seconds: float) -> bool:
        self._debt -= seconds
        while not self._pause[0] and not self._workers.halted and (self._clock.timed or self._debt < 0):
            work = next(steps, None)
            if work is None:
                return False
            if work == MEET:
                self._debt, self._pause[0] = 0.0, self._pause[0] or self._clock.timed
                break
            self._debt += work
        return True

    def _trace(self) -> None:
        """Puts the search's best plan on the roads, if it is new."""
        if self._search.best is self._traced:
            return
        began, self._traced = time.perf_counter(), self._search.best
        dispatch = self._dispatcher.dispatch(self._traced.routes())
        if dispatch.objective < self._best.objective:
            self._best = dispatch
        self._tracing_s, work = time.perf_counter() - began, self._dispatcher.tracer.take_work()
        self._next_tracing = self._clock.spent + (self._tracing_s if self._clock.timed else work) / _TRACING_SHARE
        self._clock.reserve = 0.01 + 1.5 * self._tracing_s + 1e-4 * self._instance.trips

    def _estimate_prices(self) -> None:
        plan = self._best_dispatch().plan(self._instance)
        self._ledger.prices = marginal_prices(self._instance, self._dispatcher.searcher, plan)

    def _gap_is_met(self) -> bool:
        gap = self.standing().gap
        return self._settings.gap is not None and gap is not None and gap <= self._settings.gap

    def _best_dispatch(self) -> Dispatch:
        return min(self._ledger.best, self._best, key=lambda dispatch: dispatch.objective)

    def _new_dispatcher(self) -> Dispatcher:
        return Dispatcher(self._instance, Tracer(self._instance, self._capacity))

    def _solution(self, status: Status) -> Solution:
        return build_solution(
            self._instance, self._capacity, self._ledger, self._best_dispatch(), status, self._clock.wall
        )
