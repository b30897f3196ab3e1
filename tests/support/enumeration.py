"""The best schedule of a tiny plant by enumeration. It shares no code with the engines, the bound or `exact`.

For every choice of machines, order on each machine and set of carts that stay mounted, all times are pushed later
until every inequality holds. Where a pool or a family's carts are then overloaded, some holder has to wait for another,
and each such pair is tried.
"""

import itertools
import math
from bisect import bisect_right
from dataclasses import dataclass, replace
from functools import cache

from shopwright.model import FamilySetup, Schedule, ScheduledOperation, SetupMatrix, check
from shopwright.model.objective import MOVED, Outcome

_TICKS = 10**6
_HORIZON = 400  # no tiny plant needs longer


def best_schedule(problem):
    """None if there is no feasible one. The problem may have started operations, but no `MachineState`."""
    assert not problem.state.machines
    rows = _Enumeration(problem).best_rows
    if rows is None:
        return None
    schedule = Schedule(problem, rows)
    assert check(schedule, tolerance=0) == []
    return schedule


def _ticks(time):
    return round(time * _TICKS)


class _Hours:
    """The ticks in which all of some calendars work."""

    def __init__(self, calendars):
        self.opens, self.before = [0], [0]  # by stretch: its first tick, and the working ticks before it
        for begin, end in sorted(gap for each in calendars for gap in each.time_off(0, 2 * _HORIZON)):
            if _ticks(end) > self.opens[-1]:
                self.before.append(self.before[-1] + max(0, _ticks(begin) - self.opens[-1]))
                self.opens.append(_ticks(end))

    def count(self, tick):
        index = max(0, bisect_right(self.opens, tick) - 1)
        return min([self.before[index] + tick - self.opens[index], *self.before[index + 1 : index + 2]])

    def nth(self, count):
        index = max(0, bisect_right(self.before, count) - 1)
        return self.opens[index] + count - self.before[index]

    def end(self, begin, work):
        return self.nth(self.count(begin) + work - 1) + 1 if work else begin


@cache
def _hours(calendars):
    return _Hours(calendars)


@dataclass(eq=False)
class _Visit:
    """An operation on a machine. `fact` is its row if its setup has begun, and `relies` whether its cart has stayed."""

    job: object
    number: int
    machine: object
    stage: object
    needs: dict
    duration: int
    hours: tuple  # of its setup and of its processing
    is_uninterruptible: bool
    fact: object
    has_started: bool
    pin: float | None
    setup: int = 0
    relies: bool = False
    begin: int = 0
    setup_end: int = 0
    start: int = 0
    end: int = 0
    leaves: int = 0

    def __post_init__(self):
        self.operation = self.job.operations[self.number - 1]
        self.family = self.operation.family or self.job.family
        self.key = self.job.id, self.number

    @property
    def take(self):
        return self.begin if self.setup and self.stage.setup_timing == "after-lag" else self.start

    def settle(self, begin, start):
        """Take the first times from these on. Returns whether that breaks nothing that is fixed."""
        for_setup, for_work = self.hours
        if self.fact:
            self.begin, self.setup_end = _ticks(self.fact.setup_start), _ticks(self.fact.setup_end)
        else:
            self.begin = for_setup.nth(for_setup.count(begin)) if self.setup else begin
            self.setup_end = for_setup.end(self.begin, self.setup)
        wanted = self.fact.start if self.has_started else self.pin
        self.start = for_work.nth(for_work.count(max(start, self.setup_end, _ticks(wanted or 0))))
        while self.is_uninterruptible and for_work.end(self.start, self.duration) > self.start + self.duration:
            self.start = for_work.opens[bisect_right(for_work.opens, self.start)]
        if not self.setup and not self.fact:
            self.begin = self.setup_end = self.start
        self.end = for_work.end(self.start, self.duration)
        return begin <= self.begin and (wanted is None or self.start == _ticks(wanted))

    def row(self):
        times = (tick / _TICKS for tick in (self.begin, self.setup_end, self.start, self.end))
        return ScheduledOperation(*self.key, self.stage.name, self.machine.name, self.family, *times)


