"""What the commands share: messages, a progress bar, Ctrl-C, and the solver's options."""

import argparse
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

from solver.model.problems import InputError, Problem

if TYPE_CHECKING:
    from solver.model.scenario import Scenario

_SECONDS_BETWEEN_LINES = 5.0
_SECONDS_TO_INSIST = 2.0
_OPTIONS = {"time_limit_s": "--time-limit", "threads": "--threads", "seed": "--seed", "gap": "--gap"}


def printable(text: object) -> str:
    """Users' text must not steer the terminal."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in str(text))


def tell(text: object) -> None:
    """A remark, kept apart from a command's output."""
    print(printable(text), file=sys.stderr, flush=True)


def show_problems(problems: Iterable[Problem], most: int | None = None) -> None:
    problems = list(problems)
    for problem in problems[:most]:
        tell(f"{problem.severity}: {problem}")
    if most is not None and len(problems) > most:
        tell(f"... and {len(problems) - most:,} more, which `agentplus check` lists.")


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None]]:
    """Gives `report(text, fraction)`. It draws a bar on a terminal, and elsewhere prints a line now and then."""
    if not sys.stderr.isatty():
        due, last = time.monotonic() + _SECONDS_BETWEEN_LINES, ""

        def print_line(text: str, fraction: float) -> None:
            nonlocal due, last
            line = f"{text} ({fraction:.0%})" if fraction >= 0.01 else text
            if time.monotonic() >= due and line != last:
                due, last = time.monotonic() + _SECONDS_BETWEEN_LINES, line
                tell(line)

        yield print_line
        return

    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = BarColumn(20), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=1.001)  # never quite finished, which would stop the clock
        yield lambda text, fraction: bar.update(task, description=printable(text), completed=fraction)


@contextmanager
def ctrl_c_as_stop() -> Iterator[Callable[[], bool]]:
    """Gives a `stop` that turns true at Ctrl-C or a polite kill. Pressing it again a little later ends the program."""
    pressed: list[float] = []

    def on_signal(*_: object) -> None:
        pressed.append(time.monotonic())
        if pressed[-1] - pressed[0] > _SECONDS_TO_INSIST:
            raise KeyboardInterrupt

    signals = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    earlier = {number: signal.signal(number, on_signal) for number in signals}
    try:
        yield lambda: bool(pressed)
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)


def add_solver_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("solver options (these win over the scenario's [solver])")
    group.add_argument("--time-limit", dest="time_limit_s", type=float, metavar="S", help="seconds to search for")
    group.add_argument("--threads", type=int, metavar="N", help="threads to use (default: every core)")
    group.add_argument("--seed", type=int, metavar="N", help="seed of the search")
    group.add_argument("--gap", type=float, metavar="G", help="end once the gap is at most this (0.01 is 1%%)")


def with_solver_options(scenario: "Scenario", arguments: argparse.Namespace) -> "Scenario":
    from solver.model.validation import setting_problems

    given = {name: getattr(arguments, name) for name in _OPTIONS if getattr(arguments, name) is not None}
    settings = replace(scenario.settings, **given)
    if problems := setting_problems(settings):
        raise InputError(
            replace(problem, table=_OPTIONS.get(problem.column or ""), column=None) for problem in problems
        )
    return replace(scenario, settings=settings)
