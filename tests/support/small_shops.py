"""Short ways to write the small problems of the tests."""

from shopwright import Job, Operation, Problem, Shop, Stage


def job(name, *steps, **details):
    """Each step is (place, time) or (place, time, lag)."""
    return Job(name, [Operation({step[0]: step[1]}, *step[2:]) for step in steps], **details)


def one_machine(jobs, **stage):
    return Problem(Shop([Stage("m", 1, **stage)]), jobs)


def order_of(result, machine="m-1"):
    return "".join(row.job for row in result.schedule.by_machine[machine])


def times_of(result):
    """By (job, operation), its setup start, start and end."""
    return {row[:2]: (row.setup_start, row.start, row.end) for row in result.schedule.operations}
