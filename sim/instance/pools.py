"""Packs the pools that can run short into profiles, as `timing.profiles` describes them."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ...model.ticks import NEVER
from ..timing.profiles import SPAN_RECORD, STEP_RECORD, Profiles
from ..timing.records import Claim, Mode
from ..timing.setups import NONE
from ..timing.tables import Array, as_records
from .initial_state import started_levels
from .plant import NumberedPlant

_WORD_BITS = 62
_COUNTER_BITS = 40  # a buffer or the limit on jobs has a profile to itself, which no overload can overflow


class _Field(NamedTuple):
    """Where a pool's level is kept. It counts in `unit`s, from the bit `shift` on."""

    profile: int
    shift: int
    unit: int


class ProfileBuilder:
    """Gathers profiles: their levels at the start, and how many more uses each must have room for."""

    def __init__(self) -> None:
        self.guards: list[int] = []
        self.uses: list[int] = []
        self._changes: list[Counter[int]] = []

    def add_profile(self) -> int:
        self.guards.append(0)
        self.uses.append(0)
        self._changes.append(Counter())
        return len(self.guards) - 1

    def add_field(self, profile: int, capacity: int, bits: int) -> int:
        """Give a pool the profile's next bits, and return the first of them."""
        shift = self.guards[profile].bit_length()
        self.guards[profile] |= 1 << (shift + bits)
        self.use(profile, (2**bits - 1 - capacity) << shift, -NEVER, NEVER)
        return shift

    def add_counter(self, capacity: int, uses: int) -> int:
        """Return a new profile for places, of which each use takes one."""
        profile = self.add_profile()
        self.add_field(profile, capacity, _COUNTER_BITS)
        self.uses[profile] = uses
        return profile

    def use(self, profile: int, amount: int, since: int, until: int) -> None:
        if since < until:
            self._changes[profile][since] += amount
            self._changes[profile][until] -= amount

    def profiles(self) -> Profiles:
        sizes = [len(changes) + 2 * uses for changes, uses in zip(self._changes, self.uses, strict=True)]
        steps = np.zeros(sum(sizes), STEP_RECORD)
        spans = []
        for first, changes, guards in zip(accumulate(sizes, initial=0), self._changes, self.guards, strict=False):
            ticks = sorted(changes)
            levels = accumulate(changes[tick] for tick in ticks)
            steps[first : first + len(ticks)] = [(*step, 1, NONE) for step in zip(ticks, levels, strict=True)]
            spans.append((first, first + len(ticks) - 1, guards, len(ticks)))
        return Profiles(np.array(spans, SPAN_RECORD), steps)


def packed_modes(plant: NumberedPlant, mode_of: Array, able: Array, builder: ProfileBuilder) -> tuple[Array, ...]:
    """Return the modes by task and machine, the modes, and their claims on the builder's profiles.

    Modes that come to the same share a number. `able` says which machines can do each task.
    """
    core = plant.plant
    users = np.bincount(mode_of[able], minlength=len(core.modes)).tolist()
    claims_of = [core.claims[mode.first_claim : mode.end_claim] for mode in core.modes]
    fields = _lay_out(plant, claims_of, users, builder)
    numbers: dict[object, int] = {}
    renumbered = []
    modes: list[Mode] = []
    claims: list[Claim] = []
    for mode, unpacked, count in zip(core.modes, claims_of, users, strict=True):
        packed = _packed(unpacked, fields)
        for claim in packed:
            builder.uses[claim.pool] = min(builder.uses[claim.pool] + count, 3 * len(able))
        key = _conditions(mode), *((claim.pool, claim.during, claim.amount) for claim in packed)
        if key not in numbers:
            numbers[key] = len(modes)
            modes.append(replace(mode, first_claim=len(claims), end_claim=len(claims) + len(packed)))
            claims += packed
        renumbered.append(numbers[key])
    return np.array(renumbered or [0], np.uint32)[mode_of], as_records(Mode, modes), as_records(Claim, claims)


def _conditions(mode: Mode) -> tuple[int, ...]:
    return mode.machine_calendar, mode.setup_calendar, mode.processing_calendar, mode.is_uninterruptible


def _packed(claims: Iterable[Claim], fields: dict[int, _Field]) -> list[Claim]:
    """Return one claim for each profile and part of the work."""
    amounts = Counter[tuple[int, int]]()
    for claim in claims:
        if claim.amount and claim.pool in fields:
            profile, shift, unit = fields[claim.pool]
            amounts[profile, claim.during] += claim.amount // unit << shift
    return [Claim(profile, during, amount) for (profile, during), amount in sorted(amounts.items())]


def _lay_out(
    plant: NumberedPlant, claims_of: Sequence[Sequence[Claim]], users: Sequence[int], builder: ProfileBuilder
) -> dict[int, _Field]:
    """Give each pool that can run short a field: beside a pool that is held along with it, if there is room."""
    started = defaultdict(list)
    for step in started_levels(plant, with_setups=True):
        started[step.pool].append(step)
    modes_of = defaultdict(list)
    for number, claims in enumerate(claims_of):
        for claim in claims:
            if claim.amount and users[number]:
                modes_of[claim.pool].append((number, claim))
    fields: dict[int, _Field] = {}
    for pool in sorted(modes_of, key=lambda pool: -sum(users[number] for number, _ in modes_of[pool])):
        capacity = plant.plant.capacities[pool]
        demand = plant.greatest_demand((number, claim.amount) for number, claim in modes_of[pool])
        if demand + max((step.level for step in started[pool]), default=0) <= capacity:
            continue
        unit = math.gcd(*(claim.amount for _, claim in modes_of[pool]), *(step.level for step in started[pool]))
        capacity //= unit
        companions = (
            fields[other.pool].profile
            for number, claim in modes_of[pool]
            for other in claims_of[number]
            if other.during == claim.during and other.pool in fields
        )
        room = _WORD_BITS - capacity.bit_length() - 1
        profile = next((profile for profile in companions if builder.guards[profile].bit_length() <= room), None)
        if profile is None:
            profile = builder.add_profile()
        shift = builder.add_field(profile, capacity, capacity.bit_length())
        fields[pool] = _Field(profile, shift, unit)
        level = 0
        for step in started[pool]:
            rise = min(step.level // unit, capacity) - level
            builder.use(profile, rise << shift, step.tick, NEVER)
            level += rise
    return fields
