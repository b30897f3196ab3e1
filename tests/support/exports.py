"""Writes small exports into a folder, and shows what was read from them in a line."""

import re

from shopwright import load

TWO_STAGES = """
[[stages]]
name = "saw"
machines = ["S1", "S2"]

[[stages]]
name = "drill"
"""


def read_export(folder, orders, routings=None, *, head="", shop=TWO_STAGES, columns="", **options):
    """`head` has the scenario's top-level keys, and `columns` the lines of its [columns]."""
    (folder / "shop.toml").write_text(f"{head}\n{shop}\n[columns]\n{columns}", "utf-8")
    (folder / "orders.csv").write_text(orders, "utf-8")
    if routings is not None:
        (folder / "routings.csv").write_text(routings, "utf-8")
        options["products"] = folder / "routings.csv"
    return load(folder / "orders.csv", shop=folder / "shop.toml", **options)


def routes(problem):
    """`A: saw 5+30 ~10, S1 3|S2 4` has a setup of 5 and a lag of 10 on its first step, and a choice in its second."""

    def step(operation):
        setup, lag = f"{operation.setup:g}+" * bool(operation.setup), f" ~{operation.lag:g}" * bool(operation.lag)
        return "|".join(f"{place} {setup}{time:g}" for place, time in operation.times.items()) + lag

    return "; ".join(f"{job.id}: {', '.join(map(step, job.operations))}" for job in problem.jobs)


def said(problem, *words):
    """The one note that has all these words."""
    (found,) = (note for note in problem.notes if all(word in note for word in words))
    return found


def advised(text):
    """The first line for [columns] that a message gives."""
    return re.search(r"`([^`]+ = [^`]+)`", str(text))[1]
