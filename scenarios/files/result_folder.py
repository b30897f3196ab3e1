"""Reads back the folder that a run wrote."""

from pathlib import Path

from ...model import InputError, Policy, Problem, Result
from ...model.files import StrPath, parse_stored, read_bytes
from ...model.folder_update import recover_folder
from ...model.problem_file import problem_from_json
from ...model.result import result_from_summary
from ..tables.schedule_file import load_schedule
from ..text import decode


def load_result(folder: StrPath) -> Result:
    """The result in a folder. Its schedule is as `schedule.csv` has it now, and has not been checked again."""
    folder = Path(folder)
    summary = _member(folder, "summary.json")
    schedule = load_schedule(_member(folder, "schedule.csv"), read_problem(folder))
    policy = Policy.load(folder / "policy.json") if (folder / "policy.json").exists() else None
    return result_from_summary(parse_stored(_text(summary), str(summary)), schedule, policy, str(summary))


def read_problem(path: Path) -> Problem:
    """The problem in a `problem.json`, or in the folder that holds one."""
    file = _member(path, "problem.json") if path.is_dir() else path
    return problem_from_json(_text(file), str(file))


def _text(path: Path) -> str:
    return decode(read_bytes(path), str(path))


def _member(folder: Path, name: str) -> Path:
    """The path of a result's file. If a run was killed as it saved there, the earlier result is first put back."""
    recover_folder(folder)
    try:
        (folder / name).stat()
    except OSError as error:
        raise InputError(
            f"{folder} is not a result folder ({name}: {error.strerror}); give the folder that a run wrote with --out"
        ) from None
    return folder / name