class _Enumeration:
    def __init__(self, problem):
        self.problem, self.best, self.best_rows = problem, math.inf, None
        self.planned = {row[:2]: row for row in problem.state.planned} if MOVED in problem.goal.weights else {}
        ways = [list(self.visits(job, number)) for job in problem.jobs for number in range(1, len(job.operations) + 1)]
        for chosen in itertools.product(*ways):
            self.chosen, self.by_key = chosen, {visit.key: visit for visit in chosen}
            lines = [[visit for visit in chosen if visit.machine is machine] for machine in problem.shop.machines]
            for self.lines in itertools.product(*(list(self.orders(line)) for line in lines if line)):
                for setups in itertools.product(*(self.setups(line) for line in self.lines)):
                    for visit, setup, relies in itertools.chain(*setups):
                        visit.setup, visit.relies = setup, relies
                    self.branch([])

    def visits(self, job, number):
        problem, operation, key = self.problem, job.operations[number - 1], (job.id, number)
        fact = next((row for row in (*problem.state.started, *problem.state.setups) if row[:2] == key), None)
        pools, pin = {pool.name: pool for pool in problem.shop.resources}, operation.pin
        for stage in problem.shop.stages:
            for machine in stage.machines:
                time = operation.times.get(machine.name, operation.times.get(stage.name))
                if time is None or {pin and pin.machine, fact and fact.machine} - {None, machine.name}:
                    continue
                needs = {**(stage.needs or {}), **(machine.needs or {}), **(operation.needs or {})}
                needs = {pool: need for pool, need in needs.items() if need.amount}
                calendars = [
                    [machine.calendar, *(pools[pool].calendar for pool in needs if needs[pool].during != other)]
                    for other in ("processing", "setup")
                ]
                hours = tuple(_hours(frozenset(filter(None, each))) for each in calendars)
                duration = int((time + job.quantity * operation.time_per_unit) * _TICKS / machine.speed)
                is_uninterruptible = not (
                    stage.interruptible if operation.interruptible is None else operation.interruptible
                )
                if is_uninterruptible and any(each and each.shifts for each in calendars[1]):
                    stretches = itertools.pairwise(hours[1].before[-20:])
                    if max((last - first for first, last in stretches), default=math.inf) < duration:
                        continue
                details = (
                    needs,
                    duration,
                    hours,
                    is_uninterruptible,
                    fact,
                    fact in problem.state.started,
                    pin and pin.start,
                )
                yield (visit := _Visit(job, number, machine, stage, *details))
                if not visit.has_started and (row := self.planned.get(key)) and row.machine == machine.name:
                    yield replace(visit, pin=row.start if visit.pin is None else visit.pin)

    @staticmethod
    def orders(line):
        for order in itertools.permutations(line):
            if not any(a.job is b.job and a.number > b.number for a, b in itertools.combinations(order, 2)):
                yield order

    def setups(self, line):
        """Each way to give the machine's visits a setup, with whether that relies on the cart."""
        stage, machine = line[0].stage, line[0].machine
        rule, ways = stage.setup if machine.setup is None else machine.setup, []
        has_carts = (stage.carts_per_family or math.inf) < len(stage.machines)
        for before, visit in zip((None, *line), line, strict=False):
            last = before.family or before.job.id if before else machine.mounted
            family, times = visit.family or visit.job.id, [(rule, False)]
            if isinstance(rule, SetupMatrix):
                times = [(rule.between(last, family), False)]
            elif isinstance(rule, FamilySetup):
                times = [(rule.minor, True)] if last in (None, family) and rule.minor < rule.major else []
                times += [(rule.major, False)] if has_carts or not times else []
            own = [(visit, _ticks(time + visit.operation.setup), relies) for time, relies in times if time < math.inf]
            if visit.fact:
                begin, end = (visit.hours[0].count(_ticks(time)) for time in visit.fact[5:7])
                own = [(visit, end - begin, relies) for _, setup, relies in own if setup <= end - begin][-1:]
            ways.append(own)
        return list(itertools.product(*ways))

    def branch(self, waits):
        """A wait is two visits and a moment of each: the second's is no earlier than the first's."""
        if not self.push(waits) or (value := self.value()) >= self.best:
            return
        for capacity, claims in self.claims():
            for begin, _, _ in claims:
                crowd = [each for each in claims if _moment(each[0]) <= _moment(begin) < _moment(each[1])]
                if sum(amount for _, _, amount in crowd) > capacity:
                    for (_, end, _), (later, _, _) in itertools.permutations(crowd, 2):
                        if later and end:
                            self.branch([*waits, (end, later)])
                    return
        self.best, self.best_rows = value, [visit.row() for visit in self.chosen]

    def claims(self):
        """For each pool and each family's carts: the capacity, and who holds how much from when to when."""
        for pool in self.problem.shop.resources:
            claims = []
            for visit in self.chosen:
                if (need := visit.needs.get(pool.name)) and (visit.setup or need.during != "setup"):
                    begin = "start" if need.during == "processing" or not visit.setup else "begin"
                    claims.append(
                        ((visit, begin), (visit, "setup_end" if need.during == "setup" else "end"), need.amount)
                    )
            yield pool.capacity, claims
        for stage in (stage for stage in self.problem.shop.stages if stage.carts_per_family):
            mounts = {}
            for machine in stage.machines:
                line = next((line for line in self.lines if line[0].machine is machine), ())
                if machine.mounted and not (line and line[0].relies):
                    mounts.setdefault(machine.mounted, []).append([None, 0, 1])
                for visit in line:
                    if not visit.relies or visit is line[0]:
                        mount = [None if visit.relies else (visit, "begin"), None, 1]
                        mounts.setdefault(visit.family or visit.job.id, []).append(mount)
                    mount[1] = visit, "leaves"
            yield from ((stage.carts_per_family, claims) for claims in mounts.values())

    def arcs(self):
        for visit in self.chosen:
            parts = [(other, len(self.problem.job(other).operations)) for other in visit.job.after]
            for key in parts if visit.number == 1 else [(visit.job.id, visit.number - 1)]:
                yield self.by_key[key], visit

    def push(self, waits):
        """Give all visits their least times. Returns whether there are any."""
        now, arcs = _ticks(self.problem.state.now), list(self.arcs())
        least = {(visit, "begin"): max(_ticks(visit.job.release), 0 if visit.fact else now) for visit in self.chosen}
        least |= {(visit, "start"): 0 if visit.has_started else now for visit in self.chosen}
        waits = [*waits, *(((a, "leaves"), (b, "begin")) for line in self.lines for a, b in itertools.pairwise(line))]
        for _ in range(200 if self.problem.shop._has_calendars else 4 * len(self.chosen)):
            for visit in self.chosen:
                if not visit.settle(least[visit, "begin"], least[visit, "start"]) or visit.end > _ticks(_HORIZON):
                    return False
                visit.leaves = visit.end
            wanted = [(moment, tick) for visit in self.chosen for moment, tick in _arrival(visit, 0, 0)]
            for last, visit in arcs:
                wanted += _arrival(visit, last.end, _ticks(last.operation.lag))
                if (
                    last.operation.max_lag is not None
                    and (end := visit.take - _ticks(last.operation.max_lag)) > last.end
                ):
                    wanted.append(
                        ((last, "start"), last.hours[1].nth(last.hours[1].count(end - 1) - last.duration + 1))
                    )
                if last.stage.blocking and last.job is visit.job:
                    last.leaves = max(last.end, visit.begin if last.machine is visit.machine else visit.take)
            wanted += [(later, _moment(first)) for first, later in waits]
            if not (late := [(moment, tick) for moment, tick in wanted if tick > _moment(moment)]):
                return True
            if self.value() >= self.best:
                return False
            for moment, tick in late:
                least[moment] = max(least[moment], tick)
        return False

    def value(self):
        """The objective, where only a visit that is held to its planned start has not moved."""
        jobs = [
            Outcome(self.by_key[job.id, len(job.operations)].end / _TICKS, job.release, due, job.weight)
            for job in self.problem.jobs
            for due in [math.inf if job.due is None else job.due]
        ]
        rows = [(visit, self.planned.get(visit.key)) for visit in self.chosen if not visit.has_started]
        moved = sum((visit.machine.name, visit.pin) != (row.machine, row.start) for visit, row in rows if row)
        return self.problem.goal._value(jobs, sum(visit.setup for visit in self.chosen) / _TICKS, moved)


def _arrival(visit, end, lag):
    """The least times of a visit whose predecessor has this end and lag."""
    arrival = max(end + lag, _ticks(visit.operation.release))
    begin = {"after-lag": arrival if visit.setup else end + lag, "during-lag": end, "anticipatory": 0}
    return [((visit, "begin"), begin[visit.stage.setup_timing]), ((visit, "start"), arrival)]


def _moment(moment):
    """Of a visit; or None for before the beginning, and 0 for the beginning."""
    return getattr(*moment) if moment else -1 if moment is None else 0
