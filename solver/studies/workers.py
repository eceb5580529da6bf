"""The processes that solve a sweep's runs on this machine. Jobs and answers are pickled over private pipes."""

import os
import pickle
import queue
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from typing import Protocol

from solver.model.problems import Cancelled, InputError, Problem
from solver.model.result import Result
from solver.model.scenario import Scenario

_CORES_A_WORKER = 4
_ATTEMPTS = 3
KEEPS_DYING = Problem(
    "The worker of one run died again and again, most likely because memory ran out. The finished runs are kept.",
    "Use fewer workers, or a smaller scenario, and run the same sweep again.",
)


class Pending(Protocol):
    def done(self) -> bool: ...


class Workers(Protocol):
    """Somewhere to run jobs. A job whose worker dies is run again."""

    def count(self) -> int: ...

    def delay(self) -> str:
        """What the runs are waiting for, if anything."""

    def submit(self, job: bytes) -> Pending: ...

    def answer(self, pending: Pending) -> bytes | None:
        """Of a job that is done; None if it must be waited for after all."""

    def close(self) -> None:
        """Ends whatever is still running."""


def pack(scenario: Scenario, start: Result | None) -> bytes:
    """All that a run needs, so that workers need no shared disk."""
    return pickle.dumps((scenario, start), pickle.HIGHEST_PROTOCOL)


def solve_job(job: bytes, threads: int, stop: Callable[[], bool] | None = None) -> bytes:
    """Runs in a worker. The answer leaves out the scenario, which the sender has."""
    from solver.solving import solve

    try:
        scenario, start = pickle.loads(job)
        scenario = replace(scenario, settings=replace(scenario.settings, threads=scenario.settings.threads or threads))
        answer: object = vars(solve(scenario, start=start, stop=stop)) | {"scenario": None}
    except (InputError, Cancelled) as error:
        answer = error
    except MemoryError:
        answer = InputError(KEEPS_DYING)
    except Exception:
        answer = RuntimeError(f"A run of the sweep failed.\n{traceback.format_exc()}")
    return pickle.dumps(answer, pickle.HIGHEST_PROTOCOL)


def unpack(answer: bytes, scenario: Scenario) -> Result:
    fields = pickle.loads(answer)
    if isinstance(fields, Exception):
        raise fields
    return Result(**fields | {"scenario": scenario})


class LocalWorkers:
    """Each run uses several cores, so a small machine does them in turn, each starting from the last."""

    def __init__(self, count: int | None = None, most: int = sys.maxsize) -> None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        self._count = min(most, count or max(1, cores // _CORES_A_WORKER))
        self._threads = max(1, cores // self._count)
        self.processes: list[subprocess.Popen[bytes]] = []
        self._idle: queue.SimpleQueue[subprocess.Popen[bytes]] = queue.SimpleQueue()
        self._talkers = ThreadPoolExecutor(self._count, "agentplus-sweep")
        self._lock, self._closed, self._warm = threading.Lock(), False, False

    def count(self) -> int:
        return self._count

    def delay(self) -> str:
        return "" if self._warm else "Starting the solver (the first time, compiling takes up to a minute)"

    def submit(self, job: bytes) -> Future[bytes]:
        return self._talkers.submit(self._run, job)

    def answer(self, pending: Pending) -> bytes:
        assert isinstance(pending, Future)
        answer: bytes = pending.result()
        return answer

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for process in self.processes:
            process.kill()
        self._talkers.shutdown(cancel_futures=True)
        for process in self.processes:
            with suppress(OSError), process:  # closes its pipes
                process.wait()

    def _run(self, job: bytes) -> bytes:
        for _ in range(_ATTEMPTS):
            process = None
            try:
                process = self._take()
                assert process.stdin and process.stdout
                pickle.dump(job, process.stdin)
                process.stdin.flush()
                while not (answer := pickle.load(process.stdout)):  # an empty one says that it has compiled
                    self._warm = True
            except (EOFError, OSError, pickle.UnpicklingError):
                if process:
                    process.kill()
            else:
                self._idle.put(process)
                return bytes(answer)
        raise InputError(KEEPS_DYING)

    def _take(self) -> "subprocess.Popen[bytes]":
        with self._lock:
            if self._closed:
                raise Cancelled
            with suppress(queue.Empty):
                return self._idle.get_nowait()
            # Not multiprocessing, whose children would run the caller's main script again.
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, str(self._threads)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=None if sys.stderr else subprocess.DEVNULL,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
                start_new_session=True,  # Ctrl-C is for the sweep to answer
            )
            self.processes.append(process)
            return process


def _serve(threads: int) -> None:
    # The pipes move off the standard streams, where a library's printing would corrupt them.
    source, sink = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    jobs: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                jobs.put(pickle.load(source))
        finally:
            os._exit(0)  # the sweep has gone

    threading.Thread(target=listen, daemon=True).start()
    from solver.solving import warm_up

    warm_up()
    answer = b""
    while True:
        pickle.dump(answer, sink)
        sink.flush()
        answer = solve_job(jobs.get(), threads)


if __name__ == "__main__":
    _serve(int(sys.argv[1]))
