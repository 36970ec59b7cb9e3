"""Running work items in this process, in other processes on this machine, or on a Dask cluster."""

import collections
import concurrent.futures
import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterable
from typing import Any

import cloudpickle

from ...analysis.rows import Row
from ...methods.registry import require_extra
from ...support.errors import InputError, VrpgymError
from ...support.text import log
from ..prepare.work_items import WorkItem
from .rows import failed_row
from .work import run_item

# For each worker, this many work items may be running or waiting for their turn to be written.
_AHEAD = 32
_POLL_SECONDS = 2
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
# loky restarts a worker that has grown by 300 MB, which compiling or importing torch is enough for.
_ROOM_TO_GROW = {"LOKY_MAX_MEMORY_LEAK_SIZE": os.environ.get("LOKY_MAX_MEMORY_LEAK_SIZE", "2e9")}


def run_items(items: Iterable[WorkItem], jobs: int, scheduler: str | None) -> Generator[list[Row]]:
    """Yield each work item's rows in the given order, so the file is the same for any workers."""
    if scheduler is not None:
        yield from _on_cluster(items, scheduler)
    elif jobs > 1:
        yield from _on_processes(items, jobs)
    else:
        yield from map(run_item, items)


def _pickled(item: WorkItem) -> bytes:
    try:
        return bytes(cloudpickle.dumps(item))
    except Exception as error:
        raise InputError(
            f"{item.label} cannot be sent to a worker ({error}): use one job"
        ) from None


def _run_pickled(payload: bytes) -> list[Row]:
    try:
        item = cloudpickle.loads(payload)
    except (ImportError, AttributeError) as error:
        raise VrpgymError(f"a worker cannot load the policy: {error}") from None
    return run_item(item)


def _in_order(
    items: Iterable[WorkItem],
    submit: Callable[[bytes], Any],
    crash: type[Exception],
    ahead: Callable[[], int],
) -> Generator[list[Row]]:
    """Submit work items ahead of need, and yield their rows in order.

    Args:
        items: The work items.
        submit: The function that hands a pickled work item to a worker, and returns a future.
        crash: The error that a future raises when its worker has died.
        ahead: The function that says how many work items may be submitted and not yet yielded.
    """

    def rows_of(item: WorkItem, future: Any) -> list[Row]:
        try:
            return list(future.result())
        except crash:  # try each episode again alone, to find the one at fault
            return [row for single in item.split() for row in last_try(single)]

    def last_try(item: WorkItem) -> list[Row]:
        try:
            return list(submit(_pickled(item)).result())
        except crash:
            return [failed_row(item, item.episodes[0], "the policy's process died")]

    waiting = collections.deque[tuple[WorkItem, Any]]()
    for item in items:
        waiting.append((item, submit(_pickled(item))))
        while waiting and (len(waiting) >= ahead() or waiting[0][1].done()):
            yield rows_of(*waiting.popleft())
    while waiting:
        yield rows_of(*waiting.popleft())


def _set_up_worker(parent: int) -> None:
    """Set up a worker process so that it leaves Ctrl-C to its parent and ends with it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def usable_cores() -> int:
    """Return the number of cores that this process may use, also in a container or a cluster job."""
    import loky

    return int(loky.cpu_count())


def process_pool(workers: int) -> Any:
    """Return a pool of worker processes that use one thread each."""
    import loky

    return loky.ProcessPoolExecutor(
        workers,
        initializer=_set_up_worker,
        initargs=(os.getpid(),),
        env=_ONE_THREAD | _ROOM_TO_GROW,
    )


def _on_processes(items: Iterable[WorkItem], jobs: int) -> Generator[list[Row]]:
    """Run work items in `jobs` processes. Each has its own pool, as a crash breaks a whole pool."""
    import loky

    pools: dict[int, Any] = {}
    closing = threading.Event()

    def run(payload: bytes) -> list[Row]:
        thread = threading.get_ident()
        if thread not in pools and not closing.is_set():
            pools[thread] = process_pool(1)
        try:
            return list(pools[thread].submit(_run_pickled, payload).result())
        except loky.BrokenProcessPool:
            pools.pop(thread).shutdown()
            raise

    with concurrent.futures.ThreadPoolExecutor(jobs) as threads:
        try:
            yield from _in_order(
                items,
                lambda p: threads.submit(run, p),
                loky.BrokenProcessPool,
                lambda: _AHEAD * jobs,
            )
        finally:
            closing.set()
            threads.shutdown(wait=False, cancel_futures=True)
            for pool in list(pools.values()):
                pool.shutdown(kill_workers=True)


class _WatchedFuture:
    """A Dask future that tells the user when it is waiting for a first worker to join."""

    def __init__(self, client: Any, future: Any) -> None:
        self._client, self._future, self.done = client, future, future.done

    def result(self) -> Any:
        has_warned = False
        while True:
            try:
                return self._future.result(timeout=_POLL_SECONDS)
            except TimeoutError:
                if self._future.done():
                    return self._future.result()
                if not has_warned and not self._client.nthreads():
                    log(f"waiting for a worker to join {self._client.scheduler.address}")
                    has_warned = True


def _on_cluster(items: Iterable[WorkItem], address: str) -> Generator[list[Row]]:
    require_extra("a scheduler", "cluster")
    import distributed

    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        try:
            yield from _in_order(
                items,
                lambda payload: _WatchedFuture(
                    client, client.submit(_run_pickled, payload, pure=False)
                ),
                distributed.KilledWorker,
                lambda: _AHEAD * max(len(client.nthreads()), 1),
            )
        except (OSError, concurrent.futures.CancelledError) as error:
            raise VrpgymError(
                f"lost the scheduler ({error}): run the command again to resume"
            ) from None
