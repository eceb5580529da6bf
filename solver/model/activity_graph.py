"""A person's possible days as the paths of a graph, so that they are never listed one by one."""

from collections.abc import Sequence
from typing import NamedTuple

from solver.model.problems import InputError, Problem
from solver.model.scenario import Activity

MAX_STATES = 5000

_State = tuple[int, frozenset[int]]  # an activity, and those done so far that a later one requires


class DayArc(NamedTuple):
    tail: int
    head: int
    from_activity: int
    to_activity: int


def time_to_arrive(activity: Activity) -> int | None:
    return activity.end if activity.start is None else activity.start


def day_arcs(schedule: Sequence[Activity]) -> list[DayArc]:
    """The arcs that lie on some whole day, in order of tail. State 0 begins the day and the highest ends it."""
    last = len(schedule) - 1
    place = {activity.activity_id: index for index, activity in enumerate(schedule)}
    required = [place.get(activity.requires, -1) if activity.requires else None for activity in schedule]
    last_use = {needed: index for index, needed in enumerate(required) if needed is not None}

    def state_at(index: int, done: frozenset[int]) -> _State:
        return index, frozenset(kept for kept in done | {index} if last_use.get(kept, -1) > index)

    states: list[dict[_State, None]] = [{} for _ in schedule]
    states[0][state_at(0, frozenset())] = None
    moves: list[tuple[_State, _State]] = []
    for here in range(last):
        if sum(map(len, states)) > MAX_STATES:
            raise InputError(_too_entangled(schedule[0].person_id))
        for state in states[here]:
            for there in range(here + 1, last + 1):
                leave, arrive = schedule[here].end, time_to_arrive(schedule[there])
                in_time = leave is None or arrive is None or leave <= arrive
                if in_time and (required[there] is None or required[there] in state[1]):
                    reached = state_at(there, state[1])
                    states[there][reached] = None
                    moves.append((state, reached))
                if schedule[there].type == "mandatory":
                    break

    alive = set(states[last])
    for tail, head in reversed(moves):
        if head in alive:
            alive.add(tail)
    number = {state: n for n, state in enumerate(state for group in states for state in group if state in alive)}
    return [DayArc(number[tail], number[head], tail[0], head[0]) for tail, head in moves if head in alive]


def _too_entangled(person_id: str) -> Problem:
    return Problem(
        f"The `requires` of person {person_id} make more than {MAX_STATES:,} different situations in one day.",
        "Put each activity soon after the one that it requires, or use fewer of them.",
        table="activities",
        column="requires",
    )
