"""Refuses a `Ranking` in which an id may be misspelt, as the job that it means would then come last."""

import difflib
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import filterfalse

from ..model import InputError, Policy, Problem, Ranking
from ..model.notes import note
from .controls import Control
from .reschedule import Reschedule

_MOST_NAMED = 10


def check_rankings(
    control: Control, problem: Problem, *, has_processes: bool = False, other_jobs: Collection[str] = ()
) -> None:
    """Refuse ids that name no job, unless the ranking has every job anyway. It may name `other_jobs` too.

    A process can add a job of any id. With processes, only an id that differs from a job's in its case or its spaces
    is therefore known to be wrong.
    """
    for ranking in _rankings(control):
        unknown = [name for name in _unknown_ids(ranking, problem) if name not in other_jobs]
        if not unknown:
            continue
        ranked = set(ranking.ids)
        unranked = {_normalized(job.id): job.id for job in problem.jobs if job.id not in ranked}
        if has_processes:
            unknown = [name for name in unknown if _normalized(name) in unranked]
        if unknown and (unranked or problem.arrivals):
            raise _refusal(unknown, unranked, problem)
        if unknown:
            note(f"A Ranking has all jobs, and also ids such as {unknown[0]!r} that name none and have no effect.")


def _rankings(choice: object) -> set[Ranking]:
    """Return the rankings in a rule, in rules by stage, in a policy or in the rule of a `Reschedule`."""
    if isinstance(choice, Reschedule):
        return _rankings(choice.rule)
    rules: Iterable[object] = [choice]
    if isinstance(choice, Policy):
        rules = [rule for phase in choice.phases for rule in phase.rules.values()]
    elif isinstance(choice, Mapping):
        rules = choice.values()
    return {rule for rule in rules if isinstance(rule, Ranking)}


def _unknown_ids(ranking: Ranking, problem: Problem) -> Iterator[str]:
    """Return the ids that no job has, and that no stream of arrivals gives out."""
    names = filterfalse(problem._jobs.__contains__, ranking.ids)
    for stream in problem.arrivals:
        arriving_id = re.compile(re.escape(stream.name) + "[1-9][0-9]*")
        names = filterfalse(arriving_id.fullmatch, names)
    return names


def _normalized(name: str) -> str:
    """Return the id without its letter case and its spaces."""
    return "".join(name.casefold().split())


def _refusal(unknown: list[str], unranked: Mapping[str, str], problem: Problem) -> InputError:
    """Return the error that names the unknown ids, each with the nearest job that the ranking lacks."""
    names = []
    for name in unknown[:_MOST_NAMED]:
        near = difflib.get_close_matches(_normalized(name), unranked, n=1)
        names.append(f"{name!r} (did you mean {unranked[near[0]]!r}?)" if near else repr(name))
    more = f" and {len(unknown) - _MOST_NAMED:,} more" if len(unknown) > _MOST_NAMED else ""
    example = next(iter(unranked.values())) if unranked else f"{problem.arrivals[0].name}1"
    return InputError(
        f"a Ranking has ids that name no job: {', '.join(names)}{more}. The problem's ids are like {example!r}; "
        "correct these, or take them out"
    )
