"""Scenario files, setup matrices, benchmark files and the generators."""

from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from random_shops import random_problem

from shopwright import InputError, SetupMatrix, generate, load, save_scenario
from shopwright.scenarios import GENERATORS, write_generated, write_starter

JOB = 'jobs = [{ id = "a", family = "A", operations = [{ on = "m", time = 1 }] }]\n'


@pytest.fixture
def read(tmp_path):
    def read(text, name="shop.toml"):
        (tmp_path / name).write_text(text)
        return load(tmp_path / name)

    return read


@settings(max_examples=60)
@given(st.integers(0, 10**9))
def test_any_problem_survives_a_scenario_file(tmp_path, seed):
    problem = replace(random_problem(seed, mid_run=False), name="x")
    save_scenario(problem, tmp_path / "shop.toml")
    assert load(tmp_path / "shop.toml") == problem


@pytest.mark.parametrize("name", ["pcb-live", "dynamic-job-shop"])
def test_so_does_a_random_one(tmp_path, name):
    save_scenario(load(name), tmp_path / "shop.toml")
    assert load(tmp_path / "shop.toml") == load(name)


@pytest.mark.parametrize("kind", GENERATORS)
def test_generated_problems_are_seeded_and_read_back(tmp_path, kind):
    problem = generate(kind, jobs=9, seed=1)
    assert problem == generate(kind, jobs=9, seed=1) != generate(kind, jobs=9, seed=2)
    assert load(write_generated(problem, tmp_path)[0]) == problem


@pytest.mark.parametrize("seed", range(5))
def test_a_generated_order_book_loads_four_and_five_machines_about_evenly(seed):
    jobs = generate("pcb", seed=seed).jobs
    smd, aoi = (sum(job.operations[step].times[name] for job in jobs) for step, name in enumerate(("smd", "aoi")))
    assert 0.95 < (aoi / 5) / (smd / 4) < 1.15


def test_a_night_shift_a_holiday_and_a_machines_own_maintenance(read):
    shop = read(
        f"start = 2027-01-08T00:00:00\ntime_unit = 'h'\n{JOB}"
        "calendar = { shifts = [{ days = 'mon-fri', from = '22:00', to = '06:00' }], holidays = [2027-01-12] }\n"
        "[[stages]]\nname = 'm'\nmachines = ['x', { name = 'y', calendar.maintenance = [{ from = 1, to = 2 }] }]"
    ).shop
    assert shop.machines[0].calendar.time_off(0, 120) == [(6, 22), (30, 94), (96, 120)]
    assert shop.machines[1].calendar.time_off(0, 10) == [(1, 2), (6, 10)]


@pytest.mark.parametrize("table", [",A,B\ninitial,3,4\nA,,5\nB,2,\n", "from;to;time\n;A;3\n;B;4\nA;B;5\nB;A;2\n"])
def test_a_setup_matrix_from_a_table(read, tmp_path, table):
    (tmp_path / "setups.csv").write_text(table)
    stage = read(f"{JOB}[[stages]]\nname = 'm'\nsetup.file = 'setups.csv'").shop.stages[0]
    assert stage.setup == SetupMatrix({"A": {"B": 5}, "B": {"A": 2}}, {"A": 3, "B": 4})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{JOB}[[stages]]\nname = 'm'\nmachine = 2", r"stages\[1\].*unknown key 'machine'. Did you mean 'machines'"),
        (f"{JOB}[[stages]]\nname = 'm'\nsetup = -1", "must not be negative"),
        (f"{JOB}[[stages]]\nname = 'n'", "id 'a'.: unknown stage or machine 'm'"),
        (f"format = 2\n{JOB}", "a newer Shopwright"),
        ("[[stages]\n", "not valid TOML.*line 1"),
    ],
)
def test_bad_scenarios(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_the_starter_never_overwrites(tmp_path):
    assert len(load(write_starter(tmp_path)[0]).jobs) == 18
    with pytest.raises(InputError, match="would be overwritten"):
        write_starter(tmp_path)


@pytest.mark.parametrize("name", ["01", "06", "10"])
def test_both_copies_of_a_brandimarte_instance_are_one_problem(data, name):
    one, zero = (
        load(data / "fjsp" / "one-based" / f"Mk{name}.fjs"),
        load(data / "fjsp" / "zero-based" / f"mk{name}.txt"),
    )
    assert one.jobs == zero.jobs


def test_benchmark_formats_are_told_apart_by_content(read):
    standard = read("2 2\n0 3 1 4\n1 5 0 6\n", "a")
    assert [op.times for op in standard.jobs[1].operations] == [{"2": 5}, {"1": 6}]
    assert read("2\t2\t1.0\n\n2 1 1 3 1 2 4\n2  1 2 5 1 1 6\n\n", "a") == standard


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2 2 1\n2 1 1 3 1 2 4\n2 1 2 5 1 1\n", "line 3: the line ends"),
        ("3 2\n0 3 1 4\n1 5 0 6\n", "line 3: the header announces 3 jobs"),
        ("2 2 1\n1 1 1 3\n1 1 7 5\n", "line 3: there is no machine 7"),
    ],
)
def test_bad_benchmark_files(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, "a.fjs")
