"""Where units run: in this process, in others on this machine, or on a Dask cluster."""

import collections
import concurrent.futures
import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterable
from typing import Any

import cloudpickle

from ..analysis.rows import Row
from ..methods.registry import require_extra
from ..support.errors import InputError, VrpgymError
from ..support.text import say
from .episodes import run_unit
from .rows import Unit, failed_row

_AHEAD = 32  # units per worker that may be running or waiting for their turn to be written
_PATIENCE_SECONDS = 2
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")


def run_units(units: Iterable[Unit], jobs: int, scheduler: str | None) -> Generator[list[Row]]:
    """In the units' order, so that the file does not depend on the workers."""
    if scheduler is not None:
        yield from _on_cluster(units, scheduler)
    elif jobs > 1:
        yield from _on_processes(units, jobs)
    else:
        yield from map(run_unit, units)


def _packed(unit: Unit) -> bytes:
    try:
        return bytes(cloudpickle.dumps(unit))
    except Exception as error:
        raise InputError(
            f"{unit.label} cannot be sent to a worker ({error}): use one job"
        ) from None


def _run_packed(payload: bytes) -> list[Row]:
    try:
        unit = cloudpickle.loads(payload)
    except (ImportError, AttributeError) as error:
        raise VrpgymError(f"a worker cannot load the policy: {error}") from None
    return run_unit(unit)


def _in_order(
    units: Iterable[Unit],
    submit: Callable[[bytes], Any],
    crash: type[Exception],
    ahead: Callable[[], int],
) -> Generator[list[Row]]:
    def rows_of(unit: Unit, future: Any) -> list[Row]:
        try:
            return list(future.result())
        except crash:  # try each episode again alone, to find the one at fault
            return [row for single in unit.singles() for row in last_try(single)]

    def last_try(unit: Unit) -> list[Row]:
        try:
            return list(submit(_packed(unit)).result())
        except crash:
            return [failed_row(unit, unit.episodes[0], "the policy's process died")]

    waiting = collections.deque[tuple[Unit, Any]]()
    for unit in units:
        waiting.append((unit, submit(_packed(unit))))
        while waiting and (len(waiting) >= ahead() or waiting[0][1].done()):
            yield rows_of(*waiting.popleft())
    while waiting:
        yield rows_of(*waiting.popleft())


def _serve_parent(parent: int) -> None:
    """In a worker: leave Ctrl-C to the parent, and do not outlive it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def process_pool(workers: int) -> Any:
    import loky

    return loky.ProcessPoolExecutor(
        workers, initializer=_serve_parent, initargs=(os.getpid(),), env=_ONE_THREAD
    )


def _on_processes(units: Iterable[Unit], jobs: int) -> Generator[list[Row]]:
    """A pool per process, because one that dies breaks its whole pool."""
    import loky

    pools: dict[int, Any] = {}
    closing = threading.Event()

    def run(payload: bytes) -> list[Row]:
        lane = threading.get_ident()
        if lane not in pools and not closing.is_set():
            pools[lane] = process_pool(1)
        try:
            return list(pools[lane].submit(_run_packed, payload).result())
        except loky.BrokenProcessPool:
            pools.pop(lane).shutdown()
            raise

    with concurrent.futures.ThreadPoolExecutor(jobs) as lanes:
        try:
            yield from _in_order(
                units, lambda p: lanes.submit(run, p), loky.BrokenProcessPool, lambda: _AHEAD * jobs
            )
        finally:
            closing.set()
            lanes.shutdown(wait=False, cancel_futures=True)
            for pool in list(pools.values()):
                pool.shutdown(kill_workers=True)


class _Watched:
    """A Dask future that says so while no worker is there to compute it."""

    def __init__(self, client: Any, future: Any) -> None:
        self._client, self._future, self.done = client, future, future.done

    def result(self) -> Any:
        has_said = False
        while True:
            try:
                return self._future.result(timeout=_PATIENCE_SECONDS)
            except TimeoutError:
                if self._future.done():
                    return self._future.result()
                if not has_said and not self._client.nthreads():
                    say(f"waiting for a worker to join {self._client.scheduler.address}")
                    has_said = True


def _on_cluster(units: Iterable[Unit], address: str) -> Generator[list[Row]]:
    require_extra("a scheduler", "cluster")
    import distributed

    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        try:
            yield from _in_order(
                units,
                lambda payload: _Watched(client, client.submit(_run_packed, payload, pure=False)),
                distributed.KilledWorker,
                lambda: _AHEAD * max(len(client.nthreads()), 1),
            )
        except (OSError, concurrent.futures.CancelledError) as error:
            raise VrpgymError(
                f"lost the scheduler ({error}): run the command again to resume"
            ) from None
