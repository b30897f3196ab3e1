"""`compare`: policies, and variants of a shop, over replications with common random numbers."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..model import Comparison, InputError, Objective, Problem, Replicated
from ..model.comparison import contender, unused_name, variant_name
from ..model.errors import at, require_count
from ..model.files import StrPath
from ..model.notes import gathered_notes
from ..model.plain_numbers import with_plain_arguments
from ..run.control_checks import check_control
from ..run.controls import Control, PolicyChoice, as_control, control_name
from ..run.options import adjusted
from ..sim.stochastic.sampling import Seed
from .advice import advised
from .replications import replication_calls
from .running import Runner
from .variants import as_written, read_vary, variants


@with_plain_arguments
def compare(
    problem: Problem,
    policies: Sequence[PolicyChoice] | Mapping[str, PolicyChoice],
    *,
    replications: int = 20,
    seed: int = 0,
    warm_up: float = 0,
    objective: str | Objective | None = None,
    routing: str | None = None,
    until: float | None = None,
    vary: Mapping[str, Sequence[object]] | str | Sequence[str] | None = None,
    processes: Iterable[Callable[..., Any]] = (),
    workers: int | None = None,
    cluster: str | None = None,
    checkpoint: StrPath | None = None,
    on_progress: Callable[[int, int], None] | None = None,
) -> Comparison:
    """Run each policy against the same arrivals and disturbances, `replications` times.

    A policy is anything that `simulate` takes, as are `processes`; a mapping gives the policies names. With `vary`,
    such as `{"smd.machines": [4, 5]}`, each policy runs on each variant of the problem. The metrics leave out jobs
    that are released before `warm_up`. Runs go to `workers` local processes, or to the Dask scheduler at `cluster`,
    with the same results. Each is added to the file `checkpoint` as it ends, and is not run again if it is there
    already. `on_progress` gets the number of finished runs and the number of all.
    """
    require_count("the number of replications", replications, 1, 1_000_000)
    require_count("the seed", seed, 0)
    processes = (processes,) if callable(processes) else tuple(processes)
    vary = vary if isinstance(vary, Mapping) else read_vary([vary] if isinstance(vary, str) else vary or ())
    for key, given in {"until": until, "routing": routing, "objective": objective}.items():
        if given is not None and key in vary:
            raise InputError(f"{key} is both given and varied; leave out one")
    with gathered_notes() as notes:
        problem = adjusted(problem, objective=objective, routing=routing)
        problem = problem if until is None else replace(problem, until=until)
        controls, shops = _named_controls(policies, problem), variants(problem, vary)
        for control in controls.values():
            check_control(control, problem, has_processes=bool(processes))
    seeds = [Seed(seed, number) for number in range(replications)]
    calls = []
    for settings, variant in shops:
        named = {contender(policy, settings): control for policy, control in controls.items()}
        with at(variant_name(settings)):
            calls += replication_calls(variant, as_written(variant, problem), named, seeds, warm_up, processes)
    results = iter(Runner(workers, cluster, checkpoint, on_progress).run(calls))
    measured = [{policy: [next(results) for _ in seeds] for policy in controls} for _ in shops]
    runs = [
        Replicated(contender(policy, settings), number, run["metrics"], run["late_jobs"])
        for (settings, _), by_policy in zip(shops, measured, strict=True)
        for policy, own in by_policy.items()
        for number, run in enumerate(own)
    ]
    comparison = Comparison(problem, runs, seed, warm_up, variants=[settings for settings, _ in shops if settings])
    comparison = advised(comparison, shops, measured, has_processes=bool(processes))
    return replace(comparison, notes=tuple(dict.fromkeys([*problem.notes, *notes, *comparison.notes])))


def _named_controls(
    policies: Sequence[PolicyChoice] | Mapping[str, PolicyChoice], problem: Problem
) -> dict[str, Control]:
    if isinstance(policies, Mapping) and policies:
        return {str(name): as_control(choice, problem) for name, choice in policies.items()}
    controls: dict[str, Control] = {}
    given: set[str] = set()
    for choice in policies if isinstance(policies, Iterable) and not isinstance(policies, str) else [policies]:
        control = as_control(choice, problem)
        name = _name_of(choice, control)
        if isinstance(choice, str | Path):
            if str(choice) in given:
                raise InputError(f"two policies are called {name!r}; give each once, or name them in a mapping")
            given.add(str(choice))
        controls[unused_name(name, controls)] = control  # two lambdas, two plans or two files may have one name
    if not controls:
        raise InputError('compare needs a list of policies, such as ["FIFO", "EDD"]')
    return controls


def _name_of(choice: PolicyChoice, control: Control) -> str:
    """A file is named without its folders, which may be private."""
    if isinstance(choice, Path) or (isinstance(choice, str) and choice.lower().endswith(".json")):
        return Path(choice).name
    return choice if isinstance(choice, str) else control_name(control)
