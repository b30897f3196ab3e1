"""What an onlooker sees of a running SimPy shop."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..model import Rescheduling
from ..model.ticks import to_time
from .machine import SimulatedMachine
from .shop import SimulatedShop


class MachineView(NamedTuple):
    """`status` is idle, setup, waiting (set up, for its job), processing, off shift or broken."""

    name: str
    status: str
    job: str | None


class ShopView(NamedTuple):
    """The shop at the end of one instant. `queues` is empty while a fixed plan is followed."""

    now: float
    finished: int
    operations: int
    queues: Mapping[str, int]
    machines: Sequence[MachineView]
    reschedules: Sequence[Rescheduling]


def view(shop: SimulatedShop, queue_lengths: Sequence[int], reschedules: Sequence[Rescheduling]) -> ShopView:
    numbered = shop.numbered
    machines = [
        MachineView(
            numbered.machines[machine.index].name,
            _status(machine),
            numbered.problem.jobs[machine.assignment.task.job].id if machine.assignment else None,
        )
        for machine in shop.machines
    ]
    queues = {stage.name: length for stage, length in zip(numbered.problem.shop.stages, queue_lengths, strict=False)}
    return ShopView(to_time(shop.now), len(shop.timings), len(numbered.tasks), queues, machines, tuple(reschedules))


def _status(machine: SimulatedMachine) -> str:
    work, shop = machine.assignment, machine.shop
    if machine.faults:
        return "broken"
    if machine.window(shop.now)[0] > shop.now:
        return "off shift"
    if work is None:
        return "idle"
    if work.worked < work.setup:
        return "setup"
    return "processing" if shop.expected_arrival(work.task) <= shop.now else "waiting"
