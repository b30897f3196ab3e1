"""Limits on the jobs that wait for a stage, and on the jobs in the shop.

A schedule does not say where a job waits, so each is given the benefit of the doubt: it stays on its machine until
that machine's next setup, and outside until its first operation takes it.
"""

from collections import defaultdict
from collections.abc import Iterator

from ..job import ScheduledOperation
from .evidence import Evidence, Violation
from .overloads import Claim, holders, overloads


def violations(evidence: Evidence) -> Iterator[Violation]:
    yield from _buffers(evidence)
    if evidence.problem.wip_limit is not None:
        yield from _work_in_progress(evidence, evidence.problem.wip_limit)


def _buffers(evidence: Evidence) -> Iterator[Violation]:
    """Each set of stages has to hold the jobs that can wait for no other stage."""
    sizes = {stage.name: stage.buffer for stage in evidence.problem.shop.stages if stage.buffer is not None}
    if not sizes:
        return
    waits: dict[frozenset[str], list[Claim]] = defaultdict(list)  # by the stages in whose buffers the job may be
    for row in evidence.rows.values():
        places = evidence.operation(row).times
        stages = frozenset(evidence.stages[place].name if place in evidence.stages else place for place in places)
        if stages <= sizes.keys() and (pusher := _pushed_into_buffer_by(evidence, row)):
            waits[stages].append(Claim(pusher.setup_start, evidence.fetches(row), row))
    for stages, claims in waits.items():
        narrower = [claim for fewer in waits if fewer < stages for claim in waits[fewer]]
        room = sum(sizes[stage] for stage in stages)
        for claim, rivals in overloads(claims + narrower, room, evidence.tolerance):
            pusher = _pushed_into_buffer_by(evidence, claim.row)
            if pusher and pusher[:2] not in evidence.set_up:
                text = f"job {claim.row.job} still holds the machine, as the buffer of {' and '.join(sorted(stages))}"
                text += f" has room for {room}" + (f", taken by {holders(rivals)}" if rivals else "")
                yield evidence.fault("buffer", pusher, claim.begin, text)


def _pushed_into_buffer_by(evidence: Evidence, row: ScheduledOperation) -> ScheduledOperation | None:
    """From a blocking stage, a job goes straight to its next machine."""
    pusher = evidence.pusher(row)
    return None if pusher is None or evidence.stages[pusher.machine].blocking else pusher


def _work_in_progress(evidence: Evidence, limit: int) -> Iterator[Violation]:
    stays = []
    for job in evidence.problem.jobs:
        first, last = evidence.rows.get((job.id, 1)), evidence.rows.get((job.id, len(job.operations)))
        if first and last:
            stays.append(Claim(evidence.wants(first), last.end, first))
    for claim, rivals in overloads(stays, limit, evidence.tolerance):
        if claim.row[:2] not in evidence.set_up:
            until = evidence.when(rivals[0].end)
            text = f"the shop is at its wip_limit of {limit} until {until}, with {holders(rivals)}"
            yield evidence.fault("wip-limit", claim.row, claim.begin, text)
