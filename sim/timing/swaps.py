"""Rings in a plan: blocked machines, each of which takes the job of the next, so that all jobs move at one instant.

Under `after-lag` that needs nothing special, as a job is taken when its setup starts. Under the other timings it would
stay until the setup is done, which could never begin. So the tasks of a ring are marked to fetch their jobs at once.
"""

from ..compiling.compiler import int64, noinline
from .setups import NONE
from .tables import Sequencing, Tables
from .timelines import Timelines


@noinline
def mark_swaps(tables: Tables, timelines: Timelines, plan: Sequencing) -> None:
    """Mark the rings of a plan that names all machines, on empty timelines."""
    entries = timelines.entries
    count = len(plan.order)
    for machine in range(len(tables.machines)):
        entries[count + machine].follower = NONE
    for position in range(count - 1, -1, -1):
        task = plan.order[position]
        if plan.machine[task] == NONE:
            return
        own = entries[count + plan.machine[task]]
        entries[task].machine = plan.machine[task]
        entries[task].follower = own.follower
        own.follower = task
    for task in range(count):
        member = _pusher(timelines, plan, task)
        for _ in range(len(tables.machines)):
            if member in (NONE, task):
                break
            member = _pusher(timelines, plan, member)
        if member == task:
            entries[task].swaps = True
            entries[timelines.plant.tasks[task].previous].blocks = True


def _pusher(timelines: Timelines, plan: Sequencing, task: int) -> int:
    """Return the task that follows this one's job on its previous machine, if the two may be part of a ring; or NONE.

    With a buffer they need not be, so they are only if the plan holds their setups to the same time.
    """
    item = timelines.plant.tasks[task]
    if item.previous == NONE:
        return NONE
    previous = timelines.entries[item.previous]
    pusher = int64(previous.follower)
    if pusher in (NONE, task):
        return NONE
    is_simultaneous = item.first_buffer < item.end_buffer and plan.holds[pusher, 0] == plan.holds[task, 0] > 0
    return pusher if timelines.plant.is_blocking[previous.machine] or is_simultaneous else NONE
