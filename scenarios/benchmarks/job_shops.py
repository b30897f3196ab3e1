"""Reads the text formats of the job shop and the flexible job shop literature, and tells them apart by content."""

import io
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from ...model import InputError, Job, Machine, Operation, Problem, Shop, Stage
from ...model.errors import require_count, require_number
from ...model.limits import MAX_CELLS, MAX_JOBS, MAX_MACHINES, MAX_OPERATIONS, MAX_ROWS
from ...model.notes import note
from ..options import at, shown
from .setups import with_setups

_HEADER = re.compile(r"\d{1,30}\s+\d{1,30}(\s+\d+([.,]\d*)?)?")
_NUMBER = re.compile(r"-?\d{1,30}(\.\d*)?")
_LABEL = re.compile(r"[^\W\d][\w ]{0,30}:?")
_TITLE_LINES = 10

Route = list[dict[int, float]]  # for each operation, the time on each machine


class _Line(NamedTuple):
    number: int
    text: str


class _LineEnds(InputError):
    """A line has fewer numbers than it announces."""


Layout = Callable[[Iterator[float]], Route]


def is_benchmark(text: str) -> bool:
    return _header(_lines(text[:100_000])) is not None


def read_benchmark(text: str, place: str, name: str) -> Problem:
    """Jobs and machines are numbered from 1, and each machine is a stage of its own."""
    lines = _lines(text)
    header = _header(lines)
    if header is None:
        raise InputError(f"{place}: a benchmark file opens with its numbers of jobs and machines, such as `10 6`")
    jobs, machines = map(int, header.text.split()[:2])
    with at(f"{place}, line {header.number}"):
        require_count("the number of jobs", jobs, 1, MAX_JOBS)
        require_count("the number of machines", machines, 1, MAX_MACHINES)
        require_count("the number of lines", text.count("\n"), 0, MAX_ROWS)
        require_count("the number of values", sum(1 for _ in re.finditer(r"\S+", text)), 0, MAX_CELLS)
    # Behind the jobs, a line with one word is the label of a setup matrix.
    numeric = (line for index, line in enumerate(lines) if index < jobs or not _LABEL.fullmatch(line.text))
    body = [(line.number, _values(line, place)) for line in numeric]
    wrapped = _wrapped(body, jobs)
    routes = wrapped or _line_by_line(body[:jobs], machines, place, body[-1][0] if body else 0)
    rest = [] if wrapped else body[jobs:]
    if len(routes) < jobs:
        line = routes[-1][0] if routes else header.number
        raise InputError(
            f"{place}, line {line}: the header announces {jobs} jobs, but the file ends after {len(routes)}"
        )
    with at(place):
        require_count("the number of operations", sum(len(route) for _, route in routes), 0, MAX_OPERATIONS)
    names = _machine_names(routes, machines, place)
    made = []
    for number, (line, route) in enumerate(routes, 1):
        with at(f"{place}, line {line}"):
            for time in (time for times in route for time in times.values()):
                require_number("a time", time)
            steps = [{names[m]: times[m] for m in sorted(times)} for times in route if all(times.values())]
            made.append(Job(str(number), [Operation(times) for times in steps]))
    stages = [Stage(label, [Machine(label)]) for label in names.values()]
    if rest:
        kept = [[all(times.values()) for times in route] for _, route in routes]
        with at(f"{place}, line {rest[0][0]}"):
            if machines > 1 and all(sorted(values[::2]) == list(names) for _, values in rest):
                raise InputError(f"the header announces {jobs} jobs, but the file has {len(body)}; correct the header")
            stages, made = with_setups(stages, made, kept, [values for _, values in rest])
        note(
            f"{Path(place).name}: the numbers from line {rest[0][0]} on were read as setups, "
            "which may run before a job arrives."
        )
    with at(place):
        return Problem(Shop(stages), made, name)


def _lines(text: str) -> Iterator[_Line]:
    for number, line in enumerate(io.StringIO(text), 1):
        line = line.partition("#")[0].strip()
        if line.strip("+"):  # the OR-Library rules off its instances with plus signs
            yield _Line(number, line)


def _header(lines: Iterator[_Line]) -> _Line | None:
    for _, line in zip(range(_TITLE_LINES), lines, strict=False):
        if _HEADER.fullmatch(line.text):
            return line
        if not any(map(str.isalpha, line.text)):
            break
    return None


