"""The plans from which the memetic algorithm sets out."""

import numpy as np

from ...sim.instance.plans import sequencing_of
from ...sim.timing.tables import INFEASIBLE, Sequencing
from ..search import Search

_RULES = 4


def first_plans(search: Search) -> list[Sequencing]:
    """Return the warm start, if there is one, and the plans of the best fixed rules.

    In a plant, a task that went ahead of its slot could take what another needs, so each is held to its times. Of a
    rule that runs into a dead end, only the order is kept, with the tasks that never ran last.
    """
    engine = search.engine.compiled
    plans = []
    if search.start is not None:
        plans.append(sequencing_of(engine.plan_slots(search.start), held=engine.is_plant))
    for rules in search.fixed_rules[:_RULES]:
        slots = rules.slots(engine)
        if rules.value < INFEASIBLE:
            plans.append(sequencing_of(slots, held=engine.is_plant))
        else:
            job_places = np.argsort(search.numbered.job_order)[engine.tables.tasks["job"]]
            plans.append(Sequencing.of(np.lexsort((job_places, slots["start"]))))
    return plans
