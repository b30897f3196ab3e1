"""Runs packed calls on local processes, and outlives one that is killed."""

import logging
import signal
import sys
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from itertools import islice
from typing import Any

from ..model import InputError
from .pickling import attempt, unpack

_RESTARTS = 2  # a run that kills its worker every time must not be tried for ever
_IDLE_SECONDS = 30  # after which a worker whose parent was killed ends by itself
_MOST_ON_WINDOWS = 60  # it can wait for no more processes at once
_CALLS_PER_WORKER = 3  # only so many are packed ahead, as each holds a copy of its problem
_log = logging.getLogger("shopwright")


def on_processes(
    numbers: Iterable[int], pack_call: Callable[[int], bytes], workers: int
) -> Generator[tuple[int, Any], None, None]:
    """Make the calls with these numbers, and yield the number and the result of each as it ends."""
    unfinished = dict.fromkeys(numbers)
    if sys.platform == "win32":
        workers = min(workers, _MOST_ON_WINDOWS)
    for restart in range(_RESTARTS + 1):
        if restart:
            _log.warning("A worker process was killed. Its runs are made again.")
        try:
            yield from _on_one_pool(unfinished, pack_call, workers)
            return
        except BrokenExecutor:
            continue
    raise InputError(
        f"worker processes were killed {_RESTARTS + 1} times, most likely for lack of memory; "
        "use fewer workers or shorter runs"
    )


def _on_one_pool(
    unfinished: dict[int, None], pack_call: Callable[[int], bytes], workers: int
) -> Generator[tuple[int, Any], None, None]:
    """Make the calls until all have ended or a worker is killed. Each call that ends is taken out of `unfinished`."""
    from loky import ProcessPoolExecutor  # unlike the standard one, it does not run the user's script again

    pool = ProcessPoolExecutor(workers, timeout=_IDLE_SECONDS, initializer=_prepare_worker)
    unsent = iter(list(unfinished))
    running: dict[Future[Any], int] = {}
    try:
        while unfinished:
            for number in islice(unsent, _CALLS_PER_WORKER * workers - len(running)):
                running[pool.submit(attempt, pack_call(number))] = number
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                result = unpack(future.result())
                number = running.pop(future)
                del unfinished[number]
                yield number, result
    finally:
        pool.shutdown(kill_workers=bool(unfinished))


def _prepare_worker() -> None:
    """Leave Ctrl-C to the parent, and log no notes, as they reach it in the results."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _log.addFilter(lambda record: not getattr(record, "is_note", False))
