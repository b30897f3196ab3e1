"""The keys of a plant and of a live shop in scenario files, and a shop that stands in another file."""

from dataclasses import replace

import pytest

from shopwright import Calendar, InputError, load, save_scenario
from shopwright.model import Need, Pin, Resource
from shopwright.model.notes import gathered_notes
from shopwright.model.problem_file import problem_from_json, problem_to_json

JOB = 'jobs = [{ id = "a", operations = [{ on = "m", time = 1 }] }]\n'
STAGE = 'stages = [{ name = "m" }]\n'
PLANT = """
start = 2027-01-04T06:00:00
until = 2027-01-05
wip_limit = 9
resources = [
    { name = "people", capacity = 2.5, calendar.shifts = [{ from = "06:00", to = "14:00" }] },
    { name = "mould" },
]

[[jobs]]
id = "frame"
quantity = 20
family = "black"
operations = [
    { on = "press", setup = 15, time_per_unit = 0.5, needs = { mould = "both", people.amount = 0 }, max_lag = 0 },
    { on = "paint", time = 40, family = "white", pin = { machine = "booth", start = 2027-01-04T11:00:00 } },
]

[[jobs]]
id = "bike"
after = "frame"
operations = [{ on = "press", time = 30, release = "2027-01-04 07:00", interruptible = true }]

[[stages]]
name = "press"
machines = [{ name = "old", setup = 0 }, { name = "new", needs.people = { during = "processing", amount = 0.5 } }]
setup = 10
needs = { people = "setup" }
interruptible = false
buffer = 0

[[stages]]
name = "paint"
machines = [{ name = "booth", mounted = "black" }]
setup.matrix = { white.black = "forbidden", black.white = 60 }
blocking = true

[[arrivals]]
rates = [{ days = "tue", from = "06:00", to = "07:00", rate = 0.1 }]
batch = { distribution = "empirical", values = [1, 2], weights = [3, 1] }
calendar.holidays = [2027-01-06]
mix = [{ independent = true, route = [{ press = { distribution = "empirical", file = "past.csv", column = "Took" } }] }]

[[variations]]
factor = 1.5
of = "setup"

[[breakdowns]]
counts = "busy"
needs = "people"
uptime = 300
repair = 9

[[inspections]]
on = "press"
fail = 0.05
back_to = "press"
"""


@pytest.fixture
def read(tmp_path):
    def read(text, **others):
        for name, content in others.items():
            (tmp_path / name.replace("_", ".")).write_text(content)
        (tmp_path / "shop.toml").write_text(text)
        return load(tmp_path / "shop.toml")

    return read


def test_every_key_is_read_and_survives_both_files(read, tmp_path):
    problem = read(PLANT, past_csv="Order,Took (h)\na,1\nb,\nc,0:30\n")
    (frame, bike), (press, paint), [stream] = problem.jobs, problem.shop.stages, problem.arrivals
    assert problem.machine_times(frame.operations[0], frame.quantity) == {"old": 10, "new": 10}
    assert problem._needs(frame.operations[0], "new") == {"mould": Need("both")}
    assert problem._needs(bike.operations[0], "new") == {"people": Need("processing", 0.5)}
    assert frame.operations[1].pin == Pin("booth", 300)
    assert (bike.after, bike.operations[0].release, problem.until) == (("frame",), 60, 42 * 60)
    assert problem.shop.resources[0].calendar.time_off(0, 1440) == [(480, 1440)]
    assert (press.machines[0].setup, press.buffer, press.interruptible, paint.blocking) == (0, 0, False, True)
    assert (stream.rates, stream.period) == (((1440, 1500, 0.1),), 7 * 1440)
    assert stream.mix[0].route[0]["press"].mean == 45

    save_scenario(problem, tmp_path / "saved.toml")
    assert load(tmp_path / "saved.toml") == problem
    assert problem_from_json(problem_to_json(problem), "problem.json") == problem
    with pytest.raises(InputError, match="the buffer of stage 'press'"):
        problem_from_json(problem_to_json(problem).replace('"buffer": 0', '"buffer": -1'), "problem.json")


