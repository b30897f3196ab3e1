"""The papers' experiments by name."""

from collections.abc import Callable

from ..model import Study
from ..model.errors import require_count, unknown
from ..model.files import StrPath
from ..model.plain_numbers import with_plain_arguments
from .machine_speeds import machine_speeds
from .rescheduling import rescheduling
from .rule_switching import rule_switching
from .running import Runner
from .time_lags import time_lags

STUDIES: dict[str, Callable[[Runner, bool, int], Study]] = {
    "rule-switching": rule_switching,
    "time-lags": time_lags,
    "machine-speeds": machine_speeds,
    "rescheduling": rescheduling,
}


@with_plain_arguments
def run_study(
    name: str,
    *,
    full: bool = False,
    seed: int = 0,
    workers: int | None = None,
    cluster: str | None = None,
    checkpoint: StrPath | None = None,
    on_progress: Callable[[int, int], None] | None = None,
) -> Study:
    """Run a paper's experiment again: `rule-switching`, `time-lags`, `machine-speeds` or `rescheduling`.

    By default it is a quick design of a minute or two on two cores; `full` is the paper's, and takes far longer.
    The other arguments are those of `compare`.
    """
    if name not in STUDIES:
        raise unknown("study", name, STUDIES)
    require_count("the seed", seed, 0)
    return STUDIES[name](Runner(workers, cluster, checkpoint, on_progress), full, seed)
