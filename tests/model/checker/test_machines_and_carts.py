"""Each test breaks a valid schedule in one way, and the checker names the job, the machine and the time."""

from dataclasses import replace
from datetime import datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from shopwright.model import (
    Calendar,
    FamilySetup,
    Job,
    Machine,
    MachineState,
    Operation,
    Problem,
    Schedule,
    ScheduledOperation,
    SetupMatrix,
    Shop,
    ShopState,
    Stage,
    check,
)

CUT = Stage("cut", [Machine("saw"), Machine("laser", speed=2)], FamilySetup(2, 10), carts_per_family=1)
PAINT = Stage("paint", [Machine("booth", calendar=Calendar(closed=((200, 300),)))], setup=3)
PROBLEM = Problem(
    Shop([CUT, PAINT]),
    [
        Job("A", [Operation({"cut": 10}, lag=5), Operation({"paint": 10})], family="oak"),
        Job("B", [Operation({"cut": 10})], family="oak"),
        Job("C", [Operation({"cut": 10})], release=20, family="pine"),
    ],
)
A1 = ScheduledOperation("A", 1, "cut", "saw", "oak", 0, 2, 2, 12)
A2 = ScheduledOperation("A", 2, "paint", "booth", "oak", 17, 20, 20, 30)
B = ScheduledOperation("B", 1, "cut", "saw", "oak", 40, 42, 42, 52)
C = ScheduledOperation("C", 1, "cut", "saw", "pine", 60, 70, 70, 80)


def at(row, setup_start, start, end, **fields):
    return row._replace(setup_start=setup_start, setup_end=start, start=start, end=end, **fields)


def found(*changed, problem=PROBLEM, extra=()):
    rows = {row[:2]: row for row in (A1, A2, B, C, *changed)}
    violations = check(Schedule(problem, [*rows.values(), *extra]))
    for fault in violations:
        assert str(fault).startswith(
            f"job {fault.job}, operation {fault.operation}, on {fault.machine} at {fault.time}"
        )
    return [(fault.kind, fault.job, fault.machine, fault.time) for fault in violations]


def with_stages(*stages):
    return replace(PROBLEM, shop=Shop(stages))


@pytest.mark.parametrize(
    "changed",
    [
        [],
        [at(A2, 192, 195, 305)],  # pauses while the booth is closed
        [at(C, 20, 22, 27, machine="laser")],  # twice as fast, and prepared for its first job
        [at(B, 12, 22, 27, machine="laser")],  # fetches the cart with a major setup
        [at(C, 55, 70, 80.0009)],  # a long setup, and rounding
    ],
)
def test_valid_schedules_pass(changed):
    assert found(*changed) == []


@pytest.mark.parametrize(
    ("changed", "fault"),
    [
        ([A2._replace(job="Z")], ("unknown", "Z", "booth", 20)),
        ([A2._replace(operation=3)], ("unknown", "A", "booth", 20)),
        ([at(C, 60, 70, 80, machine="booth")], ("machine", "C", "booth", 70)),
        ([C._replace(machine="drill")], ("machine", "C", "drill", 70)),
        ([C._replace(stage="paint")], ("stage", "C", "saw", 70)),
        ([C._replace(family="oak")], ("family", "C", "saw", 70)),
        ([C._replace(setup_end=71)], ("order", "C", "saw", 70)),
        ([C._replace(end=79)], ("duration", "C", "saw", 70)),
        ([at(A2, 192, 195, 205)], ("calendar", "A", "booth", 195)),
        ([at(C, 19, 21, 26, machine="laser")], ("release", "C", "laser", 19)),
        ([at(A2, 8, 11, 21)], ("precedence", "A", "booth", 11)),
        ([at(A2, 13, 16, 26)], ("lag", "A", "booth", 16)),
        ([at(A2, 14, 17, 27)], ("setup-timing", "A", "booth", 14)),
        ([at(C, 51, 61, 71)], ("overlap", "C", "saw", 51)),
        ([at(C, 68, 70, 80)], ("setup", "C", "saw", 68)),
        ([at(A2, 298, 301, 311)], ("setup", "A", "booth", 298)),
        ([at(B, 5, 15, 20, machine="laser")], ("cart", "B", "laser", 5)),
        ([at(B, 40, 42, 47, machine="laser")], ("cart-moved", "B", "laser", 40)),
    ],
)
def test_one_fault_is_named(changed, fault):
    assert found(*changed) == [fault]


def test_a_duplicate():
    assert found(extra=[at(C, 90, 100, 110)]) == [("duplicate", "C", "saw", 100)]


