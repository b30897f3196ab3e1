"""Runs many independent calls, here or on a Dask cluster, and keeps each result as it arrives."""

import hashlib
import json
import signal
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import as_completed
from contextlib import closing
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from ..model import InputError
from ..model.errors import require_count
from ..model.files import StrPath
from ..optimize.search import available_cores

_CONNECT_SECONDS = 10


class Call(NamedTuple):
    """`function(*arguments)`, which returns what JSON can hold. Calls with the same `key` give the same result.

    A call without a key is never taken from a checkpoint.
    """

    key: str | None
    function: Callable[..., Any]
    arguments: Sequence[Any]


@dataclass(frozen=True)
class Runner:
    """Where calls run: on `workers` local processes, or on the `cluster` with this scheduler address."""

    workers: int | None = None
    cluster: str | None = None
    checkpoint: StrPath | None = None
    on_progress: Callable[[int, int], None] | None = None

    def __post_init__(self) -> None:
        if self.workers is not None:
            require_count("the number of workers", self.workers, 1, 1024)

    def run(self, calls: Sequence[Call]) -> list[Any]:
        """The results in order. Those in the checkpoint are not computed again, and new ones are added to it."""
        release = version("shopwright")
        keys = [call.key and hashlib.sha256(f"{release} {call.key}".encode()).hexdigest()[:32] for call in calls]
        saved = self._saved()
        results = {number: saved[key] for number, key in enumerate(keys) if key in saved}
        missing = {number: call for number, call in enumerate(calls) if number not in results}
        self._report(len(results), len(calls))
        with closing(self._execute(missing)) as finished:  # type: ignore[type-var]
            for number, result in finished:
                results[number] = json.loads(json.dumps(result))  # as it would come back from the checkpoint
                self._save(keys[number], result)
                self._report(len(results), len(calls))
        return [results[number] for number in range(len(calls))]

    def _report(self, done: int, total: int) -> None:
        if self.on_progress:
            self.on_progress(done, total)

    def _execute(self, calls: Mapping[int, Call]) -> Iterator[tuple[int, Any]]:
        workers = min(self.workers or available_cores(), len(calls))
        if self.cluster and calls:
            return _on_cluster(calls, self.cluster)
        return (
            _on_processes(calls, workers) if workers > 1 else ((n, c.function(*c.arguments)) for n, c in calls.items())
        )

    def _saved(self) -> dict[str | None, Any]:
        saved = {}
        if self.checkpoint is not None and Path(self.checkpoint).is_file():
            for line in Path(self.checkpoint).read_bytes().splitlines():
                try:
                    entry = json.loads(line)
                    saved[str(entry["run"])] = entry["result"]
                except (ValueError, KeyError, TypeError):
                    continue  # a line that an interruption cut short; its run is done again
        return dict(saved.items())

    def _save(self, key: str | None, result: Any) -> None:
        if self.checkpoint is None or key is None:
            return
        try:
            Path(self.checkpoint).parent.mkdir(parents=True, exist_ok=True)
            with Path(self.checkpoint).open("a", encoding="utf-8") as file:
                file.write("\n" + json.dumps({"run": key, "result": result}))
        except OSError as error:
            raise InputError(f"cannot write {self.checkpoint}: {error.strerror}") from None


def _on_processes(calls: Mapping[int, Call], workers: int) -> Iterator[tuple[int, Any]]:
    from loky import ProcessPoolExecutor  # unlike the standard one, it does not run the user's script again

    pool = ProcessPoolExecutor(workers, timeout=30, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN))
    try:
        futures = {pool.submit(call.function, *call.arguments): number for number, call in calls.items()}
        for future in as_completed(futures):
            yield futures[future], future.result()
    finally:
        pool.shutdown(kill_workers=True)


def _on_cluster(calls: Mapping[int, Call], address: str) -> Iterator[tuple[int, Any]]:
    try:
        import distributed
    except ImportError:
        raise InputError('a cluster needs Dask; in Shopwright\'s folder, run: pip install ".[cluster]"') from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address} ({error})") from None
    with client:
        # Dask would take apart tuples and dataclasses among the arguments, so each call travels inside a function.
        futures = {client.submit(_Packed(call), pure=False): number for number, call in calls.items()}
        for future in distributed.as_completed(futures, loop=client.loop):
            yield futures[future], future.result()


class _Packed:
    def __init__(self, call: Call) -> None:
        self._call = call

    def __call__(self) -> Any:
        return self._call.function(*self._call.arguments)
