"""Makes a problem of a scenario file: its shop, its jobs and its randomness."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ...model import Arrivals, InputError, Job, Objective, Problem, Shop
from ...model.notes import note
from ..options import ReadOptions, at
from ..orders.jobs import read_orders
from ..tables.dates import to_time
from .idle_keys import note_idle_keys
from .jobs import read_jobs
from .parsing import ScenarioFile, read_file
from .randomness import RandomnessReader
from .shops import read_shop


@dataclass(frozen=True)
class Scenario:
    """A scenario file whose shop has been built. Its jobs are read on demand, as an order table can replace them."""

    file: ScenarioFile
    shop: Shop
    place: str

    def problem(self, options: ReadOptions) -> Problem:
        """The scenario with the jobs that it holds, names or lets arrive."""
        keys = self.file.keys
        if not (keys.jobs or keys.orders or keys.arrivals):
            raise InputError(
                f"{self.place} is a shop without jobs. Give an order table with --shop {self.place}, "
                "or use a scenario that has `orders`, [[jobs]] or [[arrivals]]"
            )
        jobs = read_jobs(keys.jobs, self.shop, self.place)
        options = options.over(self.file.options)
        if keys.orders is not None:
            jobs += read_orders(
                self.file.beside(keys.orders), self.shop, options, keys.columns, [job.id for job in jobs]
            ).jobs
        elif options.sheet != keys.sheet:
            raise InputError(f"--sheet chooses a sheet of an order table, but {self.place} names none")
        elif options.for_orders != self.file.options.for_orders:
            raise InputError(f"--products and --times go with an order table, but {self.place} names none")
        elif idle := sorted(keys.model_fields_set & {"sheet", "columns", "products", "products_sheet", "times"}):
            note(f"{self.place} names no `orders`, so {' and '.join(idle)} had no effect.", minor=True)
        with at(self.place):
            arrivals = RandomnessReader(self.file, self.shop, options).arrivals()
        return self._assemble(jobs, arrivals, self.file.path.stem if keys.name is None else keys.name, options)

    def with_orders(self, path: Path, options: ReadOptions, name: str) -> Problem:
        """The scenario with the orders in `path` in place of its own jobs and arrivals."""
        options = options.over(replace(self.file.options, sheet=None))
        return self._assemble(read_orders(path, self.shop, options, self.file.keys.columns).jobs, [], name, options)

    def _assemble(self, jobs: Sequence[Job], arrivals: Sequence[Arrivals], name: str, options: ReadOptions) -> Problem:
        keys, random = self.file.keys, RandomnessReader(self.file, self.shop, options)
        with at(self.place):
            problem = Problem(
                self.shop,
                jobs,
                name,
                None if keys.objective is None else Objective.parse(keys.objective, keys.permitted_tardiness),
                keys.routing,
                arrivals=arrivals,
                variations=random.variations(),
                breakdowns=random.breakdowns(),
                inspections=random.inspections(),
                until=None if keys.until is None else to_time(keys.until, self.shop, end_of_day=True),
                wip_limit=keys.wip_limit,
            )
            note_idle_keys(problem, {job.id for job in keys.jobs})
            if keys.permitted_tardiness and problem.goal._permitting_term is None:
                note(f"permitted_tardiness has no effect on the objective {problem.goal}.", minor=True)
            if keys.permitted_tardiness and keys.objective is None:
                return replace(problem, objective=replace(problem.goal, permitted_tardiness=keys.permitted_tardiness))
        return problem


def read_scenario(path: Path, options: ReadOptions) -> Scenario:
    """`options` apply to the file itself and to the setup matrices that it names."""
    file = read_file(path, options.encoding)
    with at(path):
        return Scenario(file, read_shop(file, options.over(file.options)), str(path))