def test_a_missing_operation():
    (fault,) = check(Schedule(PROBLEM, [A1, B, C]))
    assert (fault.kind, str(fault)) == ("missing", "job A, operation 2: is missing")


def test_a_cart_that_was_borrowed_in_between_needs_a_major_setup():
    problem = replace(PROBLEM, jobs=[*PROBLEM.jobs, Job("D", [Operation({"cut": 10})], family="oak")])
    borrower = at(B, 15, 25, 30, job="D", machine="laser")
    assert found(borrower, problem=problem) == [("cart-moved", "B", "saw", 40)]
    assert found(borrower, at(B, 32, 42, 52), problem=problem) == []


@settings(max_examples=300)
@given(st.lists(st.tuples(st.integers(1, 3), st.sampled_from("xy"), st.integers(0, 8), st.booleans()), max_size=6))
def test_one_cart_a_family_is_judged_as_by_following_the_carts(steps):
    rows, free = [ScheduledOperation("first", 1, "cut", "cut-1", "x", 0, 1, 1, 3)], {"cut-1": 3}
    for number, (machine, family, pause, major) in enumerate(steps):
        begin = free.get(machine := f"cut-{machine}", 0) + pause
        start = begin + (3 if major else 1)
        rows.append(ScheduledOperation(str(number), 1, "cut", machine, family, begin, start, start, start + 2))
        free[machine] = start + 2
    valid, last_of_family, last_on_machine = True, {}, {}
    for row in sorted(rows, key=lambda row: row.setup_start):
        user = last_of_family.get(row.family)
        valid &= user is None or user.end <= row.setup_start
        valid &= row.start - row.setup_start == 3 or user is last_on_machine.get(row.machine)
        last_of_family[row.family] = last_on_machine[row.machine] = row
    jobs = [Job(row.job, [Operation({"cut": 2})], family=row.family) for row in rows]
    problem = Problem(Shop([Stage("cut", 3, FamilySetup(1, 3), carts_per_family=1)]), jobs)
    assert (check(Schedule(problem, rows)) == []) == valid


def test_a_time_that_is_not_a_number():
    faults = check(Schedule(PROBLEM, [A1, A2, B, C._replace(end=float("nan"))]))
    assert str(faults[0]) == "job C, operation 1, on saw: its times must be finite numbers"


def test_two_carts_serve_two_machines():
    assert found(at(B, 0, 2, 7, machine="laser"), problem=with_stages(replace(CUT, carts_per_family=2), PAINT)) == []


@pytest.mark.parametrize(
    ("timing", "setup_start", "faults"),
    [("during-lag", 12, []), ("during-lag", 11, [("setup-timing", "A", "booth", 11)]), ("anticipatory", 0, [])],
)
def test_setup_timings(timing, setup_start, faults):
    assert found(at(A2, setup_start, 17, 27), problem=with_stages(CUT, replace(PAINT, setup_timing=timing))) == faults


def test_a_setup_matrix_is_read_from_previous_to_next():
    def faults(oak_to_pine, pine_to_oak):
        setup = SetupMatrix({"oak": {"pine": oak_to_pine}, "pine": {"oak": pine_to_oak}})
        return found(problem=with_stages(replace(CUT, setup=setup), PAINT))

    assert faults(10, 11) == []
    assert faults(11, 10) == [("setup", "C", "saw", 60)]


def test_started_work_stays_and_nothing_new_begins_in_the_past():
    running = replace(PROBLEM, state=ShopState(now=10, started=[A1]))
    assert found(problem=running) == []
    assert found(at(A1, 0, 2, 11), problem=running) == [("moved", "A", "saw", 2)]
    assert found(problem=replace(PROBLEM, state=ShopState(now=18, started=[A1]))) == [("past", "A", "booth", 17)]


def test_a_machine_may_start_out_busy_or_with_another_family():
    def faults(**machines):
        return found(problem=replace(PROBLEM, state=ShopState(machines=machines)))

    assert faults(booth=MachineState(busy_until=18)) == [("overlap", "A", "booth", 17)]
    assert faults(saw=MachineState(family="pine")) == [("setup", "A", "saw", 0)]
    assert faults(saw=MachineState(family="oak")) == []


def test_a_message_gives_the_date_and_the_other_job():
    problem = replace(PROBLEM, shop=Shop([CUT, PAINT], start=datetime(2027, 1, 4, 6)))
    (fault,) = check(Schedule(problem, [A1, A2, B, at(C, 51, 61, 71)]))
    assert str(fault) == (
        "job C, operation 1, on saw at 51 (2027-01-04 06:51): "
        "the machine is busy with job B until 52 (2027-01-04 06:52)"
    )
