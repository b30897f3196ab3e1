"""Where problems come from: readers, built-in shops and generators."""

from .built_ins import BUILT_INS
from .files.result_folder import load_result
from .files.saving import save_scenario, write_generated, write_starter
from .generators.kinds import GENERATORS, generate
from .loading import load, load_jobs
from .tables.dates import parse_time
from .tables.progress_file import load_progress
from .tables.schedule_file import load_schedule

__all__ = [
    "BUILT_INS",
    "GENERATORS",
    "generate",
    "load",
    "load_jobs",
    "load_progress",
    "load_result",
    "load_schedule",
    "parse_time",
    "save_scenario",
    "write_generated",
    "write_starter",
]
