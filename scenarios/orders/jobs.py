"""Builds jobs from the rows of each order and its route."""

from collections.abc import Mapping, Sequence

from ...model import InputError, Job, Operation
from ...model.errors import require_count
from ...model.limits import MAX_OPERATION_MACHINE_PAIRS, MAX_OPERATIONS
from ..options import at, quoted
from ..tables.values import tidy
from .attributes import AttributeColumns
from .fields import Fields
from .ids import Groups
from .links import Waits, pass_on
from .routes import Route, Step, agreed, order_release


class JobBuilder:
    """`timed` is the table with the routes: that of the `orders` themselves, or the routings."""

    def __init__(self, orders: Fields, timed: Fields, groups: Groups) -> None:
        self._orders = orders
        self._timed = timed
        self._groups = groups
        self._of_jobs = AttributeColumns(orders, groups)
        self._of_operations = self._of_jobs if timed is orders else AttributeColumns(timed, None)
        self._labels = timed.table["step"].texts if "step" in timed.table else None
        self._shared: dict[tuple[object, ...], tuple[Operation, ...]] = {}
        self.attribute_columns = {*self._of_jobs.columns, *self._of_operations.columns}

    def build(self, routes: Mapping[str, Route], waits: Waits) -> tuple[Job, ...]:
        """The jobs of the sound orders. One with no time at all, or no pieces to make, is left out."""
        table = self._orders.table
        self._require_size(routes)
        quantities = {name: self._quantity(self._groups[name], route) for name, route in routes.items()}
        empty = {name: None for name, route in routes.items() if not self._open_steps(route, quantities[name])}
        pass_on(waits, empty)
        jobs = []
        for name, rows in self._groups.items():
            due = agreed(table, "due", rows, self._orders.dues)
            weight = agreed(table, "weight", rows, self._orders.weights)
            release = self._release(rows, routes.get(name))
            family = self._family(rows, routes.get(name))
            if name not in routes or name in empty or not table.faulty.isdisjoint(rows):
                continue
            try:
                operations = self._operations(routes[name], quantities[name], family, release)
                details = release, due, 1 if weight is None else weight, family, quantities[name] or 1
                jobs.append(Job(name, operations, *details, tuple(waits.get(name, ())), self._of_jobs.of_job(rows)))
            except InputError as error:
                table.fault(rows[0], None, str(error))
        if empty and not table.faulty:
            table.note(f"left out what has no time on any stage, or no pieces to make: {quoted(list(empty))}.")
        return tuple(jobs)

    def _require_size(self, routes: Mapping[str, Route]) -> None:
        count = sum(len(route.steps) for route in routes.values())
        pairs = count * len(self._orders.shop.machines)
        with at(self._orders.table.sheet.place):
            require_count("the number of operations", count, 0, MAX_OPERATIONS)
            require_count(
                "the number of operations times the number of machines", pairs, 0, MAX_OPERATION_MACHINE_PAIRS
            )

    def _quantity(self, rows: Sequence[int], route: Route) -> float:
        """The most pieces that any of the order's rows has."""
        table = self._orders.table
        given = [quantity for index in rows if (quantity := self._orders.quantities[index]) is not None]
        if given:
            return max(given)
        if self._timed is not self._orders:
            given = [step.quantity for step in route.steps if step.quantity is not None]
        is_needed = any(time.each for step in route.steps if step.quantity is None for time in step.times.values())
        if is_needed and "quantity" in table and table.faulty.isdisjoint(rows):
            table.fault(rows[0], table["quantity"], "the times are per piece, so fill in a quantity")
        elif is_needed and not given and "quantity" in self._timed.table and self._timed is not self._orders:
            timed = self._timed.table
            timed.fault(route.steps[0].rows[0], timed["quantity"], "the times are per piece, so fill in a quantity")
        return max(given, default=1)

    def _open_steps(self, route: Route, quantity: float) -> Sequence[Step]:
        """Where times are per piece, a step without pieces is not run."""
        if not self._timed.per_piece:
            return route.steps
        return [step for step in route.steps if (quantity if step.quantity is None else step.quantity)]

    def _release(self, rows: Sequence[int], route: Route | None) -> float:
        own_steps = route.all_rows if route and self._timed is self._orders else [rows]
        release = order_release(self._orders.releases, rows, own_steps[0])
        if route and self._timed is not self._orders and "release" in self._timed.table:
            routed = sorted(index for own in route.all_rows for index in own)
            release = max(release, order_release(self._timed.releases, routed, route.all_rows[0]))
        return release

    def _family(self, rows: Sequence[int], route: Route | None) -> str | None:
        """The order's own, or the one that all of its rows or steps agree on."""
        families = {self._orders.families[index] for index in rows} - {None}
        if not families and route:
            families = {step.family for step in route.steps} - {None}
        return families.pop() if len(families) == 1 else None

    def _operations(self, route: Route, quantity: float, family: str | None, release: float) -> tuple[Operation, ...]:
        """Orders for as many pieces of one product share them."""
        alike = (id(route), quantity, family, route.wait and release)
        if alike not in self._shared:
            steps = list(self._open_steps(route, quantity))
            if route.wait:
                steps[0] = steps[0]._replace(release=max(steps[0].release, release + route.wait))
            self._shared[alike] = tuple(self._operation(step, quantity, family) for step in steps)
        return self._shared[alike]

    def _operation(self, step: Step, quantity: float, family: str | None) -> Operation:
        pieces = quantity if step.quantity is None else step.quantity
        return Operation(
            {place: tidy(fixed + pieces * each) for place, (fixed, each) in step.times.items()},
            lag=step.lag,
            family=None if step.family == family else step.family,
            setup=step.setup,
            release=step.release,
            needs=step.needs,
            step=(self._labels and self._labels[step.rows[0]]) or None,
            attributes=self._of_operations.of_operation(step.rows),
        )
