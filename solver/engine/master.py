"""The problem over a list of routes, for HiGHS: which days people have, and which routes serve their trips.

Rows: each trip (served = wanted), each state of each activity graph, each kind of vehicle, all vehicles, all people left
out, and whatever is added later. Columns: the arcs of the activity graphs, each person's "unserved", and the routes.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import highspy
import numpy as np

from solver.engine.instance import Instance
from solver.engine.lagrangian import Column
from solver.engine.road_graph import offsets
from solver.model.network import Floats, Ints

_STATUS = highspy.HighsModelStatus
_SECONDS_A_CALL = 3e-4
_SECONDS_AN_ENTRY = 6e-9  # for each simplex iteration


class Tally(NamedTuple):
    """A row or a column whose value is a whole number in any plan."""

    is_row: bool
    index: int


Limits = Mapping[Tally, tuple[float, float]]


class Relaxation(NamedTuple):
    value: float
    duals: Floats  # by row
    rows: Floats
    columns: Floats


class Choice(NamedTuple):
    """`routes` is None if nothing under the cutoff was found; nothing costs less than `bound`."""

    routes: list[int] | None
    bound: float


class Master:
    def __init__(self, instance: Instance, interrupted: Callable[[], bool]) -> None:
        self._trips, self._interrupted = instance.trips, interrupted
        self._highs = highspy.Highs()
        for option, value in (("output_flag", False), ("threads", 1), ("mip_rel_gap", 0.0), ("mip_abs_gap", 1e-7)):
            self._highs.setOptionValue(option, value)
        people, arcs, counts = instance.days.people, instance.days.arcs, instance.problem.kinds["count"]
        first_state = instance.trips + offsets(people["last_state"])
        self.kind_rows = first_state[-1] + np.arange(len(counts))
        self.vehicles_row = int(first_state[-1]) + len(counts)
        self.unserved_row = self.vehicles_row + 1
        lower = np.zeros(self.unserved_row + 1)
        lower[first_state[:-1]] = 1
        upper = np.concatenate((lower[: first_state[-1]], counts, [counts.sum(), len(people)]))
        self._highs.addRows(len(lower), lower, upper, 0, [], [], [])
        self._usual = {Tally(True, row): (lower[row], upper[row]) for row in range(first_state[-1], len(lower))}
        self._limits: Limits = {}

        entries = []
        for first, (first_arc, end_arc, last) in zip(first_state.tolist(), people[["first_arc", "end_arc", "last_state"]].tolist(), strict=False):
            for tail, head, trip in arcs[["tail", "head", "trip"]][first_arc:end_arc].tolist():
                entries.append({first + tail: 1} | ({first + head: -1} if head < last else {}) | ({trip: -1} if trip >= 0 else {}))
        entries += [{first: 1, self.unserved_row: 1} for first in first_state[:-1].tolist()]
        self._add(np.concatenate((-arcs["utility"], people["unserved_cost"])), entries, 1)
        self.day_columns = len(entries)
        self.routes: list[Column] = []
        self.route_columns: list[int] = []
        self._work = 0.0

    def take_work(self) -> float:
        work, self._work = self._work, 0.0
        return work

    def add_routes(self, routes: Sequence[Column], more_entries: Iterable[Mapping[int, float]] | None = None) -> None:
        entries = []
        for route in routes:
            entry = {int(self.kind_rows[route.kind]): 1.0, self.vehicles_row: 1.0}
            for stop in route.stops:
                entry[stop >> 1] = entry.get(stop >> 1, 0) + 0.5
            entries.append(entry)
        for entry, more in zip(entries, more_entries or (), strict=False):
            entry.update(more)
        self.routes += routes
        self.route_columns += self._add(np.array([route.cost for route in routes]), entries, np.inf)
        self._work += 6e-6 * len(routes)

    def add_slack(self, rows: Ints | list[int], sign: float, costs: Floats | float) -> list[int]:
        """Columns that keep each row's dual, times `sign`, at or under its cost."""
        return self._add(np.broadcast_to(costs, len(rows)).astype(float), [{int(row): sign} for row in rows], np.inf)

    def set_costs(self, columns: list[int], costs: Floats) -> None:
        self._highs.changeColsCost(len(columns), np.array(columns, np.int32), costs)

    def add_row(self, routes: Mapping[int, float], most: float, penalty: int | None = None) -> int:
        """sum of coefficient x route <= most, plus the column `penalty` if there is one."""
        entry = {self.route_columns[route]: value for route, value in routes.items()} | ({} if penalty is None else {penalty: -1})
        self._highs.addRow(-np.inf, most, len(entry), np.array(list(entry), np.int32), np.array(list(entry.values()), float))
        return int(self._highs.getNumRow()) - 1

    def add_penalty(self) -> int:
        return self._add(np.ones(1), [{}], np.inf)[0]

    def limits_of(self, tally: Tally) -> tuple[float, float]:
        return self._limits.get(tally) or self._usual.get(tally, (0, 1))

    def impose(self, limits: Limits) -> None:
        changed, self._limits = self._limits.keys() | limits.keys(), limits
        for tally in sorted(changed):
            change = self._highs.changeRowBounds if tally.is_row else self._highs.changeColBounds
            change(tally.index, *self.limits_of(tally))

    def relax(self, seconds: float, *, after_new_routes: bool = False) -> Relaxation | None:
        """The LP; None if it was not solved in time."""
        highs = self._highs
        highs.setOptionValue("presolve", "off")
        highs.setOptionValue("simplex_strategy", 4 if after_new_routes else 1)
        highs.setOptionValue("simplex_iteration_limit", max(50, int(0.2 / self._seconds_an_iteration())))
        while True:
            highs.run()
            self._count_work(highs.getInfo().simplex_iteration_count)
            if highs.getModelStatus() != _STATUS.kIterationLimit or self._interrupted() or self._work > seconds:
                break
        if highs.getModelStatus() != _STATUS.kOptimal:
            return None
        found = highs.getSolution()
        return Relaxation(highs.getObjectiveValue(), *map(np.array, (found.row_dual, found.row_value, found.col_value)))

    def choose(self, cutoff: float, most_nodes: int) -> Choice:
        """The MIP."""
        highs, whole = self._highs, np.array([*range(self.day_columns), *self.route_columns], np.int32)
        highs.changeColsIntegrality(len(whole), whole, np.ones(len(whole), np.uint8))
        options = {"objective_bound": cutoff, "mip_max_nodes": most_nodes, "presolve": "off", "simplex_iteration_limit": 2**31 - 1}
        for option, value in (options | MIP_OPTIONS).items():
            highs.setOptionValue(option, value)

        def check(event: highspy.HighsCallbackEvent) -> None:
            event.interrupt(self._interrupted())

        highs.cbMipInterrupt.subscribe(check)
        highs.run()
        highs.cbMipInterrupt.unsubscribe(check)
        status, info = highs.getModelStatus(), highs.getInfo()
        self._count_work(200 + 2 * info.simplex_iteration_count)
        bound = cutoff if status == _STATUS.kInfeasible else min(cutoff, info.mip_dual_bound)
        if status not in (_STATUS.kOptimal, _STATUS.kInfeasible, _STATUS.kSolutionLimit):
            bound = -np.inf
        if info.primal_solution_status != highspy.kSolutionStatusFeasible or info.objective_function_value >= cutoff:
            return Choice(None, bound)
        return Choice(np.flatnonzero(np.array(highs.getSolution().col_value)[self.route_columns] > 0.5).tolist(), bound)

    def _seconds_an_iteration(self) -> float:
        return _SECONDS_AN_ENTRY * (self._highs.getNumNz() + 30 * self._highs.getNumRow())

    def _count_work(self, iterations: int) -> None:
        self._work += _SECONDS_A_CALL + (8 + max(0, iterations)) * self._seconds_an_iteration()

    def _add(self, costs: Floats, entries: Sequence[Mapping[int, float]], most: float) -> list[int]:
        first, count = self._highs.getNumCol(), len(entries)
        starts = offsets([len(entry) for entry in entries])
        rows = np.fromiter((row for entry in entries for row in entry), np.int32, starts[-1])
        values = np.fromiter((value for entry in entries for value in entry.values()), float, starts[-1])
        self._highs.addCols(count, costs, np.zeros(count), np.full(count, most, float), len(rows), starts[:-1], rows, values)
        return list(range(first, first + count))


MIP_OPTIONS = {"mip_heuristic_run_feasibility_jump": False, "mip_allow_restart": False, "mip_detect_symmetry": False}
