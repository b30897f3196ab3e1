"""A model that makes no sense is refused when it is built, with the reason."""

from datetime import UTC, datetime

import pytest

from shopwright.model import (
    Distribution,
    FamilySetup,
    InputError,
    Job,
    Machine,
    MachineState,
    Operation,
    Problem,
    ScheduledOperation,
    SetupMatrix,
    Shop,
    ShopState,
    Stage,
)

SHOP = Shop([Stage("cut", 2, carts_per_family=1)])
CUT = Operation({"cut": 5})
OAK, PINE = Job("A", [CUT, CUT], family="oak"), Job("B", [CUT], family="pine")
SECOND = ScheduledOperation("A", 2, "cut", "cut-1", "oak", 0, 0, 0, 5)
MOUNTED = MachineState(family="oak")


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Operation({"cut": -1}), "time on 'cut' must be above 0, not -1"),
        (lambda: Operation({"cut": float("nan")}), "must be a number"),
        (lambda: Operation({"cut": 1e12}), "beyond the limit"),
        (lambda: Job("A", []), "job 'A' has no operation"),
        (lambda: Job("A", [CUT], release=-1), "release of job 'A' must not be negative"),
        (lambda: Machine("saw", speed=0), "speed of machine 'saw'"),
        (lambda: FamilySetup(9, 3), "must not be longer"),
        (lambda: Stage("cut", 10**9), "beyond the limit"),
        (lambda: Stage("cut", setup_timing="early"), "after-lag, during-lag, anticipatory"),
        (lambda: Shop([Stage("cut"), Stage("cut")]), "'cut' is used twice"),
        (lambda: Shop(SHOP.stages, start=datetime(2027, 1, 4, tzinfo=UTC)), "leave out the time zone"),
        (lambda: Distribution("uniform", {"low": 3, "high": 1}), "low < high"),
        (lambda: Problem(SHOP, []), "no jobs"),
        (lambda: Problem(SHOP, [OAK], objective="make-span"), "Did you mean 'makespan'"),
        (lambda: Problem(SHOP, [OAK, OAK]), "job id 'A' is used twice"),
        (lambda: Problem(SHOP, [Job("A", [Operation({"cot": 1})])]), "job 'A'.*Did you mean 'cut'"),
        (lambda: Problem(Shop([Stage("cut", 1, SetupMatrix({"oak": {"pine": 1}}))]), [OAK, PINE]), "'pine' to 'oak'"),
        (lambda: Problem(SHOP, [OAK], state=ShopState(started=[SECOND])), "not its first ones"),
        (lambda: Problem(SHOP, [OAK], state=ShopState(machines={"cut-1": MOUNTED, "cut-2": MOUNTED})), "has carts"),
    ],
)
def test_refusals(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_a_machines_own_time_overrides_its_stages():
    for times in ({"cut-2": 3, "cut": 5}, {"cut": 5, "cut-2": 3}):
        assert Problem(SHOP, [OAK]).machine_times(Operation(times)) == {"cut-1": 5, "cut-2": 3}


def test_times_and_dates_convert_both_ways():
    shop = Shop(SHOP.stages, "h", datetime(2027, 1, 4, 6))
    assert shop.to_date(25.5) == datetime(2027, 1, 5, 7, 30)
    assert shop.to_time(datetime(2027, 1, 4)) == -6
