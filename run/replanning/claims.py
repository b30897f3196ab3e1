"""Claims: what an activity holds of its machine, of its family's carts and of pools, and from when to when."""

from collections.abc import Hashable
from dataclasses import dataclass

from ...sim.timing import records
from ...sim.timing.operations import AT_BEGIN, AT_SETUP_END, given_back_at, taken_at
from ...sim.timing.setups import NONE
from .activities import Activity


@dataclass(slots=True, eq=False)
class Claim:
    """An activity holds an `amount` of a `resource`. Only a claim on a pool has a `need`."""

    activity: Activity
    resource: Hashable
    capacity: int
    amount: int = 1
    need: records.Claim | None = None

    @property
    def is_pool(self) -> bool:
        return self.need is not None

    @property
    def begins_with_setup(self) -> bool:
        if self.need is None:
            return self.activity.seizes_at_setup
        return taken_at(self.need, self.activity.has_setup) == AT_BEGIN

    @property
    def ends_with_setup(self) -> bool:
        return self.need is not None and given_back_at(self.need, self.activity.has_setup) == AT_SETUP_END

    @property
    def begin(self) -> int:
        return self.activity.times.setup_start if self.begins_with_setup else self.activity.first_start

    @property
    def end(self) -> int:
        if self.need is None:
            return self.activity.leaves
        return self.activity.times.setup_end if self.ends_with_setup else self.activity.times.end


def claims_of(activity: Activity) -> list[Claim]:
    """Return the activity's claims, of which the first is that on its machine."""
    claims = [Claim(activity, activity.machine, 1)]
    stage = activity.stage
    if stage.carts_per_family is not None and stage.carts_per_family < len(stage.machines):
        claims.append(Claim(activity, (stage.name, activity.family), stage.carts_per_family))
    for need, capacity in activity.mode.needs:
        if taken_at(need, activity.has_setup) != NONE:
            claims.append(Claim(activity, need.pool, capacity, need.amount, need))
    return claims