@pytest.mark.parametrize(
    ("table", "message"),
    [("Order,Took\na,\n", "column B .'Took'. is empty"), ("Order,Hours\na,1\n", "no columns 'Took' among")],
)
def test_a_column_to_draw_from_must_have_values(read, table, message):
    with pytest.raises(InputError, match=message):
        read(PLANT, past_csv=table)


def test_a_shop_in_another_file_brings_its_pools_calendar_and_matrices(read, tmp_path):
    (tmp_path / "site").mkdir()
    (tmp_path / "site" / "setups.csv").write_text(",a\ninitial,7\n")
    (tmp_path / "site" / "plant.toml").write_text(
        'time_unit = "h"\nobjective = "setup-time"\ncalendar.holidays = [{ from = 1, to = 2 }]\n'
        'resources = [{ name = "people" }, { name = "mould" }]\nstages = [{ name = "m", setup.file = "setups.csv" }]'
    )
    problem = read(
        f'shop = "site/plant.toml"\n{JOB}calendar.holidays = [{{ from = 3, to = 4 }}]\n'
        'resources = [{ name = "people", capacity = 2 }, { name = "mechanics" }]'
    )
    assert problem.shop.resources == (Resource("people", 2), Resource("mould"), Resource("mechanics"))
    assert problem.shop.machines[0].calendar.closed == ((1, 2), (3, 4))
    assert (problem.shop.time_unit, problem.shop.stages[0].setup.initial) == ("h", {"a": 7})
    assert problem.objective is None


def test_a_shop_in_another_file_brings_its_limit_and_its_breakdowns_unless_they_are_replaced(read, tmp_path):
    (tmp_path / "plant.toml").write_text(f"wip_limit = 3\nbreakdowns = [{{ uptime = 9, repair = 1 }}]\n{STAGE}")
    problem = read(f'shop = "plant.toml"\n{JOB}')
    assert (problem.wip_limit, len(problem.breakdowns)) == (3, 1)
    assert read(f'shop = "plant.toml"\nbreakdowns = []\n{JOB}').breakdowns == ()


@pytest.mark.parametrize(
    ("own", "other", "message"),
    [
        ("", 'shop = "shop.toml"', "circle, shop.toml -> other.toml -> shop.toml"),
        (STAGE, STAGE, "either it or those"),
        ('time_unit = "h"', STAGE, "counts in min, not in h"),
        ("", 'stages = [{ name = "m", setup = -1 }]', "other.toml: stage 'm'"),
    ],
)
def test_a_bad_shop_in_another_file(read, own, other, message):
    with pytest.raises(InputError, match=message):
        read(f'shop = "other.toml"\n{JOB}{own}', other_toml=other)


def test_python_takes_a_calendar_as_a_file_writes_it():
    written = {"shifts": [{"from": 0, "to": 8}], "period": 24, "holidays": [{"from": 24, "to": 48}]}
    calendar = Resource("setter", calendar=written).calendar
    assert calendar == replace(calendar) == Calendar(((0, 8),), 24, ((24, 48),))
    with pytest.raises(InputError, match="need a scenario file"):
        Calendar([{"days": "mon", "from": "06:00", "to": "14:00"}])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f'[[stages]]\nname = "m"\n{JOB}', "jobs is meant for the whole scenario, move it above"),
        (f'{JOB}stages = [{{ name = "m", needs.crew = 1 }}]', "needs.crew: must be .*; for example, needs = "),
        (f'{JOB}stages = [{{ name = "m" }}, {{ name = "n", machines = ["m-1"] }}]', "stage 'm' numbers its machines"),
        (f"start = 2027-01-04\n{STAGE}" + JOB.replace("1 }", "1, pin.start = 2027-01-03 }"), "before the scenario's"),
    ],
)
def test_a_message_names_the_real_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (f'{JOB}resources = [{{ name = "crew" }}]', "Nothing needs the pool 'crew'"),
        (JOB.replace('"a",', '"a", quantity = 9,'), "the quantity changes no time"),
        (JOB.replace("1 }", "1, max_lag = 0 }"), "no effect on the last one of job 'a'"),
    ],
)
def test_a_key_without_effect_is_noted(read, text, said):
    with gathered_notes() as notes:
        problem = read(STAGE + text)
    assert any(said in note for note in (*notes, *problem.notes))