def _values(line: _Line, place: str) -> list[float]:
    words = line.text.split()
    for word in words:
        if not _NUMBER.fullmatch(word):
            raise InputError(f"{place}, line {line.number}: {shown(word)} is not a number")
    return [float(word) if "." in word else int(word) for word in words]


def _line_by_line(body: list[tuple[int, list[float]]], machines: int, place: str, last: int) -> list[tuple[int, Route]]:
    """Read every line in the layout that explains most of them. `last` is the number of the file's last line."""
    is_closed = all(values[-2:] == [-1, -1] and len(values) > 2 for _, values in body)  # as jobs of any length are
    body = [(line, values[:-2]) for line, values in body] if is_closed else body
    sample = [values for _, values in body[:50]]
    # Any even number of values is a list of pairs, so the standard layout has to show more than that.
    visits_all = sum(len(values) == 2 * machines == 2 * len(set(values[::2])) for values in sample)
    in_pairs = sum(len(values) % 2 == 0 and max(values[::2]) <= machines for values in sample)
    flexible = sum(_fits(values) for values in sample)
    is_standard = is_closed or visits_all >= max(flexible, 1) or in_pairs > flexible
    if len(sample) > 1 and 2 * max(in_pairs, flexible) < len(sample):
        raise InputError(
            f"{place}, line {body[0][0]}: this is another kind of file than a job shop, whose lines have pairs of "
            "machine and time, or a flexible job shop. Write a flow shop as an order table, with a column per stage"
        )
    routes = []
    for line, values in body:
        with at(f"{place}, line {line}"):
            if is_standard and not is_closed and 2 * visits_all >= len(sample) and len(values) < 2 * machines:
                raise InputError(f"the job has {len(values)} numbers, where {machines} machines need {2 * machines}")
            try:
                routes.append((line, _whole_line(_standard if is_standard else _flexible, values)))
            except _LineEnds as error:
                raise InputError(f"{error}{'; the file may be cut short' * (line == last)}") from None
    return routes


def _wrapped(body: list[tuple[int, list[float]]], jobs: int) -> list[tuple[int, Route]] | None:
    """The jobs of a flexible file that breaks its lines elsewhere than after each job, if it is one."""
    if len(body) == jobs:
        return None
    values = iter([value for _, row in body for value in row])
    lines = [line for line, row in body for _ in row]
    routes, used = [], 0
    try:
        for _ in range(jobs):
            route = _flexible(values)
            routes.append((lines[used], route))
            used += 1 + sum(1 + 2 * len(times) for times in route)
    except InputError:
        return None
    return routes if used == len(lines) else None


def _fits(values: list[float]) -> bool:
    try:
        _whole_line(_flexible, values)
    except InputError:
        return False
    return True


def _whole_line(layout: Layout, values: list[float]) -> Route:
    rest = iter(values)
    route = layout(rest)
    if extra := len(list(rest)):
        raise InputError(f"{extra} more numbers follow the {len(route)} operations that the job announces")
    return route


def _standard(values: Iterator[float]) -> Route:
    return [{_whole(machine, "a machine", 0): _next(values, "a time")} for machine in values]


def _flexible(values: Iterator[float]) -> Route:
    route: Route = []
    for number in range(1, _whole(_next(values, "a job"), "the number of operations", 1) + 1):
        what, times = f"operation {number}", dict[int, float]()
        for _ in range(_whole(_next(values, what), f"the number of machines of {what}", 1)):
            machine = _whole(_next(values, f"a machine of {what}"), f"a machine of {what}", 0)
            if machine in times:
                raise InputError(f"{what} lists machine {machine} twice")
            times[machine] = _next(values, f"a time of {what}")
        route.append(times)
    return route


def _next(values: Iterator[float], what: str) -> float:
    value = next(values, None)
    if value is None:
        raise _LineEnds(f"the line ends where {what} should follow")
    return value


def _whole(value: float, what: str, least: int) -> int:
    if value != int(value) or value < least:
        raise InputError(f"{what} must be a whole number of at least {least}, not {value}")
    return int(value)


def _machine_names(routes: list[tuple[int, Route]], machines: int, place: str) -> dict[int, str]:
    """A file counts its machines from 0 if it uses that number, and else from 1."""
    first = 0 if any(0 in times for _, route in routes for times in route) else 1
    names = {first + index: str(index + 1) for index in range(machines)}
    for line, route in routes:
        for machine in (machine for times in route for machine in times if machine not in names):
            raise InputError(
                f"{place}, line {line}: there is no machine {machine}; "
                f"the header announces {machines}, which this file counts from {first}"
            )
    return names
