"""Runs a sweep's jobs on a Dask cluster. Dask itself runs a job again when its worker dies."""

import logging
import time
import warnings
from typing import Any

from solver.model.problems import InputError, Problem
from solver.studies.workers import KEEPS_DYING, solve_job

_CONNECT_S = 10
_RECOUNT_S = 1.0


class ClusterWorkers:
    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
            from distributed.comm import resolve_address
        except ImportError:
            cure = 'Install it with: pip install "dask[distributed]"'
            raise InputError(Problem("A sweep on a cluster needs Dask, which is not installed.", cure)) from None
        self._address, self._count, self._counted = address, 0, 0.0
        # Dask logs a traceback for each fault that is reported here in plain words.
        logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
        try:
            resolve_address(address)  # a Client that fails on a malformed address hangs when it is collected
            self._client = Client(address, timeout=_CONNECT_S, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            cure = "Check that it is running, and give its address as in tcp://host:8786."
            raise InputError(Problem(f"No Dask scheduler answers at {address}.", cure)) from error

    def count(self) -> int:
        """Workers may come and go."""
        if time.monotonic() - self._counted > _RECOUNT_S:
            if self._client.status != "running":
                raise self._lost()
            try:
                self._count = len(self._client.nthreads(callback_timeout=_CONNECT_S))
            except (OSError, RuntimeError, AttributeError) as error:
                raise self._lost() from error
            self._counted = time.monotonic()
        return self._count

    def delay(self) -> str:
        return "" if self._count else f"Waiting for a worker to join {self._address}"

    def submit(self, job: bytes) -> Any:
        # The job travels with its task: scattered data would be lost with the worker that held it.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(_solve_on_worker, job, pure=False)

    def answer(self, pending: Any) -> bytes | None:
        from distributed import KilledWorker

        try:
            return bytes(pending.result(timeout=_RECOUNT_S))
        except TimeoutError:  # its worker died holding the answer, and the job runs again
            return None
        except KilledWorker as error:
            raise InputError(KEEPS_DYING) from error
        except Exception as error:
            if pending.cancelled():
                raise self._lost() from error
            cause = f"The cluster could not run the sweep: {type(error).__name__}: {str(error)[:200]}"
            raise InputError(Problem(cause, "Install this version of Agent+ on its scheduler and workers.")) from error

    def close(self) -> None:
        self._client.close()

    def _lost(self) -> InputError:
        cause = f"The Dask scheduler at {self._address} has stopped answering. The finished runs are kept."
        return InputError(Problem(cause, "Run the same sweep again to go on from them."))


def _solve_on_worker(job: bytes) -> bytes:
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    # Dask cannot interrupt a task, so the solver looks for itself whether anybody still wants it.
    return solve_job(job, worker.state.nthreads, stop=lambda: task.state == "cancelled")
