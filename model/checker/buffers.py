"""Limits on the jobs that wait for a stage, and on the jobs in the shop.

A schedule does not say where a job waits, so each is given the benefit of the doubt: it stays on its machine until
that machine's next setup, and outside until its first operation takes it.
"""

from bisect import bisect_left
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
    sizes = {stage.name: stage.buffer for stage in evidence.problem.shop.stages if stage.buffer is not None}
    waits: dict[frozenset[str], list[Claim]] = defaultdict(list)  # by the stages in whose buffers the job may be
    for row in evidence.rows.values() if sizes else ():
        places = evidence.operation(row).times
        stages = frozenset(evidence.stages[place].name if place in evidence.stages else place for place in places)
        if stages <= sizes.keys() and (pusher := _pushed_out_by(evidence, row)):
            waits[stages].append(Claim(pusher.setup_start, evidence.takes(row), row))
    for stages, own in waits.items():
        claims = own + [claim for fewer in waits if fewer < stages for claim in waits[fewer]]
        room = sum(sizes[stage] for stage in stages)
        for claim, rivals in overloads(claims, room, evidence.tolerance):
            pusher = _pushed_out_by(evidence, claim.row)
            if pusher and pusher[:2] not in evidence.set_up:
                text = f"job {claim.row.job} still holds the machine, as the buffer of {' and '.join(sorted(stages))}"
                text += f" has room for {room}" + (f", taken by {holders(rivals)}" if rivals else "")
                yield evidence.fault("buffer", pusher, claim.begin, text)


def _pushed_out_by(evidence: Evidence, row: ScheduledOperation) -> ScheduledOperation | None:
    """The first setup on the job's previous machine once the job has ended there."""
    last = evidence.rows.get((row.job, row.operation - 1))
    if last is None or last.machine not in evidence.machines or row.machine not in evidence.machines:
        return None
    if evidence.stages[last.machine].blocking:  # the job goes straight from machine to machine
        return None
    rows = evidence.by_machine[last.machine]
    index = bisect_left(rows, last.end - evidence.tolerance, key=lambda other: other.setup_start)
    following = next((other for other in rows[index : index + 2] if other is not last), None)
    return None if following is row else following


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
