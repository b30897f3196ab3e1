"""A problem that is written as a scenario keeps the user's own steps and attributes."""

import pytest

from shopwright import Job, Operation, Problem, Shop, Stage, load, save_scenario
from shopwright.scenarios import write_generated

JOBS = [
    Job("A", [Operation({"saw": 4})], attributes={"Customer": "Müller & Co", "Line no.": 3, "kg": 2.5, "Part": "007"}),
    Job("A", [Operation({"saw": 4}, step="0010"), Operation({"drill": 2}, step="deburr")]),
    Job("A", [Operation({"saw": 4}, attributes={"Operation text": 'Cut to 3"\nand stack', "": ""})]),
]


def own_words(problem):
    """These take no part when problems are compared."""
    return [(job.attributes, [(op.step, op.attributes) for op in job.operations]) for job in problem.jobs]


@pytest.mark.parametrize("job", JOBS)
def test_steps_and_attributes_come_back(tmp_path, job):
    problem = Problem(Shop([Stage("saw"), Stage("drill")]), [job], "joinery")
    save_scenario(problem, tmp_path / "saved.toml")
    for path in (tmp_path / "saved.toml", write_generated(problem, tmp_path / "generated")[0]):
        assert load(path) == problem
        assert own_words(load(path)) == own_words(problem)
