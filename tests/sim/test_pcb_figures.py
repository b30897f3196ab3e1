"""Figures for the real order books on which two independent implementations agree."""

import pytest

from shopwright import load, simulate


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
@pytest.mark.parametrize(
    ("book", "smd", "aoi", "figures"),
    [
        (1, "EDD", "EDD", (20_783, 0, 106)),
        (1, "CR", "CR", (17_137, 6_599, 128)),
        (1, "SPT", "SPT", (21_736, 86_716, 134)),
        (1, "SST+MST", "MST", (19_787, 47_461, 38)),
        (3, "CR", "CR", (19_114, 13_611, 133)),
    ],
)
def test_fixed_rules(data, engine, book, smd, aoi, figures):
    problem = load(data / "pcb" / "input.xlsx", shop="pcb", sheet=f"dataset {book}")
    metrics = simulate(problem, {"smd": smd, "aoi": aoi}, engine=engine).metrics
    assert (metrics.makespan, metrics.total_tardiness, metrics.major_setups) == figures
