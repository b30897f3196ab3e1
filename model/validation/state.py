"""How the shop stands at the start suits its jobs and its carts."""

from collections import defaultdict

from ..errors import InputError, require_unique, unknown
from .parts import Parts


def check(parts: Parts) -> None:
    shop, state = parts.shop, parts.state
    for row in (*state.started, *state.setups):
        shop.stage_of(row.machine)
        if row.job not in parts.by_id:
            raise unknown("job", row.job, parts.by_id)
    started: dict[str, list[int]] = defaultdict(list)
    for row in state.started:
        started[row.job].append(row.operation)
    for job_id, numbers in started.items():
        if sorted(numbers) != list(range(1, min(len(numbers), len(parts.by_id[job_id].operations)) + 1)):
            raise InputError(f"job {job_id!r} has started operations {sorted(numbers)}, which are not its first ones")
    require_unique("machine of a begun setup", (row.machine for row in state.setups))
    for row in state.setups:
        if not len(started.get(row.job, ())) < row.operation <= len(parts.by_id[row.job].operations):
            raise InputError(f"a setup has begun for job {row.job!r}, which has no open operation {row.operation}")
    _check_carts(parts)


def _check_carts(parts: Parts) -> None:
    families = {machine.name: machine.mounted for machine in parts.shop.machines}
    families |= {name: machine.family for name, machine in parts.state.machines.items()}
    mounted: dict[tuple[str, str], list[str]] = defaultdict(list)
    for name, family in families.items():
        stage = parts.shop.stage_of(name)
        if family is not None and stage.carts_per_family is not None:
            (machines := mounted[stage.name, family]).append(name)
            if len(machines) > stage.carts_per_family:
                raise InputError(
                    f"family {family!r} is on more machines of {stage.name!r} than it has carts: it is mounted on "
                    f"{' and '.join(machines)}, and carts_per_family is {stage.carts_per_family}"
                )
