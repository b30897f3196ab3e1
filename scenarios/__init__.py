"""Where problems come from: readers, built-in shops and generators."""

from .built_ins import BUILT_INS
from .dates import parse_time
from .generators import GENERATORS, generate
from .loading import load, load_jobs
from .result_folder import load_result
from .saving import save_scenario, write_generated, write_starter
from .schedule_file import load_progress, load_schedule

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
