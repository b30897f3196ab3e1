"""The routing rules, which send a job to one machine's queue; defined once for both engines."""

from ..model.problem import ROUTINGS

POOLED, RANDOM, SHORTEST_TIME, LEAST_WORK = map(ROUTINGS.index, ("pooled", "random", "shortest-time", "least-work"))


def routing_key(routing: int, option: int, options: int, draw: float, duration: int, work: int) -> tuple[int, int]:
    """The machine with the lowest key gets the job; ties go to the one declared first.

    The machine is number `option` of the operation's `options`. `draw` is the operation's random number below 1,
    and `work` is what the machine has queued and in hand.
    """
    if routing == RANDOM:
        return abs(option - int(draw * options)), 0
    if routing == SHORTEST_TIME:
        return duration, work
    return work, duration
