"""Runs many independent calls, here or on a Dask cluster, and keeps each result as it arrives."""

import hashlib
import json
import logging
import math
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from ..model import InputError
from ..model.errors import require_count
from ..model.files import StrPath, as_text
from ..optimize.search import available_cores
from ..run.pickling import Unsendable, pack
from ..run.worker_pool import on_processes
from .cluster import on_cluster

_WORTH_SHARING_SECONDS = 4  # twice what a worker takes to start and to load the compiled engine


class Call(NamedTuple):
    """`function(*arguments)`, which returns what JSON can hold. Calls with the same `key` give the same result.

    A call without a key is never taken from a checkpoint. `seconds` is about how long it takes, if that is known.
    """

    key: str | None
    function: Callable[..., Any]
    arguments: Sequence[Any]
    seconds: float = math.inf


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
        keys = [
            call.key and hashlib.sha256(as_text(f"{release} {call.key}").encode()).hexdigest()[:32] for call in calls
        ]
        saved = self._saved()
        results = {number: saved[key] for number, key in enumerate(keys) if key in saved}
        missing = {number: call for number, call in enumerate(calls) if number not in results}
        self._report(len(results), len(calls))
        with closing(self._execute(missing)) as finished:
            for number, result in finished:
                results[number] = json.loads(json.dumps(result))  # as it would come back from the checkpoint
                self._save(keys[number], result)
                self._report(len(results), len(calls))
        return [results[number] for number in range(len(calls))]

    def _report(self, done: int, total: int) -> None:
        if self.on_progress:
            self.on_progress(done, total)

    def _execute(self, calls: Mapping[int, Call]) -> Generator[tuple[int, Any], None, None]:
        def parcel(number: int) -> bytes:
            return pack(calls[number].function, calls[number].arguments)

        is_quick = sum(call.seconds for call in calls.values()) < _WORTH_SHARING_SECONDS
        left, workers = dict(calls), min(self.workers or (1 if is_quick else available_cores()), len(calls))
        if self.cluster and calls:
            yield from on_cluster(calls, parcel, self.cluster)
            return
        if workers > 1:
            try:
                with closing(on_processes(calls, parcel, workers)) as finished:
                    for number, result in finished:
                        del left[number]
                        yield number, result
            except Unsendable as error:
                logging.getLogger("shopwright").warning(f"The runs are made on one core, as {error}.")
        for number, call in left.items():
            yield number, call.function(*call.arguments)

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
