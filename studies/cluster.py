"""Runs packed calls on a Dask cluster, and says so when it has no workers or its scheduler is lost."""

import logging
import queue
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from ..model import InputError
from ..run.pickling import attempt, unpack

_CONNECT_SECONDS = 10
_SILENT_SECONDS = 60  # a scheduler that takes longer to answer counts as lost
_LOOK_SECONDS = 2  # without a result, between two looks at the cluster
_WORKERLESS_SECONDS = 600  # a cluster that grows on demand may have to queue for its machines


def on_cluster(
    numbers: Iterable[int], parcel: Callable[[int], bytes], address: str
) -> Generator[tuple[int, Any], None, None]:
    """The number and the result of each call, as it ends. Dask itself repeats the calls of a worker that is lost."""
    with _connected(address) as client:
        ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
        running = {}
        for number in numbers:
            packed = parcel(number)
            with _explained(client, address):
                future = client.submit(attempt, packed, pure=False)
                future.add_done_callback(ended.put)
            running[future.key] = number, future
        while running:
            with _explained(client, address):
                future = _next_ended(ended, client, address)
                answer = future.result()
            yield running.pop(future.key)[0], unpack(answer)


def _next_ended(ended: "queue.SimpleQueue[Any]", client: Any, address: str) -> Any:
    deadline = None
    while True:
        with suppress(queue.Empty):
            return ended.get(timeout=_LOOK_SECONDS)
        if client.sync(client.scheduler.ncores, callback_timeout=_SILENT_SECONDS):
            deadline = None
        elif deadline is None:
            deadline = time.monotonic() + _WORKERLESS_SECONDS
            logging.getLogger("shopwright").warning(
                f"The cluster has no workers. Waiting up to {_WORKERLESS_SECONDS // 60} minutes for one; "
                f"start it with: dask worker {address}"
            )
        elif time.monotonic() > deadline:
            raise InputError(f"no worker has joined the cluster; start one with: dask worker {address}")


@contextmanager
def _explained(client: Any, address: str) -> Iterator[None]:
    from distributed import KilledWorker

    try:
        yield
    except KilledWorker:
        raise InputError(
            f"one run has killed several workers of {address}, most likely for lack of memory; "
            "give them more, or make the runs shorter"
        ) from None
    except Exception as error:
        if client.status == "running" and not isinstance(error, CancelledError | OSError):
            raise
        raise InputError(f"the Dask scheduler at {address} was lost; start it again, and repeat the run") from None


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    try:
        import distributed
    except ImportError:
        raise InputError('a cluster needs Dask; in Shopwright\'s folder, run: pip install ".[cluster]"') from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address} ({error})") from None
    try:
        yield client
    finally:
        log = logging.getLogger("distributed.client")  # it logs a traceback if it is closed while it reconnects
        was_disabled, log.disabled = log.disabled, True
        with suppress(OSError, CancelledError):
            client.close(timeout=_CONNECT_SECONDS)
        log.disabled = was_disabled
