"""Makes a problem of a scenario file: its shop, its jobs and its randomness."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ...model import Arrivals, InputError, Job, Objective, Problem, Shop
from ...model.export_format import ExportFormat
from ...model.notes import note
from ..options import ReadOptions, at
from ..orders.reading import read_orders
from ..tables.dates import to_time
from .idle_keys import note_idle_keys
from .jobs import read_jobs
from .parsing import ScenarioFile, read_file
from .randomness import RandomnessReader
from .shops import read_shop, shop_files

_OF_ORDER_TABLES = {"sheet", "columns", "products", "products_sheet", "times", "joins"}


@dataclass(frozen=True)
class Scenario:
    """A scenario file whose shop has been built. Its jobs are read on demand, as an order table can replace them.

    `files` are those that it builds on by its `shop`, and last itself.
    """

    files: Sequence[ScenarioFile]
    shop: Shop
    place: str

    @property
    def file(self) -> ScenarioFile:
        return self.files[-1]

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
        export_format = None
        if keys.orders is not None:
            export = read_orders(self.file.beside(keys.orders), self.shop, options, jobs)
            jobs += export.jobs
            export_format = export.format
        elif options.sheet != keys.sheet:
            raise InputError(f"--sheet chooses a sheet of an order table, but {self.place} names none")
        elif options.for_orders != self.file.options.for_orders:
            raise InputError(f"--products and --times go with an order table, but {self.place} names none")
        elif idle := sorted(keys.model_fields_set & _OF_ORDER_TABLES):
            note(f"{self.file.path.name} names no `orders`, so {' and '.join(idle)} had no effect.", minor=True)
        with at(self.place):
            arrivals = RandomnessReader(self.file, self.shop, options).arrivals()
        name = self.file.path.stem if keys.name is None else keys.name
        return self._assemble(jobs, arrivals, name, options, export_format)

    def with_orders(self, path: Path, options: ReadOptions, name: str) -> Problem:
        """The scenario with the orders in `path` in place of its own jobs and arrivals."""
        options = options.over(replace(self.file.options, sheet=None))
        export = read_orders(path, self.shop, options)
        return self._assemble(export.jobs, [], name, options, export.format)

    def _saying(self, key: str) -> ScenarioFile:
        """The file whose word on this key holds. A `shop` brings its limit, its routing and its disturbances."""
        return next((file for file in reversed(self.files) if key in file.keys.model_fields_set), self.file)

    def _assemble(
        self,
        jobs: Sequence[Job],
        arrivals: Sequence[Arrivals],
        name: str,
        options: ReadOptions,
        export_format: ExportFormat | None,
    ) -> Problem:
        def randomness(key: str) -> RandomnessReader:
            return RandomnessReader(self._saying(key), self.shop, options)

        keys = self.file.keys
        with at(self.place):
            problem = Problem(
                self.shop,
                jobs,
                name,
                None if keys.objective is None else Objective.parse(keys.objective, keys.permitted_tardiness),
                self._saying("routing").keys.routing,
                arrivals=arrivals,
                variations=randomness("variations").variations(),
                breakdowns=randomness("breakdowns").breakdowns(),
                inspections=randomness("inspections").inspections(),
                until=None if keys.until is None else to_time(keys.until, self.shop, end_of_day=True),
                wip_limit=self._saying("wip_limit").keys.wip_limit,
                export_format=export_format,
            )
            note_idle_keys(problem, {job.id for job in keys.jobs})
            if keys.permitted_tardiness and problem.goal._permitting_term is None:
                note(f"permitted_tardiness has no effect on the objective {problem.goal}.", minor=True)
            if keys.permitted_tardiness and keys.objective is None:
                return replace(problem, objective=replace(problem.goal, permitted_tardiness=keys.permitted_tardiness))
        return problem


def read_scenario(path: Path, options: ReadOptions) -> Scenario:
    """`options` apply to the tables of changeovers and machines that it names."""
    file = read_file(path)
    with at(path):
        files = shop_files(file)
        return Scenario(files, read_shop(files, options.over(file.options)), str(path))
