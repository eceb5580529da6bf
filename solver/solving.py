"""Solving, from a scenario to an audited result."""

import threading
import time
from collections.abc import Callable
from dataclasses import replace

from numba.core import event

from solver.analysis import reasons
from solver.analysis.audit import audited
from solver.engine import warm_up as engine_warm_up
from solver.engine.solve_loop import Standing, find_solution
from solver.model.result import Progress, Result
from solver.model.scenario import Scenario
from solver.model.validation import raise_errors

_warming = threading.Lock()
_warm = threading.Event()


def solve(
    scenario: Scenario,
    *,
    progress: Callable[[Progress], None] | None = None,
    stop: Callable[[], bool] | None = None,
    start: Result | None = None,
) -> Result:
    """The best plan found, with its prices and its lower bound.

    Both callbacks are called from the calling thread. Once `stop()` is true the best plan so far is returned; if there
    is none yet, Cancelled is raised. `start` is an earlier result whose plan and prices are taken up where they fit.
    """
    raise_errors(scenario)
    warm_up(progress)

    def report(standing: Standing) -> None:
        if progress is None:
            return
        solution = standing.solution
        figures = standing._asdict()
        del figures["solution"]
        if solution is None:
            progress(Progress(stage="preparing", **figures))
        else:
            progress(Progress(stage="solving", best=lambda: audited(scenario, solution()), **figures))

    began = time.perf_counter()
    solution = find_solution(scenario, report, stop or (lambda: False), start)
    if progress is not None:
        figures = {"objective": solution.objective, "lower_bound": solution.lower_bound}
        result = audited(scenario, solution)
        progress(
            Progress(
                stage="finishing",
                seconds=solution.solve_s,
                fraction=1.0,
                gap=result.gap,
                convergence=result.convergence,
                **figures,
            )
        )
    else:
        result = audited(scenario, solution)
    return replace(reasons.with_reasons(result), solve_s=time.perf_counter() - began)


def warm_up(progress: Callable[[Progress], None] | None = None) -> None:
    """Loads the solver's kernels. The first time on a machine they must be compiled, and `progress` is told so."""
    with _warming:
        if _warm.is_set():
            return
        notice, done = _CompilingNotice(), threading.Event()
        failure: list[BaseException] = []

        def load() -> None:
            try:
                engine_warm_up.warm_up()
                reasons.warm_up()
            except BaseException as error:
                failure.append(error)
            done.set()

        with event.install_listener("numba:compile", notice):
            threading.Thread(target=load, name="agentplus-warm-up", daemon=True).start()
            began = time.perf_counter()
            while not done.wait(0.2):
                if notice.compiling and progress is not None:
                    progress(Progress(stage="compiling", seconds=time.perf_counter() - began))
        if failure:
            raise failure[0]
        _warm.set()


class _CompilingNotice(event.Listener):
    compiling = False

    def on_start(self, _: event.Event) -> None:
        self.compiling = True

    def on_end(self, _: event.Event) -> None:
        pass
