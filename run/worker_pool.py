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
_log = logging.getLogger("shopwright")


def on_processes(
    numbers: Iterable[int], parcel: Callable[[int], bytes], workers: int
) -> Generator[tuple[int, Any], None, None]:
    """The number and the result of each call, as it ends."""
    left = dict.fromkeys(numbers)
    workers = min(workers, _MOST_ON_WINDOWS) if sys.platform == "win32" else workers
    for restart in range(_RESTARTS + 1):
        if restart:
            _log.warning("A worker process was killed. Its runs are made again.")
        try:
            yield from _on_one_pool(left, parcel, workers)
            return
        except BrokenExecutor:
            continue
    raise InputError(
        f"worker processes were killed {_RESTARTS + 1} times, most likely for lack of memory; "
        "use fewer workers or shorter runs"
    )


def _on_one_pool(
    left: dict[int, None], parcel: Callable[[int], bytes], workers: int
) -> Generator[tuple[int, Any], None, None]:
    """Each call that ends is taken out of `left`. Only a few are packed ahead, as each holds a copy of its problem."""
    from loky import ProcessPoolExecutor  # unlike the standard one, it does not run the user's script again

    pool = ProcessPoolExecutor(workers, timeout=_IDLE_SECONDS, initializer=_prepare_worker)
    unsent = iter(list(left))
    running: dict[Future[Any], int] = {}
    try:
        while left:
            for number in islice(unsent, 3 * workers - len(running)):
                running[pool.submit(attempt, parcel(number))] = number
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                result, number = unpack(future.result()), running.pop(future)
                del left[number]
                yield number, result
    finally:
        pool.shutdown(kill_workers=bool(left))


def _prepare_worker() -> None:
    """Ctrl-C is for the parent to act on, and notes reach it in the results."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _log.addFilter(lambda record: not getattr(record, "is_note", False))
